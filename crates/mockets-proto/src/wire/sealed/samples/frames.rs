use std::collections::BTreeSet;
use std::time::Duration;

use crate::codec::Sink;
use crate::message::Flow;
use crate::packet::Skip;
use crate::payload::{FragmentHeader, Kind, append_to_list};
use crate::sample_file::{ACK_TIMING, PACKETS, PARITY};
use crate::wire::CloseCode;
use crate::wire::sealed::Parameters;
use crate::wire::sealed::frame::{Ack, Frame, Frames};
use crate::wire::sealed::fuzzing::write_frames;

const HELLO: FragmentHeader = FragmentHeader {
    flow: Flow::ReliableSequenced,
    number: 300,
    after: 0,
    tag: 0,
    kind: Kind::Message,
    size: 5,
    offset: 0,
};
const BUNDLE: &[u8] = b"\x03one\x00\x03two";

fn meaning_of(name: &str) -> Vec<Frame<'static>> {
    let hello = |header| Frame::Data(header, b"hello");
    let skip = |flow| Frame::Skip(Skip { flow, numbers: 300..303 });
    let ack = |micros, held, ranges: &[_]| {
        Frame::Ack(Ack {
            delay: Duration::from_micros(micros),
            held,
            ranges: ranges.into(),
            received_at: None,
        })
    };
    let fragment = FragmentHeader { size: 70_000, offset: 1200, ..HELLO };
    let parity = |flow| {
        let header = FragmentHeader { flow, after: 129, tag: 0xabcd, offset: 200 * 64, ..fragment };
        Frame::Parity(header, &[0x55; 128])
    };
    vec![match name {
        "padding" => return Vec::new(),
        "ping" => Frame::Ping,
        "ack" => ack(1600, 640, &[990..1001, 900..901, 0..2]),
        "ack-of-nothing" => ack(0, 0, &[]),
        "timed-ack" => Frame::Ack(Ack {
            delay: Duration::from_micros(1600),
            held: 640,
            ranges: std::iter::once(0..2).collect(),
            received_at: Some(Duration::from_micros(0x01_0203 * 16)),
        }),
        "ack-spacing" => Frame::AckSpacing(Duration::from_millis(200)),
        "end" => Frame::End,
        "close-done" => Frame::Close(CloseCode::Done),
        "close-destroyed" => Frame::Close(CloseCode::Destroyed),
        "close-gave-up" => Frame::Close(CloseCode::GaveUp),
        "close-rejected" => Frame::Close(CloseCode::Rejected),
        "challenge" => Frame::Challenge(0x0102_0304_0506_0708),
        "response" => Frame::Response(0x0102_0304_0506_0708),
        "reset-token" => Frame::ResetToken(200, [0x77; 16]),
        "skip-unreliable-unsequenced" => skip(Flow::UnreliableUnsequenced),
        "skip-reliable-unsequenced" => skip(Flow::ReliableUnsequenced),
        "skip-unreliable-sequenced" => skip(Flow::UnreliableSequenced),
        "skip-reliable-sequenced" => skip(Flow::ReliableSequenced),
        "data-unreliable-unsequenced" => {
            hello(FragmentHeader { flow: Flow::UnreliableUnsequenced, ..HELLO })
        }
        "data-reliable-unsequenced" => {
            hello(FragmentHeader { flow: Flow::ReliableUnsequenced, ..HELLO })
        }
        "data-unreliable-sequenced" => {
            hello(FragmentHeader { flow: Flow::UnreliableSequenced, ..HELLO })
        }
        "data-reliable-sequenced" => hello(HELLO),
        "data-after" => hello(FragmentHeader { after: 129, ..HELLO }),
        "data-tag" => hello(FragmentHeader { tag: 0xabcd, ..HELLO }),
        "data-fragment" => hello(fragment),
        "data-every-field" => {
            let header = FragmentHeader { number: 1 << 40, after: 129, tag: 0xabcd, ..fragment };
            return vec![hello(header), Frame::Ping];
        }
        "data-implied-number" => {
            let empty = Frame::Data(FragmentHeader { size: 0, ..HELLO }, b"");
            return vec![empty, hello(FragmentHeader { number: 301, ..HELLO })];
        }
        "data-bundle" => {
            Frame::Data(FragmentHeader { kind: Kind::Bundle, tag: 7, size: 9, ..HELLO }, BUNDLE)
        }
        "data-token" => hello(FragmentHeader { kind: Kind::Token, ..HELLO }),
        "parity-unreliable-unsequenced" => parity(Flow::UnreliableUnsequenced),
        "parity-reliable-unsequenced" => parity(Flow::ReliableUnsequenced),
        "parity-unreliable-sequenced" => parity(Flow::UnreliableSequenced),
        "parity-reliable-sequenced" => parity(Flow::ReliableSequenced),
        _ => panic!("say here what frame/{name} means"),
    }]
}

fn recorded_frames() -> Vec<(&'static str, Vec<u8>)> {
    [PACKETS.under("frame/"), PARITY.under("frame/"), ACK_TIMING.under("frame/")].concat()
}

fn read(bytes: &[u8]) -> Vec<Frame<'_>> {
    let mut frames = Frames::new(bytes);
    std::iter::from_fn(|| frames.next().unwrap()).collect()
}

#[test]
fn each_frame_is_read_and_written_as_recorded() {
    for (name, recorded) in recorded_frames() {
        let frames = meaning_of(name);
        assert_eq!(read(&recorded), frames, "{name}");
        let mut written = vec![0; recorded.len()];
        write_frames(&frames, &mut written);
        assert_eq!(written, recorded, "{name}");
    }
}

#[test]
fn timed_acknowledgements_are_announced_as_recorded() {
    let recorded = ACK_TIMING.all("parameters").concat();
    let parameters = Parameters::read(&recorded).unwrap();
    assert!(parameters.ack_timing);
    assert_eq!(parameters.to_bytes(), recorded);
}

#[test]
fn a_bundle_is_written_as_recorded() {
    let mut list = Vec::new();
    ["one", "", "two"].iter().for_each(|message| append_to_list(&mut list, message.as_bytes()));
    assert_eq!(list, BUNDLE);
}

#[test]
fn every_frame_type_kind_of_message_and_close_code_has_a_sample() {
    let samples = Vec::from_iter(recorded_frames().into_iter().map(|(_, bytes)| bytes));
    let frames = Vec::from_iter(samples.iter().flat_map(|bytes| read(bytes)));
    let parses = |bytes: &[u8]| Frames::new(bytes).next().is_ok();

    // Data has every first byte from 0x80 on, so a new type can only come below it.
    for first in 0..0x80 {
        let is_known = [0, 1].iter().any(|&fill| parses(&[&[first][..], &[fill; 128]].concat()));
        assert_eq!(samples.iter().any(|it| it[0] == first), is_known, "frame {first:#04x}");
    }
    for kind in 0..=u8::MAX {
        let mut probe = vec![0xf4, 0];
        probe.put_varint(u64::from(kind) << 16);
        let has_kind = |it: &Frame<'_>| matches!(it, Frame::Data(it, _) if it.kind as u8 == kind);
        assert_eq!(frames.iter().any(has_kind), parses(&probe), "kind {kind}");
    }
    let recorded = PACKETS.under("frame/close-").into_iter().map(|(_, bytes)| bytes[1]);
    let known = (0..=u8::MAX).map(|code| CloseCode::from_code(code).code());
    assert_eq!(BTreeSet::from_iter(recorded), known.collect());
}
