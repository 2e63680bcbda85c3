//! Standard traffic over a [`Pair`], from client to server, and the figures that it yields.

use std::time::Duration;

use mockets_proto::{Bytes, Flow, Instant, SendParams, Tag};

use crate::Pair;

/// The queue is topped up, and ages are sampled, this often.
const STEP: Duration = Duration::from_millis(5);
/// Urgent messages and track updates are sent every 100 ms.
const STEPS_PER_PERIOD: u32 = 20;
/// Video has 25 frames a second.
const STEPS_PER_FRAME: u32 = 8;
const TRACKS: u8 = 50;
/// A message's first byte: one of these, or else its track.
const BULK: u8 = 0xff;
const URGENT: u8 = 0xfe;
/// The shortest message: that byte, and when it was sent.
pub const MIN_SIZE: usize = 9;

/// What the client sends. Any of the parts can be combined.
#[derive(Clone, Copy, Debug, Default)]
pub struct Workload {
    /// Reliable sequenced messages of this size, as fast as the queue takes them.
    pub flood: Option<usize>,
    /// 100 reliable bytes at priority 255, ten times a second.
    pub urgent: bool,
    /// Urgent messages of this size too, 25 times a second.
    pub video: Option<usize>,
    /// 50 tracks of 200 bytes, each replaced ten times a second.
    pub tracks: bool,
}

impl Workload {
    const IDLE: Self = Self { flood: None, urgent: false, video: None, tracks: false };
    /// Bulk data alone.
    pub const FLOOD: Self = Self { flood: Some(1024), ..Self::IDLE };
    /// Urgent messages alone.
    pub const SPARSE: Self = Self { urgent: true, ..Self::IDLE };
    /// Urgent messages beside bulk data.
    pub const URGENT: Self = Self { flood: Some(16_384), ..Self::SPARSE };
    /// Track updates alone.
    pub const FRESH: Self = Self { tracks: true, ..Self::IDLE };

    /// Video alone, in frames of `size` bytes.
    pub const fn video(size: usize) -> Self {
        Self { video: Some(size), ..Self::IDLE }
    }
}

/// What the server saw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    /// Bulk payload delivered, in bits a second, from the first send.
    pub goodput: f64,
    /// The longest time without a bulk message, from the first to arrive until the run's end.
    pub longest_stall: Duration,
    /// The median one-way delay of urgent messages and frames. One still missing counts at its age.
    pub urgent_p50: Duration,
    /// Their 95th percentile.
    pub urgent_p95: Duration,
    /// Their 99th percentile.
    pub urgent_p99: Duration,
    /// The mean age of each track's newest update, over all tracks and the whole run.
    pub mean_age: Duration,
    /// The same for the worst track.
    pub worst_track_age: Duration,
    /// The share of datagrams that overflowed the link's queue in the run's last three quarters.
    pub overflow: f64,
    /// The share of the client's bytes that the queue or the policer dropped, over the whole run.
    pub dropped: f64,
}

/// What has been sent and seen so far.
struct Run {
    began: Instant,
    bulk_bytes: usize,
    last_bulk: Option<Instant>,
    longest_stall: Duration,
    /// When each urgent message was sent, and when it arrived.
    urgent: Vec<(Instant, Option<Instant>)>,
    /// For each track: when its newest delivered update was sent, and the sum of its ages.
    tracks: Vec<(Instant, Duration)>,
}

/// Runs a workload on a connected pair for `span`, in whole tenths of a second.
pub fn run(pair: &mut Pair, workload: Workload, span: Duration) -> Figures {
    let mut run = Run::new(pair.now());
    let bulk = workload.flood.map(|size| message(BULK, pair.now(), size));
    let periods = span.div_duration_f64(STEP * STEPS_PER_PERIOD) as u32;
    let start = pair.uplink.counters();
    let mut settled = start;
    for step in 0..periods * STEPS_PER_PERIOD {
        run.send_periodic(pair, workload, step);
        while let Some(bulk) = &bulk
            && pair.client.connection().send_room() > 0
        {
            pair.client.send(bulk.clone(), &SendParams::default());
        }
        pair.run_for(STEP);
        run.observe(pair);
        if step + 1 == (periods / 4 + 1) * STEPS_PER_PERIOD {
            settled = pair.uplink.counters();
        }
    }
    let end = pair.uplink.counters();
    let share = |part: u64, whole: u64| part as f64 / whole.max(1) as f64;
    Figures {
        overflow: share(end.overflowed - settled.overflowed, end.offered - settled.offered),
        dropped: share(
            end.dropped_bytes - start.dropped_bytes,
            end.offered_bytes - start.offered_bytes,
        ),
        ..run.figures(span)
    }
}

