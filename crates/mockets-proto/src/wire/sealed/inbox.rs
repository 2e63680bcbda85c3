//! From Data frames to deliveries: duplicates out, fragments together, sequenced flows in order.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::frame::{DataHeader, Skip};
use super::parameters::Parameters;
use super::partial::{Partial, RUN_MEMORY};
use crate::collections::RangeSet;
use crate::connection::Shared;
use crate::error::Discard;
use crate::message::{Flow, cost_of};
use crate::parcel::Kind;
use crate::wire::RANGE_MEMORY;

/// Beyond the window and one large message, for the bookkeeping of a sender that keeps to them.
/// With the smallest window it also holds the longest token.
const SLACK: u64 = 64 << 10;
/// Giving up on a flow's lowest numbers cannot be refused, and may add one range to each flow.
const UNRESERVED: u64 = Flow::ALL.len() as u64 * RANGE_MEMORY;

const RELIABLE: Flow = Flow::ReliableSequenced;
const UNRELIABLE: Flow = Flow::UnreliableSequenced;

#[derive(Debug, Default)]
struct FlowState {
    /// Messages that are complete or will never be.
    done: RangeSet,
    partial: BTreeMap<u64, Partial>,
    /// Complete sequenced messages that are waiting for their turn.
    early: BTreeMap<u64, (DataHeader, Vec<u8>)>,
}

#[derive(Debug)]
pub(super) struct Inbox {
    flows: [FlowState; 4],
    /// Unreliable sequenced messages below this have missed their turn.
    unreliable_floor: u64,
    partial_memory: u64,
    early_cost: u64,
    max_message_size: u32,
    memory_limit: u64,
}

impl Inbox {
    pub(super) fn new(own: &Parameters, first_number: u64) -> Self {
        let mut flows = <[FlowState; 4]>::default();
        flows.iter_mut().for_each(|flow| flow.done.insert(0..first_number));
        Self {
            flows,
            unreliable_floor: first_number,
            partial_memory: 0,
            early_cost: 0,
            max_message_size: own.max_message_size,
            memory_limit: u64::from(own.window) + u64::from(own.max_message_size) + SLACK
                - UNRESERVED,
        }
    }

    /// The cost of the complete messages that the application has not read.
    pub(super) fn held(&self, shared: &Shared) -> u64 {
        self.early_cost + shared.delivery.cost()
    }

    pub(super) fn memory(&self) -> u64 {
        let ranges: usize = self.flows.iter().map(|flow| flow.done.range_count()).sum();
        self.early_cost + self.partial_memory + ranges as u64 * RANGE_MEMORY
    }

    /// Checks that there is room for `bytes` more, of which `kept` stay in reassembly.
    fn reserve(&self, shared: &Shared, bytes: u64, kept: u64) -> Result<(), Discard> {
        let fits = self.memory() + shared.delivery.cost() + bytes <= self.memory_limit
            && (kept == 0 || self.memory() + kept <= shared.reassembly_allowance);
        if fits { Ok(()) } else { Err(Discard::NoRoom) }
    }

    fn reserve_to_keep(&self, shared: &Shared, bytes: u64) -> Result<(), Discard> {
        self.reserve(shared, bytes, bytes)
    }

    pub(super) fn on_data(
        &mut self,
        shared: &mut Shared,
        header: DataHeader,
        bytes: &[u8],
    ) -> Result<(), Discard> {
        let DataHeader { flow, number, kind, size, .. } = header;
        if size > self.max_message_size && kind != Kind::Token {
            return Err(Discard::Malformed);
        }
        if self.flows[flow.index()].done.contains(number) || shared.closing.peer_has_ended() {
            shared.reports.counters.discards.duplicate += u64::from(flow.is_reliable());
            return Ok(());
        }
        let is_in_turn = !flow.is_sequenced() || self.is_ready(&header);
        shared.gate.check(kind, size, is_in_turn)?;
        if bytes.len() == size as usize {
            let cost = cost_of(size) + RANGE_MEMORY;
            self.reserve(shared, cost, if is_in_turn { 0 } else { cost })?;
            self.drop_partials(flow, number..number + 1);
            self.complete(shared, header, Cow::Borrowed(bytes));
        } else if let Some(whole) = self.add_fragment(shared, header, bytes)? {
            self.complete(shared, whole.header, Cow::Owned(whole.into_bytes()));
        }
        Ok(())
    }

    /// The short way for most of bulk data: takes a fragment that comes next in its flow's latest
    /// message and does not finish it. The message's first fragment has passed every check.
    pub(super) fn extend_latest(&mut self, header: &DataHeader, bytes: &[u8]) -> bool {
        let latest = self.flows[header.flow.index()].partial.last_entry();
        latest.is_some_and(|mut latest| latest.get_mut().extend_front(header, bytes))
    }

