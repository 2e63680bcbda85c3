//! Puts a classic packet together, in ways that stay clear of an original's faults.

use std::time::Duration;

use super::blocks::Blocks;
use super::chunk::{BASE_FLAGS, Header};
use super::packet::{DATA_OVERHEAD, Main, PiggybackChunks, Place, Sack, data_flags};
use super::peer_socket::PeerSocket;
use super::receipts::RECEIPT_LEN;
use super::{CANCELLED_BITS, Classic, RS, RU, SACK_BITS};
use crate::codec::{Sink, Writer};
use crate::packet::{BuiltPacket, SentFrame};
use crate::path::Path;
use crate::payload::FragmentHeader;
use crate::recv::RecvQueue;
use crate::send::{Candidate, NextFragment, SendPermit, SendQueue, Step};
use crate::state::State;
use crate::time::Instant;
use crate::wire::{CloseCode, ForcedSend, Request};

/// An original's SAck drops its whole list at about 175 ranges, so new data stops well before.
const MAX_GAPS: usize = 120;
/// One unanswered probe may only mean a sudden delay.
const PROBES_BEFORE_WRITING_OFF: u32 = 2;
/// The window is reported unasked once this share of it has reopened.
const WINDOW_UPDATE_SHARE: u32 = 4;
/// On closing, an original drops messages that it has acknowledged but not yet passed on.
const PAUSE_BEFORE_SHUTDOWN: Duration = Duration::from_millis(30);
/// Each repeat of Shutdown uses up one of an original's five tries at answering.
const MIN_SHUTDOWN_SPACING: Duration = Duration::from_millis(250);
const TRIES_IN_SILENCE: u32 = 10;
/// An original can be alive and never finish draining.
const TRIES_WITHOUT_DATA: u32 = 60;
/// A packet without data, a header's worth of piggyback and two lists of blocks take this much.
const LIST_OVERHEAD: usize = 96;

/// A packet's flags and number.
type Numbering = (u16, u64);
const UNNUMBERED: Numbering = (BASE_FLAGS, 0);

/// A reliable sequenced packet without data: acknowledged like any other, and delivering nothing.
fn bare_rs(number: u64) -> Numbering {
    (BASE_FLAGS | RS as u16, number)
}

impl Classic {
    /// A probe must be something that the peer acknowledges, whatever its window.
    pub(super) fn next_data(
        &self,
        send: &SendQueue,
        path: &Path,
        is_probe: bool,
    ) -> Option<NextFragment> {
        send.peek_with(true, |candidate| match candidate {
            Candidate { flow, .. } if is_probe && !flow.is_reliable() => SendPermit::StandAside,
            Candidate { step: Step::Continue, .. } if is_probe => SendPermit::Go,
            _ => self.permit(path, candidate),
        })
    }

    fn permit(&self, path: &Path, Candidate { flow, size, step, .. }: Candidate) -> SendPermit {
        let history = &self.histories[flow.index()];
        let packet = (size as usize + DATA_OVERHEAD).min(self.mtu.into()) as u64;
        // As with an original, unreliable packets in flight take none of the window.
        let reliable = path.recovery.bytes_in_flight().saturating_sub(self.receipts.bytes());
        let has_room = reliable + packet < self.peer_window.into()
            && PeerSocket::has_room(path)
            && self.histories[RS.index()].gaps() + self.histories[RU.index()].gaps() < MAX_GAPS;
        let restarts_delivery = flow == RS && self.owes_restart && history.cancelled.is_empty();
        match step {
            Step::Resend => SendPermit::Go,
            // A message's fragments must have consecutive numbers.
            Step::Begin if history.is_mid_message() => SendPermit::StandAside,
            Step::Continue if restarts_delivery => SendPermit::Go,
            _ if has_room => SendPermit::Go,
            _ => SendPermit::NoRoom,
        }
    }

