//! A peer that has the keys, and sends whatever frames it likes.

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::codec::Writer;
use crate::config::Config;
use crate::event::Event;
use crate::fuzzing::{Rogue, Side};
use crate::message::{Flow, SendParams};
use crate::payload::{FragmentHeader, Kind, MAX_TOKEN};

const MAX_MESSAGE: u32 = 70_000;

fn config() -> Config {
    Config { receive_window: Some(100_000), max_message_size: MAX_MESSAGE, ..Config::default() }
}

fn rogue_of(side: Side) -> Rogue {
    Rogue::new(WireKind::Sealed, side, config())
}

impl Rogue {
    fn send_frame(&mut self, header: FragmentHeader, bytes: &[u8]) {
        let mut frame = vec![0; bytes.len() + 32];
        header.write(None, bytes, &mut Writer::new(&mut frame));
        self.send(&frame);
    }

    fn send_data(&mut self, flow: Flow, number: u64, size: u32, offset: u32, bytes: &[u8]) {
        let kind = Kind::Message;
        self.send_frame(
            FragmentHeader { flow, number, after: 0, tag: 0, kind, size, offset },
            bytes,
        );
    }

    fn refusals(&self) -> u64 {
        self.victim.counters().discards.no_room
    }
}

#[test]
fn fragments_of_many_messages_that_never_begin_stay_within_the_memory_limit() {
    for (flow, size) in Flow::ALL.into_iter().zip([2, 100, 5000, MAX_MESSAGE]) {
        let mut rogue = rogue_of(Side::Client);
        (0..2000).for_each(|number| rogue.send_data(flow, number, size, 1, b"x"));
        assert!(rogue.refusals() > 1000, "{flow:?}");
        assert!(rogue.victim.delivery().is_empty());
    }
}

#[test]
fn scattered_bytes_are_charged_for_and_a_message_can_still_be_completed_in_order() {
    let mut rogue = rogue_of(Side::TwoWayServer);
    let flow = Flow::ReliableSequenced;
    (1..20_000).step_by(2).for_each(|offset| rogue.send_data(flow, 0, MAX_MESSAGE, offset, b"x"));
    assert!(rogue.refusals() > 1000);
    for offset in (0..MAX_MESSAGE).step_by(1000) {
        rogue.send_data(flow, 0, MAX_MESSAGE, offset, &[b'x'; 1000]);
    }
    assert_eq!(
        rogue.victim.delivery().take(usize::MAX).into_messages(),
        [vec![b'x'; MAX_MESSAGE as usize]]
    );
}

#[test]
fn scattered_numbers_and_ignoring_the_window_stay_within_the_memory_limit() {
    for flow in Flow::ALL {
        let mut rogue = rogue_of(Side::Client);
        (1..4000).for_each(|number| rogue.send_data(flow, number * 2, 0, 0, b""));
        assert!(rogue.refusals() > 1000, "{flow:?}");

        let mut rogue = rogue_of(Side::Client);
        for number in 1..6000 {
            let mut frame = Vec::new();
            frame::write_skip(&Skip { flow, numbers: number * 2..number * 2 + 1 }, &mut frame);
            rogue.send(&frame);
        }
        assert!(rogue.refusals() > 1000, "{flow:?}");
    }
}

#[test]
fn a_small_message_limit_lowers_the_memory_limit_and_still_admits_the_longest_token() {
    let small = Config { receive_window: Some(2048), max_message_size: 1000, ..Config::default() };
    let mut rogue = Rogue::new(WireKind::Sealed, Side::Client, small.clone());
    (0..200).for_each(|number| rogue.send_data(Flow::default(), number, 1000, 0, &[0; 1000]));
    assert!(rogue.refusals() > 100);

    let config = Config { authenticates: true, ..small };
    let mut rogue = Rogue::new(WireKind::Sealed, Side::Client, config);
    let (flow, kind, size) = (Flow::default(), Kind::Token, MAX_TOKEN);
    for offset in (0..size).step_by(1024) {
        let header = FragmentHeader { flow, number: 0, after: 0, tag: 0, kind, size, offset };
        rogue.send_frame(header, &[7; 1024]);
    }
    assert_eq!(rogue.poll_event(), Some(Event::Token(vec![7; size as usize])));
}

