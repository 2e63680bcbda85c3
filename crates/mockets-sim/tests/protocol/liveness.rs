use crate::common::*;

fn warnings(side: &Side) -> Vec<Duration> {
    let silence = |(_, event): &(Instant, Event)| match event {
        Event::Unreachable(silence) => Some(*silence),
        _ => None,
    };
    side.events.iter().filter_map(silence).collect()
}

#[test]
fn an_idle_connection_wakes_only_to_trade_one_keep_alive_a_second() {
    let mut pair = pair(link(1000, 10));
    pair.run_for(secs(2));
    let (before, mut steps) = (pair.uplink.counters().offered, 0);
    pair.run_until(secs(100), |_| {
        steps += 1;
        false
    });
    assert!((99..=101).contains(&(pair.uplink.counters().offered - before)));
    assert!(steps <= 4 * 101, "{steps} steps");
    assert_eq!(warnings(&pair.client), []);
}

#[test]
fn without_keep_alives_an_idle_connection_is_silent_and_still_outlives_the_idle_timeout() {
    let config = Config { keep_alive: false, ..Config::default() };
    let mut pair = Pair::connected(link(1000, 10), config, 1);
    pair.run_for(secs(2));
    let before = pair.uplink.counters().offered;
    pair.run_for(secs(100));
    assert_eq!(pair.uplink.counters().offered, before);
    pair.run_for(secs(1000));
    assert_eq!((pair.client.ending(), pair.server.ending()), (None, None));
}

#[test]
fn lost_keep_alives_and_long_round_trips_raise_no_warning() {
    for shape in [Shape { loss: 0.1, ..link(256, 50) }, Shape { loss: 0.05, ..link(9, 1500) }] {
        let mut pair = pair(shape);
        pair.run_for(secs(600));
        assert_eq!((warnings(&pair.client), warnings(&pair.server)), (vec![], vec![]));
    }
}

#[test]
fn an_outage_is_reported_after_two_intervals_and_every_interval_until_it_ends() {
    let mut pair = pair(link(1000, 10));
    pair.run_for(ms(500));
    pair.reshape(|shape| shape.outage = true);
    pair.run_for(secs(4));
    pair.reshape(|shape| shape.outage = false);
    pair.run_for(secs(2));
    assert_eq!(warnings(&pair.client)[..3], [secs(2), secs(3), secs(4)]);
    let Some((_, Event::Reachable(silence))) = pair.client.events.last() else { panic!() };
    assert!((secs(4)..secs(6)).contains(silence));
}

#[test]
fn the_idle_timeout_ends_an_outage_that_is_just_too_long_and_no_shorter_one() {
    for (outage, survives) in [(secs(7), true), (secs(10), false)] {
        let config = Config { idle_timeout: Some(secs(10)), ..Config::default() };
        let mut pair = Pair::connected(link(1000, 10), config, 1);
        pair.run_for(ms(100));
        pair.reshape(|shape| shape.outage = true);
        pair.client.send(message(1, 10), &on(RS));
        pair.run_for(outage);
        pair.reshape(|shape| shape.outage = false);
        pair.run_for(secs(20));
        let ending = Ending { error: Some(ConnectionError::IdleTimeout(secs(10))), undelivered: 1 };
        assert_eq!(pair.client.ending(), (!survives).then_some(&ending));
        assert_eq!(pair.server.received.len(), usize::from(survives));
    }
}

#[test]
fn with_no_idle_timeout_an_outage_of_hours_is_survived_in_bounded_memory() {
    let config = Config { idle_timeout: None, ..Config::default() };
    let mut pair = Pair::connected(link(1000, 10), config, 1);
    pair.reshape(|shape| shape.outage = true);
    pair.client.send(message(1, 10), &on(RS));
    pair.run_for(secs(7200));
    assert!(pair.client.connection().statistics().bytes_in_flight < 10_000);
    pair.reshape(|shape| shape.outage = false);
    pair.run_for(secs(2));
    assert_eq!(ids(&pair.server), [1]);
}

#[test]
fn an_idle_server_sends_each_keep_alive_as_its_clients_arrives() {
    let mut pair = pair(link(1000, 40));
    pair.run_for(ms(400));
    pair.server.send(message(1, 10), &on(RS));
    pair.run_for(secs(20));
    let counts = |pair: &mut Pair| {
        let Counters { sent_packets, received_packets, .. } = pair.server.connection().counters();
        (*sent_packets, *received_packets)
    };
    let (sent_before, received_before) = counts(&mut pair);
    for _ in 0..10_000 {
        pair.run_for(ms(1));
        let (sent, received) = counts(&mut pair);
        assert_eq!(sent - sent_before, received - received_before);
    }
    assert_eq!(counts(&mut pair).0 - sent_before, 10);
}
