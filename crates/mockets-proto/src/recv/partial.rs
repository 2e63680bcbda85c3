use std::collections::BTreeMap;
use std::ops::Range;

use prefetch_index::prefetch_index;

use super::parity::Parity;
use crate::erasure::{Code, SHARD};
use crate::message::cost_of;
use crate::payload::FragmentHeader;

const CACHE_LINE: usize = 64;
/// An upper estimate of a partial message's bookkeeping.
const PARTIAL_MEMORY: u64 = 512;
/// The same for each run of bytes that lies beyond a gap.
pub(super) const RUN_MEMORY: u64 = 96;

/// A message of which some fragments have arrived. It touches only as much memory as has come, so
/// a fragment that claims a far offset costs no more than any other.
#[derive(Debug)]
pub(super) struct Partial {
    pub(super) header: FragmentHeader,
    /// Everything up to the first gap.
    front: Vec<u8>,
    /// What lies beyond it, by offset. Runs never overlap.
    runs: BTreeMap<usize, Vec<u8>>,
    parity: Option<Box<Parity>>,
}

impl Partial {
    pub(super) fn new(header: FragmentHeader) -> Self {
        Self { header, front: Vec::new(), runs: BTreeMap::new(), parity: None }
    }

    /// What a new partial message of this size is charged.
    pub(super) fn initial_memory(size: u32) -> u64 {
        cost_of(size) + PARTIAL_MEMORY
    }

    pub(super) fn memory(&self) -> u64 {
        let parity = self.parity.as_ref().map_or(0, |parity| parity.memory());
        Self::initial_memory(self.header.size) + self.runs.len() as u64 * RUN_MEMORY + parity
    }

    /// Whether a fragment costs nothing more to record. The lowest missing one never does, so a
    /// message can be completed however full memory is.
    pub(super) fn is_free(&self, offset: usize) -> bool {
        offset <= self.front.len() || self.run_reaching(offset).is_some()
    }

    pub(super) fn insert(&mut self, offset: usize, fragment: &[u8]) {
        if offset > self.front.len() {
            self.insert_beyond_gap(offset, fragment);
        } else {
            self.insert_in_front(offset, fragment);
        }
        if let Some(mut parity) = self.parity.take() {
            self.count_shards(&mut parity, offset, fragment);
            self.parity = Some(parity);
        }
    }

    pub(super) fn has_parity(&self) -> bool {
        self.parity.is_some()
    }

    pub(super) fn insert_parity(&mut self, code: Code, offset: u32, shards: &[u8]) {
        let mut parity = self.parity.take().unwrap_or_else(|| {
            let mut parity = Box::new(Parity::new(code));
            self.chunks().for_each(|(start, chunk)| self.count_shards(&mut parity, start, chunk));
            parity
        });
        parity.insert(offset, shards);
        self.parity = Some(parity);
    }

    fn count_shards(&self, parity: &mut Parity, offset: usize, chunk: &[u8]) {
        parity.on_data(offset as u32..(offset + chunk.len()) as u32, |bytes| self.has_all(bytes));
    }

    /// All that has come, by offset.
    fn chunks(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let runs = self.runs.iter().map(|(&start, run)| (start, &run[..]));
        std::iter::once((0, &self.front[..])).chain(runs)
    }

    fn has_all(&self, bytes: Range<u32>) -> bool {
        let mut reached = self.front.len().max(bytes.start as usize);
        let first = self.run_reaching(reached).unwrap_or(reached);
        for (&start, run) in self.runs.range(first..) {
            if start > reached || reached >= bytes.end as usize {
                break;
            }
            reached = start + run.len();
        }
        reached >= bytes.end as usize
    }

    fn insert_in_front(&mut self, offset: usize, fragment: &[u8]) {
        self.front.reserve_exact(self.header.size as usize - self.front.len());
        extend(&mut self.front, offset, fragment);
        prefetch_after(&self.front, fragment.len());
        while let Some(run) = self.runs.first_entry().filter(|run| *run.key() <= self.front.len()) {
            let (start, run) = run.remove_entry();
            extend(&mut self.front, start, &run);
        }
    }

