//! Congestion control and loss recovery fill a link and keep its queue short.

use mockets_sim::Rival;
use mockets_sim::workload::{Figures, Workload, run};

use crate::common::*;

/// The share of what the link can deliver, headers counted against us, that `figures` shows.
fn filled(figures: Figures, shape: &Shape) -> f64 {
    figures.goodput / (shape.bits_per_second.unwrap() * (1.0 - shape.loss))
}

fn assert_fills(pair: &mut Pair, span: Duration, share: f64) {
    let figures = run(pair, Workload::FLOOD, span);
    let filled = filled(figures, &pair.uplink.shape);
    assert!(filled > share, "{filled:.2} of {:?}", pair.uplink.shape);
}

#[test]
fn a_lossy_radio_is_filled_and_urgent_and_fresh_data_still_get_through() {
    for seed in 1..=5 {
        let measure = |workload| {
            run(&mut Pair::connected(radio(), Config::default(), seed), workload, secs(60))
        };
        assert!(filled(measure(Workload::FLOOD), &radio()) > 0.91, "seed {seed}");
        let urgent = measure(Workload::URGENT);
        assert!(urgent.urgent_p99 < ms(350) && filled(urgent, &radio()) > 0.76, "{urgent:?}");
        assert!(measure(Workload::SPARSE).urgent_p99 < ms(200), "seed {seed}");
        let fresh = measure(Workload::FRESH);
        assert!(fresh.mean_age < ms(500) && fresh.worst_track_age < fresh.mean_age * 3 / 2);
    }
}

#[test]
fn heavy_random_loss_is_not_taken_for_congestion() {
    for (kilobits, seed) in [(256, 1), (256, 2), (256, 3), (3000, 1)] {
        let shape = Shape { loss: 0.3, ..link(kilobits, 50) };
        assert_fills(&mut Pair::connected(shape, Config::default(), seed), secs(60), 0.78);
    }
}

#[test]
fn little_overflows_a_queue_of_one_round_trip_or_less() {
    for (kilobits, queue) in [(256, 100), (5000, 100), (5000, 10)] {
        let shape = Shape { queue: ms(queue), ..link(kilobits, 50) };
        let figures = run(&mut pair(shape.clone()), Workload::FLOOD, secs(40));
        assert!(
            figures.overflow < 0.05 && filled(figures, &shape) > 0.88,
            "{figures:?} on {shape:?}"
        );
    }
}

#[test]
fn beside_a_cubic_flow_neither_gets_under_a_quarter() {
    let mut shares = Vec::new();
    for (kilobits, delay) in [(1000, 50), (5000, 50), (10_000, 20), (20_000, 10), (10_000, 100)] {
        for rival_first in [false, true] {
            let mut pair =
                pair(Shape { queue: ms(2 * delay), mtu: Some(1472), ..link(kilobits, delay) });
            if !rival_first {
                run(&mut pair, Workload::FLOOD, secs(3));
            }
            pair.rival = Some(Rival::new(pair.now()));
            pair.run_for(secs(if rival_first { 3 } else { 0 }));
            let head_start = pair.rival.as_ref().unwrap().delivered;
            let ours = run(&mut pair, Workload::FLOOD, secs(40)).goodput * 40.0 / 8.0;
            let theirs = (pair.rival.unwrap().delivered - head_start) as f64;
            shares.push((100.0 * ours / (ours + theirs)).round());
        }
    }
    assert!(shares.iter().all(|share| (25.0..=75.0).contains(share)), "{shares:?}");
}

#[test]
fn the_classic_wire_shares_the_congestion_control() {
    let config = Config { wire: WirePolicy::Classic, ..Config::default() };
    assert_fills(&mut Pair::connected(radio(), config, 1), secs(60), 0.85);
}

#[test]
fn a_sudden_change_of_rate_is_followed_within_seconds() {
    for (seed, loss, queue) in [(1, 0.0, 1000), (2, 0.02, 1000), (3, 0.05, 500), (4, 0.02, 150)] {
        let shape = Shape { loss, queue: ms(queue), mtu: Some(1472), ..link(5000, 25) };
        let mut pair = Pair::connected(shape, Config::default(), seed);
        for kilobits in [5000.0, 250.0, 10_000.0, 7000.0] {
            pair.uplink.shape.bits_per_second = Some(kilobits * 1e3);
            run(&mut pair, Workload::FLOOD, secs(8));
            assert_fills(&mut pair, secs(6), 0.8);
            assert!(pair.client.connection().statistics().rtt < Some(ms(250)), "at {kilobits}");
        }
    }
}

#[test]
fn a_thin_return_path_does_not_slow_the_data() {
    let mut pair = pair(link(10_000, 25));
    pair.downlink.shape.bits_per_second = Some(100e3);
    run(&mut pair, Workload::FLOOD, secs(5));
    assert_fills(&mut pair, secs(15), 0.85);
}

#[test]
fn reordering_is_learnt_and_needless_resends_die_down() {
    let mut pair = pair(Shape { reorder: 0.25, reorder_delay: ms(5), ..link(20_000, 15) });
    run(&mut pair, Workload::FLOOD, secs(2));
    let before = pair.client.connection().counters().retransmitted_packets;
    assert_fills(&mut pair, secs(8), 0.9);
    assert!(pair.client.connection().counters().retransmitted_packets - before < 20);
}

#[test]
fn traffic_resumes_within_two_seconds_and_a_round_trip_of_a_minutes_outage() {
    for wire in WIRES {
        let mut pair = Pair::connected(link(1000, 100), Config { wire, ..Config::default() }, 1);
        run(&mut pair, Workload::FLOOD, secs(5));
        pair.reshape(|shape| shape.outage = true);
        run(&mut pair, Workload::FLOOD, secs(60));
        pair.reshape(|shape| shape.outage = false);
        assert!(run(&mut pair, Workload::FLOOD, ms(2200)).goodput > 0.0, "{wire:?}");
        assert_fills(&mut pair, secs(5), 0.8);
    }
}

#[test]
fn most_of_a_very_slow_link_is_left_to_data() {
    let shape =
        Shape { bits_per_second: Some(2400.0), queue: secs(4), mtu: Some(256), ..link(0, 1500) };
    let mut pair = Pair::connected(shape, Config { mtu: Some(256), ..Config::default() }, 1);
    assert!(pair.now() < Instant::EPOCH + secs(15));
    assert_fills(&mut pair, secs(600), 0.7);
    assert!(pair.downlink.counters().offered_bytes < pair.uplink.counters().offered_bytes / 4);
    assert_eq!(pair.client.events.len(), 1, "{:?}", pair.client.events);
}

#[test]
fn a_fast_link_fills_without_tuning_and_a_window_that_prevents_it_is_named() {
    for (delay, warm_up) in [(5, 1), (300, 8)] {
        let mut pair = pair(Shape { queue: ms(2 * delay), ..link(100_000, delay) });
        run(&mut pair, Workload::FLOOD, secs(warm_up));
        assert_fills(&mut pair, secs(2), 0.88);
    }
    let config = Config { receive_window: Some(100_000), ..Config::default() };
    let mut pair = Pair::connected(link(100_000, 300), config, 1);
    run(&mut pair, Workload::FLOOD, secs(8));
    let limits = (0..60).map(|_| {
        run(&mut pair, Workload::FLOOD, ms(100));
        pair.client.connection().statistics().limit
    });
    assert!(limits.filter(|&limit| limit == Limit::ReceiveWindow).count() > 30);
}