fn message(kind: u8, sent: Instant, size: usize) -> Bytes {
    let mut bytes = vec![kind; size];
    let nanos = (sent - Instant::EPOCH).as_nanos() as u64;
    bytes[1..MIN_SIZE].copy_from_slice(&nanos.to_be_bytes());
    bytes.into()
}

fn sent_at(message: &[u8]) -> Instant {
    let nanos = message[1..].first_chunk().expect("every message has its time");
    Instant::EPOCH + Duration::from_nanos(u64::from_be_bytes(*nanos))
}

impl Run {
    fn new(began: Instant) -> Self {
        Self {
            began,
            bulk_bytes: 0,
            last_bulk: None,
            longest_stall: Duration::ZERO,
            urgent: Vec::new(),
            tracks: vec![(began, Duration::ZERO); TRACKS.into()],
        }
    }

    fn send_periodic(&mut self, pair: &mut Pair, workload: Workload, step: u32) {
        let begins_period = step.is_multiple_of(STEPS_PER_PERIOD);
        if workload.urgent && begins_period {
            self.send_urgent(pair, 100);
        }
        if let Some(size) = workload.video
            && step.is_multiple_of(STEPS_PER_FRAME)
        {
            self.send_urgent(pair, size);
        }
        if workload.tracks && begins_period {
            for track in 0..TRACKS {
                let (flow, tag) = (Flow::ReliableUnsequenced, Tag::from(track) + 1);
                let params = SendParams { flow, tag, replaces: Some(tag), ..SendParams::default() };
                pair.client.send(message(track, pair.now(), 200), &params);
            }
        }
    }

    fn send_urgent(&mut self, pair: &mut Pair, size: usize) {
        let flow = Flow::ReliableUnsequenced;
        let params = SendParams { flow, priority: 255, ..SendParams::default() };
        pair.client.send(message(URGENT, pair.now(), size), &params);
        self.urgent.push((pair.now(), None));
    }

    fn observe(&mut self, pair: &mut Pair) {
        for (at, message) in pair.server.received.drain(..) {
            let sent = sent_at(&message);
            match message[0] {
                BULK => {
                    self.bulk_bytes += message.len();
                    let previous = self.last_bulk.replace(at).unwrap_or(at);
                    self.longest_stall = self.longest_stall.max(at - previous);
                }
                // One that an earlier run on this pair sent has no entry.
                URGENT => {
                    if let Some(entry) = self.urgent.iter_mut().rfind(|it| **it == (sent, None)) {
                        entry.1 = Some(at);
                    }
                }
                track => {
                    let (newest, _) = &mut self.tracks[usize::from(track)];
                    *newest = sent.max(*newest);
                }
            }
        }
        self.tracks.iter_mut().for_each(|(newest, ages)| *ages += pair.now() - *newest);
    }

    fn figures(&self, span: Duration) -> Figures {
        let end = self.began + span;
        let delays = self.urgent.iter().map(|&(sent, arrival)| arrival.unwrap_or(end) - sent);
        let mut delays = Vec::from_iter(delays);
        delays.sort();
        let percentile =
            |share: usize| delays.get(delays.len() * share / 100).copied().unwrap_or_default();
        let ages = self.tracks.iter().map(|(_, ages)| ages.div_f64(span.div_duration_f64(STEP)));
        Figures {
            goodput: self.bulk_bytes as f64 * 8.0 / span.as_secs_f64(),
            longest_stall: self.longest_stall.max(end - self.last_bulk.unwrap_or(self.began)),
            urgent_p50: percentile(50),
            urgent_p95: percentile(95),
            urgent_p99: percentile(99),
            mean_age: ages.clone().sum::<Duration>() / TRACKS.into(),
            worst_track_age: ages.max().unwrap_or_default(),
            ..Figures::default()
        }
    }
}