    /// Takes a fragment of this message, if that changes nothing but the front's length.
    pub(super) fn extend_front(&mut self, header: &FragmentHeader, fragment: &[u8]) -> bool {
        let is_next = *header == FragmentHeader { offset: self.front.len() as u32, ..self.header }
            && self.runs.is_empty()
            && self.parity.is_none()
            && self.front.len() + fragment.len() < header.size as usize;
        if is_next {
            self.front.extend_from_slice(fragment);
            prefetch_after(&self.front, fragment.len());
        }
        is_next
    }

    /// Runs are never joined, since a long one could then be copied over and over. Each takes the
    /// part of the fragment up to the next.
    fn insert_beyond_gap(&mut self, offset: usize, fragment: &[u8]) {
        let (first, end) = (self.run_reaching(offset).unwrap_or(offset), offset + fragment.len());
        self.runs.entry(first).or_default();
        let mut limit = end;
        for (&start, run) in self.runs.range_mut(first..end).rev() {
            let from = start.max(offset);
            extend(run, from - start, &fragment[from - offset..limit - offset]);
            limit = from;
        }
    }

    /// The start of the run that holds `offset`, or ends just there.
    fn run_reaching(&self, offset: usize) -> Option<usize> {
        let (&start, run) = self.runs.range(..=offset).next_back()?;
        (start + run.len() >= offset).then_some(start)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.front.len() == self.header.size as usize
            || self.parity.as_ref().is_some_and(|parity| parity.is_enough())
    }

    /// The message, which must be complete.
    pub(super) fn into_bytes(self) -> Vec<u8> {
        let Self { header, front: mut message, runs, parity } = self;
        let size = header.size as usize;
        if message.len() < size
            && let Some(parity) = parity
        {
            let padded = size.next_multiple_of(SHARD as usize);
            message.reserve_exact(padded - message.len());
            message.resize(padded, 0);
            for (start, run) in runs {
                message[start..][..run.len()].copy_from_slice(&run);
            }
            parity.rebuild(&mut message);
            message.truncate(size);
        }
        message
    }
}

/// Adds whatever is new of bytes that belong at `offset`, which is not past the end.
fn extend(run: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    run.extend_from_slice(bytes.get(run.len() - offset..).unwrap_or_default());
}

/// Has the processor fetch the `len` bytes after `bytes`, which the next packet will most likely
/// be copied to. Bulk data is never in the cache, and this way the cipher runs during the wait.
fn prefetch_after(bytes: &[u8], len: usize) {
    for offset in (0..len).step_by(CACHE_LINE) {
        prefetch_index(bytes, bytes.len() + offset);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::message::Flow;
    use crate::payload::Kind;

    fn partial(size: u32) -> Partial {
        let (flow, kind) = (Flow::default(), Kind::Message);
        Partial::new(FragmentHeader { flow, number: 0, after: 0, tag: 0, kind, size, offset: 0 })
    }

    proptest! {
        #[test]
        fn overlapping_fragments_in_any_order_make_the_message_and_no_copies(
            fragments in prop::collection::vec((0..200usize, 1..40usize), 0..60),
        ) {
            let (message, mut seen) = (Vec::from_iter(0..200), [false; 200]);
            let mut partial = partial(200);
            for (offset, len) in fragments.into_iter().chain((0..200).map(|offset| (offset, 1))) {
                let span = offset..(offset + len).min(200);
                let (was_free, before) = (partial.is_free(offset), partial.memory());
                partial.insert(offset, &message[span.clone()]);
                seen[span].fill(true);
                let held = partial.front.len() + partial.runs.values().map(Vec::len).sum::<usize>();
                prop_assert_eq!(held, seen.iter().filter(|&&seen| seen).count());
                prop_assert_eq!(partial.is_complete(), held == 200);
                prop_assert!(partial.memory() <= before + u64::from(!was_free) * RUN_MEMORY);
            }
            prop_assert_eq!(partial.into_bytes(), message);
        }
    }

    #[test]
    fn a_far_offset_allocates_only_its_own_bytes() {
        let mut partial = partial(1 << 30);
        partial.insert((1 << 30) - 1, b"x");
        assert!(
            partial.front.capacity() + partial.runs.values().map(Vec::capacity).sum::<usize>() < 64
        );
    }
}
