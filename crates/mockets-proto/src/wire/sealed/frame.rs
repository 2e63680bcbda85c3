//! The frames inside a sealed packet.

use std::time::Duration;

use crate::codec::{Reader, Sink, Writer, varint_len};
use crate::erasure::{Code, SHARD};
use crate::error::Discard;
use crate::message::{Flow, Tag};
use crate::packet::Skip;
use crate::path::AckRanges;
use crate::payload::{FragmentHeader, Kind, MAX_BUNDLE, MAX_TOKEN};
use crate::state::ResetToken;
use crate::wire::CloseCode;

pub(super) const PADDING: u8 = 0x00;
pub(super) const PING: u8 = 0x01;
const ACK: u8 = 0x02;
pub(super) const END: u8 = 0x03;
const CLOSE: u8 = 0x04;
const CHALLENGE: u8 = 0x05;
const RESPONSE: u8 = 0x06;
const RESET_TOKEN: u8 = 0x07;
/// The low two bits of these are the flow.
const SKIP: u8 = 0x08;
const PARITY: u8 = 0x0c;
const TIMED_ACK: u8 = 0x10;
const ACK_SPACING: u8 = 0x11;

/// Data has the top bit, the flow in the next two, and a bit for each optional field.
const DATA: u8 = 0x80;
const FLOW_SHIFT: u8 = 5;
const HAS_NUMBER: u8 = 0x10;
const HAS_AFTER: u8 = 0x08;
const HAS_LABEL: u8 = 0x04;
const IS_FRAGMENT: u8 = 0x02;
const HAS_LENGTH: u8 = 0x01;

/// A label is a tag, with the kind of payload above it.
const KIND_SHIFT: u32 = Tag::BITS;

const DELAY_UNIT_MICROS: u64 = 16;
pub(super) const HELD_UNIT: u64 = 64;
pub(super) const MAX_SKIP_LEN: usize = 17;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Frame<'a> {
    Ping,
    Ack(Ack),
    /// The least time to leave between acknowledgements.
    AckSpacing(Duration),
    /// The sender has no more messages, and any it has not completed are abandoned.
    End,
    Close(CloseCode),
    /// Asks for its token back, to prove that the receiver is at the address it was sent to.
    Challenge(u64),
    Response(u64),
    /// With how many came before it, so that a late one cannot undo a newer.
    ResetToken(u64, ResetToken),
    Skip(Skip),
    Data(FragmentHeader, &'a [u8]),
    /// Whole shards. The header's offset is that of the first in the message's parity.
    Parity(FragmentHeader, &'a [u8]),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ack {
    /// How long ago the newest packet that asked for an acknowledgement arrived.
    pub(super) delay: Duration,
    /// The cost of the complete messages that the application has not read.
    pub(super) held: u64,
    pub(super) ranges: AckRanges,
    /// When that packet arrived, by a clock that wraps. Only for a peer that has announced it.
    pub(super) received_at: Option<Duration>,
}

/// Parses a packet's frames one by one.
pub(super) struct Frames<'a> {
    reader: Reader<'a>,
    /// The number that a Data frame has if it names none.
    implied_number: Option<u64>,
}

impl<'a> Frames<'a> {
    pub(super) fn new(payload: &'a [u8]) -> Self {
        Self { reader: Reader::new(payload), implied_number: None }
    }

