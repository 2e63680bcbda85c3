//! Bounds-checked reading and writing of big-endian integers and varints (unsigned LEB128).

use crate::error::Discard;

/// Varints stop at eight bytes, so that sums of a few of them cannot overflow.
const MAX_VARINT_LEN: usize = 8;

pub(crate) fn varint_len(value: u64) -> usize {
    (70 - (value | 1).leading_zeros() as usize) / 7
}

/// A cursor over bytes from the network. Running out of them is [`Discard::Malformed`].
#[derive(Clone, Debug)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub(crate) fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Discard> {
        self.rest.split_off(..len).ok_or(Discard::Malformed)
    }

    pub(crate) fn take_rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.rest)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Discard> {
        let (head, rest) = self.rest.split_first_chunk().ok_or(Discard::Malformed)?;
        self.rest = rest;
        Ok(*head)
    }

    pub(crate) fn u8(&mut self) -> Result<u8, Discard> {
        self.array().map(u8::from_be_bytes)
    }

    pub(crate) fn u16(&mut self) -> Result<u16, Discard> {
        self.array().map(u16::from_be_bytes)
    }

    pub(crate) fn u32(&mut self) -> Result<u32, Discard> {
        self.array().map(u32::from_be_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64, Discard> {
        self.array().map(u64::from_be_bytes)
    }

    #[inline(always)]
    pub(crate) fn varint(&mut self) -> Result<u64, Discard> {
        let mut value = 0;
        for index in 0..MAX_VARINT_LEN {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Discard::Malformed)
    }

    /// A varint that must fit in `T`.
    pub(crate) fn varint_as<T: TryFrom<u64>>(&mut self) -> Result<T, Discard> {
        self.varint()?.try_into().map_err(|_| Discard::Malformed)
    }
}

/// Somewhere to write: a growing vector, or a packet's fixed buffer.
pub(crate) trait Sink {
    fn put(&mut self, bytes: &[u8]);

    fn put_u8(&mut self, value: u8) {
        self.put(&[value]);
    }

    fn put_u16(&mut self, value: u16) {
        self.put(&value.to_be_bytes());
    }

    fn put_u32(&mut self, value: u32) {
        self.put(&value.to_be_bytes());
    }

    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.put_u8(value as u8 | 0x80);
            value >>= 7;
        }
        self.put_u8(value as u8);
    }
}

impl Sink for Vec<u8> {
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

/// A cursor over a fixed buffer. Callers check [`Writer::room`] first.
pub(crate) struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn room(&self) -> usize {
        self.buffer.len() - self.len
    }

    /// Counts the remaining room as written, and leaves it for the caller to fill.
    pub(crate) fn reserve_rest(&mut self) {
        self.len = self.buffer.len();
    }

    pub(crate) fn fill(&mut self, byte: u8) {
        self.buffer[self.len..].fill(byte);
        self.len = self.buffer.len();
    }
}

impl Sink for Writer<'_> {
    fn put(&mut self, bytes: &[u8]) {
        self.buffer[self.len..self.len + bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_survive_every_change_of_length() {
        let edges = (0..56).flat_map(|bit| [(1u64 << bit) - 1, 1 << bit]).chain([(1 << 56) - 1]);
        for value in edges {
            let mut bytes = Vec::new();
            bytes.put_varint(value);
            assert_eq!(bytes.len(), varint_len(value), "{value}");
            assert_eq!(Reader::new(&bytes).varint(), Ok(value));
        }
    }

    #[test]
    fn endless_and_truncated_varints_are_malformed() {
        assert_eq!(Reader::new(&[0x80; 20]).varint(), Err(Discard::Malformed));
        assert_eq!(Reader::new(&[0x80]).varint(), Err(Discard::Malformed));
    }
}
