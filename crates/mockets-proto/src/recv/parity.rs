use std::collections::BTreeMap;
use std::ops::Range;

use crate::erasure::{Code, SHARD, Shard};

/// An upper estimate of what one shard takes up in a map.
const SHARD_MEMORY: u64 = 160;
/// The same for the map's first node, and the rest of the bookkeeping.
const BASE_MEMORY: u64 = 1024;

/// The parity that has come for a partial message, and which of the message's own shards have.
#[derive(Debug)]
pub(super) struct Parity {
    code: Code,
    shards: BTreeMap<u32, Shard>,
    is_whole: Vec<bool>,
    whole: u32,
}

impl Parity {
    pub(super) fn new(code: Code) -> Self {
        let is_whole = vec![false; code.shards() as usize];
        Self { code, shards: BTreeMap::new(), is_whole, whole: 0 }
    }

    pub(super) fn initial_memory(code: Code) -> u64 {
        BASE_MEMORY + u64::from(code.shards())
    }

    /// What `len` bytes of parity are charged.
    pub(super) fn memory_for(len: usize) -> u64 {
        len as u64 / u64::from(SHARD) * SHARD_MEMORY
    }

    pub(super) fn memory(&self) -> u64 {
        Self::initial_memory(self.code) + self.shards.len() as u64 * SHARD_MEMORY
    }

    pub(super) fn insert(&mut self, offset: u32, bytes: &[u8]) {
        self.shards.extend((offset / SHARD..).zip(bytes.as_chunks().0.iter().copied()));
    }

    /// Counts the shards that these bytes of the message have made whole.
    pub(super) fn on_data(&mut self, bytes: Range<u32>, has_all: impl Fn(Range<u32>) -> bool) {
        for shard in self.code.shards_touching(bytes) {
            if !self.is_whole[shard as usize] && has_all(self.code.bytes_of(shard)) {
                self.is_whole[shard as usize] = true;
                self.whole += 1;
            }
        }
    }

    pub(super) fn is_enough(&self) -> bool {
        self.whole + self.shards.len() as u32 >= self.code.shards()
    }

    /// Fills the gaps of a message that has been padded to whole shards.
    pub(super) fn rebuild(&self, message: &mut [u8]) {
        let shards = self.shards.iter().map(|(&index, shard)| (index, shard));
        self.code.decode(message.as_chunks_mut().0, &self.is_whole, shards);
    }
}