    pub(super) fn next(&mut self) -> Result<Option<Frame<'a>>, Discard> {
        while !self.reader.is_empty() {
            return Ok(Some(match self.reader.u8()? {
                PADDING => continue,
                PING => Frame::Ping,
                kind @ (ACK | TIMED_ACK) => Frame::Ack(Ack::read(kind, &mut self.reader)?),
                ACK_SPACING => Frame::AckSpacing(Duration::from_millis(self.reader.u8()?.into())),
                END => Frame::End,
                CLOSE => Frame::Close(CloseCode::from_code(self.reader.u8()?)),
                CHALLENGE => Frame::Challenge(self.reader.u64()?),
                RESPONSE => Frame::Response(self.reader.u64()?),
                RESET_TOKEN => Frame::ResetToken(self.reader.varint()?, self.reader.array()?),
                kind if kind & !3 == SKIP => {
                    let (first, further) = (self.reader.varint()?, self.reader.varint()?);
                    let numbers = first..first + further + 1;
                    Frame::Skip(Skip { flow: Flow::from_bits(kind), numbers })
                }
                kind if kind & !3 == PARITY => self.parity(Flow::from_bits(kind))?,
                kind if kind & DATA != 0 => {
                    let (header, bytes) = self.data(kind)?;
                    Frame::Data(header, bytes)
                }
                _ => return Err(Discard::Malformed),
            }));
        }
        Ok(None)
    }

    #[inline(always)]
    fn data(&mut self, bits: u8) -> Result<(FragmentHeader, &'a [u8]), Discard> {
        let reader = &mut self.reader;
        let has = |field: u8| bits & field != 0;
        let number = if has(HAS_NUMBER) { Some(reader.varint()?) } else { self.implied_number };
        let number = number.ok_or(Discard::Malformed)?;
        let after = if has(HAS_AFTER) { reader.varint()? } else { 0 };
        let label = if has(HAS_LABEL) { reader.varint()? } else { 0 };
        let fragment: Option<(u32, u32)> =
            if has(IS_FRAGMENT) { Some((reader.varint_as()?, reader.varint_as()?)) } else { None };
        let bytes = if has(HAS_LENGTH) {
            let len = reader.varint_as()?;
            reader.take(len)?
        } else {
            reader.take_rest()
        };
        let (size, offset) = fragment.unwrap_or((bytes.len() as u32, 0));
        let overruns = u64::from(offset) + bytes.len() as u64 > u64::from(size);
        if overruns || (fragment.is_some() && bytes.is_empty()) {
            return Err(Discard::Malformed);
        }
        self.implied_number = Some(number + 1);
        let flow = Flow::from_bits(bits >> FLOW_SHIFT);
        let (kind, tag) = read_label(label, flow, size)?;
        Ok((FragmentHeader { flow, number, after, tag, kind, size, offset }, bytes))
    }

    fn parity(&mut self, flow: Flow) -> Result<Frame<'a>, Discard> {
        let reader = &mut self.reader;
        let (number, after, label) = (reader.varint()?, reader.varint()?, reader.varint()?);
        let (size, first, count) = (reader.varint_as()?, reader.varint()?, reader.u8()?);
        let code = Code::of(size).ok_or(Discard::Malformed)?;
        if count == 0 || first + u64::from(count) > code.parity_shards().into() {
            return Err(Discard::Malformed);
        }
        let ((kind, tag), offset) = (read_label(label, flow, size)?, first as u32 * SHARD);
        let header = FragmentHeader { flow, number, after, tag, kind, size, offset };
        Ok(Frame::Parity(header, reader.take(usize::from(count) * SHARD as usize)?))
    }
}

#[inline(always)]
fn read_label(label: u64, flow: Flow, size: u32) -> Result<(Kind, Tag), Discard> {
    let kind = match label >> KIND_SHIFT {
        0 => Kind::Message,
        1 if size <= MAX_BUNDLE => Kind::Bundle,
        2 if size <= MAX_TOKEN && flow == Flow::ReliableSequenced => Kind::Token,
        _ => return Err(Discard::Malformed),
    };
    Ok((kind, label as Tag))
}

/// The fragment that is all of a packet's payload, if it is so.
pub(super) fn lone_fragment(payload: &[u8]) -> Option<(FragmentHeader, &[u8])> {
    let (&bits, rest) = payload.split_first()?;
    let fills_packet = bits & (DATA | IS_FRAGMENT | HAS_LENGTH) == DATA | IS_FRAGMENT;
    fills_packet.then(|| Frames::new(rest).data(bits).ok())?
}

impl Ack {
    fn read(kind: u8, reader: &mut Reader<'_>) -> Result<Self, Discard> {
        let mut received_at = None;
        if kind == TIMED_ACK {
            let [high, middle, low] = reader.array()?;
            let units = u64::from(u32::from_be_bytes([0, high, middle, low]));
            received_at = Some(Duration::from_micros(units * DELAY_UNIT_MICROS));
        }
        let delay = Duration::from_micros(reader.varint()? * DELAY_UNIT_MICROS);
        let held = reader.varint()? * HELD_UNIT;
        let mut ranges = AckRanges::new();
        for _ in 0..reader.u8()? {
            let last = match ranges.last() {
                None => Some(reader.varint()?),
                Some(above) => above.start.checked_sub(reader.varint()? + 2),
            };
            let last = last.ok_or(Discard::Malformed)?;
            ranges.push(last.checked_sub(reader.varint()?).ok_or(Discard::Malformed)?..last + 1);
        }
        Ok(Self { delay, held, ranges, received_at })
    }

