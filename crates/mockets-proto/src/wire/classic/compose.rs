//! Puts a classic packet together, in ways that stay clear of an original's faults.

use std::time::Duration;

use super::blocks::Blocks;
use super::chunk::{BASE_FLAGS, Header};
use super::packet::{DATA_OVERHEAD, Main, Place, Riders, Sack, data_flags};
use super::{CANCELLED_BITS, Classic, Contact, RS, RU, SACK_BITS};
use crate::codec::{Sink, Writer};
use crate::connection::{Nudge, Shared};
use crate::recovery::Pieces;
use crate::send::{Candidate, Clearance, Next, Step};
use crate::time::Instant;
use crate::wire::{Farewell, Request};

/// An original's SAck drops its whole list at about 175 ranges, so new data stops well before.
const MAX_GAPS: usize = 120;
/// The window is reported unasked once this share of it has reopened.
const WINDOW_UPDATE_SHARE: u32 = 4;
/// On closing, an original drops messages that it has acknowledged but not yet passed on.
const PAUSE_BEFORE_SHUTDOWN: Duration = Duration::from_millis(30);
/// Each repeat of Shutdown uses up one of an original's five tries at answering.
const MIN_SHUTDOWN_SPACING: Duration = Duration::from_millis(250);
const TRIES_IN_SILENCE: u32 = 10;
/// An original can be alive and never finish draining.
const TRIES_WITHOUT_DATA: u32 = 60;
/// A packet without data, a header's worth of riders and two lists of blocks take this much.
const LIST_OVERHEAD: usize = 96;

/// A packet's flags and number.
type Numbering = (u16, u64);
const UNNUMBERED: Numbering = (BASE_FLAGS, 0);

/// A reliable sequenced packet without data: acknowledged like any other, and delivering nothing.
fn bare_rs(number: u64) -> Numbering {
    (BASE_FLAGS | RS as u16, number)
}

impl Classic {
    pub(super) fn is_muted(&self) -> bool {
        matches!(self.contact, Contact::Unheard { packets_left: 0, .. })
    }

    /// A probe must be something that the peer acknowledges, whatever its window.
    pub(super) fn next_data(&self, shared: &Shared, is_probe: bool) -> Option<Next> {
        shared.queue.peek(true, |candidate| match candidate {
            Candidate { flow, .. } if is_probe && !flow.is_reliable() => Clearance::StandAside,
            Candidate { step: Step::Continue, .. } if is_probe => Clearance::Go,
            _ => self.clearance(shared, candidate),
        })
    }

    fn clearance(
        &self,
        shared: &Shared,
        Candidate { flow, size, step, .. }: Candidate,
    ) -> Clearance {
        let ledger = &self.ledgers[flow.index()];
        let packet = (size as usize + DATA_OVERHEAD).min(self.mtu.into()) as u64;
        let has_room = shared.path.recovery.bytes_in_flight() + packet < self.peer_window.into()
            && self.ledgers[RS.index()].gaps() + self.ledgers[RU.index()].gaps() < MAX_GAPS;
        let restarts_delivery = flow == RS && self.owes_restart && ledger.cancelled.is_empty();
        match step {
            Step::Resend => Clearance::Go,
            // A message's fragments must have consecutive numbers.
            Step::Begin if ledger.is_mid_message() => Clearance::StandAside,
            Step::Continue if restarts_delivery => Clearance::Go,
            _ if has_room => Clearance::Go,
            _ => Clearance::NoRoom,
        }
    }

