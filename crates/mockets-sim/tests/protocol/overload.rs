//! Offered more than the link can carry, the sender fills it with whole messages.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::*;

const PACKET: usize = 1150;
const REQUIRED: f64 = 0.85;
/// Seconds in which the sender must follow a change of the link.
const RECOVERY: u64 = 10;
const SEEDS: [u64; 3] = [1, 2, 3];

/// How stale messages leave the queue.
#[derive(Clone, Copy, Debug)]
enum By {
    /// A ttl of a round trip, and this many times what a message takes on the link.
    Ttl(f64),
    /// Replacement, with this many tags in turn.
    Replace(u32),
}

#[derive(Clone, Copy, Debug)]
struct Case {
    wire: WirePolicy,
    flow: Flow,
    by: By,
    packets: usize,
    /// What is offered, as a multiple of the link's rate.
    load: f64,
    kilobits: u64,
    loss: f64,
    /// Every other message has this much more priority.
    priority_gap: Priority,
    /// Sizes vary at random by up to this share either way.
    spread: f64,
}

const CASE: Case = Case {
    wire: WirePolicy::Sealed,
    flow: RS,
    by: By::Ttl(4.0),
    packets: 20,
    load: 2.0,
    kilobits: 2000,
    loss: 0.0,
    priority_gap: 0,
    spread: 0.0,
};
const DELAY: Duration = Duration::from_millis(20);

/// A sender that offers messages at a steady rate, each up to a quarter of an interval off.
struct Run {
    case: Case,
    pair: Pair,
    rng: ChaCha8Rng,
    /// When each message was offered, by its id.
    offered: Vec<Instant>,
}

impl Case {
    fn size(self) -> usize {
        self.packets * PACKET
    }

    fn bytes_per_second(self) -> f64 {
        self.kilobits as f64 * 125.0
    }

    fn message_time(self) -> Duration {
        Duration::from_secs_f64(self.size() as f64 / self.bytes_per_second())
    }

    fn ttl(self) -> Option<Duration> {
        let By::Ttl(times) = self.by else { return None };
        Some(self.message_time().mul_f64(times) + 2 * DELAY)
    }

    fn start(self, seed: u64) -> Run {
        // The classic wire acknowledges nothing unreliable, so it must be told the link's rate.
        let is_blind = self.wire == WirePolicy::Classic && !self.flow.is_reliable();
        let transmit_rate_limit = is_blind.then_some(self.kilobits * 124);
        let config = Config { wire: self.wire, transmit_rate_limit, ..Config::default() };
        let shape = Shape {
            loss: self.loss,
            mtu: Some(1472),
            ..link(self.kilobits, DELAY.as_millis() as u64)
        };
        let pair = Pair::connected(shape, config, seed);
        Run { case: self, pair, rng: ChaCha8Rng::seed_from_u64(seed), offered: Vec::new() }
    }

    /// Checks the share of the link that arrives as whole messages, once the start is over.
    fn assert_whole(self, seed: u64, possible: f64) -> Run {
        let mut run = self.start(seed);
        run.offer(secs(2) + self.message_time() * 4);
        let share = run.offer(secs(2) + self.message_time() * 30) / possible;
        assert!(share >= REQUIRED, "{share:.2} of the link with seed {seed}: {self:?}");
        run
    }
}

impl Run {
    /// Returns the share of the case's link that arrived meanwhile as whole messages.
    fn offer(&mut self, span: Duration) -> f64 {
        let Self { case, pair, rng, offered } = self;
        let (began, interval) = (pair.now(), case.message_time().div_f64(case.load));
        let mut due = began;
        pair.server.received.clear();
        while pair.now() - began < span {
            let id = offered.len() as u32;
            let priority = 5 + case.priority_gap * (id % 2) as u8;
            let mut params = SendParams { ttl: case.ttl(), ..at_priority(case.flow, priority) };
            if let By::Replace(tags) = case.by {
                params.tag = (id % tags) as Tag;
                params.replaces = Some(params.tag);
            }
            let scale = 1.0 + case.spread * rng.random_range(-1.0..1.0);
            let mut bytes = vec![0; (case.size() as f64 * scale) as usize];
            bytes[..4].copy_from_slice(&id.to_be_bytes());
            pair.client.send(bytes, &params);
            offered.push(pair.now());
            due += interval;
            pair.run_for(due + interval.mul_f64(rng.random_range(0.0..0.25)) - pair.now());
        }
        let bytes: usize = pair.server.received.iter().map(|(_, bytes)| bytes.len()).sum();
        bytes as f64 / (case.bytes_per_second() * (pair.now() - began).as_secs_f64())
    }

