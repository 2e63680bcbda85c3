//! One established connection: the application's calls. `drive` and `transmit` hold the endpoint's.

mod drive;
mod liveness;
mod transmit;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use self::liveness::Liveness;
use crate::config::Config;
use crate::error::{ConnectionError, Feature, SendError};
use crate::event::Reports;
use crate::message::{Admission, Flow, Priority, SendParams, Tag, Ticket};
use crate::mtu::Mtu;
use crate::path::{PacketSpace, Path, PathSet};
use crate::payload::Payload;
use crate::recv::{DeliveryQueue, RecvQueue};
use crate::repair::Repair;
use crate::route::{PathId, Route};
use crate::send::SendQueue;
use crate::state::{Closing, PendingControlFrames, State};
use crate::stats::{Counters, Limit, Statistics};
use crate::time::Instant;
use crate::wire::{Capabilities, CloseCode, ForcedSend, Wire, WireKind};

#[derive(Clone, Copy, Debug)]
enum Lifecycle {
    /// A server's side, silent until the client shows that it got our reply.
    Unproven {
        since: Instant,
    },
    Live,
    /// Over, but for last words that go unacknowledged and so are said several times.
    Closed {
        code: CloseCode,
        repeats_left: u8,
    },
}

/// An established connection, borrowed from its [`Endpoint`](crate::Endpoint).
#[derive(Debug)]
pub struct Connection {
    config: Arc<Config>,
    lifecycle: Lifecycle,
    state: State,
    paths: PathSet,
    wire: Box<dyn Wire>,
    liveness: Liveness,
    capabilities: Capabilities,
    forced: ForcedSend,
    /// The last datagram left nothing to say, as an idle connection's keep-alive does.
    pub(crate) is_drained: bool,
}

impl Connection {
    pub(crate) fn new(
        now: Instant,
        config: Arc<Config>,
        wire: Box<dyn Wire>,
        route: Route,
        assumed_rtt: Duration,
    ) -> Self {
        let capabilities = wire.capabilities();
        let mut state = State {
            send: SendQueue::new(config.first_number, capabilities.peer_window),
            recv: RecvQueue::new(&config, capabilities.own_window),
            control: PendingControlFrames::default(),
            repair: Repair::new(config.repair && capabilities.can_repeat),
            closing: Closing::default(),
            reports: Reports::default(),
        };
        state.send.peer_takes_parity = capabilities.has_parity;
        let space = PacketSpace::new(PathId::FIRST, config.first_number);
        let mtu = Mtu::new(capabilities.mtu, !capabilities.can_recut);
        let mut path = Path::new(route, space, assumed_rtt, mtu);
        path.configure(&config);
        let lifecycle = if wire.peer_is_proven() {
            Lifecycle::Live
        } else {
            Lifecycle::Unproven { since: now }
        };
        // A client's first packet is the proof that the server waits for.
        Self {
            config,
            lifecycle,
            state,
            paths: PathSet::new(path),
            wire,
            liveness: Liveness::new(now, matches!(lifecycle, Lifecycle::Unproven { .. })),
            capabilities,
            forced: ForcedSend::AckNow,
            is_drained: false,
        }
    }

    /// Changes what the handshake has not fixed: timeouts, keep-alives and the rate limit.
    pub fn reconfigure(&mut self, config: Config) {
        self.paths.iter_mut().for_each(|path| path.configure(&config));
        self.config = Arc::new(config);
    }

    /// Queues a message, first cancelling those it [replaces](SendParams::replaces).
    /// A refused send changes nothing.
    pub fn send(
        &mut self,
        now: Instant,
        payload: Bytes,
        params: &SendParams,
    ) -> Result<Admission, SendError> {
        self.enqueue(now, Payload::message(payload), params)
    }

