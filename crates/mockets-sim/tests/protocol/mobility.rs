//! A client that moves, a server that restarts, and strangers who claim either.

use std::net::SocketAddr;

use crate::common::*;

fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

fn migrations(side: &Side) -> usize {
    side.events.iter().filter(|(_, event)| *event == Event::Migrated).count()
}

#[test]
fn a_new_port_and_then_a_new_address_lose_and_repeat_nothing_either_way() {
    for seed in 0..10 {
        let mut pair =
            Pair::connected(Shape { loss: 0.05, ..link(1000, 25) }, Config::default(), seed);
        pair.server.send(message(7, 600_000), &on(RS));
        let sent = flood(&mut pair, secs(6), 1000, &on(RS), |pair, tick| match tick {
            1500 => pair.client.address = address("127.0.0.1:1001"),
            3000 => pair.client.address = address("127.0.0.2:1001"),
            _ => {}
        });
        pair.run_for(secs(6));
        assert_eq!(ids(&pair.client), [7], "seed {seed}");
        assert!(ids(&pair.server) == Vec::from_iter(0..sent), "seed {seed}");
        assert_eq!(pair.server.connection().route().remote, pair.client.address);
        assert_eq!(migrations(&pair.server), 2);
    }
}

#[test]
fn a_rebind_is_confirmed_in_two_round_trips() {
    let mut pair = pair(link(10_000, 25));
    pair.run_for(ms(200));
    pair.client.address = address("127.0.0.2:7");
    pair.client.connection().rebind(true).unwrap();
    pair.run_for(ms(90));
    assert_eq!(migrations(&pair.client), 0);
    pair.run_for(ms(15));
    assert_eq!((migrations(&pair.client), migrations(&pair.server)), (1, 1));
}

#[test]
fn a_packet_raced_from_another_address_moves_nothing_and_draws_little() {
    let mut pair = pair(link(10_000, 25));
    pair.server.send(message(1, 500_000), &on(RS));
    let stranger = Route { remote: address("127.0.0.9:9"), local_ip: None };
    let (mut raced, mut drawn) = (0, 0);
    for _ in 0..2000 {
        pair.run_for(ms(1));
        while let Some((_, mut datagram)) = pair.uplink.receive(pair.now() + secs(1)) {
            raced += datagram.len();
            let now = pair.now();
            pair.server.endpoint.handle_datagram(now, stranger, &mut datagram);
            let transmit = pair.server.endpoint.poll_transmit(now, &mut [0; 2048], 1);
            drawn += transmit.filter(|it| it.route == stranger).map_or(0, |it| it.len);
        }
    }
    assert!(drawn > 0 && drawn <= 3 * raced, "{drawn} for {raced}");
    assert_eq!(pair.server.connection().route().remote, pair.client.address);
}

#[test]
fn a_restarted_server_with_the_same_secret_resets_its_clients_wherever_they_have_moved() {
    for (secret, moves, error) in [
        (Some(vec![7; 32]), false, ConnectionError::Reset),
        (Some(vec![7; 32]), true, ConnectionError::Reset),
        (None, false, ConnectionError::IdleTimeout(secs(300))),
    ] {
        let config = Config { reset_secret: secret, ..Config::default() };
        let mut pair = Pair::connected(link(1000, 25), config.clone(), 1);
        if moves {
            pair.client.address = address("127.0.0.2:7");
        }
        pair.run_for(secs(3));
        (pair.server.endpoint, pair.server.handle) = (Endpoint::new(config, [9; 32]), None);
        pair.server.endpoint.listen(pair.server.address.port());
        pair.client.send(message(1, 100), &on(RS));
        pair.run_for(if error == ConnectionError::Reset { ms(60) } else { secs(301) });
        assert_eq!(pair.client.ending(), Some(&Ending { error: Some(error), undelivered: 1 }));
        assert_eq!(pair.server.handle, None);
    }
}

#[test]
fn the_classic_wire_cannot_move() {
    let config = Config { wire: WirePolicy::Classic, ..Config::default() };
    let mut pair = Pair::connected(link(1000, 25), config, 1);
    assert_eq!(
        pair.client.connection().rebind(false),
        Err(SendError::Unsupported(Feature::Migration))
    );
}
