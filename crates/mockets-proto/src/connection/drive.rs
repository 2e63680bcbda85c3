//! The endpoint's side of a connection: datagrams and time in, datagrams and events out.

use rand::{Rng, RngExt};

use super::closing::{Progress, Step};
use super::{Connection, Life, Nudge, Shared};
use crate::config::MAX_MTU;
use crate::endpoint::{Route, Transmit};
use crate::error::{ConnectionError, Feature};
use crate::event::{Ending, Event};
use crate::recovery::Fate;
use crate::send::SendQueue;
use crate::stats::Limit;
use crate::time::{Instant, earliest};
use crate::wire::sealed::ResetToken;
use crate::wire::{Farewell, Received, Request};

const FAREWELL_REPEATS: u8 = 3;
/// Later probes are bare, so that a dead or very slow link is not fed whole packets.
const PROBES_WITH_DATA: u32 = 3;

impl Connection {
    /// Returns whether the datagram has moved the connection to `route`.
    pub(crate) fn handle_datagram(
        &mut self,
        now: Instant,
        rng: &mut impl Rng,
        route: Route,
        datagram: &mut [u8],
    ) -> bool {
        if self.is_closed() {
            return false;
        }
        let received = self.wire.receive(now, &mut self.shared, datagram);
        // Before any end, since what this packet acknowledged is not undelivered.
        if !self.shared.path.recovery.decided.is_empty() {
            self.act_on_fates();
        }
        let received = received.map_err(|it| self.shared.reports.counters.discards.count(it));
        let Some(received) = received.ok().filter(|_| self.note_contact(now)) else { return false };
        match received {
            Received::Packet { is_newest } => {
                if std::mem::take(&mut self.mobility.awaits_peer) {
                    self.shared.reports.emit(Event::Migrated);
                }
                if is_newest && route != self.mobility.route {
                    self.mobility.on_seen_at(now, route, || rng.random());
                }
            }
            Received::Challenge => {}
            Received::Response(token) => return self.on_response(route, token),
            Received::Last(error) => self.on_peer_gone(error),
            Received::Refused(error) => self.finish(Some(error)),
        }
        false
    }

    /// Returns whether the peer has proven itself.
    fn note_contact(&mut self, now: Instant) -> bool {
        if let Life::Unproven { since } = self.life {
            if !self.wire.peer_is_proven() {
                return false;
            }
            self.life = Life::Live;
            // The wait for the proof is a better measure of the round trip than any so far.
            self.shared.path.restart(now - since);
            self.shared.reports.events.push_front(Event::Accepted);
        }
        self.shared.reports.counters.received_packets += 1;
        if self.liveness.on_heard(now, &mut self.shared.reports) {
            let answer = self.liveness.answer(now, &self.config, &self.shared.path.recovery.rtt);
            self.nudge = self.nudge.max(answer);
        }
        true
    }

    fn on_response(&mut self, route: Route, token: u64) -> bool {
        let Some(old) = self.mobility.on_response(route, token) else { return false };
        self.on_moved(old.remote.ip() != route.remote.ip());
        self.shared.reports.emit(Event::Migrated);
        true
    }

    /// A new port alone is a NAT's doing, and leaves the path as it was.
    pub(super) fn on_moved(&mut self, is_new_path: bool) {
        if is_new_path {
            self.shared.path.restart(self.shared.path.recovery.rtt.smoothed());
        }
        // Its answer shows at once what was lost in the move.
        self.nudge = self.nudge.max(Nudge::Ping);
    }