    fn set_rate(&mut self, kilobits: u64) {
        self.pair.reshape(|shape| shape.bits_per_second = Some(kilobits as f64 * 1e3));
    }

    /// The longest that any message of the last offer took from its call to its arrival.
    fn worst_delay(&self) -> Duration {
        let delay = |(at, bytes): &(Instant, Vec<u8>)| *at - self.offered[id_of(bytes) as usize];
        self.pair.server.received.iter().map(delay).max().unwrap()
    }
}

/// Every way of going stale meets every size and load, and so does every flow on each wire.
#[test]
fn whole_messages_fill_the_link_at_every_size_and_load() {
    let ways = [By::Ttl(2.0), By::Ttl(6.0), By::Replace(1), By::Replace(5)];
    let channels = WIRES.into_iter().flat_map(|wire| Flow::ALL.map(|flow| (wire, flow)));
    for (channel, (wire, flow)) in channels.enumerate() {
        for (size, packets) in [1, 3, 20, 100].into_iter().enumerate() {
            for (step, load) in [1.1, 2.0, 10.0].into_iter().enumerate() {
                let by = ways[(channel + size + step) % ways.len()];
                let case = Case { wire, flow, by, packets, load, ..CASE };
                let run = case.assert_whole(channel as u64, 1.0);
                let limit = case.ttl().map_or(Duration::MAX, |ttl| ttl * 5 / 4 + ms(150));
                assert!(run.worst_delay() < limit, "{:?} late: {case:?}", run.worst_delay());
            }
        }
    }
}

#[test]
fn a_ttl_that_leaves_no_time_to_wait_gets_what_the_link_could_carry() {
    // A message can wait for under a third of its own time, so the link must idle between runs of
    // four messages in five, or of one in two.
    for (load, possible) in [(1.1, 0.88), (1.5, 0.75), (10.0, 1.0)] {
        Case { by: By::Ttl(1.2), packets: 100, load, ..CASE }.assert_whole(1, possible);
    }
}

#[test]
fn reliable_messages_that_lose_a_packet_are_repaired() {
    for (seed, load) in SEEDS.into_iter().zip([1.1, 2.0, 10.0]) {
        for (wire, flow) in WIRES.into_iter().flat_map(|wire| [(wire, RS), (wire, RU)]) {
            for by in [By::Ttl(4.0), By::Replace(1)] {
                Case { wire, flow, by, load, loss: 0.03, ..CASE }.assert_whole(seed, 0.97);
            }
        }
    }
}

#[test]
fn sizes_and_priorities_may_be_mixed() {
    for (seed, load) in SEEDS.into_iter().zip([1.5, 3.0, 10.0]) {
        for (flow, by) in [(UU, By::Ttl(4.0)), (RS, By::Ttl(4.0)), (RU, By::Replace(4))] {
            Case { flow, by, load, priority_gap: 6, ..CASE }.assert_whole(seed, 1.0);
            Case { flow, by, load, spread: 0.9, ..CASE }.assert_whole(seed, 1.0);
        }
        Case { by: By::Replace(1), load: load * 2.0, spread: 0.9, ..CASE }.assert_whole(seed, 1.0);
    }
}

