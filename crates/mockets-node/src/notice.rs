//! Events and errors, as plain JavaScript objects.

use mockets_proto::{ConnectionError, Ending, Event, HandshakeStep, Outcome};
use napi_derive::napi;

use crate::options::to_millis;
use crate::socket::Address;

/// A cause, under the name that `ts/mocket/errors.ts` knows it by.
#[napi(object, object_from_js = false)]
pub struct Fault {
    pub reason: &'static str,
    pub message: String,
}

/// One event.
#[napi(object, object_from_js = false)]
#[derive(Default)]
pub struct Notice {
    pub socket: f64,
    pub handle: f64,
    pub kind: &'static str,
    /// A ticket, a time in milliseconds or a count of messages, by kind.
    pub value: f64,
    pub fault: Option<Fault>,
    pub address: Option<Address>,
}

impl From<mockets_io::Notice> for Notice {
    fn from(notice: mockets_io::Notice) -> Self {
        match notice {
            mockets_io::Notice::Event(socket, handle, event) => Self {
                socket: socket as f64,
                handle: handle.map_or(-1.0, |handle| handle.0 as f64),
                ..event.into()
            },
            mockets_io::Notice::Failed(socket, failure) => Self {
                socket: socket as f64,
                kind: "failed",
                fault: Some(Fault { reason: "internal", message: failure.0 }),
                ..Self::default()
            },
        }
    }
}

impl From<Event> for Notice {
    fn from(event: Event) -> Self {
        let (mut fault, mut address) = (None, None);
        let (kind, value) = match event {
            Event::Connected => ("connected", 0.0),
            Event::Accepted => ("accepted", 0.0),
            Event::TurnedAway(client, error) => {
                (fault, address) = (Some(error.into()), Some(client.into()));
                ("turnedAway", 0.0)
            }
            Event::Readable => ("readable", 0.0),
            Event::Admitted(ticket) => ("admitted", ticket.0.into()),
            Event::Settled(ticket, outcome) => (outcome_name(outcome), ticket.0.into()),
            Event::Flushed(ticket) => ("flushed", ticket.0.into()),
            Event::Unreachable(silence) => ("unreachable", to_millis(silence)),
            Event::Reachable(silence) => ("reachable", to_millis(silence)),
            Event::Migrated => ("migrated", 0.0),
            Event::PeerEnded => ("peerEnded", 0.0),
            Event::Closed(Ending { error, undelivered }) => {
                fault = error.map(Fault::from);
                ("closed", undelivered as f64)
            }
        };
        Self { kind, value, fault, address, ..Self::default() }
    }
}

fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Delivered => "delivered",
        Outcome::Expired | Outcome::Lost => "expired",
        Outcome::Cancelled => "cancelled",
        Outcome::NeverQueued => "neverQueued",
    }
}

impl From<ConnectionError> for Fault {
    fn from(error: ConnectionError) -> Self {
        let reason = match error {
            ConnectionError::ConnectTimeout(HandshakeStep::CookieAck) => "noCookieAck",
            ConnectionError::ConnectTimeout(_) => "noAnswer",
            ConnectionError::Refused => "refused",
            ConnectionError::WireMismatch => "wireMismatch",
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
