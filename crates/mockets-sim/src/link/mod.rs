//! The link model. It does no I/O and reads no clock.

mod medium;
mod recording;
mod schedule;
mod shape;

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use mockets_proto::Instant;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub use medium::Medium;
pub use recording::{Delays, Recording, RecordingError};
use schedule::Schedule;
pub use shape::{Policer, Shape};

/// IPv4 and UDP headers, which take their time on the link too.
const HEADERS: usize = 28;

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
    /// Datagrams that the policer dropped.
    pub policed: u64,
    /// The UDP payload of those two kinds.
    pub dropped_bytes: u64,
    /// Datagrams lost to chance, an outage or the MTU.
    pub lost: u64,
}

/// One direction of a link: a policer, a drop-tail queue, a transmitter, loss, then delay. Each
/// datagram carries a label of type `T`, such as its destination.
///
/// A datagram's whole journey is worked out when it is offered, from the shape and its schedule.
/// Only on a half-duplex link does that wait, until the [`Medium`] gives it a turn.
#[derive(Debug)]
pub struct Link<T> {
    /// May be changed at any time, for datagrams offered from then on.
    pub shape: Shape,
    schedule: Schedule,
    rng: ChaCha8Rng,
    /// How many bytes the policer's bucket lacked, and when.
    bucket_deficit: (f64, Instant),
    /// Datagrams that await a turn, with when they were offered.
    waiting: VecDeque<(Instant, T, Vec<u8>)>,
    /// When each datagram that has its turn leaves the queue, and its size.
    booked: VecDeque<(Instant, usize)>,
    /// The size of all that is waiting or booked.
    queued_bytes: usize,
    busy_until: Instant,
    /// How much of a recording's opportunities at `busy_until` has been used.
    used_bytes: u64,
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
            schedule: Schedule::default(),
            rng: ChaCha8Rng::seed_from_u64(seed),
            bucket_deficit: (0.0, Instant::EPOCH),
            waiting: VecDeque::new(),
            booked: VecDeque::new(),
            queued_bytes: 0,
            busy_until: Instant::EPOCH,
            used_bytes: 0,
            last_arrival: Instant::EPOCH,
            in_loss_run: false,
            in_transit: BTreeMap::new(),
            launched: 0,
            counters: LinkCounters::default(),
        }
    }

    /// Changes the shape at a given time. Unlike a change to `shape`, this also reaches the
    /// datagrams that are in the queue by then, provided that they are offered after this call.
    /// They leave at the new rate, or are dropped if that would take longer than `queue`.
    pub fn schedule(&mut self, at: Instant, change: impl Fn(&mut Shape) + Send + 'static) {
        self.schedule.insert(at, Box::new(change));
    }

    /// Brings `shape` up to date with the schedule, as sending and receiving also do.
    pub fn advance(&mut self, now: Instant) {
        self.schedule.apply(now, &mut self.shape);
        while let Some(&(_, size)) = self.booked.front().filter(|(begin, _)| *begin <= now) {
            self.queued_bytes -= size;
            self.booked.pop_front();
        }
    }

    /// What has happened so far.
    pub fn counters(&self) -> LinkCounters {
        self.counters
    }

    /// Offers a datagram to the link.
    pub fn send(&mut self, now: Instant, label: T, datagram: &[u8]) {
        self.advance(now);
        self.counters.offered += 1;
        self.counters.offered_bytes += datagram.len() as u64;
        self.counters.longest = self.counters.longest.max(datagram.len());
        let size = datagram.len() + HEADERS;
        if self.shape.mtu.is_some_and(|mtu| datagram.len() > mtu) {
            self.counters.lost += 1;
        } else if !self.take_tokens(now, size) {
            self.counters.policed += 1;
            self.counters.dropped_bytes += datagram.len() as u64;
        } else if self.is_queue_full(now) {
            self.counters.overflowed += 1;
            self.counters.dropped_bytes += datagram.len() as u64;
        } else {
            self.queued_bytes += size;
            self.waiting.push_back((now, label, datagram.to_vec()));
            while self.shape.turnaround.is_none() && !self.waiting.is_empty() {
                self.transmit_next(now);
            }
        }
    }

    /// When the next datagram arrives.
    pub fn next_arrival(&self) -> Option<Instant> {
        self.in_transit.first_key_value().map(|(&(arrival, _), _)| arrival)
    }

    /// A datagram that has arrived by `now`.
    pub fn receive(&mut self, now: Instant) -> Option<(T, Vec<u8>)> {
        self.advance(now);
        self.in_transit.first_entry().filter(|entry| entry.key().0 <= now).map(|it| it.remove())
    }

    fn shape_at(&self, time: Instant) -> Cow<'_, Shape> {
        self.schedule.preview(time, &self.shape)
    }

    fn waiting_since(&self) -> Option<Instant> {
        self.waiting.front().map(|(offered, ..)| *offered)
    }

    /// Whether the policer lets `size` bytes pass.
    fn take_tokens(&mut self, now: Instant, size: usize) -> bool {
        let Some(Policer { bits_per_second, bucket }) = self.shape.policer else { return true };
        let (deficit, since) = self.bucket_deficit;
        let refill = (now - since).as_secs_f64() * bits_per_second / 8.0;
        let deficit = (deficit - refill).max(0.0) + size as f64;
        let passes = deficit <= bucket as f64;
        if passes {
            self.bucket_deficit = (deficit, now);
        }
        passes
    }

    fn is_queue_full(&self, now: Instant) -> bool {
        let Some(rate) = self.shape.mean_rate() else { return false };
        if self.shape.recording.is_some() || self.shape.turnaround.is_some() {
            (self.queued_bytes * 8) as f64 > self.shape.queue.as_secs_f64() * rate
        } else {
            self.busy_until - now > self.shape.queue
        }
    }

    /// Sends the first waiting datagram, at `earliest` or as soon after as the transmitter is
    /// free. Returns when its last bit leaves.
    fn transmit_next(&mut self, earliest: Instant) -> Instant {
        let Some((_, label, datagram)) = self.waiting.pop_front() else { return earliest };
        let departure = self.serialise(earliest, datagram.len() + HEADERS);
        let shape = self.shape_at(departure).into_owned();
        if self.draw_loss(&shape) || shape.outage {
            self.counters.lost += 1;
            return departure;
        }
        let arrival = self.draw_arrival(&shape, departure);
        let copies = 1 + usize::from(self.chance(shape.duplicate));
        for mut copy in std::iter::repeat_n(datagram, copies) {
            if !copy.is_empty() && self.chance(shape.corrupt) {
                let bit = self.rng.random_range(0..copy.len() * 8);
                copy[bit / 8] ^= 1 << (bit % 8);
            }
            self.launched += 1;
            self.in_transit.insert((arrival, self.launched), (label.clone(), copy));
        }
        departure
    }

    fn serialise(&mut self, earliest: Instant, size: usize) -> Instant {
        let begin = self.busy_until.max(earliest);
        let shape = self.shape_at(begin);
        let (departure, used_bytes) = match (&shape.recording, shape.bits_per_second) {
            (Some(recording), _) => {
                let used = if begin == self.busy_until { self.used_bytes } else { 0 };
                recording.carry(begin, used + size as u64)
            }
            (None, Some(rate)) => (begin + Duration::from_secs_f64((size * 8) as f64 / rate), 0),
            // Without a limit, nothing waits for what is ahead of it.
            (None, None) if self.shape.mean_rate().is_none() => {
                self.queued_bytes -= size;
                return earliest;
            }
            (None, None) => (begin, 0),
        };
        self.booked.push_back((begin, size));
        (self.busy_until, self.used_bytes) = (departure, used_bytes);
        departure
    }

    /// A two-state Gilbert model, whose long-run share of losses is `loss`.
    fn draw_loss(&mut self, &Shape { loss, burst, .. }: &Shape) -> bool {
        self.in_loss_run = self.chance(if burst <= 1.0 || loss >= 1.0 {
            loss
        } else if self.in_loss_run {
            1.0 - 1.0 / burst
        } else {
            loss / (1.0 - loss) / burst
        });
        self.in_loss_run
    }

    fn draw_arrival(&mut self, shape: &Shape, departure: Instant) -> Instant {
        let Shape { delay, jitter, batch, reorder, reorder_delay, .. } = *shape;
        let recorded = shape.delays.as_ref().map_or(Duration::ZERO, |it| it.at(departure));
        let spread = (jitter * 2).mul_f64(self.rng.random());
        let due = departure + (delay + recorded + spread).saturating_sub(jitter);
        self.last_arrival = self.last_arrival.max(round_up(due, batch));
        self.last_arrival + if self.chance(reorder) { reorder_delay } else { Duration::ZERO }
    }

    fn chance(&mut self, share: f64) -> bool {
        self.rng.random::<f64>() < share
    }
}

fn round_up(time: Instant, step: Duration) -> Instant {
    let nanos = (time - Instant::EPOCH).as_nanos().next_multiple_of(step.as_nanos().max(1));
    Instant::EPOCH + Duration::from_nanos(nanos.try_into().unwrap_or(u64::MAX))
}
