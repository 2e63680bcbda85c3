use std::borrow::Cow;
use std::collections::VecDeque;

use super::closing::Closing;
use super::path::Path;
use crate::delivery::DeliveryQueue;
use crate::event::Event;
use crate::message::{Flow, Tag};
use crate::send::{Next, SendQueue};
use crate::stats::Counters;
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
    pub(crate) reports: Reports,
}

impl Shared {
    /// Hands a complete message, whose turn has come, to the application.
    pub(crate) fn deliver(&mut self, flow: Flow, tag: Tag, message: Cow<'_, [u8]>) {
        if self.delivery.is_empty() {
            self.reports.emit(Event::Readable);
        }
        self.reports.counters.received_bytes += message.len() as u64;
        self.reports.counters.count_message(tag, |counts| counts.received[flow.index()] += 1);
        self.delivery.push(message);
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
