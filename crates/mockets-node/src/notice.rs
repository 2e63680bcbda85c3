//! Events and errors, as JavaScript gets them. Making an object costs more than all else about a
//! common event, so each is a row of numbers, and only the rare ones have an object besides.

use mockets_proto::{ConnectionError, Ending, Event, HandshakeStep, Outcome};
use napi::bindgen_prelude::{BufferSlice, ToNapiValue};
use napi::{Env, JsValue, sys};
use napi_derive::napi;

use crate::address_parts;
use crate::options::to_millis;

/// A row is the socket, the handle, the kind and a value.
pub(crate) const ROW: usize = 4;

/// In the order of `KINDS` in `ts/mocket/notices.ts`.
#[derive(Clone, Copy)]
enum Kind {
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

/// A cause, under the name that `ts/mocket/errors.ts` knows it by.
#[napi(object, object_from_js = false)]
pub struct Fault {
    pub reason: &'static str,
    pub message: String,
}

/// What a row cannot hold.
#[napi(object, object_from_js = false)]
#[derive(Default)]
pub struct Details {
    pub row: u32,
    pub fault: Option<Fault>,
    pub address: Option<(String, u16)>,
    pub token: Option<Copied>,
}

/// Bytes that are copied into a buffer of the runtime's own.
pub struct Copied(pub(crate) Vec<u8>);

impl ToNapiValue for Copied {
    #[expect(unsafe_code, reason = "the trait's method is unsafe")]
    unsafe fn to_napi_value(env: sys::napi_env, bytes: Self) -> napi::Result<sys::napi_value> {
        BufferSlice::copy_from(&Env::from_raw(env), bytes.0).map(|buffer| buffer.raw())
    }
}

pub(crate) fn describe(notice: mockets_io::Notice) -> ([f64; ROW], Option<Details>) {
    let (socket, handle, (kind, value, details)) = match notice {
        mockets_io::Notice::Event(socket, handle, event) => (socket, handle, describe_event(event)),
        mockets_io::Notice::Failed(socket, failure) => {
            let fault = Fault { reason: "internal", message: failure.0 };
            (socket, None, (Kind::Failed, 0.0, Some(fault.into())))
        }
    };
    let handle = handle.map_or(-1.0, |handle| handle.0 as f64);
    ([socket as f64, handle, (kind as u8).into(), value], details)
}

/// The value is a ticket, a time in milliseconds or a count of messages, by kind.
fn describe_event(event: Event) -> (Kind, f64, Option<Details>) {
    match event {
        Event::Connected => (Kind::Connected, 0.0, None),
        Event::Accepted => (Kind::Accepted, 0.0, None),
        Event::TurnedAway(client, error) => {
            let details =
                Details { address: Some(address_parts(client)), ..Fault::from(error).into() };
            (Kind::TurnedAway, 0.0, Some(details))
        }
        Event::Token(token) => {
            (Kind::Token, 0.0, Some(Details { token: Some(Copied(token)), ..Details::default() }))
        }
        Event::Readable => (Kind::Readable, 0.0, None),
        Event::Admitted(ticket) => (Kind::Admitted, ticket.0.into(), None),
        Event::Settled(ticket, outcome) => (outcome.into(), ticket.0.into(), None),
        Event::Flushed(ticket) => (Kind::Flushed, ticket.0.into(), None),
        Event::Unreachable(silence) => (Kind::Unreachable, to_millis(silence), None),
        Event::Reachable(silence) => (Kind::Reachable, to_millis(silence), None),
        Event::Migrated => (Kind::Migrated, 0.0, None),
        Event::PeerEnded => (Kind::PeerEnded, 0.0, None),
        Event::Closed(Ending { error, undelivered }) => {
            (Kind::Closed, undelivered as f64, error.map(|error| Fault::from(error).into()))
        }
    }
}

impl From<Outcome> for Kind {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Delivered => Self::Delivered,
            Outcome::Expired | Outcome::Lost => Self::Expired,
            Outcome::Cancelled => Self::Cancelled,
            Outcome::NeverQueued => Self::NeverQueued,
        }
    }
}

impl From<Fault> for Details {
    fn from(fault: Fault) -> Self {
        Self { fault: Some(fault), ..Self::default() }
    }
}

impl From<ConnectionError> for Fault {
    fn from(error: ConnectionError) -> Self {
        let reason = match error {
            ConnectionError::ConnectTimeout(HandshakeStep::CookieAck) => "noCookieAck",
            ConnectionError::ConnectTimeout(_) => "noAnswer",
            ConnectionError::Refused => "refused",
            ConnectionError::WireMismatch => "wireMismatch",
            ConnectionError::PeerIsAnonymous
            | ConnectionError::PeerWantsCredentials
            | ConnectionError::PeerRejected
            | ConnectionError::Rejected => "authentication",
            ConnectionError::Unsupported(_) => "unsupported",
            ConnectionError::PeerMessageTooLarge => "tooLarge",
            ConnectionError::IdleTimeout(_) => "idleTimeout",
            ConnectionError::LingerTimeout => "lingerTimeout",
            ConnectionError::CloseUnconfirmed => "closeUnconfirmed",
            ConnectionError::PeerStoppedReading
            | ConnectionError::PeerGaveUp
            | ConnectionError::PeerDestroyed => "peerAborted",
            ConnectionError::Reset | ConnectionError::TooManyForgeries => "reset",
            ConnectionError::Destroyed => "destroyed",
        };
        Self { reason, message: error.to_string() }
    }
}
