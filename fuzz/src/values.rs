//! Numbers, lengths and times, drawn mostly from where the protocol's edges are.

use std::time::Duration;

use arbitrary::Arbitrary;
use mockets_proto::fuzzing::Heard;
use mockets_proto::{MAX_MTU, append_to_list};

/// What a packet's numbers can be relative to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    /// Where the connection's numbers start.
    pub first_number: u64,
    /// The packet's place in a burst of its kind.
    pub round: u64,
    pub heard: Heard,
}

/// A description of a packet's content, on one of the wires.
pub trait Content {
    fn to_bytes(&self, context: &Context) -> Vec<u8>;
}

pub fn pick<T: Copy, const N: usize>(choice: u8, options: [T; N]) -> T {
    options[usize::from(choice) % N]
}

/// As much as a datagram can hold.
pub fn as_datagram(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(MAX_MTU.into())]
}

/// A size, a count or an offset.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Amount {
    Small(u8),
    Medium(u16),
    /// Rises through a burst.
    Stepping {
        start: u8,
        stride: u16,
    },
    NearPowerOfTwo {
        bit: u8,
        offset: i8,
    },
}

impl Amount {
    pub fn get(self, context: &Context) -> u64 {
        match self {
            Self::Small(value) => value.into(),
            Self::Medium(value) => value.into(),
            Self::Stepping { start, stride } => {
                u64::from(start) + u64::from(stride) * context.round
            }
            Self::NearPowerOfTwo { bit, offset } => {
                (1u64 << (bit % 64)).wrapping_add_signed(offset.into())
            }
        }
    }
}

/// A packet's or a message's number.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Number {
    FromFirst(Amount),
    /// Rises through a burst, leaving gaps or not.
    Stepping {
        start: u8,
        gap: u8,
    },
    /// The victim's latest, or one of the few before it.
    Heard {
        back: u8,
    },
}

impl Number {
    pub fn get(self, context: &Context) -> u64 {
        let Context { first_number, round, heard } = *context;
        match self {
            Self::FromFirst(amount) => first_number.wrapping_add(amount.get(context)),
            Self::Stepping { start, gap } => {
                first_number + u64::from(start % 8) + round * u64::from(gap % 4 + 1)
            }
            Self::Heard { back } => heard.number.saturating_sub((back % 8).into()),
        }
    }
}

#[derive(Arbitrary, Clone, Debug)]
pub enum Payload {
    Bytes(Vec<u8>),
    Filler(u16),
    /// Messages of these lengths, as a bundle holds them.
    List(Vec<u8>),
}

impl Payload {
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Bytes(bytes) => bytes.clone(),
            Self::Filler(len) => vec![0; (len % MAX_MTU).into()],
            Self::List(lengths) => list_of(lengths),
        }
    }
}

pub fn list_of(lengths: &[u8]) -> Vec<u8> {
    let mut list = Vec::new();
    lengths.iter().for_each(|&len| append_to_list(&mut list, &vec![len; len.into()]));
    list
}

#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Span {
    Zero,
    Micros(u8),
    Millis(u8),
    Seconds(u8),
}

impl Span {
    pub fn get(self) -> Duration {
        match self {
            Self::Zero => Duration::ZERO,
            Self::Micros(count) => Duration::from_micros(count.into()),
            Self::Millis(count) => Duration::from_millis(count.into()),
            Self::Seconds(count) => Duration::from_secs(count.into()),
        }
    }
}
