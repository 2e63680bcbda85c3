//! One established connection: the application's calls. `drive` holds the endpoint's.

mod closing;
mod drive;
mod gate;
mod liveness;
mod loss_meter;
mod mobility;
mod mtu;
mod path;
mod shared;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use self::closing::Closing;
use self::gate::Gate;
use self::liveness::Liveness;
pub(crate) use self::liveness::Nudge;
use self::mobility::Mobility;
use self::mtu::Mtu;
use self::path::Path;
pub(crate) use self::shared::{Reports, Shared};
use crate::config::Config;
use crate::delivery::DeliveryQueue;
use crate::endpoint::Route;
use crate::error::{ConnectionError, Feature, SendError};
use crate::message::{Admission, Flow, Priority, SendParams, Tag, Ticket};
use crate::parcel::Parcel;
use crate::send::SendQueue;
use crate::stats::{Counters, Limit, Statistics};
use crate::time::Instant;
use crate::wire::{Farewell, Wire, WireKind};

#[derive(Clone, Copy, Debug)]
enum Life {
    /// A server's side, silent until the client shows that it got our reply.
    Unproven {
        since: Instant,
    },
    Live,
    /// Over, but for last words that go unacknowledged and so are said several times.
    Closed {
        farewell: Farewell,
        repeats_left: u8,
    },
}

/// An established connection, borrowed from its [`Endpoint`](crate::Endpoint).
#[derive(Debug)]
pub struct Connection {
    config: Arc<Config>,
    life: Life,
    shared: Shared,
    wire: Box<dyn Wire>,
    liveness: Liveness,
    mobility: Mobility,
    nudge: Nudge,
    /// The last datagram left nothing to say, as an idle connection's keep-alive does.
    pub(crate) has_said_all: bool,
}

impl Connection {
    pub(crate) fn new(
        now: Instant,
        config: Arc<Config>,
        wire: Box<dyn Wire>,
        route: Route,
        assumed_rtt: Duration,
    ) -> Self {
        let mut shared = Shared {
            queue: SendQueue::new(config.first_number),
            path: Path::new(assumed_rtt, Mtu::new(wire.mtu(), !wire.supports(Feature::Recutting))),
            delivery: DeliveryQueue::default(),
            closing: Closing::default(),
            gate: Gate::new(config.authenticates),
            reassembly_allowance: u64::MAX,
            reports: Reports::default(),
        };
        shared.path.configure(&config);
        let life = if wire.peer_is_proven() { Life::Live } else { Life::Unproven { since: now } };
        // A client's first packet is the proof that the server waits for.
        Self {
            config,
            life,
            shared,
            wire,
            liveness: Liveness::new(now, matches!(life, Life::Unproven { .. })),
            mobility: Mobility::new(route),
            nudge: Nudge::AckNow,
            has_said_all: false,
        }
    }

    /// Changes what the handshake has not fixed: timeouts, keep-alives and the rate limit.
    pub fn reconfigure(&mut self, config: Config) {
        self.shared.path.configure(&config);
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
        self.enqueue(now, Parcel::message(payload), params)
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
        let allowed = self.wire.max_bundle().min(self.max_message_size());
        let limit = self.shared.path.bundle_size(flow).min(allowed as usize);
        while let Some(parcel) = Parcel::split_from(&mut list, limit) {
            self.enqueue(now, parcel, &params)?;
        }
        Ok(())
    }

    fn enqueue(
        &mut self,
        now: Instant,
        parcel: Parcel,
        params: &SendParams,
    ) -> Result<Admission, SendError> {
        let (size, limit) = (parcel.bytes.len(), self.max_message_size());
        if !matches!(self.life, Life::Live) || !self.shared.closing.is_open() {
            return Err(SendError::Closed);
        }
        if !self.shared.gate.is_open() {
            return Err(SendError::Unauthenticated);
        }
        if size > limit as usize {
            return Err(SendError::TooLarge { size, limit });
        }
        if size == 0 {
            self.require(Feature::EmptyMessages)?;
        }
        let Shared { queue, reports, .. } = &mut self.shared;
        if queue.waiting_cost() > self.config.max_waiting_bytes && queue.room(params.priority) == 0
        {
            return Err(SendError::TooMuchWaiting(self.config.max_waiting_bytes));
        }
        Ok(queue.send(now, parcel, params, reports))
    }

    /// Removes a flow's queued and unacknowledged messages with this tag. Returns how many.
    pub fn cancel(&mut self, flow: Flow, tag: Tag) -> usize {
        self.shared.queue.cancel(flow, tag, &mut self.shared.reports)
    }

    /// Cancels the one message with this ticket. False if the ticket has been answered.
    pub fn withdraw(&mut self, ticket: Ticket) -> bool {
        self.shared.queue.withdraw(ticket, &mut self.shared.reports)
    }

