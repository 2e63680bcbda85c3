use crate::common::*;

const CLEAN: Ending = Ending { error: None, undelivered: 0 };

#[test]
fn a_close_delivers_ten_thousand_messages_over_loss_before_the_peer_sees_the_end() {
    let mut pair = pair(Shape { loss: 0.1, ..link(10_000, 25) });
    for id in 0..10_000 {
        pair.client.send(message(id, 200), &on(RS));
    }
    pair.client.close(None);
    assert!(pair.run_until(secs(60), Pair::is_closed));
    assert_eq!(ids(&pair.server), Vec::from_iter(0..10_000));
    let ended = pair.server.events.iter().find(|(_, event)| *event == Event::PeerEnded).unwrap();
    assert!(arrival_of(&pair.server, 9999).unwrap() <= ended.0);
    assert_eq!((pair.client.ending(), pair.server.ending()), (Some(&CLEAN), Some(&CLEAN)));
}

#[test]
fn what_the_peer_had_queued_still_arrives() {
    let mut pair = pair(link(256, 25));
    pair.server.send(message(1, 100_000), &on(RS));
    pair.client.close(None);
    assert!(pair.run_until(secs(60), Pair::is_closed));
    assert_eq!((ids(&pair.client), pair.client.ending()), (vec![1], Some(&CLEAN)));
}

#[test]
fn the_linger_time_ends_a_close_and_counts_the_reliable_messages_left() {
    let mut pair = pair(link(256, 25));
    for (id, flow) in [RS, RU, UU, RS].into_iter().enumerate() {
        pair.client.send(message(id as u32, 100_000), &on(flow));
    }
    let began = pair.now();
    pair.client.close(Some(ms(500)));
    assert!(pair.run_until(secs(5), Pair::is_closed));
    let ending = Ending { error: Some(ConnectionError::LingerTimeout), undelivered: 3 };
    assert_eq!(pair.client.events.last(), Some(&(began + ms(500), Event::Closed(ending))));
    assert_eq!(error_of(&pair.server), Some(ConnectionError::PeerGaveUp));
    assert_eq!(ids(&pair.server), []);
}

#[test]
fn destroy_tells_the_peer_and_sends_nothing_more() {
    let mut pair = pair(link(256, 25));
    pair.client.send(message(1, 100), &on(RS));
    assert_eq!(pair.client.connection().destroy(), 1);
    pair.run_for(ms(100));
    assert_eq!(error_of(&pair.server), Some(ConnectionError::PeerDestroyed));
    assert_eq!(ids(&pair.server), []);
    assert_eq!(pair.client.endpoint.next_timeout(), None);
}

#[test]
fn closing_on_a_vanished_peer_takes_seconds_when_nothing_reliable_is_left() {
    let mut pair = pair(link(256, 25));
    pair.run_for(secs(1));
    pair.reshape(|shape| shape.outage = true);
    pair.client.send(message(1, 100), &on(UU));
    pair.client.close(None);
    pair.run_for(secs(10));
    let error = Some(ConnectionError::CloseUnconfirmed);
    assert_eq!(pair.client.ending(), Some(&Ending { error, undelivered: 0 }));
}

#[test]
fn a_peer_that_closes_and_never_reads_cannot_hold_either_end_for_ever() {
    let config = Config { receive_window: Some(10_000), ..Config::default() };
    let mut pair = Pair::connected(link(1000, 10), config, 1);
    pair.client.reading = false;
    for id in 0..20 {
        pair.server.send(message(id, 1000), &on(RS));
    }
    pair.client.close(None);
    assert!(pair.run_until(secs(10), Pair::is_closed));
    let ending = pair.server.ending().unwrap().clone();
    assert_eq!(ending.error, Some(ConnectionError::PeerStoppedReading));
    pair.client.reading = true;
    pair.run_for(ms(1));
    assert_eq!(pair.client.received.len() as u64 + ending.undelivered, 20);
}

#[test]
fn a_flush_waits_for_earlier_messages_only() {
    let mut pair = pair(link(256, 25));
    pair.client.send(message(1, 10_000), &tracked(1, on(RU)));
    pair.client.connection().flush(Ticket(9));
    pair.client.send(message(2, 100_000), &tracked(2, on(RU)));
    pair.run_for(secs(10));
    let events: Vec<_> = pair.client.events[1..].iter().map(|(_, event)| event.clone()).collect();
    let delivered = |id| Event::Settled(Ticket(id), Outcome::Delivered);
    assert_eq!(events, [delivered(1), Event::Flushed(Ticket(9)), delivered(2)]);
}
