//! The datagrams of an established classic connection.

use super::blocks::Blocks;
use super::chunk::{
    BASE_FLAGS, CHUNK_HEADER_LEN, HEADER_LEN, Header, as_extension, put_chunk, put_extension,
    read_chunk,
};
use crate::codec::{Reader, Sink};
use crate::error::Discard;
use crate::message::{Flow, Tag};

// The flags' two lowest bits are the flow.
const CONTROL: u16 = 0x0008;
pub(super) const PREREQUISITES: u16 = 0x0010;
const FIRST: u16 = 0x0020;
const MIDDLE: u16 = 0x0040;
const LAST: u16 = 0x0080;
const RETRANSMISSION: u16 = 0x0100;

const SACK: u16 = 0x1001;
const HEARTBEAT: u16 = 0x1002;
const CANCELLED: u16 = 0x1003;
const TIMESTAMP: u16 = 0x1004;
const TIMESTAMP_ACK: u16 = 0x1005;
const SACK_WITH_ESTIMATE: u16 = 0x1006;
const DATA: u16 = 0x2001;
const SHUTDOWN: u16 = 0x4005;
const SHUTDOWN_ACK: u16 = 0x4006;
const SHUTDOWN_COMPLETE: u16 = 0x4007;
const SUSPEND: u16 = 0x4009;
const SIMPLE_SUSPEND: u16 = 0x400F;

/// What a datagram spends on a fragment beyond its bytes.
pub(super) const DATA_OVERHEAD: usize = HEADER_LEN + CHUNK_HEADER_LEN + size_of::<Tag>();

/// A fragment's place in its message. A whole message is both first and last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    pub(super) first: bool,
    pub(super) last: bool,
}

pub(super) fn data_flags(flow: Flow, place: Place, is_retransmission: bool) -> u16 {
    let place = match (place.first, place.last) {
        (true, true) => 0,
        (true, false) => FIRST,
        (false, false) => MIDDLE,
        (false, true) => LAST,
    };
    BASE_FLAGS | flow as u16 | place | if is_retransmission { RETRANSMISSION } else { 0 }
}

/// The chunk that says what a packet is for. There is at most one, and it goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Main<'a> {
    Data(Tag, &'a [u8]),
    Heartbeat(u64),
    Shutdown,
    ShutdownAck,
    ShutdownComplete,
    /// A request to suspend. It is never sent.
    Suspend,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Sack {
    /// For control, rs and ru: the number up to which everything has arrived or been cancelled.
    pub(super) cumulative: [u32; 3],
    /// The bytes received so far, and when the last of them came.
    pub(super) estimate: Option<(u32, u64)>,
    pub(super) blocks: Blocks,
}

/// Chunks that may follow the main one. Times are milliseconds since the Unix epoch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct PiggybackChunks {
    pub(super) timestamp: Option<u64>,
    pub(super) timestamp_ack: Option<u64>,
    pub(super) cancelled: Option<Blocks>,
    pub(super) sack: Option<Sack>,
    /// Ours alone: beside Shutdown, says that the close is not a clean one, and why.
    pub(super) abort_code: Option<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Packet<'a> {
    pub(super) header: Header,
    pub(super) main: Option<Main<'a>>,
    pub(super) piggyback: PiggybackChunks,
}

impl<'a> Packet<'a> {
    pub(super) fn read(datagram: &'a [u8]) -> Result<Self, Discard> {
        let mut reader = Reader::new(datagram);
        let header = Header::read(&mut reader)?;
        if header.flags & PREREQUISITES != 0 {
            // An original fills these with leftover memory.
            reader.take(8)?;
        }
        let mut packet = Self { header, main: None, piggyback: PiggybackChunks::default() };
        while reader.remaining() >= CHUNK_HEADER_LEN {
            let (kind, body) = read_chunk(&mut reader)?;
            let main = packet.piggyback.read(kind, body.clone()).and(Main::read(kind, body))?;
            packet.main = packet.main.or(main);
        }
        Ok(packet)
    }

