//! Puts a packet together: an acknowledgement, control frames, then as many messages as fit.

use smallvec::smallvec;

use super::Sealed;
use super::frame::{self, Ack, END, MAX_SKIP_LEN, PADDING, PING};
use super::header::Header;
use super::keys::TAG_LEN;
use crate::codec::{Sink, Writer};
use crate::message::Priority;
use crate::packet::{BuiltPacket, ControlFrame, SentFrame, SentFrames, Skip};
use crate::path::{PacketSpace, Path};
use crate::payload::FragmentHeader;
use crate::recv::RecvQueue;
use crate::repair::Spare;
use crate::send::{Abandoned, FragmentRef, FragmentView, NextFragment};
use crate::state::{PendingControlFrames, State};
use crate::time::{Instant, is_due};
use crate::wire::{Control, ForcedSend, Request};

/// A smaller tail of a packet is not worth a fragment's header. It is padded to keep a batch whole.
const MIN_FRAGMENT: usize = 32;
/// What a packet costs on the link besides its frames: IP, UDP, our header and the tag.
const PACKET_OVERHEAD: usize = 51;
/// A side that only acknowledges asks for an answer this often, which keeps its packet numbers
/// short and its round trip fresh.
const MAX_NON_ELICITING_RUN: u32 = 256;

impl Sealed {
    pub(super) fn build_packet(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        let size = buffer.len().min(path.packet_size());
        if size <= path.packet_size() / 2 {
            // The batch began with a packet too short to set the size of more.
            return None;
        }
        queue_control_frames(state, path, request.forced);
        state.repair.refresh(now, &mut state.send, &mut state.reports);
        let has_data = request.data
            && (state.repair.is_due() || state.control.has_skips() || state.send.has_work());
        let ack_due = path.space.received.due_at();
        let sends_ack = state.control.has_urgent()
            || request.forced > ForcedSend::None
            || is_due(ack_due, now)
            || (ack_due.is_some() && has_data && state.send.peek(true).is_some());
        if !sends_ack && !has_data {
            return None;
        }

        let mut header = self.next_header(&path.space);
        let mut builder = PacketBuilder::new(&mut buffer[header.len()..size - TAG_LEN]);
        builder.min_priority = request.min_priority;
        if sends_ack {
            builder.write_ack(
                now,
                &mut state.recv,
                &mut path.space,
                self.own.ack_timing && self.peer.ack_timing,
            );
        }
        builder.write_control_frames(&mut state.control, path, request.data);
        if has_data {
            builder.write_data(now, state, path);
        }
        let PacketBuilder { mut writer, mut packet, tail, .. } = builder;
        if writer.len() == 0 {
            return None;
        }
        let asks_answer = request.forced >= ForcedSend::AckNow;
        let needs_ping = packet.frames.is_empty()
            && (asks_answer || path.space.non_eliciting_run >= MAX_NON_ELICITING_RUN);
        if needs_ping {
            writer.put_u8(PING);
        }
        if request.continues_batch && writer.room() < 2 * MIN_FRAGMENT && state.send.has_work() {
            writer.fill(PADDING);
        }

        packet.len = header.len() + writer.len() + TAG_LEN;
        header.ack_now = asks_answer || waits_on_answer(state, path, packet.len);
        let tail = tail.map(|it| state.send.view(it).expect("it has yet to be sent").bytes);
        let datagram = &mut buffer[..packet.len];
        let number = self.seal(&mut path.space, header, datagram, tail.unwrap_or_default());
        packet.ack_eliciting = (needs_ping || !packet.frames.is_empty()).then_some(number);
        Some(packet)
    }

    /// What [`build_packet`](Self::build_packet) would make of a message that has no rival, as long
    /// as more of it is left than the packet holds.
    pub(super) fn build_middle_packet(
        &mut self,
        path: &mut Path,
        rest: &mut FragmentView<'_>,
        datagram: &mut [u8],
    ) -> Option<BuiltPacket> {
        let (len, frames_end) = (datagram.len(), datagram.len() - TAG_LEN);
        // The last fragment may share its packet, and ends the message's turn.
        if rest.bytes.len() <= frames_end {
            return None;
        }
        let mut header = self.next_header(&path.space);
        header.ack_now = path.stalls_after(len);
        let mut writer = Writer::new(&mut datagram[header.len()..frames_end]);
        rest.header.write_filling_head(&mut writer);
        let (fragment, bytes) = rest.split_off_front(writer.room());
        Some(BuiltPacket {
            ack_eliciting: Some(self.seal(&mut path.space, header, datagram, bytes)),
            frames: smallvec![SentFrame::Data(fragment)],
            is_paced: true,
            ..BuiltPacket::untracked(len)
        })
    }

