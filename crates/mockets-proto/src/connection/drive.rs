//! The endpoint's side of a connection: datagrams and time in, datagrams and events out.

use super::closing::{Progress, Step};
use super::{Connection, Life, Nudge, Path, Shared};
use crate::config::MAX_MTU;
use crate::error::{ConnectionError, Discard};
use crate::event::{Ending, Event};
use crate::recovery::Fate;
use crate::send::SendQueue;
use crate::stats::Limit;
use crate::time::{Instant, earliest};
use crate::wire::{Farewell, Received, Request};

const FAREWELL_REPEATS: u8 = 3;
/// Later probes are bare, so that a dead or very slow link is not fed whole packets.
const PROBES_WITH_DATA: u32 = 2;

/// Datagrams written back to back. All but the last are `segment` bytes long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {
    pub(crate) len: usize,
    pub(crate) segment: usize,
}

impl Connection {
    pub(crate) fn handle_datagram(&mut self, now: Instant, datagram: &mut [u8]) {
        if self.is_closed() {
            return;
        }
        match self.wire.receive(now, &mut self.shared, datagram) {
            Ok(received) => self.on_received(now, received),
            Err(discard) => self.count_discard(discard),
        }
        self.act_on_fates();
    }

    pub(crate) fn count_discard(&mut self, discard: Discard) {
        self.shared.reports.counters.discards.count(discard);
    }

    fn on_received(&mut self, now: Instant, received: Received) {
        if let Life::Unproven { since } = self.life {
            if !self.wire.peer_is_proven() {
                return;
            }
            self.life = Life::Live;
            // The wait for the proof is a better measure of the round trip than any so far.
            self.shared.path = Path::new(now - since, self.wire.mtu());
            self.shared.path.configure(&self.config);
            self.shared.reports.events.push_front(Event::Accepted);
        }
        self.shared.reports.counters.received_packets += 1;
        self.liveness.on_heard(now, &mut self.shared.reports);
        // Before any end, since what this packet acknowledged is not undelivered.
        self.act_on_fates();
        match received {
            Received::Packet => {}
            Received::Last(error) => self.on_peer_gone(error),
            Received::Refused(error) => self.finish(Some(error)),
        }
    }

    pub(crate) fn on_peer_gone(&mut self, error: Option<ConnectionError>) {
        let Shared { closing, queue, .. } = &self.shared;
        let error = match error {
            // Only the last acknowledgement was missing.
            Some(ConnectionError::Reset) if closing.has_ended() && closing.peer_has_ended() => None,
            None if queue.reliable_outstanding() > 0 => Some(ConnectionError::PeerStoppedReading),
            error => error,
        };
        self.finish(error);
        self.life = Life::Closed { farewell: Farewell::Done, repeats_left: 0 };
    }

    fn act_on_fates(&mut self) {
        let mut decided = std::mem::take(&mut self.shared.path.recovery.decided);
        for (packet, fate) in decided.drain(..) {
            let Shared { queue, reports, .. } = &mut self.shared;
            reports.counters.lost_packets += u64::from(fate == Fate::Lost);
            for piece in packet.pieces {
                if fate == Fate::Lost {
                    queue.on_lost(piece, reports);
                } else if let Some(size) = queue.on_acknowledged(piece, reports) {
                    self.wire.on_message_acknowledged(size);
                }
            }
            self.wire.on_packet_fate(&mut self.shared, packet.number, fate);
        }
        self.shared.path.recovery.decided = decided;
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let Shared { queue, path, closing, .. } = &self.shared;
        match self.life {
            Life::Live => earliest([
                queue.next_timeout(),
                path.next_timeout(),
                closing.next_timeout(),
                self.wire.next_timeout(),
                self.liveness.next_timeout(&self.config, &path.recovery.rtt),
            ]),
            Life::Unproven { .. } | Life::Closed { .. } => None,
        }
    }

