//! What the targets make of the fuzzer's bytes, and what they check. See `docs/fuzzing.md`.

mod amplification;
mod application;
pub mod classic;
pub mod connection;
pub mod handshake;
pub mod sealed;
pub mod values;
