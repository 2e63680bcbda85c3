use std::time::Duration;

use super::recording::{Delays, Recording};

/// How one direction of a link behaves. The default is a perfect link. Shares are from 0 to 1.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// None is no limit.
    pub bits_per_second: Option<f64>,
    /// When datagrams may leave. It takes the place of `bits_per_second`.
    pub recording: Option<Recording>,
    /// A datagram that would wait longer than this for the link is dropped. A recorded or
    /// half-duplex link stalls, so its queue holds what its mean rate would carry in this time.
    pub queue: Duration,
    /// Drops what exceeds its rate, before the queue.
    pub policer: Option<Policer>,
    /// Makes the link half duplex: each transmission begins with this much silence, and the
    /// other direction waits until it ends. Such a link needs a [`Medium`](super::Medium).
    pub turnaround: Option<Duration>,
    /// One way.
    pub delay: Duration,
    /// Added to `delay`.
    pub delays: Option<Delays>,
    /// The delay varies by up to this much either way. Order is kept.
    pub jitter: Duration,
    /// Datagrams are held, and arrive together at multiples of this.
    pub batch: Duration,
    /// The share of datagrams lost.
    pub loss: f64,
    /// The mean length of a run of losses. Up to 1, losses are independent.
    pub burst: f64,
    /// The share of datagrams that are held back, and so overtaken.
    pub reorder: f64,
    /// How long those are held back.
    pub reorder_delay: Duration,
    /// The share of datagrams that arrive twice.
    pub duplicate: f64,
    /// The share of datagrams that arrive with one bit flipped.
    pub corrupt: f64,
    /// Longer datagrams vanish.
    pub mtu: Option<usize>,
    /// Everything is lost.
    pub outage: bool,
}

impl Shape {
    /// The transmitter's rate in bits a second, over the whole of a recording. None is no limit.
    pub fn mean_rate(&self) -> Option<f64> {
        self.recording.as_ref().map(Recording::mean_rate).or(self.bits_per_second)
    }
}

/// A token bucket, which starts full.
#[derive(Clone, Copy, Debug)]
pub struct Policer {
    /// How fast the bucket fills.
    pub bits_per_second: f64,
    /// Its depth in bytes, which is the longest burst that passes.
    pub bucket: usize,
}
