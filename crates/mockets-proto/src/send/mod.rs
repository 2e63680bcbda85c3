//! The send queue: every outgoing message from its call until it is acknowledged or given up.
//!
//! This file is the application's side. `transmit` is the wire's side, and `expiry` and `tags`
//! decide what is given up.

mod expiry;
mod feedback;
mod flow_control;
mod flushes;
mod forecast;
mod message;
mod occupancy;
mod scheduler;
mod scoreboard;
mod tags;
#[cfg(test)]
mod tests;
mod transmit;

use std::time::Duration;

use rustc_hash::FxHashMap;
use slotmap::SlotMap;

pub(crate) use self::feedback::Exposure;
use self::flow_control::SendFlowControl;
use self::flushes::Flushes;
pub(crate) use self::forecast::Conditions;
use self::forecast::Forecast;
use self::message::{Extras, Message, MessageKey, Numbering, Wait};
pub(crate) use self::message::{FragmentRef, Role};
use self::occupancy::Occupancy;
use self::scheduler::Scheduler;
pub(crate) use self::scheduler::{Candidate, SendPermit, Step};
use self::tags::{Inheritance, TagIndex, Waste};
pub(crate) use self::transmit::{FragmentView, NextFragment};
use crate::collections::Deadlines;
use crate::event::{Event, Reports};
use crate::message::{Admission, Flow, Outcome, Priority, SendParams, Ticket};
use crate::payload::{Kind, Payload};
use crate::stats::Backlog;
use crate::time::Instant;

const HURRY_MEMORY: Duration = Duration::from_secs(120);

/// A message given up after some of it was sent. The wire must tell the peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Abandoned {
    pub(crate) flow: Flow,
    pub(crate) number: u64,
}

#[derive(Debug, Default)]
pub(crate) struct SendQueue {
    messages: SlotMap<MessageKey, Message>,
    scheduler: Scheduler,
    occupancy: Occupancy,
    flushes: Flushes,
    /// None on a wire whose peers state no window for messages.
    flow_control: Option<SendFlowControl>,
    /// What can still be cancelled or replaced.
    by_tag: TagIndex,
    /// What has been replaced and is being finished, under its replacement's tag.
    spared: TagIndex,
    waste: [Waste; 4],
    by_ticket: FxHashMap<Ticket, MessageKey>,
    deadlines: Deadlines<MessageKey>,
    overloaded_until: [Instant; 4],
    forecast: Forecast,
    abandoned: Vec<Abandoned>,
    next_serial: u64,
    last_priority: Option<Priority>,
    has_cancelled: bool,
    /// When a send last showed that delay matters: by a deadline, a cancel or a new priority.
    last_hurried: Option<Instant>,
    next_number: [u64; 4],
    pending: [Backlog; 4],
    unacknowledged: [Backlog; 4],
    unsettled_tokens: u32,
    pub(crate) cross_sequencing: bool,
    pub(crate) peer_takes_parity: bool,
}

impl SendQueue {
    pub(crate) fn new(first_number: u64, peer_window: Option<u32>) -> Self {
        let flow_control = peer_window.map(SendFlowControl::new);
        Self { next_number: [first_number; 4], flow_control, ..Self::default() }
    }

