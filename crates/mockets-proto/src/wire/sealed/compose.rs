//! Puts a packet together: an acknowledgement, notices, then as many messages as fit.

use super::Sealed;
use super::frame::{DataHeader, PADDING, PING};
use super::header::Header;
use super::keys::TAG_LEN;
use crate::codec::{Sink, Writer};
use crate::connection::{Nudge, Shared};
use crate::recovery::Pieces;
use crate::send::{Excerpt, Next, Piece};
use crate::time::{Instant, is_due};
use crate::wire::Request;

/// A smaller tail of a packet is not worth a fragment's header. It is padded to keep a batch whole.
const MIN_FRAGMENT: usize = 32;
/// What a packet costs on the link besides its frames: IP, UDP, our header and the tag.
const PACKET_OVERHEAD: usize = 51;
/// The window is reported unasked once this share of it has reopened.
const WINDOW_UPDATE_SHARE: u64 = 8;
/// A side that only acknowledges asks for an answer this often, which keeps its packet numbers
/// short and its round trip fresh.
const MAX_UNANSWERABLE_RUN: u32 = 256;

/// The messages in a packet so far.
#[derive(Default)]
struct Cargo {
    pieces: Pieces,
    /// The number that the next Data frame can leave out.
    implied_number: Option<u64>,
    has_message: bool,
    retransmits: bool,
    /// The piece that fills the packet. Its bytes stay in the queue, where the cipher reads them.
    tail: Option<Piece>,
}

impl Sealed {
    pub(super) fn next_data(&self, shared: &Shared, opens_packet: bool) -> Option<Next> {
        shared.queue.peek(opens_packet, |candidate| self.credit.clearance(candidate))
    }

