//! The part of a sealed datagram that travels in clear.

use crate::codec::{Reader, Sink, Writer};
use crate::error::Discard;

/// Chosen by the receiver, so that many connections can share its port.
pub(crate) type ConnectionId = u32;

/// Classic datagrams, the handshake's among them, never have this bit in their first byte.
const SEALED: u8 = 0x80;
const LONG_NUMBER: u8 = 0x01;
const ACK_NOW: u8 = 0x02;

/// The connection that a datagram is for, if it is a sealed packet.
pub(crate) fn connection_id(datagram: &[u8]) -> Option<ConnectionId> {
    Header::read(datagram).ok().map(|header| header.connection)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub(super) connection: ConnectionId,
    pub(super) ack_now: bool,
    long_number: bool,
    /// The low 16 or 32 bits of the packet number.
    truncated: u32,
}

impl Header {
    /// `unconfirmed` is how far `number` may be ahead of the newest packet that the peer has seen.
    pub(super) fn new(connection: ConnectionId, number: u64, unconfirmed: u64) -> Self {
        let long_number = unconfirmed >= 1 << 14;
        let truncated = if long_number { number as u32 } else { (number as u16).into() };
        Self { connection, ack_now: false, long_number, truncated }
    }

    pub(super) fn read(datagram: &[u8]) -> Result<Self, Discard> {
        let mut reader = Reader::new(datagram);
        let flags = reader.u8()?;
        if flags & !(LONG_NUMBER | ACK_NOW) != SEALED {
            return Err(Discard::Malformed);
        }
        let (connection, long_number) = (reader.u32()?, flags & LONG_NUMBER != 0);
        let truncated = if long_number { reader.u32()? } else { reader.u16()?.into() };
        Ok(Self { connection, ack_now: flags & ACK_NOW != 0, long_number, truncated })
    }

    pub(super) fn len(&self) -> usize {
        if self.long_number { 9 } else { 7 }
    }

    pub(super) fn write(&self, buffer: &mut [u8]) {
        let mut writer = Writer::new(buffer);
        let flag = |set: bool, bit: u8| if set { bit } else { 0 };
        writer.put_u8(SEALED | flag(self.long_number, LONG_NUMBER) | flag(self.ack_now, ACK_NOW));
        writer.put_u32(self.connection);
        if self.long_number {
            writer.put_u32(self.truncated);
        } else {
            writer.put_u16(self.truncated as u16);
        }
    }

    /// The packet number with these low bits that is nearest to `expected`.
    pub(super) fn number(&self, expected: u64) -> u64 {
        let span: u64 = if self.long_number { 1 << 32 } else { 1 << 16 };
        let lowest = expected.saturating_sub(span / 2 - 1);
        lowest + u64::from(self.truncated).wrapping_sub(lowest) % span
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_number_is_recovered_by_a_peer_that_is_behind_or_ahead(
            number in prop_oneof![0..1u64 << 17, (1u64 << 32) - 70_000..(1 << 32) + 70_000],
            behind in 0..100_000u64,
            ahead in 0..30_000u64,
        ) {
            let mut bytes = [0; 9];
            Header::new(7, number, behind).write(&mut bytes);
            let header = Header::read(&bytes).unwrap();
            prop_assert_eq!(header.number(number.saturating_sub(behind)), number);
            prop_assert_eq!(header.number(number + ahead), number);
        }
    }
}