    pub(crate) fn renew_reset_token(&mut self, token: ResetToken) {
        self.wire.renew_reset_token(token);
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
        for &(ref packet, fate) in &decided {
            let Shared { queue, reports, .. } = &mut self.shared;
            reports.counters.lost_packets += u64::from(fate == Fate::Lost);
            for &piece in &packet.pieces {
                if fate == Fate::Lost {
                    queue.on_lost(piece, reports);
                } else if let Some(size) = queue.on_acknowledged(piece, reports) {
                    self.wire.on_message_acknowledged(size);
                }
            }
            self.wire.on_packet_fate(&mut self.shared, packet.number, fate);
        }
        decided.clear();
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
    ) -> Option<Transmit> {
        if matches!(self.life, Life::Live) {
            self.shared.queue.handle_timeout(now, &mut self.shared.reports);
            self.advance_closing(now);
        }
        let mut route = self.mobility.route;
        let len = match &mut self.life {
            Life::Live => match self.mobility.poll_challenge(now) {
                Some((candidate, token)) => {
                    route = candidate;
                    self.wire.write_path_challenge(token, buffer)?
                }
                None => match self.wire.write_alone(now, &mut self.shared, buffer) {
                    Some(len) => len,
                    None => return self.write_batch(now, buffer, max_segments),
                },
            },
            Life::Unproven { .. } => self.wire.write_challenge(buffer)?,
            Life::Closed { farewell, repeats_left } => {
                *repeats_left = repeats_left.checked_sub(1)?;
                let room = &mut buffer[..self.shared.path.packet_size()];
                self.wire.write_farewell(now, &mut self.shared, *farewell, room)?
            }
        };
        self.count_sent(now, 1, len);
        self.has_said_all = false;
        Some(Transmit { route, len, segment: len, may_fragment: self.may_fragment() })
    }

    fn write_batch(&mut self, now: Instant, buffer: &mut [u8], max: usize) -> Option<Transmit> {
        let (route, may_fragment) = (self.mobility.route, self.may_fragment());
        let mut batch = Transmit { route, len: 0, segment: MAX_MTU.into(), may_fragment };
        self.shared.path.on_turn(now);
        let is_probe = self.nudge == Nudge::Probe;
        let mut count = 0;
        while count < max
            && let Some(room) = buffer.get_mut(batch.len..batch.len + batch.segment)
        {
            let (nudge, continues_batch) = (std::mem::take(&mut self.nudge), count > 0);
            let data = nudge == Nudge::Probe || self.shared.path.allows_data(now, continues_batch);
            let request = Request { nudge, data, continues_batch };
            let Some(len) = self.wire.write(now, &mut self.shared, request, room) else { break };
            (count, batch.len) = (count + 1, batch.len + len);
            if !continues_batch {
                batch.segment = len;
            } else if len < batch.segment {
                break;
            }
            if len == self.shared.path.packet_size() {
                let end = buffer.len().min(max.saturating_mul(len));
                let packets = buffer[batch.len..end].chunks_exact_mut(len);
                count += self.wire.write_train(now, &mut self.shared, packets);
                batch.len = count * len;
            }
        }
        if count > 0 {
            self.count_sent(now, count, batch.len);
        }
        if is_probe && self.shared.path.recovery.unanswered_probes() > 1 {
            // Losses are coming in a run, which two packets are likelier to outlast.
            self.nudge = Nudge::Ping;
        }
        self.act_on_fates();
        let has_data = self.wire.has_data(&self.shared);
        let Shared { queue, path, closing, reports, .. } = &mut self.shared;
        path.on_stopped(now, has_data);
        path.carries_only_bulk = queue.is_plain_bulk(now);
        let bandwidth = path.congestion.bandwidth().map_or(0.0, |rate| rate.bytes_per_second());
        queue.admit_waiting(now, bandwidth, reports);
        self.has_said_all =
            queue.is_empty() && closing.is_open() && !has_data && self.nudge == Nudge::None;
        (batch.len > 0).then_some(batch)
    }

    fn may_fragment(&self) -> bool {
        !self.wire.supports(Feature::Recutting)
    }

    fn count_sent(&mut self, now: Instant, packets: usize, len: usize) {
        self.liveness.on_sent(now);
        self.shared.reports.counters.sent_packets += packets as u64;
        self.shared.reports.counters.sent_wire_bytes += len as u64;
    }

    fn advance_closing(&mut self, now: Instant) {
        let Shared { queue, path, closing, .. } = &self.shared;
        if closing.is_open() {
            return;
        }
        let progress = Progress {
            owes_reliable: queue.owes_reliable(),
            has_work: queue.has_work(),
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
        let farewell = match error {
            None | Some(ConnectionError::CloseUnconfirmed) => Farewell::Done,
            Some(ConnectionError::Destroyed) => Farewell::Destroyed,
            Some(ConnectionError::Rejected) => Farewell::Rejected,
            Some(_) => Farewell::GaveUp,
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
