use std::collections::BTreeMap;
use std::time::Duration;

use mockets_proto::Instant;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// IPv4 and UDP headers, which take their time on the link too.
const HEADERS: usize = 28;

/// How one direction of a link behaves. The default is a perfect link. Shares are from 0 to 1.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// None is no limit.
    pub bits_per_second: Option<f64>,
    /// A datagram that would wait longer than this for the link is dropped.
    pub queue: Duration,
    /// One way.
    pub delay: Duration,
    /// The delay varies by up to this much either way. Order is kept.
    pub jitter: Duration,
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

/// What has happened on one direction of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkCounters {
    /// Datagrams offered.
    pub offered: u64,
    /// Their UDP payload.
    pub offered_bytes: u64,
    /// The longest of them.
    pub longest: usize,
    /// Datagrams that found the queue full.
    pub overflowed: u64,
    /// Datagrams lost to chance, an outage or the MTU.
    pub lost: u64,
}

/// One direction of a link: a drop-tail queue, a serialiser, loss, then delay. Each datagram
/// carries a label of type `T`, such as its destination.
#[derive(Debug)]
pub struct Link<T> {
    /// May be changed at any time.
    pub shape: Shape,
    rng: ChaCha8Rng,
    busy_until: Instant,
    last_arrival: Instant,
    in_loss_run: bool,
    in_transit: BTreeMap<(Instant, u64), (T, Vec<u8>)>,
    launched: u64,
    counters: LinkCounters,
}

impl<T: Clone> Link<T> {
    /// The same seed and traffic give the same result.
    pub fn new(shape: Shape, seed: u64) -> Self {
        Self {
            shape,
            rng: ChaCha8Rng::seed_from_u64(seed),
            busy_until: Instant::EPOCH,
            last_arrival: Instant::EPOCH,
            in_loss_run: false,
            in_transit: BTreeMap::new(),
            launched: 0,
            counters: LinkCounters::default(),
        }
    }

    /// What has happened so far.
    pub fn counters(&self) -> LinkCounters {
        self.counters
    }

    /// Offers a datagram to the link.
    pub fn send(&mut self, now: Instant, label: T, datagram: &[u8]) {
        self.counters.offered += 1;
        self.counters.offered_bytes += datagram.len() as u64;
        self.counters.longest = self.counters.longest.max(datagram.len());
        if self.shape.mtu.is_some_and(|mtu| datagram.len() > mtu) {
            self.counters.lost += 1;
            return;
        }
        let Some(departure) = self.serialise(now, datagram.len()) else {
            self.counters.overflowed += 1;
            return;
        };
        if self.draw_loss() || self.shape.outage {
            self.counters.lost += 1;
            return;
        }
        let arrival = self.draw_arrival(departure);
        for _ in 0..=u8::from(self.chance(self.shape.duplicate)) {
            let mut copy = datagram.to_vec();
            if !copy.is_empty() && self.chance(self.shape.corrupt) {
                let bit = self.rng.random_range(0..copy.len() * 8);
                copy[bit / 8] ^= 1 << (bit % 8);
            }
            self.launched += 1;
            self.in_transit.insert((arrival, self.launched), (label.clone(), copy));
        }
    }

    /// When the next datagram arrives.
    pub fn next_arrival(&self) -> Option<Instant> {
        self.in_transit.first_key_value().map(|(&(arrival, _), _)| arrival)
    }

    /// A datagram that has arrived by `now`.
    pub fn receive(&mut self, now: Instant) -> Option<(T, Vec<u8>)> {
        self.in_transit.first_entry().filter(|entry| entry.key().0 <= now).map(|it| it.remove())
    }

    /// When the datagram's last bit leaves, unless the queue is full.
    fn serialise(&mut self, now: Instant, len: usize) -> Option<Instant> {
        let Some(rate) = self.shape.bits_per_second else { return Some(now) };
        if self.busy_until - now > self.shape.queue {
            return None;
        }
        let bits = ((len + HEADERS) * 8) as f64;
        self.busy_until = self.busy_until.max(now) + Duration::from_secs_f64(bits / rate);
        Some(self.busy_until)
    }

    /// A two-state Gilbert model, whose long-run share of losses is `loss`.
    fn draw_loss(&mut self) -> bool {
        let Shape { loss, burst, .. } = self.shape;
        self.in_loss_run = self.chance(if burst <= 1.0 || loss >= 1.0 {
            loss
        } else if self.in_loss_run {
            1.0 - 1.0 / burst
        } else {
            loss / (1.0 - loss) / burst
        });
        self.in_loss_run
    }

    fn draw_arrival(&mut self, departure: Instant) -> Instant {
        let Shape { delay, jitter, reorder, reorder_delay, .. } = self.shape;
        let spread = (jitter * 2).mul_f64(self.rng.random());
        let arrival = departure + (delay + spread).saturating_sub(jitter);
        self.last_arrival = self.last_arrival.max(arrival);
        self.last_arrival + if self.chance(reorder) { reorder_delay } else { Duration::ZERO }
    }

    fn chance(&mut self, share: f64) -> bool {
        self.rng.random::<f64>() < share
    }
}