    /// At most 255 ranges.
    pub(super) fn write(&self, writer: &mut impl Sink) {
        match self.received_at {
            Some(at) => {
                let [.., high, middle, low] =
                    (at.as_micros() as u64 / DELAY_UNIT_MICROS).to_be_bytes();
                writer.put(&[TIMED_ACK, high, middle, low]);
            }
            None => writer.put_u8(ACK),
        }
        writer.put_varint(self.delay.as_micros() as u64 / DELAY_UNIT_MICROS);
        writer.put_varint(self.held.div_ceil(HELD_UNIT));
        writer.put_u8(self.ranges.len() as u8);
        let mut above = None;
        for range in &self.ranges {
            writer.put_varint(above.map_or(range.end - 1, |above: u64| above - range.end - 1));
            writer.put_varint(range.end - range.start - 1);
            above = Some(range.start);
        }
    }
}

pub(super) fn write_skip(Skip { flow, numbers }: &Skip, writer: &mut impl Sink) {
    writer.put_u8(SKIP | *flow as u8);
    writer.put_varint(numbers.start);
    writer.put_varint(numbers.end - numbers.start - 1);
}

pub(super) fn write_ack_spacing(spacing: Duration, writer: &mut impl Sink) {
    writer.put(&[ACK_SPACING, spacing.as_millis() as u8]);
}

pub(super) fn write_close(code: CloseCode, writer: &mut impl Sink) {
    writer.put(&[CLOSE, code.code()]);
}

pub(super) fn write_challenge(token: u64, writer: &mut impl Sink) {
    writer.put_u8(CHALLENGE);
    writer.put(&token.to_be_bytes());
}

pub(super) fn write_response(token: u64, writer: &mut impl Sink) {
    writer.put_u8(RESPONSE);
    writer.put(&token.to_be_bytes());
}

pub(super) fn write_reset_token(serial: u64, token: &ResetToken, writer: &mut impl Sink) {
    writer.put_u8(RESET_TOKEN);
    writer.put_varint(serial);
    writer.put(token);
}

/// Writes as many of the shards as fit, and returns their length; none if not one does.
pub(super) fn write_parity(
    header: &FragmentHeader,
    shards: &[u8],
    writer: &mut Writer<'_>,
) -> Option<usize> {
    let &FragmentHeader { flow, number, after, size, offset, .. } = header;
    let fields = [number, after, header.label(), size.into(), (offset / SHARD).into()];
    let room = writer.room().checked_sub(2 + fields.map(varint_len).iter().sum::<usize>())?;
    let count = u8::try_from(shards.len().min(room) / SHARD as usize).ok().filter(|&it| it > 0)?;
    let len = usize::from(count) * SHARD as usize;
    writer.put_u8(PARITY | flow as u8);
    fields.into_iter().for_each(|field| writer.put_varint(field));
    writer.put_u8(count);
    writer.put(&shards[..len]);
    Some(len)
}

impl FragmentHeader {
    fn label(&self) -> u64 {
        (self.kind as u64) << KIND_SHIFT | u64::from(self.tag)
    }

    /// The header's length, less any length field, for a frame that carries `len` bytes.
    fn len(&self, implied_number: Option<u64>, len: usize) -> usize {
        let field = |present: bool, value: u64| if present { varint_len(value) } else { 0 };
        let is_fragment = len < self.size as usize;
        1 + field(implied_number != Some(self.number), self.number)
            + field(self.after != 0, self.after)
            + field(self.label() != 0, self.label())
            + field(is_fragment, self.size.into())
            + field(is_fragment, self.offset.into())
    }