#[test]
fn the_numbers_that_an_end_skips_fit_in_a_full_memory() {
    for size in (0..128).step_by(16) {
        let mut rogue = rogue_of(Side::Client);
        let flow = Flow::ReliableUnsequenced;
        let sizes = [2000; 110].into_iter().chain([size]).chain([0; 30]);
        for (number, size) in (0..).zip(sizes) {
            rogue.send_data(flow, number, size, 0, &vec![0; size as usize]);
        }
        assert!(rogue.refusals() > 0);
        rogue.send(&[frame::END]);
    }
}

#[test]
fn impossible_claims_are_dropped() {
    let mut rogue = rogue_of(Side::Client);
    let flow = Flow::ReliableUnsequenced;
    rogue.send_data(flow, 0, MAX_MESSAGE + 1, 0, b"x");
    rogue.send_data(flow, 1, 10, 0, b"x");
    rogue.send_data(flow, 1, 11, 1, b"x");
    rogue.send_data(flow, 1, 10, 9, b"xx");
    let mut never_sent = Vec::new();
    let ranges = std::iter::once(0..1000).collect();
    Ack { delay: Duration::ZERO, held: 0, ranges, received_at: None }.write(&mut never_sent);
    rogue.send(&never_sent);
    rogue.send(&[0x7f]);
    assert_eq!(rogue.victim.counters().discards.invalid, 5);
}

#[test]
fn a_fragment_that_fills_its_packet_is_checked_like_any_other() {
    let (flow, kind) = (Flow::ReliableUnsequenced, Kind::Message);
    let first = FragmentHeader { flow, number: 1, after: 0, tag: 0, kind, size: 6, offset: 0 };
    let at = |offset| FragmentHeader { offset, ..first };
    let mut rogue = rogue_of(Side::Client);
    for (header, bytes) in [
        (first, b"a"),
        (FragmentHeader { size: 7, ..at(1) }, b"x"),
        (FragmentHeader { kind: Kind::Bundle, ..at(1) }, b"x"),
        (FragmentHeader { number: 0, ..at(1) }, b"x"),
        (at(1), b"b"),
        (at(1), b"x"),
        (at(3), b"d"),
        (at(2), b"c"),
        (at(4), b"e"),
        (at(5), b"f"),
    ] {
        let mut buffer = [0; 32];
        let mut writer = Writer::new(&mut buffer);
        header.write_filling_head(&mut writer);
        let len = writer.len();
        rogue.send(&[&buffer[..len], bytes].concat());
    }
    assert_eq!(rogue.victim.delivery().take(usize::MAX).into_messages(), [b"abcdef"]);
    assert_eq!(rogue.victim.counters().discards.invalid, 2);
}

#[test]
fn bundles_that_are_cut_short_empty_or_too_long_deliver_nothing() {
    let mut rogue = rogue_of(Side::Client);
    let cases: [(u32, &[u8]); 3] = [(3, &[1, 7, 2]), (0, &[]), (MAX_BUNDLE + 1, &[0])];
    for (number, (size, bytes)) in (0..).zip(cases) {
        let (flow, kind) = (Flow::default(), Kind::Bundle);
        let header = FragmentHeader { flow, number, after: 0, tag: 0, kind, size, offset: 0 };
        rogue.send_frame(header, bytes);
    }
    assert_eq!(rogue.victim.counters().discards.invalid, 3);
    assert!(rogue.victim.delivery().is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Small bytes make frames that parse; large ones make data frames and huge numbers.
    #[test]
    fn arbitrary_frames_cause_no_panic(packets in prop::collection::vec(
        prop::collection::vec(prop_oneof![4 => 0..3u8, 2 => 5..12u8, 3 => 0x80u8.., 1 => Just(0xffu8)], 0..24),
        0..100,
    )) {
        let mut rogue = rogue_of(Side::Client);
        for frames in packets {
            drop(rogue.victim.send(rogue.now, vec![0; 700].into(), &SendParams::default()));
            rogue.send(&frames);
        }
    }
}
