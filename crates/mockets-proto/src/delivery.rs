use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::Read;

use crate::message::cost_of;

/// What an emptied queue may keep allocated, so that idle connections stay small.
const SPARE_BYTES: usize = 256 << 10;

#[derive(Debug)]
enum Entry {
    /// This many bytes of the shared ring. Small messages cost no allocation.
    Packed(u32),
    /// A message that reassembly or ordering already had in a buffer of its own.
    Owned(Vec<u8>),
}

impl Entry {
    fn len(&self) -> usize {
        match self {
            Self::Packed(len) => *len as usize,
            Self::Owned(message) => message.len(),
        }
    }
}

/// Complete messages, in the order that the application is to read them.
#[derive(Debug, Default)]
pub struct DeliveryQueue {
    entries: VecDeque<Entry>,
    packed: VecDeque<u8>,
    bytes: u64,
}

impl DeliveryQueue {
    pub(crate) fn push(&mut self, message: Cow<'_, [u8]>) {
        self.bytes += message.len() as u64;
        self.entries.push_back(match message {
            Cow::Borrowed(bytes) => {
                self.packed.extend(bytes);
                Entry::Packed(bytes.len() as u32)
            }
            Cow::Owned(bytes) => Entry::Owned(bytes),
        });
    }

    /// Whether there is nothing to read.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// How much of the receive window the queue takes up.
    pub(crate) fn cost(&self) -> u64 {
        self.bytes + self.entries.len() as u64 * cost_of(0)
    }

    /// The length of the next message.
    pub fn next_len(&self) -> Option<usize> {
        self.entries.front().map(Entry::len)
    }

    /// Takes the next message.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let message = match self.entries.pop_front()? {
            Entry::Packed(len) => self.packed.drain(..len as usize).collect(),
            Entry::Owned(message) => message,
        };
        self.note_taken(message.len());
        Some(message)
    }

    /// Moves as many whole messages as fit into `slab`, back to back, and their lengths into
    /// `lengths`. Returns how many.
    pub fn read_into(&mut self, slab: &mut [u8], lengths: &mut [u32]) -> usize {
        let (mut count, mut filled) = (0, 0);
        while count < lengths.len()
            && let Some(len) = self.next_len()
            && let Some(target) = slab.get_mut(filled..filled + len)
        {
            match self.entries.pop_front() {
                Some(Entry::Owned(message)) => target.copy_from_slice(&message),
                _ => self.packed.read_exact(target).expect("the ring holds every packed entry"),
            }
            lengths[count] = len as u32;
            count += 1;
            filled += len;
        }
        self.note_taken(filled);
        count
    }

    fn note_taken(&mut self, bytes: usize) {
        self.bytes -= bytes as u64;
        if self.entries.is_empty() {
            self.packed.shrink_to(SPARE_BYTES);
            self.entries.shrink_to(SPARE_BYTES / size_of::<Entry>());
        }
    }
}
