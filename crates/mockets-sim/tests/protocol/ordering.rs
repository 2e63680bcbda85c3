use crate::common::*;

/// Sends a message that is certain to be lost on its first trip.
fn send_into_outage(pair: &mut Pair, id: u32, params: &SendParams) {
    pair.uplink.shape.outage = true;
    pair.client.send(message(id, 50), params);
    pair.run_for(ms(2));
    pair.uplink.shape.outage = false;
}

fn settled_pair() -> Pair {
    let mut pair = pair(link(10_000, 50));
    pair.run_for(ms(500));
    pair
}

#[test]
fn a_loss_holds_up_only_a_reliable_sequenced_flow() {
    for (flow, expected) in [(RS, &[1, 2][..]), (RU, &[2, 1]), (US, &[2]), (UU, &[2])] {
        let mut pair = settled_pair();
        send_into_outage(&mut pair, 1, &on(flow));
        pair.client.send(message(2, 50), &on(flow));
        pair.run_for(secs(2));
        assert_eq!(ids(&pair.server), expected, "{flow:?}");
    }
}

#[test]
fn cross_sequencing_makes_an_unreliable_message_wait_for_an_earlier_reliable_one() {
    for (enabled, expected) in [(true, [1, 2]), (false, [2, 1])] {
        let mut pair = settled_pair();
        pair.client.connection().set_cross_sequencing(enabled).unwrap();
        send_into_outage(&mut pair, 1, &on(RS));
        pair.client.send(message(2, 50), &on(US));
        pair.run_for(secs(2));
        assert_eq!(ids(&pair.server), expected);
    }
}

#[test]
fn a_lost_unreliable_message_delays_no_cross_sequenced_one() {
    let mut pair = settled_pair();
    pair.client.connection().set_cross_sequencing(true).unwrap();
    send_into_outage(&mut pair, 1, &on(US));
    pair.client.send(message(2, 50), &on(RS));
    pair.run_for(ms(52));
    assert_eq!(ids(&pair.server), [2]);
}

#[test]
fn cross_sequencing_keeps_call_order_against_priority_and_loses_nothing_on_a_clean_link() {
    let mut pair = pair(link(1000, 10));
    pair.client.connection().set_cross_sequencing(true).unwrap();
    for id in 0..60 {
        let flow = if id % 3 == 0 { US } else { RS };
        pair.client.send(message(id, 4 + id as usize * 90), &at_priority(flow, (id * 37) as u8));
    }
    pair.run_for(secs(5));
    assert_eq!(ids(&pair.server), Vec::from_iter(0..60));
}

#[test]
fn a_cancelled_message_holds_up_nothing_and_none_of_it_arrives() {
    let mut pair = pair(link(256, 50));
    pair.client.send(message(1, 200_000), &SendParams { tag: 7, ..on(RS) });
    pair.client.send(message(2, 50), &on(RS));
    pair.run_for(secs(3));
    assert_eq!(pair.client.connection().cancel(RS, 7), 1);
    pair.run_for(ms(500));
    assert_eq!(ids(&pair.server), [2]);
    assert_eq!(pair.server.connection().counters().reassembly_skipped, 1);
    assert!(pair.server.connection().statistics().receive_memory < 1000);
}

#[test]
fn empty_messages_are_messages() {
    let mut pair = pair(Shape { loss: 0.3, ..link(256, 50) });
    for _ in 0..20 {
        pair.client.send(Vec::new(), &on(RS));
        pair.run_for(ms(300));
    }
    pair.run_for(secs(10));
    assert_eq!(pair.server.messages(), [[0u8; 0]; 20]);
}

#[test]
fn small_messages_share_datagrams() {
    let mut pair = settled_pair();
    let before = pair.uplink.counters();
    for id in 0..1000 {
        pair.client.send(message(id, 20), &on(RS));
    }
    pair.run_for(ms(400));
    let after = pair.uplink.counters();
    assert_eq!(pair.server.received.len(), 1000);
    assert!(after.offered - before.offered <= 22);
    assert!(after.offered_bytes - before.offered_bytes < 23_000);
}