    /// Queues each message of a [list](crate::append_to_list), up to the first that is refused.
    /// None of them waits for room.
    pub fn send_list(
        &mut self,
        now: Instant,
        mut list: Bytes,
        flow: Flow,
        tag: Tag,
        priority: Priority,
    ) -> Result<(), SendError> {
        let params = SendParams { flow, tag, priority, ..SendParams::default() };
        let allowed = self.capabilities.max_bundle.min(self.max_message_size());
        let limit = self.paths.active().bundle_size(flow).min(allowed as usize);
        while let Some(payload) = Payload::split_from(&mut list, limit) {
            self.enqueue(now, payload, &params)?;
        }
        Ok(())
    }

    fn enqueue(
        &mut self,
        now: Instant,
        payload: Payload,
        params: &SendParams,
    ) -> Result<Admission, SendError> {
        let (size, limit) = (payload.bytes.len(), self.max_message_size());
        if !matches!(self.lifecycle, Lifecycle::Live) || !self.state.closing.is_open() {
            return Err(SendError::Closed);
        }
        if !self.state.recv.auth_gate.is_open() {
            return Err(SendError::Unauthenticated);
        }
        if size > limit as usize {
            return Err(SendError::TooLarge { size, limit });
        }
        if size == 0 {
            self.require(Feature::EmptyMessages)?;
        }
        let State { send, reports, .. } = &mut self.state;
        if send.waiting_cost() > self.config.max_waiting_bytes && send.room(params.priority) == 0 {
            return Err(SendError::TooMuchWaiting(self.config.max_waiting_bytes));
        }
        Ok(send.send(now, payload, params, reports))
    }

    /// Removes a flow's queued and unacknowledged messages with this tag. Returns how many.
    pub fn cancel(&mut self, flow: Flow, tag: Tag) -> usize {
        self.state.send.cancel(flow, tag, &mut self.state.reports)
    }

    /// Cancels the one message with this ticket. False if the ticket has been answered.
    pub fn withdraw(&mut self, ticket: Ticket) -> bool {
        self.state.send.withdraw(ticket, &mut self.state.reports)
    }

    /// Asks for [`Event::Flushed`](crate::Event::Flushed) once all sent so far has settled.
    pub fn flush(&mut self, ticket: Ticket) {
        if self.is_closed() {
            return;
        }
        self.state.send.flush(ticket, &mut self.state.reports);
        if !self.state.send.has_work() && !self.state.send.is_empty() {
            // The last packet has left, and the peer may be sitting on its acknowledgement.
            self.forced = self.forced.max(ForcedSend::AckNow);
        }
    }

    /// Whether later sequenced messages, reliable or not, keep their order among each other.
    pub fn set_cross_sequencing(&mut self, enabled: bool) -> Result<(), SendError> {
        if enabled {
            self.require(Feature::CrossSequencing)?;
        }
        self.state.send.cross_sequencing = enabled;
        Ok(())
    }

    /// Tells the connection that its datagrams now leave from another address or port.
    /// [`Event::Migrated`](crate::Event::Migrated) follows once the peer has answered there.
    pub fn rebind(&mut self, is_new_address: bool) -> Result<(), SendError> {
        self.require(Feature::Migration)?;
        self.paths.active_mut().validation.awaits_peer = true;
        self.on_moved(is_new_address);
        Ok(())
    }

    /// Sends the peer a step of the proof of identity, of at most [`MAX_TOKEN`](crate::MAX_TOKEN)
    /// bytes. It arrives in order, as [`Event::Token`](crate::Event::Token).
    pub fn send_token(&mut self, now: Instant, token: Bytes) {
        if matches!(self.lifecycle, Lifecycle::Live) {
            let State { send, reports, .. } = &mut self.state;
            send.send(now, Payload::token(token), &SendParams::default(), reports);
        }
    }

    /// The peer has proved who it is, and its messages may now come in and ours go out.
    pub fn trust_peer(&mut self) {
        self.state.recv.auth_gate.open();
    }

    /// Ends at once, and tells the peer that its proof of identity was refused.
    pub fn reject_peer(&mut self) {
        self.finish(Some(ConnectionError::Rejected));
    }

