//! A peer that has the keys, and sends whatever frames it likes.

use std::sync::Arc;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::frame::{DataHeader, Skip};
use super::*;
use crate::codec::Writer;
use crate::connection::Connection;
use crate::message::{Flow, SendParams};
use crate::parcel::Kind;
use crate::wire::ROUTE;

const WINDOW: u32 = 100_000;
const MAX_MESSAGE: u32 = 70_000;
const MEMORY_LIMIT: u64 = (WINDOW + MAX_MESSAGE) as u64 + (64 << 10);

struct Rogue {
    own: Sealed,
    victim: Connection,
    now: Instant,
}

impl Rogue {
    fn new(cipher: Cipher) -> Self {
        let config = Config {
            receive_window: Some(WINDOW),
            max_message_size: MAX_MESSAGE,
            ..Config::default()
        };
        let wire = |sending: u8, receiving: u8| {
            let secret = |byte| Secret { bytes: [byte; 32], version: 1, cipher };
            let (own, peer) = (Parameters::new(&config, 1), Parameters::new(&config, 1));
            Sealed::new(
                Session {
                    is_client: true,
                    own,
                    peer,
                    sending: secret(sending),
                    receiving: secret(receiving),
                    handshake_hash: [0; 32],
                },
                &config,
            )
        };
        let (own, theirs, now) = (wire(1, 2), Box::new(wire(2, 1)), Instant::EPOCH);
        let victim =
            Connection::new(now, Arc::new(config), theirs, ROUTE, Duration::from_millis(10));
        Self { own, victim, now }
    }

    fn send(&mut self, frames: &[u8]) {
        let header = self.own.next_header();
        let mut packet = [&vec![0; header.len()], frames, &[0; keys::TAG_LEN]].concat();
        self.own.seal(header, &mut packet);
        self.now += Duration::from_millis(1);
        self.victim.handle_datagram(
            self.now,
            &mut ChaCha8Rng::seed_from_u64(0),
            ROUTE,
            &mut packet,
        );
        while self.victim.poll_transmit(self.now, &mut [0; 2048], 1).is_some() {}
        assert!(self.victim.statistics().receive_memory <= MEMORY_LIMIT + 1024);
    }

    fn send_data(&mut self, flow: Flow, number: u64, size: u32, offset: u32, bytes: &[u8]) {
        let mut frame = vec![0; bytes.len() + 32];
        let header =
            DataHeader { flow, number, after: 0, tag: 0, kind: Kind::Message, size, offset };
        header.write(None, bytes, &mut Writer::new(&mut frame));
        self.send(&frame);
    }

    fn refusals(&self) -> u64 {
        self.victim.counters().discards.no_room
    }
}

#[test]
fn fragments_of_many_messages_that_never_begin_stay_within_the_memory_limit() {
    for (flow, size) in Flow::ALL.into_iter().zip([2, 100, 5000, MAX_MESSAGE]) {
        let mut rogue = Rogue::new(Cipher::Aes128Gcm);
        (0..2000).for_each(|number| rogue.send_data(flow, number, size, 1, b"x"));
        assert!(rogue.refusals() > 1000, "{flow:?}");
        assert!(rogue.victim.delivery().is_empty());
    }
}

#[test]
fn scattered_bytes_are_charged_for_and_a_message_can_still_be_completed_in_order() {
    let mut rogue = Rogue::new(Cipher::ChaCha20Poly1305);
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
        let mut rogue = Rogue::new(Cipher::Aes128Gcm);
        (1..4000).for_each(|number| rogue.send_data(flow, number * 2, 0, 0, b""));
        assert!(rogue.refusals() > 1000, "{flow:?}");

        let mut rogue = Rogue::new(Cipher::Aes128Gcm);
        for number in 1..6000 {
            let mut frame = Vec::new();
            Skip { flow, numbers: number * 2..number * 2 + 1 }.write(&mut frame);
            rogue.send(&frame);
        }
        assert!(rogue.refusals() > 1000, "{flow:?}");
    }
}

#[test]
fn impossible_claims_are_dropped() {
    let mut rogue = Rogue::new(Cipher::Aes128Gcm);
    let flow = Flow::ReliableUnsequenced;
    rogue.send_data(flow, 0, MAX_MESSAGE + 1, 0, b"x");
    rogue.send_data(flow, 1, 10, 0, b"x");
    rogue.send_data(flow, 1, 11, 1, b"x");
    rogue.send_data(flow, 1, 10, 9, b"xx");
    let mut never_sent = Vec::new();
    let ranges = std::iter::once(0..1000).collect();
    Ack { delay: Duration::ZERO, held: 0, ranges }.write(&mut never_sent);
    rogue.send(&never_sent);
    rogue.send(&[0x7f]);
    assert_eq!(rogue.victim.counters().discards.invalid, 5);
}

#[test]
fn bundles_that_are_cut_short_empty_or_too_long_deliver_nothing() {
    let mut rogue = Rogue::new(Cipher::Aes128Gcm);
    let cases: [(u32, &[u8]); 3] = [(3, &[1, 7, 2]), (0, &[]), (MAX_BUNDLE + 1, &[0])];
    for (number, (size, bytes)) in (0..).zip(cases) {
        let (flow, kind, mut frame) = (Flow::default(), Kind::Bundle, [0; 32]);
        let header = DataHeader { flow, number, after: 0, tag: 0, kind, size, offset: 0 };
        header.write(None, bytes, &mut Writer::new(&mut frame));
        rogue.send(&frame);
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
        let mut rogue = Rogue::new(Cipher::Aes128Gcm);
        for frames in packets {
            drop(rogue.victim.send(rogue.now, vec![0; 700].into(), &SendParams::default()));
            rogue.send(&frames);
        }
    }
}
