//! Datagrams that are malformed, replayed or not ours are counted and dropped.

use std::net::SocketAddr;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::*;

/// A pair that has traded one message, and every datagram that the client sent for it.
fn recorded(two_way_handshake: bool) -> (Pair, Vec<Vec<u8>>) {
    let config = Config { two_way_handshake, ..Config::default() };
    let mut pair = Pair::new(link(1000, 10), config.clone(), config, 1);
    let mut recording = Vec::new();
    pair.dial(None);
    for tick in 0..300 {
        if tick == 200 {
            pair.client.send(message(1, 100), &on(UU));
        }
        pair.run_for(ms(1));
        while let Some((_, datagram)) = pair.uplink.receive(pair.now() + secs(1)) {
            let source = pair.client.address;
            inject(&mut pair, source, &datagram);
            recording.push(datagram);
        }
    }
    assert_eq!(ids(&pair.server), [1]);
    (pair, recording)
}

fn inject(pair: &mut Pair, remote: SocketAddr, datagram: &[u8]) {
    let (now, route) = (pair.now(), Route { remote, local_ip: None });
    pair.server.endpoint.handle_datagram(now, route, &mut datagram.to_vec());
}

fn dropped(pair: &mut Pair) -> u64 {
    let both = [pair.server.endpoint.discards(), pair.server.connection().counters().discards];
    both.iter().map(|discards| discards.invalid + discards.duplicate).sum()
}

fn assert_unharmed(pair: &mut Pair) {
    pair.client.send(message(2, 100), &on(RS));
    pair.run_for(ms(200));
    // A damaged offer is a stranger's, who may be turned away.
    let events = pair.server.events.iter().filter(|it| !matches!(it.1, Event::TurnedAway(..)));
    assert_eq!((ids(&pair.server), events.count()), (vec![1, 2], 1));
}

#[test]
fn a_replayed_session_delivers_nothing_and_opens_nothing() {
    for two_way in [false, true] {
        let (mut pair, recording) = recorded(two_way);
        let source = pair.client.address;
        recording.iter().for_each(|datagram| inject(&mut pair, source, datagram));
        // An Init is answered without a thought, since the answer costs no state.
        assert_eq!(dropped(&mut pair), recording.len() as u64 - u64::from(!two_way));
        let elsewhere = "127.0.0.9:9".parse().unwrap();
        recording.iter().for_each(|datagram| inject(&mut pair, elsewhere, datagram));
        assert_unharmed(&mut pair);
    }
}

#[test]
fn any_flipped_bit_or_cut_in_a_packet_is_noticed() {
    let (mut pair, _) = recorded(false);
    pair.client.send(message(9, 40), &on(UU));
    pair.run_for(ms(1));
    let (_, packet) = pair.uplink.receive(pair.now() + secs(1)).unwrap();
    let source = pair.client.address;
    for bit in 0..packet.len() * 8 {
        let mut damaged = packet.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        inject(&mut pair, source, &damaged);
    }
    (0..packet.len()).for_each(|len| inject(&mut pair, source, &packet[..len]));
    assert_eq!(dropped(&mut pair), packet.len() as u64 * 9);
    assert_unharmed(&mut pair);
}

#[test]
fn a_packet_does_not_show_its_message() {
    let (_, recording) = recorded(false);
    let secret = &message(1, 100)[10..20];
    assert!(recording.iter().any(|datagram| datagram.len() > 120 && datagram[0] & 0x80 != 0));
    assert!(!recording.concat().windows(10).any(|window| window == secret));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn mangled_datagrams_harm_nothing(
        two_way: bool,
        edits in prop::collection::vec((any::<[usize; 3]>(), any::<[u8; 2]>()), 200),
    ) {
        let (mut pair, recording) = recorded(two_way);
        let source = pair.client.address;
        for ([which, at, len], bytes) in edits {
            let mut datagram = recording[which % recording.len()].clone();
            let at = at % (datagram.len() - 1);
            datagram[at..at + 2].copy_from_slice(&bytes);
            datagram.resize([datagram.len(), len % 200, len % 3000][len % 3], bytes[0]);
            inject(&mut pair, source, &datagram);
        }
        assert_unharmed(&mut pair);
    }
}