    pub(super) fn build_packet(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        self.contact.handle_timeout(now);
        self.gather_abandoned(now, &mut state.send);
        if self.contact.muted_until().is_some() {
            return None;
        }
        let packet = if request.continues_batch {
            let nothing = PiggybackChunks::default();
            request
                .data
                .then(|| self.build_data(now, state, path, false, &nothing, buffer))
                .flatten()
        } else {
            self.build_first(now, state, path, request, &mut buffer[..self.mtu.into()])
        };
        if packet.is_some() {
            self.contact.on_sent();
        }
        packet
    }

    fn gather_abandoned(&mut self, now: Instant, send: &mut SendQueue) {
        for message in send.drain_abandoned() {
            if self.histories[message.flow.index()].abandon(message.number) {
                self.cancellation.restart(now);
            }
        }
    }

    fn gather_lost_receipts(&mut self, now: Instant, path: &mut Path, is_probe: bool) {
        if is_probe && path.recovery.unanswered_probes() >= PROBES_BEFORE_WRITING_OFF {
            self.receipts.write_off(now, &mut path.recovery);
        }
        if self.receipts.settle(&mut self.histories[RU.index()], &path.recovery) {
            // Soon, but so that one list serves for several.
            self.cancellation.restart_by(now + path.recovery.rtt.smoothed() / 4);
        }
    }

    /// The first packet of a batch, which may be of any kind.
    fn build_first(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        Request { forced, data, .. }: Request,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        // A ping is a duplicate, which would use up one of a closing original's tries.
        let forced = if path.is_open_loop() { forced.min(ForcedSend::KeepAlive) } else { forced };
        self.gather_lost_receipts(now, path, forced >= ForcedSend::Ping);
        self.run_timers(now, state, path);
        let patience = path.recovery.rtt.probe_timeout();
        // Only the acknowledgement of later data can show that a packet in flight was lost.
        let is_probe = forced >= ForcedSend::Ping && path.recovery.bytes_in_flight() > 0;
        if is_probe && self.next_data(&state.send, path, true).is_none() {
            path.recovery.reclaim_oldest(&mut state.send);
        }
        let piggyback = self.piggyback(now, state);
        if (data || is_probe)
            && !self.cancellation.is_due(now)
            && let Some(packet) = self.build_data(now, state, path, is_probe, &piggyback, buffer)
        {
            return Some(packet);
        }

        let (mut main, mut numbering, mut cancelled) = (None, UNNUMBERED, None);
        if self.shutdown.is_due(now) {
            self.shutdown.on_tried(now, patience.max(MIN_SHUTDOWN_SPACING));
            self.shutdowns_unheard += 1;
            let is_gone =
                self.shutdowns_unheard > TRIES_IN_SILENCE && !state.closing.peer_is_draining();
            if is_gone || self.shutdown.tries() > TRIES_WITHOUT_DATA {
                state.closing.stop_waiting(now);
            }
            let is_answer = state.closing.peer_has_ended();
            main = Some(if is_answer { Main::ShutdownAck } else { Main::Shutdown });
        } else if self.cancellation.is_due(now) && !piggyback.has_answers() {
            self.cancellation.on_tried(now, patience);
            (numbering, cancelled) = self.cancel();
        } else if forced >= ForcedSend::Ping || self.window_probe.is_due(now) {
            self.window_probe.on_tried(now, patience);
            numbering = self.ping();
        } else if state.send.has_work() && self.peer_socket.take_ping(path) {
            numbering = self.ping();
        } else if forced > ForcedSend::None {
            main = Some(Main::Heartbeat(self.unix_time(now)));
        } else if !piggyback.has_answers() {
            return None;
        }
        let piggyback = PiggybackChunks { cancelled, ..piggyback };
        Some(BuiltPacket::untracked(self.put(&state.recv, numbering, main, &piggyback, buffer)))
    }

