//! From numbered packets to deliveries.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::{Blocks, unwrap};
use super::runs::{Fragment, Runs, TooLarge};
use super::{RS, RU};
use crate::collections::RangeSet;
use crate::error::Discard;
use crate::event::Reports;
use crate::message::{Flow, Tag, cost_of};
use crate::recv::{RANGE_MEMORY, RecvQueue};

/// An unreliable unsequenced packet this far behind the newest is given up.
const HORIZON: u64 = 1024;
/// More gaps than this in one flow are refused.
const MAX_RANGES: usize = 8192;
/// A sender counts less for a small message than we do, and does not count unreliable ones in
/// flight at all, so it may overrun the window this many times before anything is refused.
const WINDOW_TOLERANCE: u64 = 8;

#[derive(Debug)]
pub(super) enum Refusal {
    Discard(Discard),
    /// A reliable message is over our limit, which this wire has no way to tell the sender.
    TooLarge,
}

#[derive(Debug, Default)]
struct FlowState {
    /// Numbers that have arrived, been cancelled or been given up.
    seen: RangeSet,
    runs: Runs,
}

#[derive(Debug)]
pub(super) struct Reassembly {
    flows: [FlowState; 4],
    /// Complete reliable sequenced messages behind a gap, by the number that completed them.
    early: BTreeMap<u64, (Tag, Vec<u8>)>,
    early_cost: u64,
    window: u32,
    max_message_size: u32,
}

impl Reassembly {
    pub(super) fn new(window: u32, max_message_size: u32, first_number: u64) -> Self {
        let mut flows = <[FlowState; 4]>::default();
        flows.iter_mut().for_each(|flow| flow.seen.insert(0..first_number));
        Self { flows, early: BTreeMap::new(), early_cost: 0, window, max_message_size }
    }

    fn held(&self, recv: &RecvQueue) -> u64 {
        self.early_cost + recv.delivery.cost()
    }

    /// Unfinished messages do not count, or one larger than the window could never arrive.
    pub(super) fn window(&self, recv: &RecvQueue) -> u32 {
        u64::from(self.window).saturating_sub(self.held(recv)) as u32
    }

    pub(super) fn memory(&self) -> u64 {
        self.early_cost + self.flows.iter().map(|flow| flow.runs.memory()).sum::<u64>()
    }

    /// All that the peer has made us hold, with the record of the gaps in its numbers.
    pub(super) fn footprint(&self, recv: &RecvQueue) -> u64 {
        let ranges: usize = self.flows.iter().map(|flow| flow.seen.range_count()).sum();
        self.memory() + recv.delivery.cost() + ranges as u64 * RANGE_MEMORY
    }

    /// The cumulative value of a reliable flow, and the ranges beyond it.
    pub(super) fn acknowledged(&self, flow: Flow) -> (u32, impl Iterator<Item = Range<u64>>) {
        let seen = &self.flows[flow.index()].seen;
        let cumulative = (seen.first_missing() as u32).wrapping_sub(1);
        (cumulative, seen.ascending().filter(|range| range.start > 0))
    }

