//! Choosing the classic wire, and what is particular to it.

use crate::common::*;

fn speaking(wire: WirePolicy, two_way_handshake: bool) -> Config {
    Config { wire, two_way_handshake, ..Config::default() }
}

fn classic_pair(shape: Shape) -> Pair {
    Pair::connected(shape, speaking(WirePolicy::Classic, false), 1)
}

#[test]
fn the_two_ends_settle_on_a_wire_or_say_that_they_have_none_in_common() {
    use WirePolicy::{Auto, Classic, Sealed};
    let (sealed, classic) = (Some(WireKind::Sealed), Some(WireKind::Classic));
    let table = [
        (Auto, Auto, sealed),
        (Auto, Sealed, sealed),
        (Sealed, Auto, sealed),
        (Auto, Classic, classic),
        (Classic, Auto, classic),
        (Sealed, Classic, None),
        (Classic, Sealed, None),
    ];
    for (client, server, expected) in table {
        for two_way in [false, true] {
            let mut pair =
                Pair::new(link(1000, 10), speaking(client, two_way), speaking(server, false), 1);
            pair.dial(None);
            pair.run_for(secs(1));
            if expected.is_some() {
                assert_eq!(Some(pair.client.connection().wire()), expected);
                assert_eq!(Some(pair.server.connection().wire()), expected);
            } else {
                assert_eq!(error_of(&pair.client), Some(ConnectionError::WireMismatch));
                assert_eq!(pair.server.handle, None);
            }
        }
    }
}

#[test]
fn a_two_way_client_that_cannot_hear_us_is_never_accepted_or_sent_much() {
    let config = speaking(WirePolicy::Classic, true);
    let mut pair = Pair::new(link(1000, 10), config.clone(), config, 1);
    pair.dial(None);
    assert!(pair.run_until(secs(1), |pair| pair.client.handle.is_some()));
    pair.downlink.shape.outage = true;
    pair.client.send(message(1, 4), &on(RS));
    pair.run_for(secs(20));
    assert_eq!(pair.server.handle, None);
    assert!(pair.downlink.counters().offered_bytes <= 3 * pair.uplink.counters().offered_bytes);

    pair.downlink.shape.outage = false;
    pair.run_for(secs(3));
    assert_eq!(ids(&pair.server), [1]);
}

#[test]
fn a_server_sends_little_until_its_client_has_spoken() {
    let config = speaking(WirePolicy::Classic, false);
    let mut pair = Pair::new(link(1000, 10), config.clone(), config, 1);
    pair.dial(None);
    assert!(pair.run_until(secs(1), |pair| pair.server.handle.is_some()));
    pair.uplink.shape.outage = true;
    let before = pair.downlink.counters().offered;
    pair.server.send(message(1, 50_000), &on(RS));
    pair.run_for(ms(1400));
    assert!(pair.downlink.counters().offered - before <= 2);
    pair.uplink.shape.outage = false;
    pair.run_for(secs(3));
    assert_eq!(ids(&pair.client), [1]);
}

#[test]
fn what_the_wire_cannot_do_is_refused() {
    let mut pair = classic_pair(link(1000, 10));
    let (now, connection) = (pair.now(), pair.client.connection());
    let unsupported = SendError::Unsupported;
    assert_eq!(connection.set_cross_sequencing(true), Err(unsupported(Feature::CrossSequencing)));
    assert_eq!(
        connection.send(now, Bytes::new(), &on(RS)),
        Err(unsupported(Feature::EmptyMessages))
    );
}

#[test]
fn a_reliable_message_over_the_receivers_limit_ends_the_connection_with_the_cause() {
    let server = Config { max_message_size: 5000, ..Config::default() };
    let mut pair = Pair::new(link(1000, 10), speaking(WirePolicy::Classic, false), server, 1);
    pair.dial(None);
    assert!(pair.run_until(secs(1), Pair::is_connected));
    for (id, flow, size) in [(1, UU, 5001), (2, RS, 5000), (3, RS, 5001)] {
        pair.client.send(message(id, size), &on(flow));
    }
    assert!(pair.run_until(secs(5), Pair::is_closed));
    assert_eq!(ids(&pair.server), [2]);
    assert_eq!(error_of(&pair.server), Some(ConnectionError::PeerMessageTooLarge));
    assert_eq!(error_of(&pair.client), Some(ConnectionError::PeerGaveUp));
}

#[test]
fn destroy_reaches_our_own_kind_as_an_error() {
    let mut pair = classic_pair(link(1000, 10));
    pair.run_for(ms(100));
    pair.client.connection().destroy();
    pair.run_for(ms(100));
    assert_eq!(error_of(&pair.server), Some(ConnectionError::PeerDestroyed));
}

