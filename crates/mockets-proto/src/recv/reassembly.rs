//! Puts fragments together, and knows which messages are done.

use std::collections::BTreeMap;
use std::ops::Range;

use super::parity::Parity;
use super::partial::{Partial, RUN_MEMORY};
use crate::collections::RangeSet;
use crate::erasure::Code;
use crate::error::Discard;
use crate::message::Flow;
use crate::payload::FragmentHeader;

/// An upper estimate of what one range of numbers takes up in a set.
pub(crate) const RANGE_MEMORY: u64 = 48;

#[derive(Debug, Default)]
struct FlowState {
    /// Messages that are complete or will never be.
    done: RangeSet,
    partial: BTreeMap<u64, Partial>,
}

#[derive(Debug)]
pub(super) struct Reassembly {
    flows: [FlowState; 4],
    partial_memory: u64,
}

impl Reassembly {
    pub(super) fn new(first_number: u64) -> Self {
        let mut flows = <[FlowState; 4]>::default();
        flows.iter_mut().for_each(|flow| flow.done.insert(0..first_number));
        Self { flows, partial_memory: 0 }
    }

    pub(super) fn memory(&self) -> u64 {
        let ranges: usize = self.flows.iter().map(|flow| flow.done.range_count()).sum();
        self.partial_memory + ranges as u64 * RANGE_MEMORY
    }

    pub(super) fn done(&self, flow: Flow) -> &RangeSet {
        &self.flows[flow.index()].done
    }

    /// See [`RecvQueue::extend_latest`](super::RecvQueue::extend_latest).
    pub(super) fn extend_latest(&mut self, header: &FragmentHeader, bytes: &[u8]) -> bool {
        let latest = self.flows[header.flow.index()].partial.last_entry();
        latest.is_some_and(|mut latest| latest.get_mut().extend_front(header, bytes))
    }

    /// The most by which keeping a fragment can raise the memory.
    pub(super) fn cost_of_fragment(&self, header: &FragmentHeader) -> Result<u64, Discard> {
        Ok(match self.partial(header)? {
            Some(partial) if partial.is_free(header.offset as usize) => 0,
            Some(_) => RUN_MEMORY,
            None => Partial::initial_memory(header.size) + RUN_MEMORY,
        })
    }

    /// The same for `len` bytes of parity.
    pub(super) fn cost_of_parity(
        &self,
        header: &FragmentHeader,
        code: Code,
        len: usize,
    ) -> Result<u64, Discard> {
        let to_begin = match self.partial(header)? {
            Some(partial) if partial.has_parity() => 0,
            Some(_) => Parity::initial_memory(code),
            None => Parity::initial_memory(code) + Partial::initial_memory(header.size),
        };
        Ok(to_begin + Parity::memory_for(len))
    }

    /// What has come of a message, which must agree with this header.
    fn partial(&self, header: &FragmentHeader) -> Result<Option<&Partial>, Discard> {
        match self.flows[header.flow.index()].partial.get(&header.number) {
            Some(Partial { header: first, .. })
                if (first.size, first.kind) != (header.size, header.kind) =>
            {
                Err(Discard::Malformed)
            }
            partial => Ok(partial),
        }
    }

    /// Adds to a message, and returns it if that was the last that it needed.
    pub(super) fn update(
        &mut self,
        header: FragmentHeader,
        add: impl FnOnce(&mut Partial),
    ) -> Option<Partial> {
        let partials = &mut self.flows[header.flow.index()].partial;
        let partial = partials.entry(header.number).or_insert_with(|| {
            self.partial_memory += Partial::initial_memory(header.size);
            Partial::new(header)
        });
        self.partial_memory -= partial.memory();
        add(partial);
        if partial.is_complete() {
            return partials.remove(&header.number);
        }
        self.partial_memory += partial.memory();
        None
    }

    /// Whether marking these numbers as done would take memory and free none.
    pub(super) fn would_grow(&self, flow: Flow, numbers: &Range<u64>) -> bool {
        let FlowState { done, partial } = &self.flows[flow.index()];
        partial.range(numbers.clone()).next().is_none() && !done.touches(numbers)
    }

    /// Returns how many partial messages that dropped.
    pub(super) fn mark_done(&mut self, flow: Flow, numbers: Range<u64>) -> u64 {
        let FlowState { done, partial: partials } = &mut self.flows[flow.index()];
        let mut dropped = 0;
        while let Some((&number, partial)) = partials.range(numbers.clone()).next() {
            self.partial_memory -= partial.memory();
            partials.remove(&number);
            dropped += 1;
        }
        done.insert(numbers);
        dropped
    }
}
