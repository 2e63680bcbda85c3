//! Frames that mostly parse, written from `docs/sealed-wire.md` and not with the engine's codec.

use arbitrary::Arbitrary;

use crate::values::{Amount, Content, Context, Number, Payload};

const MAX_VARINT: u64 = (1 << 56) - 1;

#[derive(Arbitrary, Debug)]
pub enum Frame {
    Raw(Vec<u8>),
    Ping,
    /// Each range is a gap, which the first lacks, and a length.
    Ack {
        delay: Amount,
        held: Amount,
        highest: Number,
        ranges: Vec<(u8, u8)>,
    },
    /// What an honest peer would say on a perfect link.
    AckAll,
    End,
    Close(u8),
    Challenge(u8),
    Response {
        is_right: bool,
    },
    ResetToken(Amount),
    Skip {
        flow: u8,
        first: Number,
        further: Amount,
    },
    Parity(Parity),
    Data(Data),
}

#[derive(Arbitrary, Debug)]
pub struct Parity {
    flow: u8,
    number: Number,
    after: Option<Number>,
    label: Option<(u8, u8)>,
    size: Amount,
    first: Amount,
    count: u8,
    /// Any bytes are the parity of some message.
    fill: u8,
}

#[derive(Arbitrary, Debug)]
pub struct Data {
    flow: u8,
    number: Option<Number>,
    after: Option<Number>,
    /// The kind of parcel, and the tag.
    label: Option<(u8, u8)>,
    /// The size and the offset.
    fragment: Option<(Amount, Amount)>,
    payload: Payload,
}

impl Content for Vec<Frame> {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        self.iter().flat_map(|frame| frame.to_bytes(context)).collect()
    }
}

impl Frame {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        let heard = context.heard;
        match self {
            Self::Raw(bytes) => bytes.clone(),
            Self::Ping => vec![0x01],
            Self::Ack { delay, held, highest, ranges } => {
                let mut bytes = frame(0x02, [delay.get(context), held.get(context)]);
                let mut fields = Vec::from_iter(
                    ranges.iter().flat_map(|&(gap, further)| [gap, further].map(u64::from)),
                );
                if let Some(first) = fields.first_mut() {
                    *first = highest.get(context);
                }
                bytes.extend(frame(ranges.len() as u8, fields));
                bytes
            }
            Self::AckAll => frame(0x02, [0, 0, 1, heard.number, heard.number]),
            Self::End => vec![0x03],
            Self::Close(code) => vec![0x04, *code],
            Self::Challenge(byte) => [&[0x05][..], &[*byte; 8]].concat(),
            Self::Response { is_right } => {
                [&[0x06][..], &(heard.challenge ^ u64::from(!is_right)).to_be_bytes()].concat()
            }
            Self::ResetToken(serial) => [frame(0x07, [serial.get(context)]), vec![7; 16]].concat(),
            Self::Skip { flow, first, further } => {
                frame(0x08 | flow & 3, [first.get(context), further.get(context)])
            }
            Self::Parity(parity) => parity.to_bytes(context),
            Self::Data(data) => data.to_bytes(context),
        }
    }
}

impl Data {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        let payload = self.payload.to_bytes();
        let fields = [
            (0x10, self.number.map(|number| number.get(context))),
            (0x08, self.after.map(|after| after.get(context))),
            (0x04, self.label.map(label)),
            (0x02, self.fragment.map(|(size, _)| size.get(context))),
            (0x02, self.fragment.map(|(_, offset)| offset.get(context))),
            (0x01, Some(payload.len() as u64)),
        ];
        let present = fields.iter().filter(|(_, value)| value.is_some());
        let first = present.fold(0x80 | (self.flow & 3) << 5, |first, (bit, _)| first | bit);
        [frame(first, fields.into_iter().filter_map(|(_, value)| value)), payload].concat()
    }
}

impl Parity {
    fn to_bytes(&self, context: &Context) -> Vec<u8> {
        let count = self.count % 32;
        let fields = [
            self.number.get(context),
            self.after.map_or(0, |after| after.get(context)),
            self.label.map_or(0, label),
            self.size.get(context),
            self.first.get(context),
            count.into(),
        ];
        [frame(0x0c | self.flow & 3, fields), vec![self.fill; usize::from(count) * 64]].concat()
    }
}

fn label((kind, tag): (u8, u8)) -> u64 {
    u64::from(kind % 4) << 16 | u64::from(tag)
}

/// A byte, then varints.
fn frame(first: u8, fields: impl IntoIterator<Item = u64>) -> Vec<u8> {
    let mut bytes = vec![first];
    for mut value in fields.into_iter().map(|value| value.min(MAX_VARINT)) {
        while value >= 0x80 {
            bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        bytes.push(value as u8);
    }
    bytes
}

/// A side's handshake parameters, each an id and a value.
pub fn parameters(entries: &[(u8, Vec<u8>)]) -> Vec<u8> {
    let entry =
        |(id, value): &(u8, Vec<u8>)| [frame(id % 8, [value.len() as u64]), value.clone()].concat();
    entries.iter().flat_map(entry).collect()
}
