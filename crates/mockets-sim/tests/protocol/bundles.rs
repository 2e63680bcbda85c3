//! Small messages that are sent as a list travel in bundles on a fast link, and nobody can tell.

use std::ops::Range;

use crate::common::*;

const TAG: Tag = 7;

/// A pair that has learnt its link's rate, and has nothing in flight or on record.
fn warmed(kilobits: u64, config: Config) -> Pair {
    let mut pair = Pair::connected(link(kilobits, 1), config, 1);
    flood(&mut pair, ms(100), 1000, &on(RU), |_, _| {});
    pair.run_for(secs(3));
    pair.server.received.clear();
    pair
}

fn size_of(id: u32) -> usize {
    4 + id as usize * 7 % 200
}

fn send_list(pair: &mut Pair, flow: Flow, ids: Range<u32>) {
    let (now, mut list) = (pair.now(), Vec::new());
    ids.for_each(|id| append_to_list(&mut list, &message(id, size_of(id))));
    pair.client.connection().send_list(now, list.into(), flow, TAG, 5).unwrap();
}

#[test]
fn every_flow_of_both_wires_delivers_and_counts_each_message_of_a_list() {
    for (wire, flow) in WIRES.into_iter().flat_map(|wire| Flow::ALL.map(|flow| (wire, flow))) {
        let mut pair = warmed(500_000, Config { wire, ..Config::default() });
        send_list(&mut pair, flow, 0..1000);
        let bytes = (0..1000).map(size_of).sum::<usize>() as u64;
        assert_eq!(
            pair.client.connection().statistics().pending,
            Backlog { messages: 1000, bytes }
        );
        pair.run_for(secs(1));
        let expected = Vec::from_iter((0..1000).map(|id| message(id, size_of(id))));
        assert!(pair.server.messages() == expected, "{wire:?} {flow:?}");
        assert_eq!(pair.client.connection().counters().by_tag[&TAG].sent[flow.index()], 1000);
        assert_eq!(pair.server.connection().counters().by_tag[&TAG].received[flow.index()], 1000);
    }
}

#[test]
fn loss_reordering_and_a_small_window_change_nothing_for_reliable_bundles() {
    for receive_window in [None, Some(8192)] {
        let mut pair = warmed(500_000, Config { receive_window, ..Config::default() });
        pair.reshape(|it| (it.loss, it.reorder, it.reorder_delay) = (0.1, 0.2, ms(3)));
        send_list(&mut pair, RS, 0..5000);
        pair.run_for(secs(60));
        assert_eq!(ids(&pair.server), Vec::from_iter(0..5000));
    }
}

#[test]
fn an_unreliable_bundle_is_lost_no_more_often_than_a_packet() {
    let mut pair = warmed(1_000_000, Config { repair: false, ..Config::default() });
    pair.uplink.shape.loss = 0.1;
    send_list(&mut pair, UU, 0..10_000);
    pair.run_for(secs(10));
    assert!((8600..9400).contains(&pair.server.received.len()), "{}", pair.server.received.len());
}

#[test]
fn cancelling_counts_messages_and_not_bundles() {
    let mut pair = warmed(500_000, Config::default());
    send_list(&mut pair, RS, 0..1000);
    assert_eq!(pair.client.connection().cancel(RS, TAG), 1000);
    assert_eq!(pair.client.connection().counters().messages.cancelled, 1000);
    send_list(&mut pair, RS, 0..300);
    assert_eq!(pair.client.connection().destroy(), 300);
}

#[test]
fn only_a_fast_link_gets_bundles() {
    let cost_per_message = |kilobits| {
        let mut pair = warmed(kilobits, Config::default());
        pair.server.reading = false;
        send_list(&mut pair, RS, 0..200);
        pair.run_for(secs(5));
        let server = pair.server.connection();
        (server.statistics().receive_memory - server.readable_bytes()) / 200
    };
    assert!(cost_per_message(500_000) < 10);
    assert!(cost_per_message(256) > MESSAGE_OVERHEAD * 9 / 10);
}
