use std::borrow::Cow;
use std::collections::VecDeque;

use super::closing::Closing;
use super::gate::Gate;
use super::path::Path;
use crate::delivery::DeliveryQueue;
use crate::error::Discard;
use crate::event::Event;
use crate::message::{Flow, Tag};
use crate::parcel::contents_of;
use crate::send::{Next, SendQueue};
use crate::stats::{Backlog, Counters};
use crate::time::Instant;

/// What a connection has to tell its application.
#[derive(Debug, Default)]
pub(crate) struct Reports {
    pub(crate) events: VecDeque<Event>,
    pub(crate) counters: Counters,
}

impl Reports {
    pub(crate) fn emit(&mut self, event: Event) {
        self.events.push_back(event);
    }
}

/// The parts of a connection that every wire shares, lent to the wire for each call.
#[derive(Debug)]
pub(crate) struct Shared {
    pub(crate) queue: SendQueue,
    pub(crate) path: Path,
    pub(crate) delivery: DeliveryQueue,
    pub(crate) closing: Closing,
    pub(crate) gate: Gate,
    /// The most that reassembly may grow to, given what the endpoint's other connections hold.
    pub(crate) reassembly_allowance: u64,
    pub(crate) reports: Reports,
}

impl Shared {
    /// Hands a complete message, whose turn has come, to the application.
    pub(crate) fn deliver(&mut self, flow: Flow, tag: Tag, message: Cow<'_, [u8]>) {
        self.count_delivery(flow, tag, Backlog::of_one(message.len()));
        self.delivery.push(message);
    }

    /// The same for a bundle, unless it is malformed.
    pub(crate) fn deliver_bundle(&mut self, flow: Flow, tag: Tag, list: Vec<u8>) {
        let Some(contents) = contents_of(&list).filter(|it| it.messages > 0) else {
            return self.reports.counters.discards.count(Discard::Malformed);
        };
        self.count_delivery(flow, tag, contents);
        self.delivery.push_bundle(list, contents.bytes);
    }

    pub(crate) fn deliver_token(&mut self, token: Vec<u8>) {
        self.gate.on_token(token.len() as u32);
        self.reports.emit(Event::Token(token));
    }

    fn count_delivery(&mut self, flow: Flow, tag: Tag, Backlog { messages, bytes }: Backlog) {
        if self.delivery.is_empty() {
            self.reports.emit(Event::Readable);
        }
        self.reports.counters.received_bytes += bytes;
        self.reports.counters.count_message(tag, |it| it.received[flow.index()] += messages);
    }

    /// Queues again the oldest reliable data in flight. Returns whether there was any.
    pub(crate) fn reclaim_oldest(&mut self) -> bool {
        self.path.recovery.reclaim_oldest(|piece| self.queue.resend(piece))
    }

    /// Takes bytes from the queue for which no acknowledgement will come.
    pub(crate) fn take_as_acknowledged(&mut self, now: Instant, next: &Next, len: u32) {
        let piece = self.queue.take(now, next, len, &mut self.reports);
        self.queue.on_acknowledged(piece, &mut self.reports);
    }

    /// The peer has said that it will send no more.
    pub(crate) fn on_peer_ended(&mut self) {
        if self.closing.on_peer_ended() {
            self.reports.emit(Event::PeerEnded);
        }
    }
}