    pub(crate) fn send(
        &mut self,
        now: Instant,
        payload: Payload,
        params: &SendParams,
        reports: &mut Reports,
    ) -> Admission {
        let &SendParams { flow, tag, priority, .. } = params;
        let (size, contents) = (payload.bytes.len() as u32, payload.contents);
        let Inheritance { age, wait, has_room } = match params.replaces {
            Some(old) => self.replace(now, old, size, params, reports),
            None => Inheritance::default(),
        };
        let waiting = params.ticket.is_some() && !has_room && self.room(priority) == 0;

        let is_mixed = self.last_priority.replace(priority).is_some_and(|last| last != priority);
        if std::mem::take(&mut self.has_cancelled)
            || is_mixed
            || params.replaces.is_some()
            || params.ttl.is_some()
        {
            self.last_hurried = Some(now);
        }
        self.unsettled_tokens += u32::from(payload.kind == Kind::Token);
        let serial = self.next_serial;
        self.next_serial += 1;
        let key = self.messages.insert(Message {
            payload,
            flow,
            tag,
            priority,
            cross_sequenced: self.cross_sequencing && flow.is_sequenced(),
            waiting,
            serial,
            age: age.unwrap_or(serial),
            called_at: now,
            wait: wait
                .unwrap_or(Wait { since: self.next_number[flow.index()] as u32, setbacks: 0 }),
            numbering: None,
            sent: 0,
            acknowledged: 0,
            extras: extras_for(now, params, waiting),
        });
        let message = &self.messages[key];
        self.scheduler.insert(key, message);
        self.occupancy.insert(key, message);
        self.by_tag.insert(flow, tag, serial, key);
        self.by_ticket.extend(message.ticket().map(|ticket| (ticket, key)));
        self.pending[flow.index()] += contents;
        self.arm(key);
        reports.counters.sent_bytes += contents.bytes;
        reports
            .counters
            .count_message(tag, |counts| counts.sent[flow.index()] += contents.messages);
        if waiting { Admission::Waiting } else { Admission::Queued }
    }

    /// Cancels one message by its ticket. False if the ticket has already been answered.
    pub(crate) fn withdraw(&mut self, ticket: Ticket, reports: &mut Reports) -> bool {
        let key = self.by_ticket.get(&ticket).copied();
        key.map(|key| self.settle(key, Outcome::Cancelled, reports)).is_some()
    }

    pub(crate) fn flush(&mut self, ticket: Ticket, reports: &mut Reports) {
        self.flushes.begin(ticket, self.next_serial, self.messages.len());
        self.report_flushes(reports);
    }

    /// Takes what the path now knows of itself.
    pub(crate) fn observe(&mut self, now: Instant, conditions: Conditions) {
        self.forecast.observe(now, conditions);
    }

    /// Tells waiting callers of any room that has come free.
    pub(crate) fn admit_waiting(
        &mut self,
        now: Instant,
        bytes_per_second: f64,
        reports: &mut Reports,
    ) {
        self.occupancy.resize_for(now, bytes_per_second);
        let mut refilling = false;
        while let Some(key) = self.occupancy.next_to_admit(refilling) {
            self.admit(key, reports);
            refilling = true;
        }
    }

    fn admit(&mut self, key: MessageKey, reports: &mut Reports) {
        let message = &mut self.messages[key];
        self.occupancy.remove(message);
        message.waiting = false;
        self.occupancy.insert(key, message);
        let extras = message.extras_mut();
        extras.gives_up_at = None;
        if !extras.report_outcome
            && let Some(ticket) = extras.ticket.take()
        {
            self.by_ticket.remove(&ticket);
            reports.emit(Event::Admitted(ticket));
        }
        self.arm(key);
    }

    /// Puts a message beyond the reach of cancellation and deadlines.
    fn let_go(&mut self, key: MessageKey) {
        self.unindex(key);
        if let Some(extras) = &mut self.messages[key].extras {
            self.deadlines.set(key, &mut extras.armed, None);
        }
    }

