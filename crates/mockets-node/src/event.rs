//! Events and errors, as JavaScript gets them. Making an object costs more than all else about a
//! common event, so each is a row of numbers, and only the rare ones have an object besides.

use mockets_io::SocketEvent;
use mockets_proto::{ConnectionError, Ending, Event, HandshakeStep, Outcome};
use napi::bindgen_prelude::{BufferSlice, ToNapiValue};
use napi::{Env, JsValue, sys};
use napi_derive::napi;

use crate::address_parts;
use crate::mirrored::{EVENT_COLUMNS, EventKind, Reason};
use crate::options::to_millis;

pub(crate) type Row = [f64; EVENT_COLUMNS as usize];

#[napi(object, object_from_js = false)]
pub struct Fault {
    pub reason: Reason,
    pub message: String,
}

/// What a row cannot hold.
#[napi(object, object_from_js = false)]
#[derive(Default)]
pub struct EventDetails {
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

pub(crate) fn describe(event: SocketEvent) -> (Row, Option<EventDetails>) {
    let (socket, handle, (kind, value, details)) = match event {
        SocketEvent::Endpoint(socket, handle, event) => (socket, handle, describe_event(event)),
        SocketEvent::PortClosed(socket) => {
            let fault = Fault { reason: Reason::Refused, message: "the port is closed".into() };
            (socket, None, (EventKind::Failed, 0.0, Some(fault.into())))
        }
        SocketEvent::Failed(socket, failure) => {
            let fault = Fault { reason: Reason::Internal, message: failure.0 };
            (socket, None, (EventKind::Failed, 0.0, Some(fault.into())))
        }
    };
    let handle = handle.map_or(-1.0, |handle| handle.0 as f64);
    ([socket as f64, handle, (kind as u8).into(), value], details)
}

/// The value is a ticket, a time in milliseconds or a count of messages, by kind.
fn describe_event(event: Event) -> (EventKind, f64, Option<EventDetails>) {
    match event {
        Event::Connected => (EventKind::Connected, 0.0, None),
        Event::Accepted => (EventKind::Accepted, 0.0, None),
        Event::TurnedAway(client, error) => {
            let details =
                EventDetails { address: Some(address_parts(client)), ..Fault::from(error).into() };
            (EventKind::TurnedAway, 0.0, Some(details))
        }
        Event::Token(token) => (
            EventKind::Token,
            0.0,
            Some(EventDetails { token: Some(Copied(token)), ..EventDetails::default() }),
        ),
        Event::Readable => (EventKind::Readable, 0.0, None),
        Event::Admitted(ticket) => (EventKind::Admitted, ticket.0.into(), None),
        Event::Settled(ticket, outcome) => (outcome.into(), ticket.0.into(), None),
        Event::Flushed(ticket) => (EventKind::Flushed, ticket.0.into(), None),
        Event::Unreachable(silence) => (EventKind::Unreachable, to_millis(silence), None),
        Event::Reachable(silence) => (EventKind::Reachable, to_millis(silence), None),
        Event::Migrated => (EventKind::Migrated, 0.0, None),
        Event::PeerEnded => (EventKind::PeerEnded, 0.0, None),
        Event::Closed(Ending { error, undelivered }) => {
            (EventKind::Closed, undelivered as f64, error.map(|error| Fault::from(error).into()))
        }
    }
}

impl From<Outcome> for EventKind {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Delivered => Self::Delivered,
            Outcome::Expired | Outcome::Lost => Self::Expired,
            Outcome::Cancelled => Self::Cancelled,
            Outcome::NeverQueued => Self::NeverQueued,
        }
    }
}

impl From<Fault> for EventDetails {
    fn from(fault: Fault) -> Self {
        Self { fault: Some(fault), ..Self::default() }
    }
}

impl From<ConnectionError> for Fault {
    fn from(error: ConnectionError) -> Self {
        let reason = match error {
            ConnectionError::ConnectTimeout(HandshakeStep::CookieAck) => Reason::NoCookieAck,
            ConnectionError::ConnectTimeout(_) => Reason::NoAnswer,
            ConnectionError::Refused => Reason::Refused,
            ConnectionError::WireMismatch => Reason::WireMismatch,
            ConnectionError::PeerIsAnonymous
            | ConnectionError::PeerWantsCredentials
            | ConnectionError::PeerRejected
            | ConnectionError::Rejected => Reason::Authentication,
            ConnectionError::Unsupported(_) => Reason::Unsupported,
            ConnectionError::PeerMessageTooLarge => Reason::TooLarge,
            ConnectionError::IdleTimeout(_) => Reason::IdleTimeout,
            ConnectionError::LingerTimeout => Reason::LingerTimeout,
            ConnectionError::CloseUnconfirmed => Reason::CloseUnconfirmed,
            ConnectionError::PeerStoppedReading
            | ConnectionError::PeerGaveUp
            | ConnectionError::PeerDestroyed => Reason::PeerAborted,
            ConnectionError::Reset | ConnectionError::TooManyForgeries => Reason::Reset,
            ConnectionError::Destroyed => Reason::Destroyed,
        };
        Self { reason, message: error.to_string() }
    }
}