    fn run_timers(&mut self, now: Instant, state: &State, path: &Path) {
        let patience = path.recovery.rtt.probe_timeout();
        let is_shut_out = state.send.has_work()
            && !path.is_open_loop()
            && path.recovery.bytes_in_flight() == 0
            && self.next_data(&state.send, path, false).is_none();
        self.window_probe.run_while(is_shut_out, now, patience);

        let can_restart = self.owes_restart && !self.histories[RS.index()].is_mid_message();
        let is_cancelling = can_restart || self.histories.iter().any(|it| !it.cancelled.is_empty());
        self.cancellation.run_while(is_cancelling, now, patience);

        // A peer that answers none of our cancellations is gone, and only delays the close.
        let is_settled = !is_cancelling || self.cancellation.tries() > TRIES_IN_SILENCE;
        // A lost receipt would look like lost data to a peer that has our Shutdown.
        let is_settled = is_settled && self.receipts.is_empty();
        if state.closing.has_ended() && is_settled && !self.has_shut_down() {
            self.shutdown.restart(self.last_acknowledged_at + PAUSE_BEFORE_SHUTDOWN);
        }
    }

    /// What should ride on the next packet. It counts as sent once [`put`](Self::put) has it.
    fn piggyback(&self, now: Instant, state: &State) -> PiggybackChunks {
        let reopened = self.reassembly.window(&state.recv).saturating_sub(self.advertised_window);
        let is_due = self.sack_due || reopened >= self.window / WINDOW_UPDATE_SHARE;
        // Each SAck uses up one of the five tries of an original that is shutting down.
        let sack = (is_due && !state.closing.peer_has_ended()).then(|| self.sack());
        let held = |since: Instant| (now - since).as_millis() as u64;
        let timestamp_ack = self.timestamp.map(|(time, since)| time.wrapping_add(held(since)));
        PiggybackChunks { sack, timestamp_ack, ..PiggybackChunks::default() }
    }

    /// How many ranges of each of two flows fit in one packet.
    fn most_ranges(&self) -> usize {
        (usize::from(self.mtu) - LIST_OVERHEAD) / 16
    }

    fn sack(&self) -> Sack {
        let estimate = self.estimate.map(|(bytes, at)| (bytes, self.unix_time(at)));
        let mut sack = Sack { cumulative: [u32::MAX; 3], estimate, blocks: Blocks::default() };
        for ((flow, bit), cumulative) in SACK_BITS.into_iter().zip(&mut sack.cumulative[1..]) {
            let (through, beyond) = self.reassembly.acknowledged(flow);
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
            let mut ranges = self.histories[flow.index()].cancelled.ascending();
            let split = ranges.next().map(|it| [it.start..it.start + 1, it.start + 1..it.end]);
            blocks.push(bit, split.into_iter().flatten().chain(ranges), self.most_ranges());
        }
        let history = &mut self.histories[RS.index()];
        self.owes_restart |= !history.cancelled.is_empty();
        let mut numbering = UNNUMBERED;
        if self.owes_restart && !history.is_mid_message() {
            self.owes_restart = false;
            numbering = bare_rs(history.take_filler());
        }
        (numbering, Some(blocks))
    }

    /// A packet that draws a SAck: a duplicate if possible, since that changes nothing.
    fn ping(&mut self) -> Numbering {
        let history = &mut self.histories[RS.index()];
        match history.spent_number() {
            Some(number) => bare_rs(number),
            None if history.is_mid_message() => UNNUMBERED,
            None => bare_rs(history.take_filler()),
        }
    }

