//! Holds frames and packets to their recordings. Nothing here depends on when or what a sender
//! chooses to send.

mod frames;
mod packets;
mod parity;