    pub(super) fn build_control_packet(
        &mut self,
        now: Instant,
        recv: &mut RecvQueue,
        space: &mut PacketSpace,
        control: Control,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        let header = self.next_header(space);
        let frames_end = buffer.len() - TAG_LEN;
        let mut builder = PacketBuilder::new(&mut buffer[header.len()..frames_end]);
        match control {
            // The handshake's reply was the challenge.
            Control::AddressChallenge => return None,
            Control::PathChallenge(token) => frame::write_challenge(token, &mut builder.writer),
            Control::PathResponse(token) => frame::write_response(token, &mut builder.writer),
            Control::MtuProbe => {
                builder.writer.put_u8(PING);
                builder.writer.fill(PADDING);
            }
            Control::Close(code) => {
                builder.write_ack(now, recv, space, false);
                frame::write_close(code, &mut builder.writer);
            }
        }
        let len = header.len() + builder.writer.len() + TAG_LEN;
        let number = self.seal(space, header, &mut buffer[..len], &[]);
        let is_probe = control == Control::MtuProbe;
        Some(BuiltPacket {
            ack_eliciting: is_probe.then_some(number),
            is_paced: is_probe,
            ..BuiltPacket::untracked(len)
        })
    }

    pub(super) fn next_header(&self, space: &PacketSpace) -> Header {
        Header::new(self.peer.connection, space.next_number(), space.unconfirmed())
    }

    /// Returns the packet's number. Its last bytes may have been left in `tail`.
    pub(super) fn seal(
        &mut self,
        space: &mut PacketSpace,
        header: Header,
        datagram: &mut [u8],
        tail: &[u8],
    ) -> u64 {
        let number = space.take_number();
        header.write(datagram);
        self.sealer.seal(space.path, number, datagram, header.len(), tail);
        number
    }
}

/// The frames of one packet, as they are written.
struct PacketBuilder<'a> {
    writer: Writer<'a>,
    packet: BuiltPacket,
    /// The number that the next Data frame can leave out.
    implied_number: Option<u64>,
    has_message: bool,
    min_priority: Priority,
    /// The fragment that fills the packet. Its bytes stay in the queue, where the cipher reads them.
    tail: Option<FragmentRef>,
}

impl<'a> PacketBuilder<'a> {
    fn new(room: &'a mut [u8]) -> Self {
        let (writer, packet) = (Writer::new(room), BuiltPacket::default());
        Self {
            writer,
            packet,
            implied_number: None,
            has_message: false,
            min_priority: 0,
            tail: None,
        }
    }

    fn write_ack(
        &mut self,
        now: Instant,
        recv: &mut RecvQueue,
        space: &mut PacketSpace,
        is_timed: bool,
    ) {
        let arrival = if is_timed { space.received.newest_arrival() } else { None };
        let received_at = arrival.map(|at| at - Instant::EPOCH);
        let (delay, ranges) = space.received.acknowledge(now, self.writer.room() / 2);
        Ack { delay, held: recv.report_held(), ranges, received_at }.write(&mut self.writer);
    }

    fn write_control_frames(
        &mut self,
        pending: &mut PendingControlFrames,
        path: &Path,
        with_skips: bool,
    ) {
        while let Some(frame) = pending.pop(with_skips && self.writer.room() > MAX_SKIP_LEN) {
            match &frame {
                ControlFrame::WindowUpdate => self.writer.put_u8(PING),
                ControlFrame::AckSpacing => {
                    frame::write_ack_spacing(path.recovery.rtt.ack_spacing, &mut self.writer)
                }
                ControlFrame::End => self.writer.put_u8(END),
                ControlFrame::ResetToken => {
                    let (serial, token) = pending.newest_reset_token();
                    frame::write_reset_token(*serial, token, &mut self.writer);
                }
                ControlFrame::Skip(skip) => frame::write_skip(skip, &mut self.writer),
            }
            self.packet.frames.push(SentFrame::Control(frame));
        }
    }

    fn write_data(&mut self, now: Instant, state: &mut State, path: &Path) {
        while self.writer.room() > 0 {
            let wrote =
                self.write_spare(now, state, path).or_else(|| self.write_message(now, state, path));
            if wrote.is_none() {
                break;
            }
        }
        state.repair.skip_outranked(now, &mut state.send, path, &mut state.reports);
    }