    /// How many of `wanted` bytes a frame can carry in `room`; none if it cannot carry any.
    pub(super) fn fit(
        &self,
        implied_number: Option<u64>,
        wanted: usize,
        room: usize,
    ) -> Option<usize> {
        let left = room.checked_sub(self.len(implied_number, wanted))?;
        if wanted == left || wanted + varint_len(wanted as u64) <= left {
            return Some(wanted);
        }
        let cut = room.checked_sub(self.len(implied_number, 0))?;
        // All of it would end just short of the packet's end, with no room for a length field.
        let cut = if cut >= wanted { cut - varint_len(cut as u64) } else { cut };
        (cut > 0).then_some(cut)
    }

    /// Writes a frame of as many bytes as [`fit`](Self::fit) allowed.
    pub(super) fn write(&self, implied_number: Option<u64>, bytes: &[u8], writer: &mut Writer<'_>) {
        self.write_head(implied_number, bytes.len(), writer);
        writer.put(bytes);
    }

    /// Writes all of such a frame but its `len` bytes.
    pub(super) fn write_head(
        &self,
        implied_number: Option<u64>,
        len: usize,
        writer: &mut Writer<'_>,
    ) {
        let ends_packet = self.len(implied_number, len) + len == writer.room();
        let (has_number, is_fragment) =
            (implied_number != Some(self.number), len < self.size as usize);
        self.write_fields(has_number, is_fragment, (!ends_packet).then_some(len), writer);
    }

    /// The same for a fragment that is all of its packet.
    pub(super) fn write_filling_head(&self, writer: &mut Writer<'_>) {
        self.write_fields(true, true, None, writer);
    }

    #[inline(always)]
    fn write_fields(
        &self,
        has_number: bool,
        is_fragment: bool,
        len: Option<usize>,
        writer: &mut Writer<'_>,
    ) {
        let bit = |present: bool, bit: u8| if present { bit } else { 0 };
        writer.put_u8(
            DATA | (self.flow as u8) << FLOW_SHIFT
                | bit(has_number, HAS_NUMBER)
                | bit(self.after != 0, HAS_AFTER)
                | bit(self.label() != 0, HAS_LABEL)
                | bit(is_fragment, IS_FRAGMENT)
                | bit(len.is_some(), HAS_LENGTH),
        );
        let mut field = |present: bool, value: u64| present.then(|| writer.put_varint(value));
        field(has_number, self.number);
        field(self.after != 0, self.after);
        field(self.label() != 0, self.label());
        field(is_fragment, self.size.into());
        field(is_fragment, self.offset.into());
        field(len.is_some(), len.unwrap_or(0) as u64);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn data_fits_the_room_it_was_cut_for_and_reads_back(
            (size, offset) in (0..300u32).prop_flat_map(|size| (Just(size), 0..size.max(1))),
            from_start: bool,
            number in 0..1u64 << 40,
            after in 0..300u64,
            tag: u16,
            kind in prop::sample::select(&[Kind::Message, Kind::Bundle]),
            room in 0..330usize,
        ) {
            let offset = if from_start { 0 } else { offset };
            let header = FragmentHeader { flow: Flow::from_bits(tag as u8), number, after, tag, kind, size, offset };
            let payload = vec![9; (size - offset) as usize];
            let Some(len) = header.fit(None, payload.len(), room) else {
                prop_assert!(room < 20);
                return Ok(());
            };
            let mut buffer = vec![0; room];
            header.write(None, &payload[..len], &mut Writer::new(&mut buffer));
            let mut frames = Frames::new(&buffer);
            prop_assert_eq!(frames.next(), Ok(Some(Frame::Data(header, &payload[..len]))));
            prop_assert_eq!(frames.next(), Ok(None));
        }

        #[test]
        fn acknowledgements_read_back(steps in prop::collection::vec((1..500u64, 1..500u64), 0..40)) {
            let mut end = 0;
            let mut ranges: AckRanges = steps.iter().map(|(gap, len)| {
                end += gap + len;
                end - len..end
            }).collect();
            ranges.reverse();
            let ack = Ack { delay: Duration::from_micros(1600), held: 640, ranges, received_at: None };
            let mut bytes = Vec::new();
            ack.write(&mut bytes);
            prop_assert_eq!(Frames::new(&bytes).next(), Ok(Some(Frame::Ack(ack))));
        }
    }
}
