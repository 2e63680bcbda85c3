//! The receive queue: from fragments to messages that the application can read. Duplicates are
//! dropped, fragments put together and sequenced flows put in order, within a limit on memory.

mod auth_gate;
mod delivery;
mod ordering;
mod parity;
mod partial;
mod reassembly;

use std::borrow::Cow;
use std::ops::Range;

use self::auth_gate::AuthGate;
pub use self::delivery::{Delivery, DeliveryQueue};
use self::ordering::Ordering;
use self::partial::Partial;
pub(crate) use self::reassembly::RANGE_MEMORY;
use self::reassembly::Reassembly;
use crate::config::Config;
use crate::erasure::Code;
use crate::error::Discard;
use crate::event::{Event, Reports};
use crate::message::{Flow, Tag, cost_of};
use crate::payload::{FragmentHeader, Kind, contents_of};
use crate::stats::Backlog;

/// Beyond the window and one large message, for the bookkeeping of a sender that keeps to them.
/// With the smallest window it also holds the longest token.
const SLACK: u64 = 64 << 10;
/// Giving up on a flow's lowest numbers cannot be refused, and may add one range to each flow.
const UNRESERVED: u64 = Flow::ALL.len() as u64 * RANGE_MEMORY;
/// The window is reported unasked once this share of it has reopened.
const WINDOW_UPDATE_SHARE: u64 = 8;

#[derive(Debug)]
pub(crate) struct RecvQueue {
    reassembly: Reassembly,
    ordering: Ordering,
    pub(crate) delivery: DeliveryQueue,
    pub(crate) auth_gate: AuthGate,
    /// The most that reassembly may grow to, given what the endpoint's other connections hold.
    pub(crate) allowance: u64,
    /// Unreliable sequenced messages below this have missed their turn.
    unreliable_floor: u64,
    /// What the peer was last told we hold.
    reported_held: u64,
    window: u32,
    max_message_size: u32,
}

impl RecvQueue {
    pub(crate) fn new(config: &Config, window: u32) -> Self {
        Self {
            reassembly: Reassembly::new(config.first_number),
            ordering: Ordering::default(),
            delivery: DeliveryQueue::default(),
            auth_gate: AuthGate::new(config.authenticates),
            allowance: u64::MAX,
            unreliable_floor: config.first_number,
            reported_held: 0,
            window,
            max_message_size: config.max_message_size,
        }
    }

    /// The cost of the complete messages that the application has not read.
    fn held(&self) -> u64 {
        self.ordering.cost() + self.delivery.cost()
    }

    /// The same, to tell the peer.
    pub(crate) fn report_held(&mut self) -> u64 {
        self.reported_held = self.held();
        self.reported_held
    }

    /// Whether enough has been read since the last report to be worth another.
    pub(crate) fn has_reopened(&self) -> bool {
        let reopened = self.reported_held.saturating_sub(self.held());
        reopened >= u64::from(self.window) / WINDOW_UPDATE_SHARE
    }

    /// What is held of messages that cannot be delivered yet, bookkeeping included.
    pub(crate) fn memory(&self) -> u64 {
        self.ordering.cost() + self.reassembly.memory()
    }

    /// Checks that there is room for `bytes` more, of which `kept` stay in reassembly.
    fn reserve(&self, bytes: u64, kept: u64) -> Result<(), Discard> {
        let limit = u64::from(self.window) + u64::from(self.max_message_size) + SLACK - UNRESERVED;
        let fits = self.memory() + self.delivery.cost() + bytes <= limit
            && (kept == 0 || self.memory() + kept <= self.allowance);
        if fits { Ok(()) } else { Err(Discard::NoRoom) }
    }

    pub(crate) fn on_data(
        &mut self,
        header: FragmentHeader,
        bytes: &[u8],
        reports: &mut Reports,
    ) -> Result<(), Discard> {
        let Some(is_in_turn) = self.admit(&header)? else {
            reports.counters.discards.duplicate += u64::from(header.flow.is_reliable());
            return Ok(());
        };
        if bytes.len() == header.size as usize {
            let cost = cost_of(header.size) + RANGE_MEMORY;
            self.reserve(cost, if is_in_turn { 0 } else { cost })?;
            self.complete(header, Cow::Borrowed(bytes), reports);
            return Ok(());
        }
        let cost = self.reassembly.cost_of_fragment(&header)?;
        if cost > 0 {
            self.reserve(cost, cost)?;
        }
        self.add_to_partial(header, reports, |it| it.insert(header.offset as usize, bytes));
        Ok(())
    }

    /// Takes whole shards. They are kept until the message is done, since the peer counts on them.
    pub(crate) fn on_parity(
        &mut self,
        header: FragmentHeader,
        shards: &[u8],
        reports: &mut Reports,
    ) -> Result<(), Discard> {
        let code = Code::of(header.size).ok_or(Discard::Malformed)?;
        if self.admit(&header)?.is_some() {
            let cost = self.reassembly.cost_of_parity(&header, code, shards.len())?;
            self.reserve(cost, cost)?;
            self.add_to_partial(header, reports, |it| {
                it.insert_parity(code, header.offset, shards)
            });
        }
        Ok(())
    }