    fn write_spare(&mut self, now: Instant, state: &mut State, path: &Path) -> Option<()> {
        let State { send, repair, reports, .. } = state;
        let before = self.writer.len();
        let taken = match repair.peek(send, path)? {
            Spare::Repeat(header, bytes) => self.write_repeat(&header, bytes),
            Spare::Parity(header, shards) => frame::write_parity(&header, shards, &mut self.writer),
        };
        let Some(taken) = taken else {
            // What does not fit an empty packet never will.
            return (before == 0).then(|| repair.skip(now, send, reports));
        };
        let len = self.writer.len() - before;
        let travels_alone = !self.packet.is_paced && !send.has_work();
        let cost = len + if travels_alone { PACKET_OVERHEAD } else { 0 };
        self.packet.repair_bytes += len;
        self.record(repair.take(now, send, path, taken, cost)?);
        repair.refresh(now, send, reports);
        Some(())
    }

    fn write_repeat(&mut self, header: &FragmentHeader, bytes: &[u8]) -> Option<usize> {
        let len = header.fit(self.implied_number, bytes.len(), self.writer.room());
        len.filter(|&len| len == bytes.len()).inspect(|_| {
            header.write(self.implied_number, bytes, &mut self.writer);
            self.implied_number = Some(header.number + 1);
        })
    }

    fn write_message(&mut self, now: Instant, state: &mut State, path: &Path) -> Option<()> {
        let is_expedited = self.min_priority > 0;
        let next = state.send.peek(!self.has_message && !is_expedited)?;
        if is_expedited && state.send.view_of(&next).priority < self.min_priority {
            return None;
        }
        let len = next.header.fit(self.implied_number, next.len as usize, self.writer.room())?;
        if len < next.len as usize && !is_worth_cutting(&next, len, path.packet_size()) {
            return None;
        }
        next.header.write_head(self.implied_number, len, &mut self.writer);
        let is_tail = len == self.writer.room();
        if is_tail {
            self.writer.reserve_rest();
        } else {
            self.writer.put(&state.send.view_of(&next).bytes[..len]);
        }
        let fragment = state.send.take(now, &next, len as u32, &mut state.reports);
        self.tail = is_tail.then_some(fragment);
        self.has_message = true;
        self.packet.is_retransmission |= next.is_retransmission;
        self.implied_number = Some(next.header.number + 1);
        self.record(fragment);
        Some(())
    }

    fn record(&mut self, fragment: FragmentRef) {
        self.packet.frames.push(SentFrame::Data(fragment));
        self.packet.is_paced = true;
    }
}

fn queue_control_frames(state: &mut State, path: &mut Path, forced: ForcedSend) {
    let State { send, recv, control, closing, .. } = state;
    for Abandoned { flow, number } in send.drain_abandoned() {
        control.queue(&ControlFrame::Skip(Skip { flow, numbers: number..number + 1 }));
    }
    if path.update_ack_spacing().is_some() {
        control.queue(&ControlFrame::AckSpacing);
    }
    if recv.has_reopened() {
        control.queue(&ControlFrame::WindowUpdate);
    }
    if forced < ForcedSend::Ping {
        return;
    }
    // A probe should carry what an earlier packet may have lost.
    if closing.has_ended() {
        control.queue(&ControlFrame::End);
    }
    let oldest = path.recovery.in_flight().find(|it| skips(&it.frames).next().is_some());
    oldest.into_iter().flat_map(|it| skips(&it.frames)).for_each(|skip| control.queue(skip));
}

fn skips(frames: &SentFrames) -> impl Iterator<Item = &ControlFrame> {
    frames.iter().filter_map(|frame| match frame {
        SentFrame::Control(skip @ ControlFrame::Skip(_)) => Some(skip),
        _ => None,
    })
}

/// Cutting an unreliable message that a packet could hold whole would double its risk of loss.
fn is_worth_cutting(next: &NextFragment, len: usize, packet_size: usize) -> bool {
    let fits_whole = next.header.size as usize + 2 * MIN_FRAGMENT <= packet_size;
    len >= MIN_FRAGMENT && (next.header.flow.is_reliable() || !next.begins || !fits_whole)
}

/// Whether we can do nothing more until this packet is acknowledged, and someone cares.
fn waits_on_answer(state: &State, path: &Path, len: usize) -> bool {
    if state.send.has_work() {
        path.stalls_after(len)
    } else {
        state.send.is_awaited() || !state.closing.is_open()
    }
}