    pub(super) fn compose(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<usize> {
        if matches!(self.contact, Contact::Unheard { until, .. } if until <= now) {
            self.contact = Contact::Heard;
        }
        self.gather_abandoned(now, shared);
        if self.is_muted() {
            return None;
        }
        let len = if request.continues_batch {
            request.data.then(|| self.compose_data(now, shared, false, &[], buffer)).flatten()
        } else {
            self.compose_first(now, shared, request, &mut buffer[..self.mtu.into()])
        };
        if let (Some(_), Contact::Unheard { packets_left, .. }) = (len, &mut self.contact) {
            *packets_left -= 1;
        }
        len
    }

    fn gather_abandoned(&mut self, now: Instant, shared: &mut Shared) {
        for message in shared.queue.drain_abandoned() {
            if self.ledgers[message.flow.index()].abandon(message.number) {
                self.cancellation.restart(now);
            }
        }
    }

    /// The first packet of a batch, which may be of any kind.
    fn compose_first(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        Request { nudge, data, .. }: Request,
        buffer: &mut [u8],
    ) -> Option<usize> {
        self.run_timers(now, shared);
        let patience = shared.path.recovery.rtt.probe_timeout();
        // Only the acknowledgement of later data can show that a packet in flight was lost.
        let is_probe = nudge >= Nudge::Ping && shared.path.recovery.bytes_in_flight() > 0;
        if is_probe && self.next_data(shared, true).is_none() {
            shared.reclaim_oldest();
        }
        let riders = self.riders(now, shared).to_bytes();
        if (data || is_probe)
            && !self.cancellation.is_due(now)
            && let Some(len) = self.compose_data(now, shared, is_probe, &riders, buffer)
        {
            return Some(len);
        }

        let (mut main, mut numbering, mut cancelled) = (None, UNNUMBERED, None);
        if self.shutdown.is_due(now) {
            self.shutdown.on_tried(now, patience.max(MIN_SHUTDOWN_SPACING));
            self.shutdowns_unheard += 1;
            if self.shutdowns_unheard > TRIES_IN_SILENCE
                || self.shutdown.tries() > TRIES_WITHOUT_DATA
            {
                shared.closing.stop_waiting(now);
            }
            let is_answer = shared.closing.peer_has_ended();
            main = Some(if is_answer { Main::ShutdownAck } else { Main::Shutdown });
        } else if self.cancellation.is_due(now) && riders.is_empty() {
            self.cancellation.on_tried(now, patience);
            (numbering, cancelled) = self.cancel();
        } else if nudge >= Nudge::Ping || self.window_probe.is_due(now) {
            self.window_probe.on_tried(now, patience);
            numbering = self.ping();
        } else if nudge > Nudge::None {
            main = Some(Main::Heartbeat(self.unix_time(now)));
        } else if riders.is_empty() {
            return None;
        }
        let riders = if cancelled.is_some() {
            Riders { cancelled, ..Riders::default() }.to_bytes()
        } else {
            riders
        };
        Some(self.put(shared, numbering, main, &riders, buffer))
    }

    fn run_timers(&mut self, now: Instant, shared: &Shared) {
        let patience = shared.path.recovery.rtt.probe_timeout();
        let is_shut_out = shared.queue.has_work()
            && shared.path.recovery.bytes_in_flight() == 0
            && self.next_data(shared, false).is_none();
        self.window_probe.run_while(is_shut_out, now, patience);

        let can_restart = self.owes_restart && !self.ledgers[RS.index()].is_mid_message();
        let is_cancelling = can_restart || self.ledgers.iter().any(|it| !it.cancelled.is_empty());
        self.cancellation.run_while(is_cancelling, now, patience);

        // A peer that answers none of our cancellations is gone, and only delays the close.
        let is_settled = !is_cancelling || self.cancellation.tries() > TRIES_IN_SILENCE;
        if self.wants_shutdown && is_settled && !self.has_shut_down() {
            self.shutdown.restart(self.last_acknowledged_at + PAUSE_BEFORE_SHUTDOWN);
        }
    }

    /// What should ride on the next packet. It counts as sent once [`put`](Self::put) has it.
    fn riders(&self, now: Instant, shared: &Shared) -> Riders {
        let reopened = self.inbox.window(shared).saturating_sub(self.advertised_window);
        let is_due = self.sack_due || reopened >= self.window / WINDOW_UPDATE_SHARE;
        // Each SAck uses up one of the five tries of an original that is shutting down.
        let sack = (is_due && !shared.closing.peer_has_ended()).then(|| self.sack());
        let held = |since: Instant| (now - since).as_millis() as u64;
        let timestamp_ack = self.timestamp.map(|(time, since)| time.wrapping_add(held(since)));
        Riders { sack, timestamp_ack, ..Riders::default() }
    }

    /// How many ranges of each of two flows fit in one packet.
    fn most_ranges(&self) -> usize {
        (usize::from(self.mtu) - LIST_OVERHEAD) / 16
    }

    fn sack(&self) -> Sack {
        let estimate = self.estimate.map(|(bytes, at)| (bytes, self.unix_time(at)));
        let mut sack = Sack { cumulative: [u32::MAX; 3], estimate, blocks: Blocks::default() };
        for ((flow, bit), cumulative) in SACK_BITS.into_iter().zip(&mut sack.cumulative[1..]) {
            let (through, beyond) = self.inbox.acknowledged(flow);
            *cumulative = through;
            sack.blocks.push(bit, beyond, self.most_ranges());
        }
        sack
    }

    /// An original resumes delivery behind a cancelled number only when a new reliable sequenced
    /// packet comes, so the list goes on an empty one. Between fragments there can be none, and
    /// one is owed until a fragment follows the acknowledged list.
    fn cancel(&mut self) -> (Numbering, Option<Blocks>) {
        let mut blocks = Blocks::default();
        for (flow, bit) in CANCELLED_BITS {
            // An original acknowledges a repeated list only if it holds a single.
            let mut ranges = self.ledgers[flow.index()].cancelled.ascending();
            let split = ranges.next().map(|it| [it.start..it.start + 1, it.start + 1..it.end]);
            blocks.push(bit, split.into_iter().flatten().chain(ranges), self.most_ranges());
        }
        let ledger = &mut self.ledgers[RS.index()];
        self.owes_restart |= !ledger.cancelled.is_empty();
        let mut numbering = UNNUMBERED;
        if self.owes_restart && !ledger.is_mid_message() {
            self.owes_restart = false;
            numbering = bare_rs(ledger.take_filler());
        }
        (numbering, Some(blocks))
    }

    /// A packet that draws a SAck: a duplicate if possible, since that changes nothing.
    fn ping(&mut self) -> Numbering {
        let ledger = &mut self.ledgers[RS.index()];
        match ledger.spent_number() {
            Some(number) => bare_rs(number),
            None if ledger.is_mid_message() => UNNUMBERED,
            None => bare_rs(ledger.take_filler()),
        }
    }

    /// The next fragment, if there is one and it fits with the riders.
    fn compose_data(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        is_probe: bool,
        riders: &[u8],
        buffer: &mut [u8],
    ) -> Option<usize> {
        let stride = (shared.path.packet_size() - DATA_OVERHEAD) as u32;
        let (next, number, len) = loop {
            let next = self.next_data(shared, is_probe)?;
            match self.ledgers[next.flow.index()].locate(&next, stride) {
                (Some(number), len) => break (next, number, len),
                // It was declared lost, and has been acknowledged since.
                (None, len) => shared.take_as_acknowledged(now, &next, len),
            }
        };
        if DATA_OVERHEAD + len as usize + riders.len() > buffer.len() {
            return None;
        }
        let Next { flow, tag, offset, size, is_retransmission, .. } = next;
        let place = Place { first: offset == 0, last: offset + len == size };
        let numbering = (data_flags(flow, place, is_retransmission), number);
        let main = Main::Data(tag, &shared.queue.bytes_of(&next)[..len as usize]);
        let written = self.put(shared, numbering, Some(main), riders, buffer);

        let ledger = &mut self.ledgers[flow.index()];
        if let Some(earlier) = ledger.on_sent(now, &next, number, len, self.next_packet) {
            shared.path.recovery.write_off(now, earlier);
        }
        self.owes_restart &= !(flow == RS && !is_retransmission && ledger.cancelled.is_empty());
        shared.reports.counters.retransmitted_packets += u64::from(is_retransmission);
        shared.path.pace(now, written);
        if flow.is_reliable() {
            let piece = shared.queue.take(now, &next, len, &mut shared.reports);
            shared.path.track(now, self.next_packet, written, Pieces::from_slice(&[piece]));
            self.next_packet += 1;
        } else {
            shared.take_as_acknowledged(now, &next, len);
            shared.path.on_untracked_data();
        }
        Some(written)
    }

    /// The Timestamp rides on a packet that draws an answer, since it draws none by itself.
    pub(super) fn compose_challenge(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let Contact::Unproven { timestamp, challenge_due: true } = self.contact else {
            return None;
        };
        self.contact = Contact::Unproven { timestamp, challenge_due: false };
        let (flags, number) = bare_rs(self.ledgers[RS.index()].next() - 1);
        let mut writer = Writer::new(buffer);
        Header { flags, window: self.window, tag: self.terms.own_tag, number: number as u32 }
            .write(&mut writer);
        writer.put(&Riders { timestamp: Some(timestamp), ..Riders::default() }.to_bytes());
        Some(writer.len())
    }

    /// An original ignores Abort, so even an unclean end is a Shutdown, with our reason beside it.
    pub(super) fn compose_farewell(
        &mut self,
        shared: &Shared,
        farewell: Farewell,
        buffer: &mut [u8],
    ) -> usize {
        let has_shut_down = self.has_shut_down();
        let main = if has_shut_down { Main::ShutdownComplete } else { Main::Shutdown };
        let abort_code = (farewell != Farewell::Done).then_some(farewell.code());
        let riders = Riders { abort_code, ..Riders::default() }.to_bytes();
        self.put(shared, UNNUMBERED, Some(main), &riders, buffer)
    }

    fn put(
        &mut self,
        shared: &Shared,
        (flags, number): Numbering,
        main: Option<Main<'_>>,
        riders: &[u8],
        buffer: &mut [u8],
    ) -> usize {
        let window = self.inbox.window(shared);
        self.advertised_window = window;
        if !riders.is_empty() {
            (self.sack_due, self.timestamp) = (false, None);
        }
        let mut writer = Writer::new(buffer);
        Header { flags, window, tag: self.terms.own_tag, number: number as u32 }.write(&mut writer);
        main.iter().for_each(|main| main.write(&mut writer));
        writer.put(riders);
        writer.len()
    }

    fn unix_time(&self, at: Instant) -> u64 {
        self.unix_epoch + (at - Instant::EPOCH).as_millis() as u64
    }
}
