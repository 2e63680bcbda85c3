//! The endpoint's side of a connection: datagrams and time in, events out.

use rand::{Rng, RngExt};

use super::{Connection, Lifecycle};
use crate::error::ConnectionError;
use crate::event::{Ending, Event};
use crate::packet::ControlFrame;
use crate::route::Route;
use crate::send::SendQueue;
use crate::state::{Progress, ResetToken, State, Step};
use crate::stats::Limit;
use crate::time::{Instant, earliest};
use crate::wire::{CloseCode, ForcedSend, Received};

const CLOSE_REPEATS: u8 = 3;
/// Later probes are bare, so that a dead or very slow link is not fed whole packets.
const PROBES_WITH_DATA: u32 = 3;

impl Connection {
    /// It may move the connection to `route`.
    pub(crate) fn handle_datagram(
        &mut self,
        now: Instant,
        rng: &mut impl Rng,
        route: Route,
        datagram: &mut [u8],
    ) {
        if self.is_closed() {
            return;
        }
        let path = self.paths.active_mut();
        let received = self.wire.receive(now, &mut self.state, path, datagram);
        // Before any end, since what this packet acknowledged is not undelivered.
        if !path.recovery.resolved.is_empty() {
            self.act_on_outcomes();
        }
        let received = match received {
            Ok(received) => received,
            Err(reason) => return self.state.reports.counters.discards.count(reason),
        };
        if let Lifecycle::Unproven { since } = self.lifecycle {
            if !self.wire.peer_is_proven() {
                return;
            }
            self.lifecycle = Lifecycle::Live;
            // The wait for the proof is a better measure of the round trip than any so far.
            self.paths.active_mut().restart(now - since);
            self.state.reports.events.push_front(Event::Accepted);
        }
        self.on_peer_heard(now);
        let path = self.paths.active_mut();
        match received {
            Received::Packet { may_migrate } => {
                if std::mem::take(&mut path.validation.awaits_peer) {
                    self.state.reports.emit(Event::Migrated);
                }
                if may_migrate && route != path.route {
                    path.validation.on_seen_at(now, route, || rng.random());
                }
            }
            Received::Challenge(token) => path.validation.response_due = Some(token),
            Received::Response(token) => self.on_response(route, token),
            Received::Last(error) => self.on_peer_gone(error),
            Received::Refused(error) => self.finish(Some(error)),
        }
    }

    fn on_peer_heard(&mut self, now: Instant) {
        let State { reports, .. } = &mut self.state;
        reports.counters.received_packets += 1;
        let rtt = &self.paths.active().recovery.rtt;
        self.forced = self.forced.max(self.liveness.on_heard(now, &self.config, rtt, reports));
    }

    fn on_response(&mut self, route: Route, token: u64) {
        let path = self.paths.active_mut();
        if path.validation.accept_response(route, token) {
            let old = std::mem::replace(&mut path.route, route);
            self.on_moved(old.remote.ip() != route.remote.ip());
            self.state.reports.emit(Event::Migrated);
        }
    }

    /// A new port alone is a NAT's doing, and leaves the path as it was.
    pub(super) fn on_moved(&mut self, is_new_path: bool) {
        if is_new_path {
            let path = self.paths.active_mut();
            path.restart(path.recovery.rtt.smoothed());
        }
        // Its answer shows at once what was lost in the move.
        self.forced = self.forced.max(ForcedSend::Ping);
    }

    /// Tells a peer that has moved what a stateless reset now looks like.
    pub(crate) fn renew_reset_token(&mut self, token: ResetToken) {
        self.state.control.renew_reset_token(token);
    }

    pub(crate) fn on_cookie_repeated(&mut self, now: Instant) {
        self.wire.on_cookie_repeated(now);
    }

    /// Asks the peer whether it is still there, and ends the connection once it plainly is not.
    pub(crate) fn on_two_way_request(&mut self, now: Instant) {
        if self.wire.on_two_way_request(now, self.paths.active()) {
            self.on_peer_gone(Some(ConnectionError::Reset));
        } else {
            self.forced = self.forced.max(ForcedSend::Ping);
        }
    }

