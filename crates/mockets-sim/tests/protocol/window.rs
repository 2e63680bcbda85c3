//! Back-pressure from the peer's receive window, and from a peer that is not there.

use crate::common::*;

const WINDOW: u32 = 100_000;

fn small_window() -> Pair {
    Pair::connected(
        link(10_000, 10),
        Config { receive_window: Some(WINDOW), ..Config::default() },
        1,
    )
}

#[test]
fn a_reader_that_stops_holds_the_sender_back_on_every_flow_and_loses_nothing() {
    for (flow, size) in Flow::ALL.into_iter().zip([4, 900, 3000, 70_000]) {
        let mut pair = small_window();
        pair.server.reading = false;
        let sent = flood(&mut pair, secs(3), size, &on(flow), |_, _| {});
        assert!(sent as usize * size < 400_000, "{sent} of {size} bytes");
        let held = pair.server.connection().statistics().receive_memory;
        assert!(held > 0 && held <= u64::from(WINDOW) + 1000, "{held}");
        assert_eq!(pair.client.connection().statistics().limit, Limit::ReceiveWindow);

        pair.server.reading = true;
        pair.run_for(ms(600));
        assert_eq!(ids(&pair.server), Vec::from_iter(0..sent), "{flow:?}");
    }
}

#[test]
fn a_lost_window_update_is_repeated() {
    let config = Config { receive_window: Some(WINDOW), keep_alive: false, ..Config::default() };
    let mut pair = Pair::connected(link(10_000, 10), config, 1);
    pair.server.reading = false;
    let sent = flood(&mut pair, secs(1), 1000, &on(RS), |_, _| {});
    (pair.server.reading, pair.downlink.shape.outage) = (true, true);
    pair.run_for(ms(100));
    pair.downlink.shape.outage = false;
    pair.run_for(secs(1));
    assert_eq!(pair.server.received.len() as u32, sent);
}

#[test]
fn some_of_a_full_window_is_kept_for_higher_priorities() {
    let mut pair = small_window();
    pair.server.reading = false;
    flood(&mut pair, secs(1), 1000, &on(RS), |_, _| {});
    pair.client.send(message(0, 5000), &tracked(1, at_priority(RU, 200)));
    pair.run_for(ms(100));
    assert_eq!(outcome_of(&pair.client, 1), Some(Outcome::Delivered));
}

#[test]
fn messages_larger_than_the_window_pass_one_at_a_time_and_small_ones_beside_them() {
    let mut pair = small_window();
    for id in 0..4 {
        pair.client.send(message(id, 1_000_000), &at_priority(RU, id as u8));
        pair.run_for(ms(50));
    }
    pair.client.send(message(9, 100), &at_priority(RU, 9));
    for _ in 0..500 {
        pair.run_for(ms(10));
        assert!(pair.server.connection().statistics().receive_memory < 1_100_000);
    }
    assert_eq!(ids(&pair.server), [9, 0, 3, 2, 1]);
}

#[test]
fn with_the_peer_absent_sends_wait_and_then_are_refused() {
    let config = Config { max_waiting_bytes: 100_000, ..Config::default() };
    let mut pair = Pair::connected(link(10_000, 10), config, 1);
    pair.reshape(|shape| shape.outage = true);
    assert!(flood(&mut pair, secs(10), 1000, &on(UU), |_, _| {}) < 100);

    let now = pair.now();
    let mut results = (1..200).map(|id| {
        let params = SendParams { ticket: Some(Ticket(id)), ..on(UU) };
        pair.client.connection().send(now, message(id, 1000).into(), &params)
    });
    assert!(results.by_ref().take(89).all(|result| result == Ok(Admission::Waiting)));
    assert!(results.all(|result| result == Err(SendError::TooMuchWaiting(100_000))));
}