    /// What both ends of this connection, and of no other, know. None on the classic wire.
    pub fn channel_binding(&self) -> Option<&[u8]> {
        self.wire.channel_binding()
    }

    /// Where its datagrams go.
    pub fn route(&self) -> Route {
        self.paths.active().route
    }

    /// Fails, as a send would, if the wire lacks a feature.
    pub fn require(&self, feature: Feature) -> Result<(), SendError> {
        self.capabilities
            .features
            .contains(&feature)
            .then_some(())
            .ok_or(SendError::Unsupported(feature))
    }

    /// The messages that have arrived. Reading them reopens the receive window.
    pub fn delivery(&mut self) -> &mut DeliveryQueue {
        &mut self.state.recv.delivery
    }

    /// The payload that can be read now.
    pub fn readable_bytes(&self) -> u64 {
        self.state.recv.delivery.bytes()
    }

    /// Takes no more sends, delivers what is queued within `linger` (none is no limit), and ends.
    pub fn close(&mut self, now: Instant, linger: Option<Duration>) {
        self.state.closing.begin(now, linger);
    }

    /// Ends at once, dropping whatever is unsent, and tells the peer. Returns how many reliable
    /// messages that left behind.
    pub fn destroy(&mut self) -> u64 {
        let undelivered = self.state.send.reliable_outstanding();
        self.finish(Some(ConnectionError::Destroyed));
        undelivered
    }

    /// How much can be sent at any priority without waiting, counting
    /// [`MESSAGE_OVERHEAD`](crate::MESSAGE_OVERHEAD) for each message.
    pub fn send_room(&self) -> u64 {
        self.state.send.room(0)
    }

    /// The smaller of our limit and the peer's.
    pub fn max_message_size(&self) -> u32 {
        self.config.max_message_size.min(self.capabilities.max_message_size)
    }

    /// The wire that the handshake settled on.
    pub fn wire(&self) -> WireKind {
        self.capabilities.kind
    }

    /// Running totals.
    pub fn counters(&self) -> &Counters {
        &self.state.reports.counters
    }

    /// The state of the path and the queues.
    pub fn statistics(&self) -> Statistics {
        let (send, path) = (&self.state.send, self.paths.active());
        let estimate = path.estimate();
        Statistics {
            rtt: path.recovery.rtt.measured(),
            min_rtt: path.recovery.rtt.measured().map(|_| estimate.min_rtt),
            phase: estimate.phase,
            pacing_rate: path.pacing_rate().bytes_per_second(),
            bandwidth: estimate.bandwidth.map(|rate| rate.bytes_per_second()),
            loss_rate: path.losses.rate(),
            limit: self.limit(),
            mtu: path.packet_size(),
            congestion_window: path.window(),
            bytes_in_flight: path.recovery.bytes_in_flight(),
            pending: send.pending(),
            unacknowledged: send.unacknowledged(),
            receive_memory: self.reassembly_memory() + self.state.recv.delivery.cost(),
        }
    }

    /// Whether something is waiting on congestion control alone.
    fn has_data(&self) -> bool {
        self.wire.has_data(&self.state, self.paths.active())
    }

    fn limit(&self) -> Limit {
        if !self.state.send.has_work() {
            Limit::Application
        } else if !self.has_data() {
            Limit::ReceiveWindow
        } else if self.paths.active().is_rate_limited() {
            Limit::RateLimit
        } else {
            Limit::Network
        }
    }

    pub(crate) fn reassembly_memory(&self) -> u64 {
        self.state.recv.memory() + self.wire.reassembly_memory()
    }

    pub(crate) fn allow_reassembly(&mut self, allowance: u64) {
        self.state.recv.allowance = allowance;
    }

    pub(crate) fn is_closed(&self) -> bool {
        matches!(self.lifecycle, Lifecycle::Closed { .. })
    }

    pub(crate) fn is_unproven(&self) -> bool {
        matches!(self.lifecycle, Lifecycle::Unproven { .. })
    }
}