    /// The next fragment, if there is one and it fits with the piggyback.
    fn build_data(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        is_probe: bool,
        piggyback: &PiggybackChunks,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        let State { send, recv, reports, .. } = state;
        let stride = (path.packet_size() - DATA_OVERHEAD) as u32;
        let (next, number, mut len) = loop {
            let next = self.next_data(send, path, is_probe)?;
            match self.histories[next.header.flow.index()].locate(&next, stride) {
                (Some(number), len) => break (next, number, len),
                // It was declared lost, and has been acknowledged since.
                (None, len) => send.take_as_acknowledged(now, &next, len, reports),
            }
        };
        let FragmentHeader { flow, tag, offset, size, .. } = next.header;
        let mut piggyback = piggyback.clone();
        if !flow.is_reliable() && !state.closing.peer_has_ended() {
            piggyback.cancelled = self.receipts.next(&self.histories[RU.index()]);
        }
        let has_receipt = piggyback.cancelled.is_some();
        if has_receipt {
            len = len.min(stride - RECEIPT_LEN as u32);
        }
        if DATA_OVERHEAD + len as usize + piggyback.to_bytes().len() > buffer.len() {
            return None;
        }
        let is_retransmission = next.is_retransmission;
        let place = Place { first: offset == 0, last: offset + len == size };
        let numbering = (data_flags(flow, place, is_retransmission), number);
        let main = Main::Data(tag, &send.view_of(&next).bytes[..len as usize]);
        let written = self.put(recv, numbering, Some(main), &piggyback, buffer);

        let history = &mut self.histories[flow.index()];
        if let Some(earlier) = history.on_sent(now, &next, number, len, path.space.next_number()) {
            path.recovery.write_off(now, earlier);
        }
        self.owes_restart &= !(flow == RS && !is_retransmission && history.cancelled.is_empty());
        let mut packet =
            BuiltPacket { is_paced: true, is_retransmission, ..BuiltPacket::untracked(written) };
        if flow.is_reliable() {
            packet.frames.push(SentFrame::Data(send.take(now, &next, len, reports)));
            packet.ack_eliciting = Some(path.space.take_number());
        } else {
            send.take_as_acknowledged(now, &next, len, reports);
            self.receipts.on_unreliable_sent(send.has_work());
        }
        if has_receipt {
            let number = path.space.take_number();
            self.receipts.on_sent(now, &mut self.histories[RU.index()], number, written);
            packet.ack_eliciting = Some(number);
        }
        Some(packet)
    }

    /// The Timestamp rides on a packet that draws an answer, since it draws none by itself.
    pub(super) fn build_challenge(&mut self, buffer: &mut [u8]) -> Option<usize> {
        let timestamp = self.contact.take_challenge()?;
        let (flags, number) = bare_rs(self.histories[RS.index()].next() - 1);
        let mut writer = Writer::new(buffer);
        Header { flags, window: self.window, tag: self.session.own_tag, number: number as u32 }
            .write(&mut writer);
        writer.put(
            &PiggybackChunks { timestamp: Some(timestamp), ..PiggybackChunks::default() }
                .to_bytes(),
        );
        Some(writer.len())
    }

    /// An original ignores Abort, so even an unclean end is a Shutdown, with our reason beside it.
    pub(super) fn build_close(
        &mut self,
        recv: &RecvQueue,
        code: CloseCode,
        buffer: &mut [u8],
    ) -> usize {
        let has_shut_down = self.has_shut_down();
        let main = if has_shut_down { Main::ShutdownComplete } else { Main::Shutdown };
        let abort_code = (code != CloseCode::Done).then_some(code.code());
        let piggyback = PiggybackChunks { abort_code, ..PiggybackChunks::default() };
        self.put(recv, UNNUMBERED, Some(main), &piggyback, buffer)
    }

    fn put(
        &mut self,
        recv: &RecvQueue,
        (flags, number): Numbering,
        main: Option<Main<'_>>,
        piggyback: &PiggybackChunks,
        buffer: &mut [u8],
    ) -> usize {
        let window = self.reassembly.window(recv);
        self.advertised_window = window;
        if piggyback.has_answers() {
            self.sack_due = false;
            self.timestamp = None;
        }
        let mut writer = Writer::new(buffer);
        Header { flags, window, tag: self.session.own_tag, number: number as u32 }
            .write(&mut writer);
        main.iter().for_each(|main| main.write(&mut writer));
        writer.put(&piggyback.to_bytes());
        writer.len()
    }

    fn unix_time(&self, at: Instant) -> u64 {
        self.unix_epoch + (at - Instant::EPOCH).as_millis() as u64
    }
}