    /// A packet with no fragment merely uses up its number. Returns whether the number is new.
    pub(super) fn on_packet(
        &mut self,
        recv: &mut RecvQueue,
        reports: &mut Reports,
        flow: Flow,
        number: u32,
        fragment: Option<Fragment<'_>>,
    ) -> Result<bool, Refusal> {
        let seen = &self.flows[flow.index()].seen;
        let Some(number) = unwrap(number, seen.end()).filter(|&number| !seen.contains(number))
        else {
            return Ok(false);
        };
        // A sequenced flow that does not wait has passed every lower number by now.
        let given_up = match flow {
            Flow::UnreliableSequenced => number,
            Flow::UnreliableUnsequenced => number.saturating_sub(HORIZON),
            _ => 0,
        };
        if given_up > seen.first_missing() {
            self.mark_seen(reports, flow, seen.first_missing()..given_up);
        }
        let is_whole = fragment.is_none_or(|it| it.place.first && it.place.last);
        if !self.has_room(recv, flow, number, is_whole) {
            return Err(Refusal::Discard(Discard::NoRoom));
        }

        let runs = &mut self.flows[flow.index()].runs;
        let message = match fragment.map(|it| runs.insert(number, it, self.max_message_size)) {
            Some(Err(TooLarge)) if flow.is_reliable() => return Err(Refusal::TooLarge),
            Some(Err(TooLarge)) => {
                reports.counters.reassembly_skipped += 1;
                None
            }
            Some(Ok(message)) => message,
            None => None,
        };
        self.mark_seen(reports, flow, number..number + 1);
        match message {
            Some((tag, bytes)) if flow == RS && (self.early_cost > 0 || !self.is_due(number)) => {
                self.early_cost += cost_of(bytes.len() as u32);
                self.early.insert(number, (tag, bytes.into_owned()));
            }
            Some((tag, bytes)) => recv.deliver_message(flow, tag, bytes, reports),
            None => {}
        }
        self.release(recv, reports);
        Ok(true)
    }

    /// The lowest missing number needs no room but the application's, so a flow can always move.
    fn has_room(&self, recv: &RecvQueue, flow: Flow, number: u64, is_whole: bool) -> bool {
        let FlowState { seen, runs } = &self.flows[flow.index()];
        let limit = u64::from(self.window) * WINDOW_TOLERANCE + u64::from(self.max_message_size);
        let passes_through = is_whole && (flow != RS || number == seen.first_missing());
        if !passes_through && self.memory() > recv.allowance {
            return false;
        }
        if flow.is_reliable() && number == seen.first_missing() {
            return recv.delivery.cost() <= limit;
        }
        self.held(recv) <= limit && runs.memory() <= limit && seen.range_count() < MAX_RANGES
    }

    pub(super) fn on_cancelled(
        &mut self,
        recv: &mut RecvQueue,
        reports: &mut Reports,
        blocks: &Blocks,
    ) {
        for (flow, bit) in super::CANCELLED_BITS {
            for numbers in blocks.of(bit, self.flows[flow.index()].seen.end()) {
                let seen = &self.flows[flow.index()].seen;
                if seen.range_count() < MAX_RANGES || seen.touches(&numbers) {
                    self.mark_seen(reports, flow, numbers);
                }
            }
        }
        self.release(recv, reports);
    }

    /// Delivers what was acknowledged but is stuck behind a gap. Returns whether there were gaps.
    pub(super) fn on_shutdown(&mut self, recv: &mut RecvQueue, reports: &mut Reports) -> bool {
        let gaps = [RS, RU].map(|flow| {
            let seen = &self.flows[flow.index()].seen;
            (flow, seen.first_missing()..seen.end())
        });
        let has_gaps = gaps.iter().any(|(_, numbers)| !numbers.is_empty());
        for (flow, numbers) in gaps.into_iter().filter(|(_, numbers)| !numbers.is_empty()) {
            self.mark_seen(reports, flow, numbers);
        }
        self.release(recv, reports);
        has_gaps
    }

    fn mark_seen(&mut self, reports: &mut Reports, flow: Flow, numbers: Range<u64>) {
        let FlowState { seen, runs } = &mut self.flows[flow.index()];
        seen.insert(numbers.clone());
        reports.counters.reassembly_skipped += runs.purge(numbers, seen);
    }

    fn is_due(&self, number: u64) -> bool {
        number < self.flows[RS.index()].seen.first_missing()
    }

    fn release(&mut self, recv: &mut RecvQueue, reports: &mut Reports) {
        while self.early.first_key_value().is_some_and(|(&number, _)| self.is_due(number))
            && let Some((_, (tag, message))) = self.early.pop_first()
        {
            self.early_cost -= cost_of(message.len() as u32);
            recv.deliver_message(RS, tag, Cow::Owned(message), reports);
        }
    }
}
