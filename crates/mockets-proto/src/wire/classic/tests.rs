//! The codec against datagrams recorded from originals, and the reassembly against a hostile peer.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::blocks::Blocks;
use super::chunk::Header;
use super::packet::{PiggybackChunks, Place, data_flags};
use super::*;
use crate::codec::Sink;
use crate::fuzzing::{Rogue, Side};
use crate::handshake::Handshake;
use crate::message::SendParams;

/// The `hex` field of every line of every capture, with the capture's name.
fn recorded_datagrams() -> Option<Vec<(String, Vec<u8>)>> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/data/classic-captures");
    let mut datagrams = Vec::new();
    for entry in std::fs::read_dir(folder).ok()? {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        for rest in text.split("\"hex\":\"").skip(1) {
            let hex = rest.split('"').next().unwrap();
            let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
            datagrams
                .push((path.display().to_string(), (0..hex.len()).step_by(2).map(byte).collect()));
        }
    }
    Some(datagrams)
}

#[test]
fn every_recorded_datagram_decodes_and_the_kinds_we_send_encode_to_the_same_bytes() {
    let Some(datagrams) = recorded_datagrams() else {
        return eprintln!("skipped: the recordings of IHMC's library are not beside the checkout");
    };
    let mut encoded = 0;
    for (name, datagram) in &datagrams {
        let packet = Handshake::read(datagram).err().map(|_| Packet::read(datagram).expect(name));
        let bytes = match packet {
            None => Handshake::read(datagram).unwrap().to_bytes(),
            Some(packet) => packet.to_bytes(),
        };
        let has_prerequisites = datagram[1] & 0x10 != 0;
        let kind = datagram.get(14..16).map(|kind| u16::from_be_bytes([kind[0], kind[1]]));
        let has_keys =
            matches!((kind, datagram.len()), (Some(0x4003), 91..) | (Some(0x4004), 21..));
        if !has_prerequisites && !has_keys && !matches!(kind, Some(0x4009..=0x4010)) {
            assert_eq!(&bytes, datagram, "{name}");
            encoded += 1;
        }
    }
    assert!(encoded > datagrams.len() * 9 / 10 && encoded > 600, "{encoded}");
}

const MAX_MESSAGE: u32 = 50_000;
const WINDOW: u32 = 10_000;

fn rogue_of(side: Side) -> Rogue {
    let config =
        Config { receive_window: Some(WINDOW), max_message_size: MAX_MESSAGE, ..Config::default() };
    Rogue::new(WireKind::Classic, side, config)
}

fn feed(rogue: &mut Rogue, flags: u16, number: u32, chunks: &[u8]) {
    let mut datagram = Vec::new();
    Header { flags, window: 100_000, tag: 0, number }.write(&mut datagram);
    datagram.put(chunks);
    rogue.send(&datagram);
}

#[test]
fn fragments_that_never_join_stay_within_the_memory_limit() {
    for flow in Flow::ALL {
        let (mut rogue, mut chunk) = (rogue_of(Side::Client), Vec::new());
        Main::Data(0, b"x").write(&mut chunk);
        let flags = data_flags(flow, Place { first: false, last: false }, false);
        for number in 1..5000 {
            feed(&mut rogue, flags, number * 2, &chunk);
            let memory = rogue.victim.statistics().receive_memory;
            assert!(memory < u64::from(8 * WINDOW + MAX_MESSAGE) + 2048);
        }
        assert!(rogue.victim.delivery().is_empty());
    }
}

#[test]
fn an_unproven_peer_cannot_fill_memory_with_gaps_in_its_numbers() {
    let refusals = |rogue: &Rogue| rogue.victim.counters().discards.no_room;
    let mut rogue = rogue_of(Side::TwoWayServer);
    (1..2000).for_each(|number| feed(&mut rogue, chunk::BASE_FLAGS | RU as u16, number * 2, &[]));
    assert!(refusals(&rogue) > 500);

    let mut rogue = rogue_of(Side::TwoWayServer);
    for first in (0..16_000).step_by(800) {
        let mut blocks = Blocks::default();
        blocks.push(0x01, (first..first + 800).step_by(2).map(|it| it..it + 1), 400);
        let piggyback = PiggybackChunks { cancelled: Some(blocks), ..PiggybackChunks::default() };
        feed(&mut rogue, chunk::BASE_FLAGS, 0, &piggyback.to_bytes());
    }
    assert!(refusals(&rogue) > 15);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_packets_cause_no_panic(packets in prop::collection::vec(
        (
            0..0x200u16,
            prop::collection::vec(prop_oneof![4 => 0..12u32, 1 => any::<u32>(), 1 => Just(u32::MAX)], 8),
            prop_oneof![Just(0x1001u16), Just(0x1003), Just(0x2001), 0x1001..0x1007u16],
            prop_oneof![0x11..0x15u8, 0x21..0x25u8],
        ),
        0..100,
    )) {
        let mut rogue = rogue_of(Side::Client);
        for (flags, numbers, kind, block) in packets {
            let params = SendParams { flow: Flow::from_bits(flags as u8), replaces: (flags % 5 == 0).then_some(0), ..SendParams::default() };
            drop(rogue.victim.send(rogue.now, vec![0; 2000].into(), &params));
            let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
            let cumulative = if kind == 0x1001 { &bytes[4..16] } else { &[] };
            let mut chunks = Vec::new();
            chunk::put_chunk(&mut chunks, kind, &[cumulative, &[block, 0, 19], &bytes[16..]]);
            rogue.wait(Duration::from_millis(20));
            feed(&mut rogue, flags & !0x18, numbers[0], &chunks);
        }
    }
}
