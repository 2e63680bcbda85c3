//! Standard traffic over a [`Pair`], from client to server, and the figures that it yields.

use std::time::Duration;

use mockets_proto::{Bytes, Flow, Instant, SendParams, Tag};

use crate::Pair;

/// Urgent messages and track updates are sent this often.
const PERIOD: Duration = Duration::from_millis(100);
/// The queue is topped up, and ages are sampled, this many times a period.
const STEPS: u32 = 20;
const TRACKS: u8 = 50;
/// A message's first byte: one of these, or else its track.
const BULK: u8 = 0xff;
const URGENT: u8 = 0xfe;

/// What the client sends. Any of the parts can be combined.
#[derive(Clone, Copy, Debug, Default)]
pub struct Workload {
    /// Reliable sequenced messages of this size, as fast as the queue takes them.
    pub flood: Option<usize>,
    /// 100 reliable bytes at priority 255, ten times a second.
    pub urgent: bool,
    /// 50 tracks of 200 bytes, each replaced ten times a second.
    pub tracks: bool,
}

impl Workload {
    /// Bulk data alone.
    pub const FLOOD: Self = Self { flood: Some(1024), urgent: false, tracks: false };
    /// Urgent messages alone.
    pub const SPARSE: Self = Self { flood: None, urgent: true, tracks: false };
    /// Urgent messages beside bulk data.
    pub const URGENT: Self = Self { flood: Some(16_384), urgent: true, tracks: false };
    /// Track updates alone.
    pub const FRESH: Self = Self { flood: None, urgent: false, tracks: true };
}

/// What the server saw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Figures {
    /// Bulk payload delivered, in bits a second.
    pub goodput: f64,
    /// The median one-way delay of urgent messages. One still missing counts at its age.
    pub urgent_p50: Duration,
    /// Their 99th percentile.
    pub urgent_p99: Duration,
    /// The mean age of each track's newest update, over all tracks and the whole run.
    pub mean_age: Duration,
    /// The same for the worst track.
    pub worst_track_age: Duration,
    /// The share of datagrams that overflowed the link's queue in the run's last three quarters.
    pub overflow: f64,
}

/// What has been sent and seen so far.
struct Run {
    began: Instant,
    bulk_bytes: usize,
    /// By the tick on which each was sent.
    urgent_delays: Vec<Option<Duration>>,
    /// For each track: when its newest delivered update was sent, and the sum of its ages.
    tracks: Vec<(Instant, Duration)>,
}

/// Runs a workload on a connected pair for `span`.
pub fn run(pair: &mut Pair, workload: Workload, span: Duration) -> Figures {
    let began = pair.now();
    let tracks = vec![(began, Duration::ZERO); TRACKS.into()];
    let mut run = Run { began, bulk_bytes: 0, urgent_delays: Vec::new(), tracks };
    let bulk = workload.flood.map(|size| message(BULK, 0, size));
    let ticks = span.div_duration_f64(PERIOD) as u32;
    let mut after_start = pair.uplink.counters();
    for tick in 0..ticks {
        if workload.urgent {
            let params = SendParams {
                flow: Flow::ReliableUnsequenced,
                priority: 255,
                ..SendParams::default()
            };
            pair.client.send(message(URGENT, tick, 100), &params);
            run.urgent_delays.push(None);
        }
        for track in (0..TRACKS).filter(|_| workload.tracks) {
            let (flow, tag) = (Flow::ReliableUnsequenced, Tag::from(track) + 1);
            let params = SendParams { flow, tag, replaces: Some(tag), ..SendParams::default() };
            pair.client.send(message(track, tick, 200), &params);
        }
        for _ in 0..STEPS {
            while let Some(bulk) =
                bulk.as_ref().filter(|_| pair.client.connection().send_room() > 0)
            {
                pair.client.send(bulk.clone(), &SendParams::default());
            }
            pair.run_for(PERIOD / STEPS);
            run.observe(pair);
        }
        if tick == ticks / 4 {
            after_start = pair.uplink.counters();
        }
    }
    let end = pair.uplink.counters();
    let offered = (end.offered - after_start.offered).max(1);
    Figures {
        overflow: (end.overflowed - after_start.overflowed) as f64 / offered as f64,
        ..run.figures(span)
    }
}

fn message(kind: u8, tick: u32, size: usize) -> Bytes {
    let mut bytes = vec![kind; size];
    bytes[1..5].copy_from_slice(&tick.to_be_bytes());
    bytes.into()
}

impl Run {
    fn observe(&mut self, pair: &mut Pair) {
        for (at, message) in pair.server.received.drain(..) {
            let tick = u32::from_be_bytes([message[1], message[2], message[3], message[4]]);
            let sent_at = self.began + PERIOD * tick;
            match message[0] {
                BULK => self.bulk_bytes += message.len(),
                URGENT => self.urgent_delays[tick as usize] = Some(at - sent_at),
                track => {
                    let (newest, _) = &mut self.tracks[usize::from(track)];
                    *newest = sent_at.max(*newest);
                }
            }
        }
        self.tracks.iter_mut().for_each(|(newest, ages)| *ages += pair.now() - *newest);
    }

    fn figures(&self, span: Duration) -> Figures {
        let delays = self.urgent_delays.iter().zip(0..);
        let mut delays: Vec<_> =
            delays.map(|(delay, tick)| delay.unwrap_or(span - PERIOD * tick)).collect();
        delays.sort();
        let percentile =
            |share: usize| delays.get(delays.len() * share / 100).copied().unwrap_or_default();
        let ages =
            self.tracks.iter().map(|(_, ages)| ages.div_f64(span.div_duration_f64(PERIOD / STEPS)));
        Figures {
            goodput: self.bulk_bytes as f64 * 8.0 / span.as_secs_f64(),
            urgent_p50: percentile(50),
            urgent_p99: percentile(99),
            mean_age: ages.clone().sum::<Duration>() / TRACKS.into(),
            worst_track_age: ages.max().unwrap_or_default(),
            overflow: 0.0,
        }
    }
}