    /// Returns the message if this was its last missing fragment.
    fn add_fragment(
        &mut self,
        shared: &Shared,
        header: DataHeader,
        bytes: &[u8],
    ) -> Result<Option<Partial>, Discard> {
        let DataHeader { flow, number, size, offset, .. } = header;
        match self.flows[flow.index()].partial.get(&number) {
            Some(Partial { header: first, .. })
                if (first.size, first.kind) != (size, header.kind) =>
            {
                return Err(Discard::Malformed);
            }
            Some(partial) if partial.is_free(offset as usize) => {}
            Some(_) => self.reserve_to_keep(shared, RUN_MEMORY)?,
            None => {
                self.reserve_to_keep(shared, Partial::initial_memory(size) + RUN_MEMORY)?;
                self.partial_memory += Partial::initial_memory(size);
            }
        }
        let partials = &mut self.flows[flow.index()].partial;
        let partial = partials.entry(number).or_insert_with(|| Partial::new(header));
        self.partial_memory -= partial.memory();
        partial.insert(offset as usize, bytes);
        if partial.is_complete() {
            return Ok(partials.remove(&number));
        }
        self.partial_memory += partial.memory();
        Ok(None)
    }

    pub(super) fn on_skip(&mut self, shared: &mut Shared, skip: Skip) -> Result<(), Discard> {
        shared.gate.check(Kind::Message, 0, true)?;
        let state = &self.flows[skip.flow.index()];
        let frees_memory = state.partial.range(skip.numbers.clone()).next().is_some();
        if !frees_memory && !state.done.touches(&skip.numbers) {
            self.reserve_to_keep(shared, RANGE_MEMORY)?;
        }
        self.give_up(shared, skip.flow, skip.numbers);
        self.release(shared);
        Ok(())
    }

    /// The peer will send no more, so nothing is worth waiting for.
    pub(super) fn on_end(&mut self, shared: &mut Shared) {
        for flow in Flow::ALL {
            self.give_up(shared, flow, 0..u64::MAX);
        }
        self.release(shared);
        shared.on_peer_ended();
    }

    fn give_up(&mut self, shared: &mut Shared, flow: Flow, numbers: Range<u64>) {
        shared.reports.counters.reassembly_skipped += self.drop_partials(flow, numbers.clone());
        self.flows[flow.index()].done.insert(numbers);
    }

    fn drop_partials(&mut self, flow: Flow, numbers: Range<u64>) -> u64 {
        let partials = &mut self.flows[flow.index()].partial;
        let mut dropped = 0;
        while let Some((&number, partial)) = partials.range(numbers.clone()).next() {
            self.partial_memory -= partial.memory();
            partials.remove(&number);
            dropped += 1;
        }
        dropped
    }

    fn complete(&mut self, shared: &mut Shared, header: DataHeader, message: Cow<'_, [u8]>) {
        let DataHeader { flow, number, .. } = header;
        self.flows[flow.index()].done.insert(number..number + 1);
        if !flow.is_sequenced() {
            deliver(shared, &header, message);
        } else if self.early_cost == 0 && self.is_ready(&header) {
            self.deliver_in_turn(shared, &header, message);
        } else {
            self.early_cost += cost_of(header.size);
            self.flows[flow.index()].early.insert(number, (header, message.into_owned()));
            self.release(shared);
        }
    }

    /// Whether every reliable sequenced message that comes before this one is done. Nothing ever
    /// waits for an unreliable one.
    fn is_ready(&self, header: &DataHeader) -> bool {
        let needed = if header.flow == RELIABLE { header.number } else { header.after };
        needed <= self.flows[RELIABLE.index()].done.first_missing()
    }

    /// Delivers every early message whose turn has come.
    fn release(&mut self, shared: &mut Shared) {
        loop {
            let head = |flow: Flow| {
                let (_, (header, _)) = self.flows[flow.index()].early.first_key_value()?;
                self.is_ready(header).then_some(*header)
            };
            let next = match (head(RELIABLE), head(UNRELIABLE)) {
                (Some(reliable), Some(other)) if reliable.number < other.after => reliable,
                (_, Some(next)) | (Some(next), None) => next,
                (None, None) => return,
            };
            if let Some((_, (_, message))) = self.flows[next.flow.index()].early.pop_first() {
                self.early_cost -= cost_of(next.size);
                self.deliver_in_turn(shared, &next, Cow::Owned(message));
            }
        }
    }

    fn deliver_in_turn(&mut self, shared: &mut Shared, header: &DataHeader, bytes: Cow<'_, [u8]>) {
        let floor = if header.flow == RELIABLE {
            header.after
        } else if header.number >= self.unreliable_floor {
            header.number + 1
        } else {
            return;
        };
        deliver(shared, header, bytes);
        if floor > self.unreliable_floor {
            self.unreliable_floor = floor;
            self.give_up(shared, UNRELIABLE, 0..floor);
        }
    }
}

fn deliver(shared: &mut Shared, header: &DataHeader, bytes: Cow<'_, [u8]>) {
    match header.kind {
        Kind::Message => shared.deliver(header.flow, header.tag, bytes),
        Kind::Bundle => shared.deliver_bundle(header.flow, header.tag, bytes.into_owned()),
        Kind::Token => shared.deliver_token(bytes.into_owned()),
    }
}