    pub(super) fn compose(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<usize> {
        let size = buffer.len().min(shared.path.packet_size());
        if size <= shared.path.packet_size() / 2 {
            // The batch began with a packet too short to set the size of more.
            return None;
        }
        self.gather_notices(shared, request.nudge);
        self.repair.refresh(now, shared);
        let has_data = request.data
            && (self.repair.is_due() || self.notices.has_skips() || shared.queue.has_work());
        let must_speak = self.notices.is_pressing() || request.nudge > Nudge::None;
        let ack_due = self.acks.due_at();
        let sends_ack = must_speak
            || is_due(ack_due, now)
            || (ack_due.is_some() && has_data && self.next_data(shared, true).is_some());
        if !sends_ack && !has_data {
            return None;
        }

        let mut header = self.next_header();
        let mut writer = Writer::new(&mut buffer[header.len()..size - TAG_LEN]);
        if sends_ack {
            self.write_ack(now, shared, &mut writer);
        }
        let mut eliciting = self.notices.write(self.next_number, request.data, &mut writer);
        let Cargo { pieces, tail, .. } =
            if has_data { self.write_cargo(now, shared, &mut writer) } else { Cargo::default() };
        let is_paced = !pieces.is_empty();
        eliciting |= is_paced;
        if writer.len() == 0 {
            return None;
        }
        let asks_answer = request.nudge >= Nudge::AckNow;
        if !eliciting && (asks_answer || self.unanswerable_run >= MAX_UNANSWERABLE_RUN) {
            writer.put_u8(PING);
            eliciting = true;
        }
        if request.continues_batch && writer.room() < 2 * MIN_FRAGMENT && shared.queue.has_work() {
            writer.fill(PADDING);
        }

        let len = header.len() + writer.len() + TAG_LEN;
        header.ack_now = asks_answer || waits_on_answer(shared, len);
        if is_paced {
            shared.path.pace(now, len);
            if self.repairs {
                self.repair.plan(now, shared, &pieces);
            }
        }
        if eliciting {
            shared.path.track(now, self.next_number, len, pieces);
        }
        self.unanswerable_run = if eliciting { 0 } else { self.unanswerable_run + 1 };
        let tail = tail.map(|piece| shared.queue.excerpt(piece).expect("it has yet to be sent"));
        self.seal_with_tail(header, &mut buffer[..len], tail.map_or(&[], |it| it.bytes));
        Some(len)
    }

    fn gather_notices(&mut self, shared: &mut Shared, nudge: Nudge) {
        shared.queue.drain_abandoned().for_each(|message| self.notices.abandon(message));
        let reopened = self.reported_held.saturating_sub(self.inbox.held(shared));
        if reopened >= u64::from(self.own.window) / WINDOW_UPDATE_SHARE {
            self.notices.window_update_due = true;
        }
        if nudge >= Nudge::Ping {
            self.notices.repeat_for_probe(shared.closing.has_ended());
        }
    }

    pub(super) fn write_ack(&mut self, now: Instant, shared: &Shared, writer: &mut Writer<'_>) {
        self.reported_held = self.inbox.held(shared);
        self.acks.take(now, self.reported_held, writer.room() / 2).write(writer);
    }

    fn write_cargo(&mut self, now: Instant, shared: &mut Shared, writer: &mut Writer<'_>) -> Cargo {
        let mut cargo = Cargo::default();
        while writer.room() > 0 {
            let wrote = self
                .write_repeat(now, shared, writer, &mut cargo)
                .or_else(|| self.write_message(now, shared, writer, &mut cargo));
            if wrote.is_none() {
                break;
            }
        }
        self.repair.drop_outranked(now, shared);
        shared.reports.counters.retransmitted_packets += u64::from(cargo.retransmits);
        cargo
    }

    fn write_repeat(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        writer: &mut Writer<'_>,
        cargo: &mut Cargo,
    ) -> Option<()> {
        let Excerpt { flow, tag, kind, numbering, size, offset, bytes, .. } =
            self.repair.peek(shared)?;
        let (number, after) = (numbering.number, numbering.after);
        let header = DataHeader { flow, number, after, tag, kind, size, offset };
        if header.fit(cargo.implied_number, bytes.len(), writer.room()) != Some(bytes.len()) {
            // What does not fit an empty packet never will.
            return (writer.len() == 0).then(|| self.repair.skip(now, shared));
        }
        let before = writer.len();
        header.write(cargo.implied_number, bytes, writer);
        let len = writer.len() - before;
        let travels_alone = cargo.pieces.is_empty() && !shared.queue.has_work();
        let cost = len + if travels_alone { PACKET_OVERHEAD } else { 0 };
        cargo.pieces.extend(self.repair.take(now, shared, cost));
        cargo.implied_number = Some(number + 1);
        shared.reports.counters.repair_bytes += len as u64;
        Some(())
    }

    fn write_message(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        writer: &mut Writer<'_>,
        cargo: &mut Cargo,
    ) -> Option<()> {
        let next = self.next_data(shared, !cargo.has_message)?;
        let header = DataHeader::from(&next);
        let len = header.fit(cargo.implied_number, next.len as usize, writer.room())?;
        if len < next.len as usize && !is_worth_cutting(shared, &next, len) {
            return None;
        }
        header.write_head(cargo.implied_number, len, writer);
        let is_tail = len == writer.room();
        if is_tail {
            writer.reserve_rest();
        } else {
            writer.put(&shared.queue.bytes_of(&next)[..len]);
        }
        if next.begins {
            self.credit.take(next.size);
        }
        let piece = shared.queue.take(now, &next, len as u32, &mut shared.reports);
        cargo.pieces.push(piece);
        cargo.tail = is_tail.then_some(piece);
        cargo.implied_number = Some(header.number + 1);
        cargo.has_message = true;
        cargo.retransmits |= next.is_retransmission;
        Some(())
    }

    /// A packet of whatever `fill` writes, which the path does not track.
    pub(super) fn compose_with(
        &mut self,
        buffer: &mut [u8],
        fill: impl FnOnce(&mut Self, &mut Writer<'_>),
    ) -> usize {
        let header = self.next_header();
        let capacity = buffer.len() - TAG_LEN;
        let mut writer = Writer::new(&mut buffer[header.len()..capacity]);
        fill(self, &mut writer);
        let len = header.len() + writer.len() + TAG_LEN;
        self.seal(header, &mut buffer[..len]);
        len
    }

    /// A packet that fills `buffer` to find out whether the path carries that much.
    pub(super) fn compose_mtu_probe(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        buffer: &mut [u8],
    ) -> usize {
        shared.path.track_mtu_probe(now, self.next_number, buffer.len());
        self.compose_with(buffer, |_, writer| {
            writer.put_u8(PING);
            writer.fill(PADDING);
        })
    }

    pub(super) fn next_header(&self) -> Header {
        let unconfirmed = self.next_number - self.confirmed_number;
        Header::new(self.peer.connection, self.next_number, unconfirmed)
    }

    pub(super) fn seal(&mut self, header: Header, packet: &mut [u8]) {
        self.seal_with_tail(header, packet, &[]);
    }

    pub(super) fn seal_with_tail(&mut self, header: Header, packet: &mut [u8], tail: &[u8]) {
        header.write(packet);
        self.sealer.seal(self.next_number, packet, header.len(), tail);
        self.next_number += 1;
    }
}

/// Cutting an unreliable message that a packet could hold whole would double its risk of loss.
fn is_worth_cutting(shared: &Shared, next: &Next, len: usize) -> bool {
    let fits_whole = next.size as usize + 2 * MIN_FRAGMENT <= shared.path.packet_size();
    len >= MIN_FRAGMENT && (next.flow.is_reliable() || !next.begins || !fits_whole)
}

/// Whether we can do nothing more until this packet is acknowledged, and someone cares.
fn waits_on_answer(shared: &Shared, len: usize) -> bool {
    let Shared { queue, path, closing, .. } = shared;
    if queue.has_work() {
        !path.has_room_after(len)
    } else {
        queue.is_awaited() || !closing.is_open()
    }
}
