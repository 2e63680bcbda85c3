use std::ops::Range;

use super::frame::DataHeader;
use crate::collections::RangeSet;
use crate::message::cost_of;

/// An upper estimate of one range's share of a tree.
pub(super) const RANGE_MEMORY: u64 = 48;
/// An upper estimate of a partial message's bookkeeping, with a range for its first byte prepaid.
const PARTIAL_MEMORY: u64 = 512;

/// A message of which some fragments have arrived.
#[derive(Debug)]
pub(super) struct Partial {
    pub(super) header: DataHeader,
    bytes: Vec<u8>,
    received: RangeSet,
}

impl Partial {
    pub(super) fn new(header: DataHeader) -> Self {
        let bytes = Vec::with_capacity(header.size as usize);
        Self { header, bytes, received: RangeSet::default() }
    }

    /// What a new partial message of this size is charged.
    pub(super) fn initial_memory(size: u32) -> u64 {
        cost_of(size) + PARTIAL_MEMORY
    }

    pub(super) fn memory(&self) -> u64 {
        Self::initial_memory(self.header.size) + self.received.range_count() as u64 * RANGE_MEMORY
    }

    /// Whether a fragment costs nothing more to record. The lowest missing one never does, so a
    /// message can be completed however full memory is.
    pub(super) fn is_free(&self, span: &Range<u64>) -> bool {
        span.start == 0 || self.received.touches(span)
    }

    pub(super) fn insert(&mut self, span: Range<u64>, fragment: &[u8]) {
        let start = span.start as usize;
        if self.bytes.len() < start {
            self.bytes.resize(start, 0);
        }
        let (overlap, beyond) = fragment.split_at(fragment.len().min(self.bytes.len() - start));
        self.bytes[start..start + overlap.len()].copy_from_slice(overlap);
        self.bytes.extend_from_slice(beyond);
        self.received.insert(span);
    }

    pub(super) fn is_complete(&self) -> bool {
        self.received.first_missing() == u64::from(self.header.size)
    }

    pub(super) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }
}
