use mockets_sim::profile::modelled;
use mockets_sim::workload::{Workload, run};

use crate::common::*;

/// Twenty packets, at the MTU that [`lossy`] sets.
const FRAME: usize = 23_000;

fn lossy(loss: f64, config: Config, seed: u64) -> Pair {
    let config = Config { mtu: Some(1200), ..config };
    Pair::connected(Shape { loss, ..link(20_000, 30) }, config, seed)
}

fn without_repair() -> Config {
    Config { repair: false, ..Config::default() }
}

fn counters(pair: &mut Pair) -> Counters {
    pair.client.connection().counters().clone()
}

/// Sends 25 frames a second, and returns how many arrive. Each must be intact.
fn stream(pair: &mut Pair, frames: u32, size: usize, params: &SendParams) -> u32 {
    pair.server.received.clear();
    for id in 0..frames {
        pair.client.send(message(id, size), &tracked(id, params.clone()));
        pair.run_for(ms(40));
    }
    pair.run_for(secs(3));
    assert!(pair.server.messages().iter().all(|it| **it == message(id_of(it), size)));
    pair.server.received.len() as u32
}

#[test]
fn at_5_percent_loss_97_percent_of_unreliable_frames_arrive_where_36_would() {
    for (seed, flow) in [(1, UU), (2, US), (3, UU)] {
        let with = stream(&mut lossy(0.05, Config::default(), seed), 500, FRAME, &on(flow));
        let without = stream(&mut lossy(0.05, without_repair(), seed), 500, FRAME, &on(flow));
        assert!(with >= 485 && (140..220).contains(&without), "{with} and {without} of 500");
    }
}

#[test]
fn a_rebuilt_message_is_reported_delivered_and_its_packets_lost() {
    let mut pair = lossy(0.05, Config::default(), 1);
    stream(&mut pair, 200, FRAME, &on(UU));
    for id in ids(&pair.server) {
        assert_eq!(outcome_of(&pair.client, id), Some(Outcome::Delivered), "{id}");
    }
    let Counters { lost_packets, sent_packets, .. } = counters(&mut pair);
    assert!((0.04..0.06).contains(&(lost_packets as f64 / sent_packets as f64)));
}

#[test]
fn what_parity_covers_is_not_sent_again() {
    for flow in [RU, RS] {
        let mut pair = lossy(0.05, Config::default(), 1);
        stream(&mut pair, 100, FRAME, &on(flow));
        let before = counters(&mut pair);
        assert_eq!(stream(&mut pair, 300, FRAME, &on(flow)), 300);
        let after = counters(&mut pair);
        let resent = after.retransmitted_packets - before.retransmitted_packets;
        assert!(resent * 10 < after.lost_packets - before.lost_packets, "{resent}");
    }
}

#[test]
fn parity_costs_nothing_on_a_clean_link_and_stops_when_a_link_becomes_clean() {
    let mut pair = lossy(0.0, Config::default(), 1);
    assert_eq!(stream(&mut pair, 100, FRAME, &on(UU)), 100);
    assert_eq!(counters(&mut pair).repair_bytes, 0);

    pair.reshape(|shape| shape.loss = 0.1);
    assert!(stream(&mut pair, 100, FRAME, &on(UU)) >= 90);
    pair.reshape(|shape| shape.loss = 0.0);
    stream(&mut pair, 60, FRAME, &on(UU));
    let before = counters(&mut pair).repair_bytes;
    stream(&mut pair, 50, FRAME, &on(UU));
    assert_eq!(counters(&mut pair).repair_bytes, before);
}

#[test]
fn a_reliable_flood_gets_no_parity() {
    for size in [1024, 16_384, 500_000] {
        let mut pair = lossy(0.05, Config::default(), 1);
        run(&mut pair, Workload { flood: Some(size), ..Workload::default() }, secs(5));
        assert_eq!(counters(&mut pair).repair_bytes, 0, "{size}");
    }
}

#[test]
fn an_overloaded_link_delivers_no_fewer_whole_messages_for_parity() {
    for (loss, size) in [(0.002, FRAME), (0.05, FRAME), (0.05, 2300), (0.2, 5000)] {
        let [with, without] = [Config::default(), without_repair()].map(|config| {
            let mut pair = Pair::connected(Shape { loss, ..link(2000, 30) }, config, 1);
            flood(&mut pair, secs(20), size, &on(UU), |_, _| {});
            pair.server.received.len()
        });
        assert!(with * 100 >= without * 97, "{loss}, {size}: {with} against {without}");
    }
}

#[test]
fn an_unreliable_message_that_takes_many_round_trips_outlives_its_losses() {
    let mut pair = lossy(0.05, Config::default(), 1);
    for id in 0..5 {
        pair.client.send(message(id, 1 << 20), &on(UU));
    }
    pair.run_for(secs(30));
    assert_eq!(ids(&pair.server), [0, 1, 2, 3, 4]);
}

#[test]
fn closing_waits_for_the_parity_of_the_last_message() {
    let arrived = (1..=20).filter(|&seed| {
        let mut pair = lossy(0.05, Config::default(), seed);
        stream(&mut pair, 25, FRAME, &on(UU));
        pair.client.send(message(100, FRAME), &on(UU));
        pair.client.close(None);
        assert!(pair.run_until(secs(60), Pair::is_closed));
        arrival_of(&pair.server, 100).is_some()
    });
    assert!(arrived.count() >= 18);
}

#[test]
fn video_is_spared_the_round_trip_of_a_retransmission() {
    for (name, size) in [("cellular", 40_000), ("mesh", 2500)] {
        let [with, without] = [Config::default(), without_repair()].map(|config| {
            let mut delays = [1, 2, 3, 4, 5, 6, 7, 8, 9].map(|seed| {
                let mut pair = Pair::connected_over(modelled(name), config.clone(), seed);
                run(&mut pair, Workload::video(size), secs(40)).urgent_p95
            });
            delays.sort();
            delays[4]
        });
        assert!(with < without.mul_f64(0.7), "{name}: {with:?}, {without:?}");
    }
}