#[test]
fn whole_messages_fill_a_link_that_has_changed() {
    for (seed, by) in SEEDS.into_iter().zip([By::Ttl(2.0), By::Ttl(4.0), By::Replace(1)]) {
        // At a tenth of the rate no message can meet its ttl, so the estimate is never put right
        // unless some are tried all the same.
        let mut run = Case { by, ..CASE }.start(seed);
        run.set_rate(CASE.kilobits / 10);
        run.offer(secs(8));
        run.set_rate(CASE.kilobits);
        run.offer(secs(RECOVERY));
        let share = run.offer(secs(4));
        assert!(share >= REQUIRED, "{share:.2} of a faster link by {by:?}");

        let mut run = Case { by, ..CASE }.start(seed);
        run.set_rate(CASE.kilobits * 10);
        run.offer(secs(2));
        run.set_rate(CASE.kilobits);
        run.offer(secs(RECOVERY));
        let share = run.offer(secs(4));
        assert!(share >= REQUIRED, "{share:.2} of a slower link by {by:?}");
    }
}

#[test]
fn every_tag_gets_through_when_all_are_replaced_together() {
    for flow in Flow::ALL {
        let mut pair = pair(link(2000, 20));
        for id in 0..2000 {
            let tag = (id % 20) as Tag;
            pair.client
                .send(message(id, 6000), &SendParams { tag, replaces: Some(tag), ..on(flow) });
            if tag == 19 {
                pair.run_for(ms(100));
            }
        }
        // The link has room for twenty versions of each.
        let versions = |tag| ids(&pair.server).iter().filter(|&id| id % 20 == tag).count();
        let counts = Vec::from_iter((0..20).map(versions));
        assert!(counts.iter().all(|&count| count >= 8), "{flow:?}: {counts:?}");

        pair.run_for(secs(3));
        for tag in 0..20 {
            let versions =
                Vec::from_iter(ids(&pair.server).into_iter().filter(|id| id % 20 == tag));
            assert!(versions.is_sorted() && versions.last() == Some(&(1980 + tag)), "{flow:?}");
        }
    }
}

#[test]
fn under_overload_what_arrives_is_reported_delivered_and_the_rest_expired() {
    let mut pair = pair(link(2000, 20));
    for id in 0..200 {
        pair.client
            .send(message(id, 20_000), &tracked(id, SendParams { ttl: Some(ms(600)), ..on(RS) }));
        pair.run_for(ms(40));
    }
    pair.run_for(secs(2));
    for id in 50..200 {
        let has_arrived = arrival_of(&pair.server, id).is_some();
        let expected = if has_arrived { Outcome::Delivered } else { Outcome::Expired };
        assert_eq!(outcome_of(&pair.client, id), Some(expected), "{id}");
    }
}

#[test]
fn a_message_that_the_link_cannot_carry_in_time_is_not_begun() {
    let mut pair = pair(link(2000, 20));
    flood(&mut pair, secs(3), 1000, &on(RS), |_, _| {});
    pair.run_for(ms(400));
    let before = pair.uplink.counters().offered_bytes;
    pair.client.send(message(0, 500_000), &tracked(0, SendParams { ttl: Some(secs(1)), ..on(RU) }));
    pair.run_for(secs(2));
    assert_eq!(outcome_of(&pair.client, 0), Some(Outcome::Expired));
    assert!(pair.uplink.counters().offered_bytes - before < 500);
}

#[test]
fn no_message_is_dropped_that_the_link_can_carry_in_time() {
    let ttl = |millis| SendParams { ttl: Some(ms(millis)), ..on(RS) };
    for seed in SEEDS {
        // From a cold start, with a backlog that takes most of the ttl and a trickle behind it.
        let mut pair = Pair::connected(link(2000, 20), Config::default(), seed);
        for id in 0..30 {
            pair.client.send(message(id, if id < 10 { 40_000 } else { 2000 }), &ttl(2000));
            pair.run_for(ms(if id < 10 { 0 } else { 100 }));
        }
        pair.run_for(secs(2));
        assert_eq!(ids(&pair.server), Vec::from_iter(0..30));

        // Through a dip, at whose rate none of them would finish.
        pair.server.received.clear();
        (0..3).for_each(|id| _ = pair.client.send(message(id, 500_000), &ttl(20_000)));
        pair.schedule(secs(2), |shape| shape.bits_per_second = Some(100e3));
        pair.schedule(secs(4), |shape| shape.bits_per_second = Some(2000e3));
        pair.run_for(secs(20));
        assert_eq!(ids(&pair.server), [0, 1, 2]);
    }
}
