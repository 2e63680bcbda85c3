use super::header::ConnectionId;
use crate::codec::{Reader, Sink};
use crate::config::{Config, MAX_MTU, MIN_MTU, MIN_WINDOW};
use crate::error::Discard;
use crate::state::ResetToken;

/// Twice what 100 Mbit/s has in flight over a satellite, since losses take a round trip more.
const DEFAULT_WINDOW: u32 = 16 << 20;

const CONNECTION_ID: u64 = 1;
const MAX_MESSAGE_SIZE: u64 = 2;
const WINDOW: u64 = 3;
const MTU: u64 = 4;
const RESET_TOKEN: u64 = 5;
const ACK_TIMING: u64 = 6;
const TAKES_PARITY: u64 = 7;

/// What each side tells the other about itself in the handshake.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Parameters {
    pub(crate) connection: ConnectionId,
    pub(crate) max_message_size: u32,
    pub(crate) window: u32,
    pub(crate) mtu: u16,
    pub(crate) reset_token: Option<ResetToken>,
    /// It reads TimedAck and AckSpacing frames.
    pub(crate) ack_timing: bool,
    pub(crate) takes_parity: bool,
}

impl Parameters {
    pub(crate) fn new(config: &Config, connection: ConnectionId) -> Self {
        Self {
            connection,
            max_message_size: config.max_message_size,
            window: config.receive_window.unwrap_or(DEFAULT_WINDOW),
            mtu: config.mtu.unwrap_or(MAX_MTU),
            reset_token: None,
            ack_timing: config.ack_timing,
            takes_parity: config.repair,
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut put = |id: u64, value: &[u8]| {
            bytes.put_varint(id);
            bytes.put_varint(value.len() as u64);
            bytes.put(value);
        };
        put(CONNECTION_ID, &self.connection.to_be_bytes());
        put(MAX_MESSAGE_SIZE, &self.max_message_size.to_be_bytes());
        put(WINDOW, &self.window.to_be_bytes());
        put(MTU, &self.mtu.to_be_bytes());
        if let Some(token) = &self.reset_token {
            put(RESET_TOKEN, token);
        }
        if self.ack_timing {
            put(ACK_TIMING, &[]);
        }
        if self.takes_parity {
            put(TAKES_PARITY, &[]);
        }
        bytes
    }

    pub(crate) fn read(bytes: &[u8]) -> Result<Self, Discard> {
        let mut reader = Reader::new(bytes);
        let (mut connection, mut max_message_size, mut window) = (None, None, None);
        let (mut mtu, mut reset_token) = (None, None);
        let (mut ack_timing, mut takes_parity) = (false, false);
        while !reader.is_empty() {
            let (id, len) = (reader.varint()?, reader.varint_as()?);
            let mut value = Reader::new(reader.take(len)?);
            match id {
                CONNECTION_ID => connection = Some(value.u32()?),
                MAX_MESSAGE_SIZE => max_message_size = Some(value.u32()?),
                WINDOW => window = Some(value.u32()?),
                MTU => mtu = Some(value.u16()?),
                RESET_TOKEN => reset_token = Some(value.array()?),
                ACK_TIMING => ack_timing = true,
                TAKES_PARITY => takes_parity = true,
                // Later versions announce new frames here.
                _ => {}
            }
        }
        Ok(Self {
            connection: connection.ok_or(Discard::Malformed)?,
            max_message_size: max_message_size.ok_or(Discard::Malformed)?,
            window: window.filter(|&window| window >= MIN_WINDOW).ok_or(Discard::Malformed)?,
            mtu: mtu.filter(|&mtu| mtu >= MIN_MTU).ok_or(Discard::Malformed)?,
            reset_token,
            ack_timing,
            takes_parity,
        })
    }
}
