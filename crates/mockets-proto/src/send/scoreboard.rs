//! Which of a message's bytes and parity have arrived, and which are lost.

use std::ops::Range;

use crate::collections::RangeSet;

/// Kept only for a message that has parity, or whose bytes have not simply arrived in order.
#[derive(Debug, Default)]
pub(super) struct Scoreboard {
    pub(super) acknowledged: RangeSet,
    /// Lost bytes that are left for parity to make up.
    pub(super) missing: RangeSet,
    /// Shards of parity: all that have been promised, those of them that are not known to be lost,
    /// and those that have been acknowledged.
    pub(super) promised: u32,
    pub(super) viable: u32,
    pub(super) arrived: u32,
}

impl Scoreboard {
    /// A repeat may have brought some of the bytes.
    pub(super) fn record_loss(&mut self, bytes: Range<u64>) {
        self.acknowledged.gaps_in(bytes).into_iter().for_each(|gap| self.missing.insert(gap));
    }
}