    /// Checks a message of which something has come. Returns whether it would be delivered at once,
    /// or none if it is done.
    fn admit(&self, header: &FragmentHeader) -> Result<Option<bool>, Discard> {
        let &FragmentHeader { flow, number, kind, size, .. } = header;
        if size > self.max_message_size && kind != Kind::Token {
            return Err(Discard::Malformed);
        }
        if self.reassembly.done(flow).contains(number) {
            return Ok(None);
        }
        let is_in_turn = !flow.is_sequenced() || ordering::is_in_turn(header, self.first_missing());
        self.auth_gate.check(kind, size, is_in_turn)?;
        Ok(Some(is_in_turn))
    }

    fn add_to_partial(
        &mut self,
        header: FragmentHeader,
        reports: &mut Reports,
        add: impl FnOnce(&mut Partial),
    ) {
        if let Some(whole) = self.reassembly.update(header, add) {
            self.complete(whole.header, Cow::Owned(whole.into_bytes()), reports);
        }
    }

    /// The short way for most of bulk data: takes a fragment that comes next in its flow's latest
    /// message and does not finish it. The message's first fragment has passed every check.
    pub(crate) fn extend_latest(&mut self, header: &FragmentHeader, bytes: &[u8]) -> bool {
        self.reassembly.extend_latest(header, bytes)
    }

    pub(crate) fn on_skip(
        &mut self,
        flow: Flow,
        numbers: Range<u64>,
        reports: &mut Reports,
    ) -> Result<(), Discard> {
        self.auth_gate.check(Kind::Message, 0, true)?;
        if self.reassembly.would_grow(flow, &numbers) {
            self.reserve(RANGE_MEMORY, RANGE_MEMORY)?;
        }
        self.give_up(flow, numbers, reports);
        self.release(reports);
        Ok(())
    }

    /// The peer will send no more, so nothing is worth waiting for.
    pub(crate) fn on_end(&mut self, reports: &mut Reports) {
        for flow in Flow::ALL {
            self.give_up(flow, 0..u64::MAX, reports);
        }
        self.release(reports);
    }

    /// Hands the application a message whose turn has come.
    pub(crate) fn deliver_message(
        &mut self,
        flow: Flow,
        tag: Tag,
        message: Cow<'_, [u8]>,
        reports: &mut Reports,
    ) {
        self.count_delivery(flow, tag, Backlog::of_one(message.len()), reports);
        self.delivery.push(message);
    }

    fn give_up(&mut self, flow: Flow, numbers: Range<u64>, reports: &mut Reports) {
        reports.counters.reassembly_skipped += self.reassembly.mark_done(flow, numbers);
    }

    fn first_missing(&self) -> u64 {
        self.reassembly.done(Flow::ReliableSequenced).first_missing()
    }

    fn complete(&mut self, header: FragmentHeader, message: Cow<'_, [u8]>, reports: &mut Reports) {
        self.reassembly.mark_done(header.flow, header.number..header.number + 1);
        if !header.flow.is_sequenced() {
            self.deliver(&header, message, reports);
        } else if self.ordering.cost() == 0 && ordering::is_in_turn(&header, self.first_missing()) {
            self.deliver_in_turn(&header, message, reports);
        } else {
            self.ordering.insert(header, message.into_owned());
            self.release(reports);
        }
    }

    /// Delivers every early message whose turn has come.
    fn release(&mut self, reports: &mut Reports) {
        while let Some((header, message)) = self.ordering.pop(self.first_missing()) {
            self.deliver_in_turn(&header, Cow::Owned(message), reports);
        }
    }

    fn deliver_in_turn(
        &mut self,
        header: &FragmentHeader,
        bytes: Cow<'_, [u8]>,
        reports: &mut Reports,
    ) {
        let floor = if header.flow.is_reliable() {
            header.after
        } else if header.number >= self.unreliable_floor {
            header.number + 1
        } else {
            return;
        };
        self.deliver(header, bytes, reports);
        if floor > self.unreliable_floor {
            self.unreliable_floor = floor;
            self.give_up(Flow::UnreliableSequenced, 0..floor, reports);
        }
    }

    fn deliver(&mut self, header: &FragmentHeader, bytes: Cow<'_, [u8]>, reports: &mut Reports) {
        let &FragmentHeader { flow, tag, kind, size, .. } = header;
        match kind {
            Kind::Message => self.deliver_message(flow, tag, bytes, reports),
            Kind::Bundle => match contents_of(&bytes) {
                Some(contents) if contents.messages > 0 => {
                    self.count_delivery(flow, tag, contents, reports);
                    self.delivery.push_bundle(bytes.into_owned(), contents.bytes);
                }
                _ => reports.counters.discards.count(Discard::Malformed),
            },
            Kind::Token => {
                self.auth_gate.on_token(size);
                reports.emit(Event::Token(bytes.into_owned()));
            }
        }
    }

    fn count_delivery(&self, flow: Flow, tag: Tag, contents: Backlog, reports: &mut Reports) {
        if self.delivery.is_empty() {
            reports.emit(Event::Readable);
        }
        reports.counters.received_bytes += contents.bytes;
        reports.counters.count_message(tag, |it| it.received[flow.index()] += contents.messages);
    }
}
