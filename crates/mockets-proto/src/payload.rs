//! What is queued, numbered and acknowledged as one: a message, a bundle of small ones, or a
//! token.
//!
//! A _list_ is messages laid end to end, each after its length as a varint. Small messages take
//! that form from the sending application to the receiving one, so on a fast link nothing between
//! the two has work to do for each of them. A bundle is a short list.

use bytes::Bytes;

use crate::codec::{Reader, Sink, varint_len};
use crate::message::{Flow, Tag};
use crate::stats::Backlog;

/// The longest list that travels as one payload.
pub(crate) const MAX_BUNDLE: u32 = 16 << 10;

/// Room for the Vault's longest token, and a byte of framing.
pub const MAX_TOKEN: u32 = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Message = 0,
    Bundle = 1,
    /// A step in proving who the two ends are. It is no message, and counts as none.
    Token = 2,
}

#[derive(Debug)]
pub(crate) struct Payload {
    pub(crate) kind: Kind,
    pub(crate) bytes: Bytes,
    /// The application's messages in it.
    pub(crate) contents: Backlog,
}

impl Payload {
    pub(crate) fn message(bytes: Bytes) -> Self {
        Self { kind: Kind::Message, contents: Backlog::of_one(bytes.len()), bytes }
    }

    pub(crate) fn token(bytes: Bytes) -> Self {
        Self { kind: Kind::Token, contents: Backlog::default(), bytes }
    }

    /// Takes from the front of a list as many messages as fit in `limit` bytes, and at least one.
    pub(crate) fn split_from(list: &mut Bytes, limit: usize) -> Option<Self> {
        let mut messages = Messages::of(list);
        let mut contents = Backlog::of_one(messages.next()?.len());
        let mut end = list.len() - messages.reader.remaining();
        while let Some(message) = messages.next()
            && let next_end = list.len() - messages.reader.remaining()
            && next_end <= limit
        {
            contents += Backlog::of_one(message.len());
            end = next_end;
        }
        let mut bytes = list.split_to(end);
        Some(match contents.messages {
            1 => Self::message(bytes.split_off(end - contents.bytes as usize)),
            _ => Self { kind: Kind::Bundle, bytes, contents },
        })
    }
}

/// Which part of which message some bytes are. A whole message is a fragment at offset 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FragmentHeader {
    pub(crate) flow: Flow,
    pub(crate) number: u64,
    /// How many messages of the other sequenced flow come first.
    pub(crate) after: u64,
    pub(crate) tag: Tag,
    pub(crate) kind: Kind,
    /// The whole message's length.
    pub(crate) size: u32,
    pub(crate) offset: u32,
}

/// Adds a message to a list.
pub fn append_to_list(list: &mut Vec<u8>, message: &[u8]) {
    list.put_varint(message.len() as u64);
    list.put(message);
}

/// How much of a list a message takes up.
pub(crate) fn len_in_list(len: usize) -> usize {
    varint_len(len as u64) + len
}

/// What a list holds, unless its last message is cut short.
pub(crate) fn contents_of(list: &[u8]) -> Option<Backlog> {
    let (mut messages, mut contents) = (Messages::of(list), Backlog::default());
    while !messages.reader.is_empty() {
        contents += Backlog::of_one(messages.next()?.len());
    }
    Some(contents)
}

/// The messages of a list.
pub(crate) struct Messages<'a> {
    reader: Reader<'a>,
}

impl<'a> Messages<'a> {
    pub(crate) fn of(list: &'a [u8]) -> Self {
        Self { reader: Reader::new(list) }
    }
}

impl<'a> Iterator for Messages<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let len = self.reader.varint_as().ok()?;
        self.reader.take(len).ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_list_splits_into_payloads_that_keep_to_the_limit_and_hold_it_all(
            sent in prop::collection::vec(prop::collection::vec(any::<u8>(), 0..200), 0..30),
            limit in 0..1000usize,
        ) {
            let mut list = Vec::new();
            sent.iter().for_each(|message| append_to_list(&mut list, message));
            let (mut list, mut found) = (Bytes::from(list), Vec::new());
            while let Some(payload) = Payload::split_from(&mut list, limit) {
                if payload.kind == Kind::Bundle {
                    prop_assert!(payload.bytes.len() <= limit);
                    prop_assert_eq!(contents_of(&payload.bytes), Some(payload.contents));
                    found.extend(Messages::of(&payload.bytes).map(<[u8]>::to_vec));
                } else {
                    found.push(payload.bytes.to_vec());
                }
            }
            prop_assert_eq!(found, sent);
        }
    }

    #[test]
    fn a_list_that_is_cut_short_has_no_contents() {
        assert_eq!(contents_of(&[1, 7, 2, 7]), None);
        assert_eq!(contents_of(&[1, 7, 0x80]), None);
    }
}