    /// The wire's and closing's deadlines are met by the [`poll_transmit`](Self::poll_transmit)
    /// that follows.
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        let Shared { path, reports, .. } = &mut self.shared;
        match self.liveness.handle_timeout(now, &self.config, &path.recovery.rtt, reports) {
            Ok(nudge) => self.nudge = self.nudge.max(nudge),
            Err(error) => return self.finish(Some(error)),
        }
        if path.handle_timeout(now) {
            self.prepare_probe();
        }
        self.act_on_fates();
    }

    fn prepare_probe(&mut self) {
        if self.shared.path.recovery.unanswered_probes() > PROBES_WITH_DATA {
            self.nudge = self.nudge.max(Nudge::Ping);
            return;
        }
        self.nudge = Nudge::Probe;
        if !self.wire.has_data(&self.shared) {
            self.shared.reclaim_oldest();
        }
    }

    /// Writes up to `max_segments` datagrams into `buffer`, which must hold at least one.
    pub(crate) fn poll_transmit(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        max_segments: usize,
    ) -> Option<Batch> {
        if matches!(self.life, Life::Live) {
            self.shared.queue.handle_timeout(now, &mut self.shared.reports);
            self.advance_closing(now);
        }
        let len = match &mut self.life {
            Life::Live => return self.write_batch(now, buffer, max_segments),
            Life::Unproven { .. } => self.wire.write_challenge(buffer)?,
            Life::Closed { farewell, repeats_left } => {
                *repeats_left = repeats_left.checked_sub(1)?;
                let room = &mut buffer[..self.shared.path.packet_size()];
                self.wire.write_farewell(now, &mut self.shared, *farewell, room)?
            }
        };
        self.count_sent(now, len);
        Some(Batch { len, segment: len })
    }

    fn write_batch(&mut self, now: Instant, buffer: &mut [u8], max: usize) -> Option<Batch> {
        let mut batch = Batch { len: 0, segment: MAX_MTU.into() };
        for index in 0..max {
            let Some(room) = buffer.get_mut(batch.len..batch.len + batch.segment) else { break };
            let nudge = std::mem::take(&mut self.nudge);
            let data = nudge == Nudge::Probe || self.shared.path.allows_data(now, index > 0);
            let request = Request { nudge, data, continues_batch: index > 0 };
            let Some(len) = self.wire.write(now, &mut self.shared, request, room) else { break };
            self.count_sent(now, len);
            batch.len += len;
            if index == 0 {
                batch.segment = len;
            } else if len < batch.segment {
                break;
            }
        }
        self.act_on_fates();
        let has_data = self.wire.has_data(&self.shared);
        let Shared { queue, path, reports, .. } = &mut self.shared;
        path.on_stopped(now, has_data);
        let bandwidth = path.congestion.bandwidth().map_or(0.0, |rate| rate.bytes_per_second());
        queue.admit_waiting(bandwidth, reports);
        (batch.len > 0).then_some(batch)
    }

    fn count_sent(&mut self, now: Instant, len: usize) {
        self.liveness.on_sent(now);
        self.shared.reports.counters.sent_packets += 1;
        self.shared.reports.counters.sent_wire_bytes += len as u64;
    }

    fn advance_closing(&mut self, now: Instant) {
        let Shared { queue, path, closing, .. } = &self.shared;
        if closing.is_open() {
            return;
        }
        let progress = Progress {
            drained: !queue.has_work() && queue.reliable_outstanding() == 0,
            window_shut: self.limit() == Limit::ReceiveWindow
                && path.recovery.bytes_in_flight() == 0,
            unanswered_probes: path.recovery.unanswered_probes(),
            silence: self.liveness.silence(now),
        };
        match self.shared.closing.advance(now, progress) {
            Some(Step::TellPeer) => self.wire.end(),
            Some(Step::Finish(error)) => self.finish(error),
            None => {}
        }
    }

    /// The one way to the end of a connection.
    pub(super) fn finish(&mut self, error: Option<ConnectionError>) {
        if self.is_closed() {
            return;
        }
        let undelivered = self.shared.queue.reliable_outstanding();
        let (error, farewell) = match error {
            // Unreliable messages left behind break no promise.
            Some(ConnectionError::LingerTimeout) if undelivered == 0 => {
                (self.shared.closing.doubt(), Farewell::Done)
            }
            None | Some(ConnectionError::CloseUnconfirmed) => (error, Farewell::Done),
            Some(ConnectionError::Destroyed) => (error, Farewell::Destroyed),
            Some(_) => (error, Farewell::GaveUp),
        };
        self.shared.queue = SendQueue::default();
        self.life = Life::Closed { farewell, repeats_left: FAREWELL_REPEATS };
        self.shared.reports.emit(Event::Closed(Ending { error, undelivered }));
    }

    /// Nothing is reported of a peer that has not proven itself.
    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        if self.is_unproven() { None } else { self.shared.reports.events.pop_front() }
    }
}
