use mockets_sim::workload::{Workload, run};

use crate::common::*;

fn repair_bytes(pair: &mut Pair) -> u64 {
    pair.client.connection().counters().repair_bytes
}

#[test]
fn repair_saves_the_round_trip_that_a_loss_would_cost_and_can_be_turned_off() {
    let mut with = pair(radio());
    let mut without = Pair::connected(radio(), Config { repair: false, ..Config::default() }, 1);
    assert!(run(&mut with, Workload::SPARSE, secs(60)).urgent_p99 < ms(120));
    assert!(run(&mut without, Workload::SPARSE, secs(60)).urgent_p99 > ms(220));
    assert_eq!(repair_bytes(&mut without), 0);
}

#[test]
fn nothing_is_repeated_on_a_clean_link_or_among_equals_on_a_full_one() {
    let clean = Shape { mtu: Some(1472), ..link(256, 50) };
    let cases = [
        (&clean, Workload::SPARSE),
        (&clean, Workload::URGENT),
        (&radio(), Workload::FLOOD),
        (&radio(), Workload::FRESH),
    ];
    for (shape, workload) in cases {
        let mut pair = pair(shape.clone());
        run(&mut pair, workload, secs(30));
        assert_eq!(repair_bytes(&mut pair), 0, "{workload:?}");
    }
}

#[test]
fn repeats_keep_within_their_share_of_a_full_link() {
    let mut pair = pair(Shape { loss: 0.3, burst: 3.0, ..link(48, 100) });
    run(&mut pair, Workload::URGENT, secs(200));
    let share = repair_bytes(&mut pair) as f64 / (6000.0 * 200.0);
    assert!((0.05..=0.155).contains(&share), "{share}");
}

#[test]
fn repair_goes_on_when_the_path_gets_longer() {
    let mut pair = pair(link(1000, 1));
    pair.run_for(secs(1));
    pair.reshape(|shape| *shape = radio());
    assert!(run(&mut pair, Workload::SPARSE, secs(60)).urgent_p99 < ms(120));
}

#[test]
fn the_tail_of_a_burst_is_repeated_to_a_peer_that_takes_no_parity() {
    let server = Config { repair: false, ..Config::default() };
    let mut pair = Pair::new(radio(), Config::default(), server, 1);
    pair.dial(None);
    assert!(pair.run_until(secs(60), Pair::is_connected));
    for id in 0..30 {
        pair.client.send(message(id, 5000), &on(RS));
        pair.run_for(secs(2));
    }
    let repeated = repair_bytes(&mut pair);
    assert!((1000..30 * 5000 / 2).contains(&repeated), "{repeated}");
    assert_eq!(ids(&pair.server), Vec::from_iter(0..30));
    assert_eq!(pair.server.connection().counters().discards.invalid, 0);
}
