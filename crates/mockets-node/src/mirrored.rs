//! The numbers and names that TypeScript declares a second time. The addon exports them as
//! `mirrored`, and `test/mocket/binding.test.ts` holds the two sides equal.

use mockets_proto::Flow;
use napi_derive::napi;

/// A flow is the sum of these, and is the low two bits of a record's flags.
#[napi(namespace = "mirrored")]
pub const RELIABLE: u8 = Flow::ReliableUnsequenced as u8;
#[napi(namespace = "mirrored")]
pub const SEQUENCED: u8 = Flow::UnreliableSequenced as u8;

/// The other flags of a record.
#[napi(namespace = "mirrored")]
pub const REPLACES: u8 = 0x04;
#[napi(namespace = "mirrored")]
pub const REPORTS_OUTCOME: u8 = 0x08;
#[napi(namespace = "mirrored")]
pub const HAS_TIMES: u8 = 0x10;
#[napi(namespace = "mirrored")]
pub const PAYLOAD_APART: u8 = 0x20;
#[napi(namespace = "mirrored")]
pub const IS_LIST: u8 = 0x40;

/// An event's row is the socket, the handle, the kind and a value.
#[napi(namespace = "mirrored")]
pub const EVENT_COLUMNS: u8 = 4;

#[napi(namespace = "mirrored")]
pub const MESSAGE_OVERHEAD: u32 = mockets_proto::MESSAGE_OVERHEAD as u32;
#[napi(namespace = "mirrored")]
pub const MIN_MTU: u16 = mockets_proto::MIN_MTU;
#[napi(namespace = "mirrored")]
pub const MAX_MTU: u16 = mockets_proto::MAX_MTU;
#[napi(namespace = "mirrored")]
pub const MAX_TOKEN: u32 = mockets_proto::MAX_TOKEN;

#[napi(namespace = "mirrored")]
pub enum EventKind {
    Connected,
    Accepted,
    TurnedAway,
    Token,
    Readable,
    Admitted,
    Delivered,
    Expired,
    Cancelled,
    NeverQueued,
    Flushed,
    Unreachable,
    Reachable,
    Migrated,
    PeerEnded,
    Closed,
    Failed,
}

/// What became of a batch's last record.
#[napi(namespace = "mirrored")]
pub enum SubmitStatus {
    Queued,
    Waiting,
    TooMuchWaiting,
    Refused,
}

/// The causes in `ts/mocket/errors.ts` that the engine can give.
#[napi(namespace = "mirrored", string_enum = "camelCase")]
pub enum Reason {
    NoAnswer,
    NoCookieAck,
    Refused,
    WireMismatch,
    Authentication,
    Unsupported,
    TooLarge,
    IdleTimeout,
    LingerTimeout,
    CloseUnconfirmed,
    PeerAborted,
    Reset,
    Destroyed,
    Internal,
}

#[napi(namespace = "mirrored", string_enum = "kebab-case")]
pub enum LimitedBy {
    Application,
    Network,
    ReceiveWindow,
    RateLimit,
}

#[napi(namespace = "mirrored", string_enum = "lowercase")]
pub enum WireOption {
    Auto,
    Sealed,
    Classic,
}
