use super::received::ReceivedPackets;
use crate::route::PathId;

/// A path's packet numbers, in both directions.
#[derive(Debug)]
pub(crate) struct PacketSpace {
    pub(crate) path: PathId,
    pub(crate) received: ReceivedPackets,
    next_number: u64,
    /// The peer has seen a packet of ours at least this new.
    confirmed_number: u64,
    /// Packets sent since the last one that asked for an acknowledgement.
    pub(crate) non_eliciting_run: u32,
}

impl PacketSpace {
    pub(crate) fn new(path: PathId, first_number: u64) -> Self {
        Self {
            path,
            received: ReceivedPackets::new(first_number),
            next_number: first_number,
            confirmed_number: first_number,
            non_eliciting_run: 0,
        }
    }

    pub(crate) fn next_number(&self) -> u64 {
        self.next_number
    }

    /// The one source of numbers, so that none is used twice.
    pub(crate) fn take_number(&mut self) -> u64 {
        self.next_number += 1;
        self.next_number - 1
    }

    /// How far the next number may be ahead of the newest that the peer has seen.
    pub(crate) fn unconfirmed(&self) -> u64 {
        self.next_number - self.confirmed_number
    }

    pub(crate) fn confirm(&mut self, number: u64) {
        self.confirmed_number = self.confirmed_number.max(number);
    }
}
