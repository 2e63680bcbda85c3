//! Parity from a peer that has the keys, and sends whatever frames it likes.

use proptest::prelude::*;

use super::*;
use crate::codec::{Sink, Writer};
use crate::config::Config;
use crate::erasure::{Code, MAX_CODED_SIZE, SHARD};
use crate::fuzzing::{Rogue, Side};
use crate::message::Flow;
use crate::payload::{FragmentHeader, Kind};

fn rogue(config: Config) -> Rogue {
    let config = Config { receive_window: Some(100_000), max_message_size: 70_000, ..config };
    Rogue::new(WireKind::Sealed, Side::Client, config)
}

fn header(number: u64, size: u32, offset: u32) -> FragmentHeader {
    let (flow, kind) = (Flow::default(), Kind::Message);
    FragmentHeader { flow, number, after: 0, tag: 0, kind, size, offset }
}

fn parity(number: u64, size: u32, first: u32, shards: &[u8]) -> Vec<u8> {
    let (header, mut frame) = (header(number, size, first * SHARD), vec![0; shards.len() + 32]);
    frame::write_parity(&header, shards, &mut Writer::new(&mut frame)).unwrap();
    frame
}

fn data(size: u32, offset: u32, bytes: &[u8]) -> Vec<u8> {
    let mut frame = vec![0; bytes.len() + 32];
    header(0, size, offset).write(None, bytes, &mut Writer::new(&mut frame));
    frame
}

proptest! {
    /// The sender counts on the moment as well as the result.
    #[test]
    fn a_message_is_delivered_exactly_when_enough_shards_have_come(
        size in 2..1500u32,
        frames in prop::collection::vec((prop::bool::weighted(0.3), 0..1500u32, 1..150u32), 0..80),
    ) {
        let (code, mut rogue) = (Code::of(size).unwrap(), rogue(Config::default()));
        let message = Vec::from_iter((0..size).map(|at| (at * 7 % 253) as u8));
        let (mut has_byte, mut has_parity) = (vec![false; size as usize], [false; 40]);
        for (is_parity, at, len) in frames {
            if is_parity {
                let first = at % 40;
                has_parity[first as usize] = true;
                rogue.send(&parity(0, size, first, &code.encode(&message, first..first + 1)));
            } else {
                let span = (at % size) as usize..(at % size + len).min(size) as usize;
                has_byte[span.clone()].fill(true);
                rogue.send(&data(size, at % size, &message[span]));
            }
            let whole = has_byte.chunks(64).map(|bytes| !bytes.contains(&false));
            let is_enough = whole.chain(has_parity).filter(|&it| it).count() >= code.shards() as usize;
            prop_assert_eq!(!rogue.victim.delivery().is_empty(), is_enough);
        }
        let delivered = rogue.victim.delivery().take(usize::MAX).into_messages();
        prop_assert!(delivered.is_empty() || delivered == [message]);
    }
}

#[test]
fn parity_stays_within_the_memory_limit_and_is_freed_with_its_message() {
    let mut rogue = rogue(Config::default());
    let idle = rogue.victim.statistics().receive_memory;
    for (number, first) in (0..10).flat_map(|number| (0..60).map(move |it| (number, it * 16))) {
        rogue.send(&parity(number, 70_000, first, &[7; 1024]));
    }
    assert!(rogue.victim.counters().discards.no_room > 400);
    let mut skip = Vec::new();
    frame::write_skip(&Skip { flow: Flow::default(), numbers: 0..10 }, &mut skip);
    rogue.send(&skip);
    assert!(rogue.victim.statistics().receive_memory < idle + 100);
}

#[test]
fn parity_is_refused_unless_it_was_announced_the_peer_is_trusted_and_the_size_agrees() {
    let off = Config { repair: false, ..Config::default() };
    for config in [off, Config { authenticates: true, ..Config::default() }] {
        let mut rogue = rogue(config);
        rogue.send(&parity(0, 64, 0, &[7; 64]));
        assert_eq!(rogue.victim.counters().discards.invalid, 1);
        assert!(rogue.victim.delivery().is_empty());
    }
    let mut rogue = rogue(Config::default());
    rogue.send(&data(1000, 0, b"x"));
    rogue.send(&parity(0, 64, 0, &[7; 64]));
    rogue.send(&parity(1, 70_001, 0, &[7; 64]));
    assert_eq!(rogue.victim.counters().discards.invalid, 2);
}

#[test]
fn parity_beyond_its_code_is_malformed() {
    let parses = |size: u32, first: u64, count: u8| {
        let mut frame = vec![0x0c, 0, 0, 0];
        frame.put_varint(size.into());
        frame.put_varint(first);
        frame.put(&[&[count][..], &[0; 128]].concat());
        Frames::new(&frame).next().is_ok()
    };
    assert!(parses(1, 254, 2) && parses(MAX_CODED_SIZE, 16_383, 1));
    assert!(!parses(1, 255, 2) && !parses(1, 1 << 32, 1));
    assert!(!parses(0, 0, 1) && !parses(MAX_CODED_SIZE + 1, 0, 1));
    assert!(!parses(1, 0, 0) && !parses(1, 0, 3));
}
