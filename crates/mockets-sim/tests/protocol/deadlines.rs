//! Stale messages leave the queue without using the link.

use crate::common::*;

const TRACKS: u32 = 48;
const TICKS: u32 = 200;

/// Offers three times the link's rate for 20 s: every 100 ms, 200 bytes for each track.
fn overload(mut send: impl FnMut(&mut Side, Vec<u8>, Tag, u32)) -> Pair {
    let mut pair = pair(link(256, 25));
    for tick in 0..TICKS {
        for track in 0..TRACKS {
            let id = tick * TRACKS + track;
            send(&mut pair.client, message(id, 200), track as Tag + 1, id);
        }
        pair.run_for(ms(100));
    }
    pair.run_for(secs(2));
    pair
}

/// Checks that the link was full of fresh data, and that the sender knows what it dropped.
fn assert_fresh(pair: &mut Pair, dropped_as: Outcome, most: Duration) {
    let began = pair.server.events[0].0;
    let age = |(at, bytes): &(Instant, Vec<u8>)| *at - (began + ms(100) * (id_of(bytes) / TRACKS));
    let settled = pair.server.received.iter().filter(|(at, _)| *at - began > secs(4));
    let oldest = settled.map(age).max().unwrap();
    assert!(oldest < most, "a message was {oldest:?} old");

    let delivered = pair.server.received.len() as u64;
    let on_the_wire = pair.uplink.counters().offered_bytes;
    assert!(delivered * 200 > 20 * 32_000 * 3 / 4, "only {delivered} arrived");
    assert!(delivered * 200 > on_the_wire * 85 / 100, "{delivered} from {on_the_wire} bytes");

    let outcomes = pair.client.events.iter().filter_map(|(_, event)| match event {
        Event::Settled(_, outcome) => Some(*outcome),
        _ => None,
    });
    assert_eq!(outcomes.clone().count() as u32, TICKS * TRACKS);
    let dropped = outcomes.filter(|&outcome| outcome == dropped_as).count() as u64;
    assert!(dropped + delivered >= u64::from(TICKS * TRACKS));
    let counts = pair.client.connection().counters().messages;
    assert_eq!(counts.cancelled + counts.expired, dropped);
}

#[test]
fn messages_past_their_ttl_are_dropped_and_hold_up_no_later_ones() {
    for flow in [RS, RU] {
        let mut pair = overload(|side, bytes, _, id| {
            side.send(bytes, &tracked(id, SendParams { ttl: Some(ms(200)), ..on(flow) }));
        });
        assert_fresh(&mut pair, Outcome::Expired, ms(450));
        assert!(ids(&pair.server).is_sorted());
    }
}

#[test]
fn cancelled_messages_are_dropped_and_hold_up_no_later_ones() {
    let mut pair = overload(|side, bytes, tag, id| {
        side.connection().cancel(RS, tag);
        side.send(bytes, &tracked(id, SendParams { tag, ..on(RS) }));
    });
    assert_fresh(&mut pair, Outcome::Cancelled, ms(450));
}

#[test]
fn replacing_every_track_on_every_tick_starves_none() {
    let mut pair = overload(|side, bytes, tag, id| {
        side.send(bytes, &tracked(id, SendParams { tag, replaces: Some(tag), ..on(RU) }));
    });
    assert_fresh(&mut pair, Outcome::Cancelled, ms(550));
    let updates = |track| ids(&pair.server).iter().filter(|&id| id % TRACKS == track).count();
    let counts: Vec<_> = (0..TRACKS).map(updates).collect();
    assert!(counts.iter().min().unwrap() * 3 >= counts.iter().max().unwrap() * 2, "{counts:?}");
}

#[test]
fn the_retry_timeout_runs_from_the_first_transmission_and_the_ttl_from_the_call() {
    let mut pair = pair(link(256, 25));
    pair.client.send(message(0, 100_000), &on(RS));
    pair.client
        .send(message(1, 10), &tracked(1, SendParams { retry_timeout: Some(secs(1)), ..on(RS) }));
    pair.client.send(message(2, 10), &tracked(2, SendParams { ttl: Some(secs(1)), ..on(RS) }));
    pair.run_for(secs(10));
    assert_eq!(ids(&pair.server), [0, 1]);
    assert_eq!(outcome_of(&pair.client, 1), Some(Outcome::Delivered));
    assert_eq!(outcome_of(&pair.client, 2), Some(Outcome::Expired));

    pair.uplink.shape.outage = true;
    let sent_at = pair.now();
    pair.client
        .send(message(3, 10), &tracked(3, SendParams { retry_timeout: Some(ms(700)), ..on(RS) }));
    pair.run_for(ms(800));
    let expired = (sent_at + ms(700), Event::Settled(Ticket(3), Outcome::Expired));
    assert_eq!(pair.client.events.last(), Some(&expired));
    pair.uplink.shape.outage = false;
    pair.client.send(message(4, 10), &on(RS));
    pair.run_for(secs(2));
    assert_eq!(ids(&pair.server), [0, 1, 4]);
}