    /// The flow in which the packet takes up a number, if it does.
    pub(super) fn flow(&self) -> Option<Flow> {
        let flow = Flow::from_bits(self.header.flags as u8);
        let is_numbered = flow.is_reliable() || matches!(self.main, Some(Main::Data(..)));
        (is_numbered && self.header.flags & CONTROL == 0).then_some(flow)
    }

    pub(super) fn place(&self) -> Place {
        let flags = self.header.flags;
        Place { first: flags & (MIDDLE | LAST) == 0, last: flags & (FIRST | MIDDLE) == 0 }
    }
}

impl<'a> Main<'a> {
    fn read(kind: u16, mut body: Reader<'a>) -> Result<Option<Self>, Discard> {
        Ok(Some(match kind {
            DATA => Self::Data(body.u16()?, body.take_rest()),
            HEARTBEAT => Self::Heartbeat(body.u64()?),
            SHUTDOWN => Self::Shutdown,
            SHUTDOWN_ACK => Self::ShutdownAck,
            SHUTDOWN_COMPLETE => Self::ShutdownComplete,
            SUSPEND | SIMPLE_SUSPEND => Self::Suspend,
            _ => return Ok(None),
        }))
    }

    pub(super) fn write(&self, sink: &mut impl Sink) {
        match self {
            Self::Data(tag, bytes) => put_chunk(sink, DATA, &[&tag.to_be_bytes(), bytes]),
            Self::Heartbeat(time) => put_chunk(sink, HEARTBEAT, &[&time.to_be_bytes()]),
            Self::Shutdown => put_chunk(sink, SHUTDOWN, &[]),
            Self::ShutdownAck => put_chunk(sink, SHUTDOWN_ACK, &[]),
            Self::ShutdownComplete => put_chunk(sink, SHUTDOWN_COMPLETE, &[]),
            Self::Suspend => put_chunk(sink, SIMPLE_SUSPEND, &[]),
        }
    }
}

impl PiggybackChunks {
    /// Takes in a chunk if it is a rider.
    fn read(&mut self, kind: u16, mut body: Reader<'_>) -> Result<(), Discard> {
        match kind {
            TIMESTAMP => self.timestamp = Some(body.u64()?),
            TIMESTAMP_ACK => self.timestamp_ack = Some(body.u64()?),
            CANCELLED => self.cancelled = Some(Blocks::read(&mut body)?),
            SACK | SACK_WITH_ESTIMATE => {
                let cumulative = [body.u32()?, body.u32()?, body.u32()?];
                let estimate = if kind == SACK { None } else { Some((body.u32()?, body.u64()?)) };
                self.sack = Some(Sack { cumulative, estimate, blocks: Blocks::read(&mut body)? });
            }
            _ => {
                let code = as_extension(kind, body).and_then(|body| body.first().copied());
                self.abort_code = self.abort_code.or(code);
            }
        }
        Ok(())
    }

    /// Whether there is a SAck or a TimestampAck.
    pub(super) fn has_answers(&self) -> bool {
        self.sack.is_some() || self.timestamp_ack.is_some()
    }

    /// In the order that an original writes them.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (kind, time) in [(TIMESTAMP, self.timestamp), (TIMESTAMP_ACK, self.timestamp_ack)] {
            time.into_iter().for_each(|time| put_chunk(&mut bytes, kind, &[&time.to_be_bytes()]));
        }
        if let Some(blocks) = &self.cancelled {
            let mut body = Vec::new();
            blocks.write(&mut body);
            put_chunk(&mut bytes, CANCELLED, &[&body]);
        }
        if let Some(Sack { cumulative, estimate, blocks }) = &self.sack {
            let mut body = Vec::new();
            cumulative.iter().for_each(|&number| body.put_u32(number));
            if let Some((received, time)) = estimate {
                body.put_u32(*received);
                body.put(&time.to_be_bytes());
            }
            blocks.write(&mut body);
            put_chunk(
                &mut bytes,
                if estimate.is_some() { SACK_WITH_ESTIMATE } else { SACK },
                &[&body],
            );
        }
        self.abort_code.into_iter().for_each(|code| put_extension(&mut bytes, &[code]));
        bytes
    }
}
