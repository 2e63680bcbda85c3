//! Congestion control: how much may be in flight on a path, and how fast it may leave.

mod ack_spacing;
mod bandwidth;
mod cross_traffic;
mod delay;
mod loss_limit;
mod pacer;
mod params;
mod peer_buffer;
mod rate;
mod rate_tracker;
mod sliding_sum;
#[cfg(test)]
mod test_sender;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::time::Duration;

pub(crate) use self::pacer::Pacer;
pub(crate) use self::rate::Rate;
pub(crate) use self::rate_tracker::RateTracker;
use crate::packet::{AckTiming, DeliveryState, PacketOutcome, SentPacket};
use crate::time::Instant;

/// What a controller has learnt of its path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PathEstimate {
    /// The link's rate as measured: a lower bound until the link has been filled.
    pub(crate) bandwidth: Option<Rate>,
    /// The best guess at that rate, which is optimistic until the link has been filled.
    pub(crate) link_rate: Rate,
    pub(crate) has_filled_link: bool,
    /// The round trip with no queue.
    pub(crate) min_rtt: Duration,
    /// What the controller is doing, as a word for people.
    pub(crate) phase: &'static str,
}

/// Sizes and amounts in flight count IP and UDP headers.
pub(crate) trait Controller: Debug + Send {
    /// Returns what to keep with the packet.
    fn on_packet_sent(&mut self, now: Instant, size: u32, in_flight: u64) -> DeliveryState;

    /// The link could have taken more, but there was nothing to give it.
    fn on_app_limited(&mut self);

    /// Takes everything that one acknowledgement or timeout resolved, in the order of sending, and
    /// how it timed its newest packet.
    fn on_packets_resolved(
        &mut self,
        now: Instant,
        packets: &[(SentPacket, PacketOutcome)],
        timing: Option<AckTiming>,
    );

    /// The limits mean nothing until this has been called.
    fn set_packet_size(&mut self, packet_size: u32);

    /// Whether nothing of late suggests that delay matters to the application.
    fn set_bulk(&mut self, is_bulk: bool);

    /// Forgets what was measured. Packets may still be in flight.
    fn restart(&mut self, assumed_rtt: Duration);

    /// The most that may be in flight.
    fn window(&self) -> u64;

    fn pacing_rate(&self, in_flight: u64) -> Rate;

    /// The least time that the peer should leave between acknowledgements.
    fn ack_spacing(&self) -> Duration;

    /// How much unused time the pacer may make up in a burst.
    fn catch_up(&self, was_held_up: bool, is_path_empty: bool) -> Duration;

    /// Whether a long queue is standing that may be of our making.
    fn sees_queue(&self, in_flight: u64) -> bool;

    fn estimate(&self) -> PathEstimate;
}