#[test]
fn a_close_waits_through_an_outage_for_a_peer_that_is_still_draining() {
    let mut pair = classic_pair(link(256, 10));
    let sent = flood(&mut pair, ms(100), 1000, &on(RS), |_, _| {});
    pair.server.close(None);
    pair.run_for(secs(1));
    pair.reshape(|shape| shape.outage = true);
    pair.run_for(secs(20));
    assert!(ids(&pair.server).len() < sent as usize);
    pair.reshape(|shape| shape.outage = false);
    assert!(pair.run_until(secs(600), Pair::is_closed));
    assert_eq!(ids(&pair.server), Vec::from_iter(0..sent));
}

#[test]
fn a_shut_window_is_probed_when_its_reopening_is_lost() {
    let config = Config { keep_alive: false, ..speaking(WirePolicy::Classic, false) };
    let mut pair = Pair::connected(link(10_000, 10), config, 1);
    pair.server.reading = false;
    let sent = flood(&mut pair, secs(2), 1000, &on(RU), |_, _| {});
    assert!(sent < 400, "{sent}");
    assert_eq!(pair.client.connection().statistics().limit, Limit::ReceiveWindow);
    (pair.server.reading, pair.downlink.shape.outage) = (true, true);
    pair.run_for(ms(100));
    pair.downlink.shape.outage = false;
    pair.run_for(secs(2));
    assert_eq!(ids(&pair.server), Vec::from_iter(0..sent));
}

#[test]
fn a_client_that_starts_again_from_the_same_address_replaces_its_old_connection() {
    let mut pair = classic_pair(link(1000, 10));
    pair.client.endpoint.release(pair.client.handle.take().unwrap());
    pair.dial(None);
    pair.run_for(ms(200));
    let reset = Event::Closed(Ending { error: Some(ConnectionError::Reset), undelivered: 0 });
    assert!(pair.server.events.iter().any(|(_, event)| *event == reset));
    pair.client.send(message(1, 10), &on(RS));
    pair.run_for(ms(200));
    assert_eq!(ids(&pair.server), [1]);
}

/// The share of the link that an unreliable flood delivers once it has settled, and the share of
/// what it sent in all that the link had no room for.
fn unreliable_flood(shape: Shape, size: usize) -> (f64, f64) {
    let rate = shape.bits_per_second.unwrap() / 8.0;
    let mut pair = classic_pair(shape);
    flood(&mut pair, secs(15), size, &on(US), |_, _| {});
    let before = pair.server.received.len();
    flood(&mut pair, secs(5), size, &on(US), |_, _| {});
    let share = ((pair.server.received.len() - before) * size) as f64 / (5.0 * rate);
    let now = pair.now();
    pair.client.connection().close(now, None);
    assert!(pair.run_until(secs(30), Pair::is_closed));
    assert_eq!((error_of(&pair.client), error_of(&pair.server)), (None, None));
    let counters = pair.uplink.counters();
    (share, counters.overflowed as f64 / counters.offered as f64)
}

#[test]
fn unreliable_messages_fill_a_link_without_swamping_it() {
    let satellite = Shape { loss: 0.01, queue: ms(600), ..link(10_000, 300) };
    let shallow = Shape { queue: ms(20), ..link(2000, 20) };
    for (shape, size) in [
        (satellite.clone(), 1250),
        (satellite.clone(), 1430),
        (satellite, 10_000),
        (link(20_000, 30), 1250),
        (shallow, 1250),
        (radio(), 500),
    ] {
        let (share, overflow) = unreliable_flood(shape.clone(), size);
        assert!(share > 0.6 && overflow < 0.1, "{share} and {overflow} of {size} B on {shape:?}");
    }
}

#[test]
fn a_few_unreliable_messages_draw_no_acknowledgement() {
    let config = Config { keep_alive: false, ..speaking(WirePolicy::Classic, false) };
    let mut pair = Pair::connected(link(1000, 10), config, 1);
    pair.run_for(secs(2));
    let before = pair.downlink.counters().offered;
    for id in 0..50 {
        pair.client.send(message(id, 3000), &on(US));
        pair.run_for(ms(100));
    }
    assert_eq!((pair.server.received.len(), pair.downlink.counters().offered), (50, before));
}

#[test]
fn unreliable_messages_flow_with_no_way_back() {
    let mut pair = classic_pair(link(1000, 50));
    pair.downlink.shape.outage = true;
    flood(&mut pair, secs(10), 1000, &on(UU), |_, _| {});
    assert!(pair.server.received.len() > 300, "{}", pair.server.received.len());
}

#[test]
fn a_two_way_client_that_starts_again_replaces_its_old_connection_once_that_is_silent() {
    let mut pair = Pair::connected(link(1000, 10), speaking(WirePolicy::Classic, true), 1);
    pair.client.endpoint.release(pair.client.handle.take().unwrap());
    pair.dial(None);
    assert!(pair.run_until(secs(5), |pair| pair.client.handle.is_some()));
    pair.client.send(message(1, 10), &on(RS));
    pair.run_for(secs(1));
    let reset = Event::Closed(Ending { error: Some(ConnectionError::Reset), undelivered: 0 });
    assert!(pair.server.events.iter().any(|(_, event)| *event == reset));
    assert_eq!(ids(&pair.server), [1]);
}
