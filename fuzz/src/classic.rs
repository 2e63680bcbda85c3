//! Classic datagrams that mostly parse, written without the engine's codec.

use arbitrary::Arbitrary;

use crate::values::{Amount, Content, Context, Number, Payload, pick};

#[derive(Arbitrary, Debug)]
pub enum Datagram {
    Raw(Vec<u8>),
    Chunks {
        flags: u16,
        window: Amount,
        number: Number,
        chunks: Vec<Chunk>,
    },
    /// The commonest kind, which thus takes fewer lucky bytes.
    Data {
        flow: u8,
        place: u8,
        number: Number,
        payload: Payload,
    },
}

#[derive(Arbitrary, Debug)]
pub enum Chunk {
    Raw(Vec<u8>),
    Data(u8, Payload),
    Sack {
        cumulative: [Number; 2],
        has_estimate: bool,
        blocks: Vec<Block>,
    },
    Cancelled(Vec<Block>),
    Heartbeat,
    Timestamp(Amount),
    TimestampAck {
        held: Amount,
    },
    /// The chunks that open, shut down or suspend a connection.
    Control(u8, Payload),
    Extension(Vec<u8>),
}

#[derive(Arbitrary, Debug)]
pub struct Block {
    holds_ranges: bool,
    flow_bits: u8,
    entries: Vec<Number>,
}

impl Content for Datagram {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        match self {
            Self::Raw(bytes) => bytes.clone(),
            Self::Chunks { flags, window, number, chunks } => {
                let mut bytes = header(*flags, window.get(context), number.get(context));
                bytes.extend(chunks.iter().flat_map(|chunk| chunk.to_bytes(context)));
                bytes
            }
            Self::Data { flow, place, number, payload } => {
                let place = pick(*place, [0, 0x20, 0x40, 0x80]);
                let flags = 0x1004 | u16::from(flow & 3) | place;
                [header(flags, 1 << 20, number.get(context)), data(0, payload)].concat()
            }
        }
    }
}

impl Content for Chunk {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        match self {
            Self::Raw(bytes) => bytes.clone(),
            Self::Data(tag, payload) => data(*tag, payload),
            Self::Sack { cumulative, has_estimate, blocks } => {
                let (kind, estimate) = if *has_estimate { (0x1006, 12) } else { (0x1001, 0) };
                let cumulative = numbers(cumulative, context);
                chunk(kind, &[&[0; 4], &cumulative, &vec![0; estimate], &list(blocks, context)])
            }
            Self::Cancelled(blocks) => chunk(0x1003, &[&list(blocks, context)]),
            Self::Heartbeat => chunk(0x1002, &[&[0; 8]]),
            Self::Timestamp(time) => chunk(0x1004, &[&time.get(context).to_be_bytes()]),
            Self::TimestampAck { held } => {
                let echo = context.heard.challenge.wrapping_add(held.get(context));
                chunk(0x1005, &[&echo.to_be_bytes()])
            }
            Self::Control(kind, body) => chunk(0x4001 + u16::from(kind % 18), &[&body.to_bytes()]),
            Self::Extension(body) => chunk(0x8001, &[b"MKTS", body]),
        }
    }
}

/// A request for the two-way handshake.
pub(crate) fn simple_connect() -> Vec<u8> {
    [header(0x1004, 1 << 20, 0), chunk(0x4011, &[&[1; 4], &[0; 20]])].concat()
}

/// With a tag of 0, which a rogue replaces.
fn header(flags: u16, window: u64, number: u64) -> Vec<u8> {
    let fields = [window as u32, 0, number as u32].map(u32::to_be_bytes);
    [&flags.to_be_bytes(), fields.as_flattened()].concat()
}

fn chunk(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&kind.to_be_bytes()[..], &((4 + body.len()) as u16).to_be_bytes(), &body].concat()
}

fn data(tag: u8, payload: &Payload) -> Vec<u8> {
    chunk(0x2001, &[&[0, tag], &payload.to_bytes()])
}

fn numbers(numbers: &[Number], context: &Context) -> Vec<u8> {
    numbers.iter().flat_map(|number| (number.get(context) as u32).to_be_bytes()).collect()
}

fn list(blocks: &[Block], context: &Context) -> Vec<u8> {
    let block = |Block { holds_ranges, flow_bits, entries }: &Block| {
        let kind = if *holds_ranges { 0x10 } else { 0x20 } | flow_bits & 7;
        let len = (3 + 4 * entries.len()) as u16;
        [&[kind][..], &len.to_be_bytes(), &numbers(entries, context)].concat()
    };
    blocks.iter().flat_map(block).collect()
}