    /// Asks for [`Event::Flushed`](crate::Event::Flushed) once all sent so far has settled.
    pub fn flush(&mut self, ticket: Ticket) {
        if self.is_closed() {
            return;
        }
        self.shared.queue.flush(ticket, &mut self.shared.reports);
        if !self.shared.queue.has_work() && !self.shared.queue.is_empty() {
            // The last packet has left, and the peer may be sitting on its acknowledgement.
            self.nudge = self.nudge.max(Nudge::AckNow);
        }
    }

    /// Whether later sequenced messages, reliable or not, keep their order among each other.
    pub fn set_cross_sequencing(&mut self, enabled: bool) -> Result<(), SendError> {
        if enabled {
            self.require(Feature::CrossSequencing)?;
        }
        self.shared.queue.cross_sequencing = enabled;
        Ok(())
    }

    /// Tells the connection that its datagrams now leave from another address or port.
    /// [`Event::Migrated`](crate::Event::Migrated) follows once the peer has answered there.
    pub fn rebind(&mut self, is_new_address: bool) -> Result<(), SendError> {
        self.require(Feature::Migration)?;
        self.mobility.awaits_peer = true;
        self.on_moved(is_new_address);
        Ok(())
    }

    /// Where its datagrams go.
    pub fn route(&self) -> Route {
        self.mobility.route
    }

    /// Fails, as a send would, if the wire lacks a feature.
    pub fn require(&self, feature: Feature) -> Result<(), SendError> {
        self.wire.supports(feature).then_some(()).ok_or(SendError::Unsupported(feature))
    }

    /// The messages that have arrived. Reading them reopens the receive window.
    pub fn delivery(&mut self) -> &mut DeliveryQueue {
        &mut self.shared.delivery
    }

    /// The payload that can be read now.
    pub fn readable_bytes(&self) -> u64 {
        self.shared.delivery.bytes()
    }

    /// Takes no more sends, delivers what is queued within `linger` (none is no limit), and ends.
    pub fn close(&mut self, now: Instant, linger: Option<Duration>) {
        self.shared.closing.begin(now, linger);
    }

    /// Ends at once, dropping whatever is unsent, and tells the peer. Returns how many reliable
    /// messages that left behind.
    pub fn destroy(&mut self) -> u64 {
        let undelivered = self.shared.queue.reliable_outstanding();
        self.finish(Some(ConnectionError::Destroyed));
        undelivered
    }

    /// How much can be sent at any priority without waiting, counting
    /// [`MESSAGE_OVERHEAD`](crate::MESSAGE_OVERHEAD) for each message.
    pub fn send_room(&self) -> u64 {
        self.shared.queue.room(0)
    }

    /// The smaller of our limit and the peer's.
    pub fn max_message_size(&self) -> u32 {
        self.config.max_message_size.min(self.wire.max_message_size())
    }

    /// The wire that the handshake settled on.
    pub fn wire(&self) -> WireKind {
        self.wire.kind()
    }

    /// Running totals.
    pub fn counters(&self) -> &Counters {
        &self.shared.reports.counters
    }

    /// The state of the path and the queues.
    pub fn statistics(&self) -> Statistics {
        let Shared { queue, path, .. } = &self.shared;
        Statistics {
            rtt: path.recovery.rtt.measured(),
            min_rtt: path.recovery.rtt.measured().map(|_| path.congestion.min_rtt()),
            phase: path.congestion.phase(),
            pacing_rate: path.pacing_rate().bytes_per_second(),
            bandwidth: path.congestion.bandwidth().map(|rate| rate.bytes_per_second()),
            loss_rate: path.losses.rate(),
            limit: self.limit(),
            mtu: path.packet_size(),
            congestion_window: path.congestion.window(),
            bytes_in_flight: path.recovery.bytes_in_flight(),
            pending: queue.pending(),
            unacknowledged: queue.unacknowledged(),
            receive_memory: self.reassembly_memory() + self.shared.delivery.cost(),
        }
    }

    fn limit(&self) -> Limit {
        if !self.shared.queue.has_work() {
            Limit::Application
        } else if !self.wire.has_data(&self.shared) {
            Limit::ReceiveWindow
        } else if self.shared.path.is_rate_limited() {
            Limit::RateLimit
        } else {
            Limit::Network
        }
    }

    pub(crate) fn reassembly_memory(&self) -> u64 {
        self.wire.reassembly_memory()
    }

    pub(crate) fn allow_reassembly(&mut self, allowance: u64) {
        self.shared.reassembly_allowance = allowance;
    }

    pub(crate) fn is_closed(&self) -> bool {
        matches!(self.life, Life::Closed { .. })
    }

    pub(crate) fn is_unproven(&self) -> bool {
        matches!(self.life, Life::Unproven { .. })
    }
}