    /// The one way out of the queue.
    fn settle(&mut self, key: MessageKey, outcome: Outcome, reports: &mut Reports) {
        if outcome == Outcome::Delivered {
            self.supersede(key, reports);
        }
        self.let_go(key);
        let message = self.messages.remove(key).expect("only a live message is settled");
        let (flow, size, contents) = (message.flow, message.size(), message.payload.contents);
        self.unsettled_tokens -= u32::from(message.payload.kind == Kind::Token);
        if message.has_work() {
            self.scheduler.remove(&message);
        }
        if !message.is_sent() {
            self.occupancy.remove(&message);
        }
        match message.numbering {
            None => self.pending[flow.index()] -= contents,
            Some(Numbering { number, .. }) => {
                self.unacknowledged[flow.index()] -= contents;
                let is_delivered = outcome == Outcome::Delivered;
                if !is_delivered {
                    self.abandoned.push(Abandoned { flow, number });
                }
                match &mut self.flow_control {
                    Some(flow_control) if is_delivered => flow_control.give_back(size),
                    Some(flow_control) => flow_control.on_abandoned(flow, number, size),
                    None => {}
                }
            }
        }
        match outcome {
            Outcome::Delivered | Outcome::Lost => {}
            Outcome::Cancelled => {
                reports.counters.count_message(message.tag, |n| n.cancelled += contents.messages)
            }
            Outcome::Expired | Outcome::NeverQueued => {
                reports.counters.count_message(message.tag, |n| n.expired += contents.messages);
            }
        }
        if let Some(ticket) = message.ticket() {
            self.by_ticket.remove(&ticket);
            reports.emit(Event::Settled(ticket, outcome));
        }
        if !self.flushes.is_empty() {
            self.flushes.on_settled(message.serial);
            self.report_flushes(reports);
        }
    }

    fn report_flushes(&mut self, reports: &mut Reports) {
        while let Some(ticket) = self.flushes.pop_finished() {
            reports.emit(Event::Flushed(ticket));
        }
    }

    pub(crate) fn room(&self, priority: Priority) -> u64 {
        self.occupancy.room(priority)
    }

    pub(crate) fn waiting_cost(&self) -> u64 {
        self.occupancy.waiting_cost()
    }

    /// Whether nothing sent of late suggests that a message may need to overtake another.
    pub(crate) fn is_plain_bulk(&self, now: Instant) -> bool {
        self.last_hurried.is_none_or(|at| now - at > HURRY_MEMORY)
    }

    /// Whether every message has settled.
    pub(crate) fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    /// Whether a caller is waiting on acknowledgements, so that they should not be delayed.
    pub(crate) fn is_awaited(&self) -> bool {
        !self.by_ticket.is_empty() || !self.flushes.is_empty()
    }

    pub(crate) fn pending(&self) -> Backlog {
        Backlog {
            messages: self.pending.iter().map(|flow| flow.messages).sum(),
            bytes: self.pending.iter().map(|flow| flow.bytes).sum(),
        }
    }

    pub(crate) fn unacknowledged(&self) -> [Backlog; 4] {
        self.unacknowledged
    }

    /// Whether the peer is owed anything that must arrive.
    pub(crate) fn owes_reliable(&self) -> bool {
        self.unsettled_tokens > 0 || self.reliable_outstanding() > 0
    }

    /// How many reliable messages have not settled.
    pub(crate) fn reliable_outstanding(&self) -> u64 {
        let reliable = Flow::ALL.into_iter().filter(|flow| flow.is_reliable()).map(Flow::index);
        reliable.map(|flow| self.pending[flow].messages + self.unacknowledged[flow].messages).sum()
    }
}

fn extras_for(now: Instant, params: &SendParams, waiting: bool) -> Option<Box<Extras>> {
    let ticket = if waiting || params.report_outcome { params.ticket } else { None };
    let retry_timeout = if params.flow.is_reliable() { params.retry_timeout } else { None };
    let enqueue_timeout = if waiting { params.enqueue_timeout } else { None };
    (ticket.is_some() || params.ttl.is_some() || retry_timeout.is_some()).then(|| {
        Box::new(Extras {
            ticket,
            report_outcome: params.report_outcome,
            ttl: params.ttl,
            retry_timeout,
            expires_at: params.ttl.map(|ttl| now + ttl),
            gives_up_at: enqueue_timeout.map(|limit| now + limit),
            ..Extras::default()
        })
    })
}
