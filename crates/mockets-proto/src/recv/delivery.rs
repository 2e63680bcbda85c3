//! Complete messages, kept as the application takes them: in [lists](crate::payload).

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::codec::{Sink, Writer};
use crate::message::cost_of;
use crate::payload::{Messages, append_to_list, len_in_list};

/// Messages that came in one packet share buffers of up to this size.
const SHARED_BUFFER: usize = 16 << 10;
/// How many entries an emptied queue keeps room for, so that idle connections stay small.
const SPARE_ENTRIES: usize = 8;

/// One or more messages that are read together.
#[derive(Debug)]
struct Entry {
    buffer: Vec<u8>,
    /// Otherwise it is one message, which reassembly or ordering had in a buffer of its own.
    is_list: bool,
    payload: u64,
    /// How much of the receive window it takes up.
    cost: u64,
}

impl Entry {
    fn len_as_list(&self) -> usize {
        if self.is_list { self.buffer.len() } else { len_in_list(self.buffer.len()) }
    }

    fn has_room_for(&self, message: &[u8]) -> bool {
        self.is_list && self.buffer.len() + len_in_list(message.len()) <= SHARED_BUFFER
    }

    fn is_full_list(&self) -> bool {
        self.is_list && self.buffer.len() > SHARED_BUFFER / 2
    }
}

/// Complete messages, in the order that the application is to read them.
#[derive(Debug, Default)]
pub struct DeliveryQueue {
    entries: VecDeque<Entry>,
    payload: u64,
    cost: u64,
}

impl DeliveryQueue {
    pub(crate) fn push(&mut self, message: Cow<'_, [u8]>) {
        let (payload, cost) = (message.len() as u64, cost_of(message.len() as u32));
        match (message, self.entries.back_mut()) {
            (Cow::Owned(buffer), _) => self.add(Entry { buffer, is_list: false, payload, cost }),
            (Cow::Borrowed(message), Some(last)) if last.has_room_for(message) => {
                append_to_list(&mut last.buffer, message);
                last.payload += payload;
                last.cost += cost;
                self.payload += payload;
                self.cost += cost;
            }
            (Cow::Borrowed(message), last) => {
                // Where messages pile up, more will follow.
                let capacity =
                    if last.is_some_and(|it| it.is_full_list()) { SHARED_BUFFER } else { 0 };
                let mut buffer = Vec::with_capacity(capacity.max(len_in_list(message.len())));
                append_to_list(&mut buffer, message);
                self.add(Entry { buffer, is_list: true, payload, cost });
            }
        }
    }

    pub(crate) fn push_bundle(&mut self, list: Vec<u8>, payload: u64) {
        self.add(Entry { cost: cost_of(list.len() as u32), buffer: list, is_list: true, payload });
    }

    /// Whether there is nothing to read.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.payload
    }

    /// How much of the receive window the queue takes up.
    pub(crate) fn cost(&self) -> u64 {
        self.cost
    }

    /// The least room with which [`take`](Self::take) would take anything; 0 if it is empty.
    pub fn room_needed(&self) -> usize {
        self.entries.front().map_or(0, Entry::len_as_list)
    }

    /// Takes messages that make a list of at most `room` bytes. It copies nothing.
    pub fn take(&mut self, mut room: usize) -> Delivery {
        let mut entries = Vec::new();
        while let Some(left) = room.checked_sub(self.room_needed())
            && let Some(entry) = self.entries.pop_front()
        {
            self.payload -= entry.payload;
            self.cost -= entry.cost;
            entries.push(entry);
            room = left;
        }
        if self.is_empty() {
            self.entries.shrink_to(SPARE_ENTRIES);
        }
        Delivery { entries }
    }

    fn add(&mut self, entry: Entry) {
        self.payload += entry.payload;
        self.cost += entry.cost;
        self.entries.push_back(entry);
    }
}

/// Messages that the application has taken.
#[derive(Debug, Default)]
pub struct Delivery {
    entries: Vec<Entry>,
}

impl Delivery {
    /// Writes them as one list into the room that they were taken for. Returns its length.
    pub fn write_list(self, room: &mut [u8]) -> usize {
        let mut writer = Writer::new(room);
        for entry in self.entries {
            if !entry.is_list {
                writer.put_varint(entry.payload);
            }
            writer.put(&entry.buffer);
        }
        writer.len()
    }

    /// Each in a buffer of its own.
    pub fn into_messages(self) -> Vec<Vec<u8>> {
        let unpack = |Entry { buffer, is_list, .. }| match is_list {
            true => Messages::of(&buffer).map(<[u8]>::to_vec).collect(),
            false => vec![buffer],
        };
        self.entries.into_iter().flat_map(unpack).collect()
    }
}