    pub(crate) fn on_peer_gone(&mut self, error: Option<ConnectionError>) {
        let State { closing, send, .. } = &self.state;
        let error = match error {
            // Only the last acknowledgement was missing.
            Some(ConnectionError::Reset) if closing.has_ended() && closing.peer_has_ended() => None,
            None if send.reliable_outstanding() > 0 => Some(ConnectionError::PeerStoppedReading),
            error => error,
        };
        self.finish(error);
        self.lifecycle = Lifecycle::Closed { code: CloseCode::Done, repeats_left: 0 };
    }

    pub(super) fn act_on_outcomes(&mut self) {
        for path in self.paths.iter_mut() {
            for (packet, outcome) in &path.recovery.resolved {
                self.state.on_packet_resolved(packet, *outcome);
            }
            path.recovery.resolved.clear();
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        let State { send, repair, closing, .. } = &self.state;
        match self.lifecycle {
            Lifecycle::Live => earliest([
                send.next_timeout(),
                repair.next_timeout(),
                closing.next_timeout(),
                self.paths.next_timeout(),
                self.wire.next_timeout(),
                self.liveness.next_timeout(&self.config, &self.paths.active().recovery.rtt),
            ]),
            Lifecycle::Unproven { .. } | Lifecycle::Closed { .. } => None,
        }
    }

    /// The other deadlines are met by the [`poll_transmit`](Self::poll_transmit) that follows.
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        let (path, reports) = (self.paths.active_mut(), &mut self.state.reports);
        match self.liveness.handle_timeout(now, &self.config, &path.recovery.rtt, reports) {
            Ok(forced) => self.forced = self.forced.max(forced),
            Err(error) => return self.finish(Some(error)),
        }
        let probes = path.recovery.unanswered_probes();
        path.handle_timeout(now);
        if path.recovery.unanswered_probes() > probes {
            self.prepare_probe();
        }
        self.act_on_outcomes();
    }

    fn prepare_probe(&mut self) {
        if self.paths.active().recovery.unanswered_probes() > PROBES_WITH_DATA {
            self.forced = self.forced.max(ForcedSend::Ping);
            return;
        }
        self.forced = ForcedSend::Probe;
        if !self.has_data() {
            self.paths.active_mut().recovery.reclaim_oldest(&mut self.state.send);
        }
    }

    pub(super) fn advance_closing(&mut self, now: Instant) {
        let State { send, repair, closing, .. } = &self.state;
        if closing.is_open() {
            return;
        }
        let recovery = &self.paths.active().recovery;
        let progress = Progress {
            owes_reliable: send.owes_reliable(),
            has_work: send.has_work() || repair.has_work(send),
            window_shut: self.limit() == Limit::ReceiveWindow && recovery.bytes_in_flight() == 0,
            unanswered_probes: recovery.unanswered_probes(),
            probe_timeout: recovery.rtt.probe_timeout(),
            silence: self.liveness.silence(now),
        };
        match self.state.closing.advance(now, progress) {
            Some(Step::TellPeer) => self.state.control.queue(&ControlFrame::End),
            Some(Step::Finish(error)) => self.finish(error),
            None => {}
        }
    }

    /// The one way to the end of a connection.
    pub(super) fn finish(&mut self, error: Option<ConnectionError>) {
        if self.is_closed() {
            return;
        }
        let undelivered = self.state.send.reliable_outstanding();
        let code = match error {
            None | Some(ConnectionError::CloseUnconfirmed) => CloseCode::Done,
            Some(ConnectionError::Destroyed) => CloseCode::Destroyed,
            Some(ConnectionError::Rejected) => CloseCode::Rejected,
            Some(_) => CloseCode::GaveUp,
        };
        self.state.send = SendQueue::default();
        self.lifecycle = Lifecycle::Closed { code, repeats_left: CLOSE_REPEATS };
        self.state.reports.emit(Event::Closed(Ending { error, undelivered }));
    }

    /// Nothing is reported of a peer that has not proven itself.
    pub(crate) fn poll_event(&mut self) -> Option<Event> {
        if self.is_unproven() { None } else { self.state.reports.events.pop_front() }
    }
}
