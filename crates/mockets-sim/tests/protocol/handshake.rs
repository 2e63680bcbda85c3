use crate::common::*;

fn two_way(two_way_handshake: bool) -> Config {
    Config { two_way_handshake, ..Config::default() }
}

fn dialling(shape: Shape, client: Config, server: Config) -> Pair {
    let mut pair = Pair::new(shape, client, server, 1);
    pair.dial(Some(secs(30)));
    pair
}

#[test]
fn the_client_connects_in_two_round_trips_or_one_and_the_server_half_a_trip_later() {
    for (is_two_way, trips) in [(false, 2), (true, 1)] {
        let pair =
            Pair::connected(Shape { delay: ms(50), ..Shape::default() }, two_way(is_two_way), 1);
        let connected_at = Instant::EPOCH + ms(100 * trips);
        assert_eq!(pair.client.events, [(connected_at, Event::Connected)]);
        assert_eq!(pair.server.events, [(connected_at + ms(50), Event::Accepted)]);
    }
}

#[test]
fn loss_duplicates_and_damage_open_exactly_one_connection() {
    let shape = Shape { loss: 0.3, duplicate: 0.3, corrupt: 0.2, ..link(64, 100) };
    for seed in 0..100 {
        let mut pair = Pair::connected(shape.clone(), two_way(seed % 2 == 0), seed);
        pair.client.send(message(1, 10), &on(RS));
        pair.run_for(secs(90));
        let accepted = pair.server.events.iter().filter(|(_, event)| *event == Event::Accepted);
        assert_eq!((accepted.count(), ids(&pair.server)), (1, vec![1]), "seed {seed}");
    }
}

#[test]
fn a_timeout_names_the_reply_that_never_came() {
    let timeout_after = |config, good_for| {
        let mut pair = dialling(link(1000, 50), config, Config::default());
        pair.downlink.shape.outage = good_for == 0;
        pair.run_for(ms(good_for));
        pair.downlink.shape.outage = true;
        pair.run_for(secs(30));
        assert_eq!(pair.client.events[0].0, Instant::EPOCH + secs(30));
        assert_eq!(pair.server.events, []);
        error_of(&pair.client).unwrap()
    };
    use {ConnectionError::ConnectTimeout, HandshakeStep::*};
    assert_eq!(timeout_after(two_way(false), 0), ConnectTimeout(InitAck));
    assert_eq!(timeout_after(two_way(false), 100), ConnectTimeout(CookieAck));
    assert_eq!(timeout_after(two_way(true), 0), ConnectTimeout(SimpleConnectAck));
}

#[test]
fn an_unproven_address_gets_at_most_three_times_what_it_sent_and_is_forgotten() {
    for (is_two_way, good_for) in [(false, 0), (false, 100), (true, 0)] {
        let mut pair = dialling(link(1000, 50), two_way(is_two_way), Config::default());
        pair.run_for(ms(good_for));
        pair.downlink.shape.outage = true;
        pair.run_for(secs(120));
        let (got, sent) = (pair.uplink.counters(), pair.downlink.counters());
        assert!(sent.offered <= got.offered && sent.offered_bytes <= 3 * got.offered_bytes);
        assert_eq!(pair.server.endpoint.next_timeout(), None);
    }
}

#[test]
fn an_init_leaves_no_state_on_the_server() {
    let mut pair = dialling(link(1000, 50), Config::default(), Config::default());
    pair.downlink.shape.outage = true;
    pair.run_for(secs(5));
    assert!(pair.downlink.counters().offered > 3);
    assert_eq!(pair.server.endpoint.next_timeout(), None);
}

#[test]
fn a_full_or_closed_server_refuses_at_once() {
    for (is_two_way, is_full) in [(false, false), (false, true), (true, false), (true, true)] {
        let server = Config { max_connections: usize::from(!is_full), ..Config::default() };
        let mut pair = dialling(link(1000, 50), two_way(is_two_way), server);
        if !is_full {
            pair.server.endpoint.set_accepting(false);
        }
        pair.run_for(ms(250));
        assert_eq!(error_of(&pair.client), Some(ConnectionError::Refused));
    }
}

#[test]
fn both_ends_keep_to_the_smaller_mtu_and_message_limit() {
    let small = Config { mtu: Some(MIN_MTU), max_message_size: 3000, ..Config::default() };
    for (client, server) in [(small.clone(), Config::default()), (Config::default(), small)] {
        let mut pair = dialling(link(1000, 10), client, server);
        assert!(pair.run_until(secs(1), Pair::is_connected));
        let now = pair.now();
        for side in [&mut pair.client, &mut pair.server] {
            side.send(message(1, 3000), &on(RS));
            let refused = side.connection().send(now, message(2, 3001).into(), &on(RS));
            assert_eq!(refused, Err(SendError::TooLarge { size: 3001, limit: 3000 }));
        }
        pair.run_for(secs(1));
        assert_eq!((ids(&pair.client), ids(&pair.server)), (vec![1], vec![1]));
        assert_eq!((pair.uplink.counters().longest, pair.downlink.counters().longest), (256, 256));
    }
}
