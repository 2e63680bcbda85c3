use mockets_sim::workload::{Workload, run};

use crate::common::*;

fn mtu(pair: &mut Pair) -> usize {
    pair.client.connection().statistics().mtu
}

#[test]
fn bulk_data_finds_the_paths_mtu_and_lost_probes_count_as_no_loss() {
    for (limit, found) in [
        (9000, 2048..=2048),
        (1472, 1472..=1472),
        (1452, 1452..=1452),
        (1372, 1348..=1372),
        (1232, 1232..=1232),
    ] {
        let mut pair = pair(Shape { mtu: Some(limit), ..link(2000, 10) });
        run(&mut pair, Workload::FLOOD, secs(5));
        assert!(found.contains(&mtu(&mut pair)), "{} under {limit}", mtu(&mut pair));
        assert_eq!(pair.client.connection().counters().lost_packets, 0);
    }
}

#[test]
fn small_messages_cause_no_probes() {
    let mut pair = pair(link(2000, 10));
    run(&mut pair, Workload::SPARSE, secs(30));
    assert!(pair.uplink.counters().longest < 256);
}

#[test]
fn when_large_datagrams_start_to_vanish_what_is_queued_or_in_flight_is_cut_again() {
    for limit in [1250, 900, 300] {
        let mut pair = pair(Shape { mtu: Some(1472), loss: 0.01, ..link(2000, 25) });
        let sent = flood(&mut pair, secs(15), 5000, &on(RS), |pair, tick| {
            if tick == 3000 {
                assert_eq!(mtu(pair), 1472);
                pair.reshape(|shape| shape.mtu = Some(limit));
            }
        });
        pair.run_for(secs(2));
        assert!((limit - 50..=limit).contains(&mtu(&mut pair)), "{} under {limit}", mtu(&mut pair));
        assert!(sent > 400, "{sent} under {limit}");
        assert!(pair.server.messages() == Vec::from_iter((0..sent).map(|id| message(id, 5000))));
    }
}

#[test]
fn a_lone_message_finds_its_way_through_a_narrow_path() {
    let mut pair = pair(Shape { mtu: Some(600), ..link(2000, 25) });
    pair.client.send(message(1, 1000), &on(RS));
    pair.run_for(secs(5));
    assert_eq!(ids(&pair.server), [1]);
}

#[test]
fn packets_shrink_on_a_slow_link_once_something_may_need_to_overtake() {
    let mut pair = pair(Shape { queue: secs(4), ..link(32, 100) });
    run(&mut pair, Workload::FLOOD, secs(30));
    assert!(mtu(&mut pair) > 1200);
    run(&mut pair, Workload::URGENT, secs(5));
    assert!(mtu(&mut pair) < 500);
}
