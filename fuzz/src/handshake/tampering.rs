//! The datagrams that someone on the path can make.

use arbitrary::Arbitrary;

use crate::classic;
use crate::values::{Content, Context};

#[derive(Arbitrary, Debug)]
pub(super) enum Datagram {
    /// One that the other end has sent, counting back from its latest.
    Genuine {
        back: u8,
        edits: Vec<Edit>,
    },
    Invented(classic::Datagram),
}

#[derive(Arbitrary, Debug)]
pub(super) enum Edit {
    Flip { at: u8, bits: u8 },
    Overwrite { at: u8, bytes: [u8; 4] },
    Cut(u8),
    Append(classic::Chunk),
}

impl Datagram {
    pub(super) fn to_bytes(&self, history: &[Vec<u8>]) -> Vec<u8> {
        match self {
            Self::Genuine { back, edits } => {
                let genuine = history.iter().rev().cycle().nth((*back % 16).into());
                let mut bytes = genuine.cloned().unwrap_or_default();
                edits.iter().for_each(|edit| edit.apply(&mut bytes));
                bytes
            }
            Self::Invented(datagram) => datagram.to_bytes(&Context::default()),
        }
    }
}

impl Edit {
    fn apply(&self, datagram: &mut Vec<u8>) {
        match *self {
            Self::Flip { at, bits } => {
                datagram.iter_mut().skip(at.into()).take(1).for_each(|byte| *byte ^= bits)
            }
            Self::Overwrite { at, bytes } => {
                datagram.iter_mut().skip(at.into()).zip(bytes).for_each(|(old, new)| *old = new)
            }
            Self::Cut(len) => datagram.truncate(len.into()),
            Self::Append(ref chunk) => datagram.extend(chunk.to_bytes(&Context::default())),
        }
    }
}
