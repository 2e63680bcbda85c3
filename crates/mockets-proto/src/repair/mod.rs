//! Sends spare data ahead of a loss, where a retransmission would be late or is not allowed:
//! repeats of a message of one packet, and parity for a longer one. See `docs/repair.md`.

mod amount;
mod budget;

use std::collections::VecDeque;
use std::time::Duration;

use self::budget::Budget;
use crate::erasure::{MAX_CODED_SIZE, SHARD};
use crate::event::Reports;
use crate::message::Priority;
use crate::packet::SentFrame;
use crate::path::{LossModel, Path};
use crate::payload::FragmentHeader;
use crate::send::{FragmentRef, Role, SendQueue};
use crate::stats::Counters;
use crate::time::{GRANULARITY, Instant};

/// Repeats leave this share of a round trip apart, so that one burst of loss rarely takes two.
const SPACING_SHARE: u32 = 8;
const MAX_SPACING: Duration = Duration::from_millis(25);
const MAX_PENDING: usize = 256;
/// What a packet usually holds besides a fragment's bytes, and the most that it does.
const USUAL_FRAMING: u32 = 28;
const MAX_FRAMING: u32 = 64;
/// Over a round trip shorter than this, and this for each byte of a message, a retransmission is
/// about as quick as encoding and decoding.
const CODING_TIME: Duration = Duration::from_millis(4);
const CODING_TIME_PER_BYTE: Duration = Duration::from_nanos(20);

/// The spare data that is planned for one fragment or message.
#[derive(Debug)]
struct Plan {
    /// The fragment to repeat, or the parity that has yet to go.
    next: FragmentRef,
    /// All the parity; empty for repeats.
    parity: Vec<u8>,
    due_at: Instant,
    /// In repeats, or in bytes of parity.
    sent: u32,
    wanted: u32,
    /// This much pays for itself, so it ranks with its message and needs no spare capacity.
    essential: u32,
    /// How long the essential part waits for more urgent messages.
    patient_until: Instant,
}

/// What to send next.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Spare<'a> {
    /// It goes whole or not at all.
    Repeat(FragmentHeader, &'a [u8]),
    /// The wire takes as many shards from its front as fit.
    Parity(FragmentHeader, &'a [u8]),
}

#[derive(Debug, Default)]
pub(crate) struct Repair {
    is_enabled: bool,
    /// In order of when they are due.
    pending: VecDeque<Plan>,
    /// The first plan's time has come. It now waits only for the link.
    is_due: bool,
    budget: Budget,
}

impl Repair {
    pub(crate) fn new(is_enabled: bool) -> Self {
        Self { is_enabled, ..Self::default() }
    }

    /// Considers the fragments of a packet that has just been put together.
    pub(crate) fn plan(
        &mut self,
        now: Instant,
        send: &mut SendQueue,
        path: &Path,
        frames: &[SentFrame],
        counters: &Counters,
    ) {
        if !self.is_enabled {
            return;
        }
        let Some(model) = path.losses.model() else { return };
        self.budget.measure_load(now, counters, path.link_rate());
        for frame in frames {
            if let &SentFrame::Data(fragment) = frame
                && fragment.role() == Role::Original
                && self.pending.len() < MAX_PENDING
                && let Some(plan) = Plan::new(now, send, path, model, fragment)
            {
                self.is_due |= plan.due_at <= now;
                self.schedule(plan);
            }
        }
    }

    fn schedule(&mut self, plan: Plan) {
        let place = self.pending.partition_point(|other| other.due_at <= plan.due_at);
        self.pending.insert(place, plan);
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        if self.is_due { None } else { self.pending.front().map(|plan| plan.due_at) }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.is_due
    }

    /// Whether something has yet to go that could complete a message.
    pub(crate) fn has_work(&self, send: &SendQueue) -> bool {
        self.pending.iter().any(|plan| send.describe(plan.next).is_some())
    }

    /// Drops the due plans that are no longer needed or affordable, and sees whether one is left.
    pub(crate) fn refresh(&mut self, now: Instant, send: &mut SendQueue, reports: &mut Reports) {
        self.is_due = false;
        while let Some(plan) = self.pending.front().filter(|plan| plan.due_at <= now) {
            let progress = f64::from(plan.sent) / f64::from(plan.wanted);
            let is_affordable = plan.is_essential() || self.budget.allows(now, progress);
            if is_affordable && send.describe(plan.next).is_some() {
                self.is_due = true;
                return;
            }
            send.on_lost(plan.next, reports);
            self.pending.pop_front();
        }
    }

    /// What is due, if it should go before what is in the queue.
    pub(crate) fn peek<'a>(&'a self, send: &'a SendQueue, path: &Path) -> Option<Spare<'a>> {
        if !self.is_due {
            return None;
        }
        let plan = self.pending.front()?;
        let (header, priority) = send.describe(plan.next)?;
        let has_turn = plan.is_essential() && Some(priority) >= send.highest_priority();
        let end = match has_room(send, path, priority) {
            true => plan.wanted,
            false => has_turn.then_some(plan.essential)?,
        };
        Some(match plan.next.role() {
            Role::Parity => Spare::Parity(header, &plan.parity[plan.sent as usize..end as usize]),
            _ => Spare::Repeat(header, send.view(plan.next)?.bytes),
        })
    }

    /// Takes `len` bytes of what [`peek`](Self::peek) returned, which cost the link `cost`.
    pub(crate) fn take(
        &mut self,
        now: Instant,
        send: &SendQueue,
        path: &Path,
        len: usize,
        cost: usize,
    ) -> Option<FragmentRef> {
        let mut plan = self.pending.pop_front()?;
        if !plan.is_essential() {
            self.budget.spend(now, cost, path.link_rate(), send.has_work());
        }
        let taken = if plan.next.role() == Role::Parity {
            plan.sent += len as u32;
            plan.next.split_off_front(len as u32)
        } else {
            plan.sent += 1;
            plan.due_at = now + spacing(path);
            plan.next
        };
        if plan.sent < plan.wanted {
            self.schedule(plan);
        }
        Some(taken)
    }

    /// Passes over the due plans that a whole packet has gone by without finding worth sending.
    pub(crate) fn skip_outranked(
        &mut self,
        now: Instant,
        send: &mut SendQueue,
        path: &Path,
        reports: &mut Reports,
    ) {
        while self.is_due && self.peek(send, path).is_none() {
            self.skip(now, send, reports);
        }
    }

    /// Drops the due plan, or puts it off if it is essential.
    pub(crate) fn skip(&mut self, now: Instant, send: &mut SendQueue, reports: &mut Reports) {
        match self.pending.pop_front() {
            Some(plan) if plan.is_essential() && now < plan.patient_until => {
                self.schedule(Plan { due_at: now + GRANULARITY, ..plan });
            }
            Some(plan) => send.on_lost(plan.next, reports),
            None => {}
        }
        self.refresh(now, send, reports);
    }
}

impl Plan {
    fn new(
        now: Instant,
        send: &mut SendQueue,
        path: &Path,
        model: LossModel,
        fragment: FragmentRef,
    ) -> Option<Self> {
        let (header, priority) = send.describe(fragment)?;
        let (is_reliable, has_room) = (header.flow.is_reliable(), has_room(send, path, priority));
        let packet_size = path.packet_size() as u32;
        let is_coded = send.peer_takes_parity
            && (packet_size - MAX_FRAMING..=MAX_CODED_SIZE).contains(&header.size)
            && (!is_reliable || path.estimate().min_rtt >= coding_time(header.size));
        if !has_room && (is_reliable || !is_coded) {
            return None;
        }
        let repeats = Self {
            next: fragment.as_repeat(),
            parity: Vec::new(),
            due_at: now + spacing(path),
            sent: 0,
            wanted: amount::repeats(model),
            essential: 0,
            patient_until: now + path.recovery.rtt.smoothed(),
        };
        if !is_coded {
            return (repeats.wanted > 0).then_some(repeats);
        }
        let exposure = send.exposure(fragment)?;
        let amount = amount::parity(model, &exposure, packet_size - USUAL_FRAMING);
        let shards = if has_room { amount.wanted } else { amount.efficient };
        if shards == 0 {
            return None;
        }
        let first = exposure.code.parity_shards() - exposure.unused;
        Some(Self {
            parity: exposure.code.encode(exposure.message, first..first + shards),
            next: send.promise_parity(fragment, shards),
            due_at: now,
            wanted: shards * SHARD,
            essential: if is_reliable { 0 } else { amount.efficient * SHARD },
            ..repeats
        })
    }

    fn is_essential(&self) -> bool {
        self.sent < self.essential
    }
}

fn coding_time(size: u32) -> Duration {
    CODING_TIME + CODING_TIME_PER_BYTE * size
}

fn spacing(path: &Path) -> Duration {
    (path.recovery.rtt.min() / SPACING_SHARE).clamp(GRANULARITY, MAX_SPACING)
}

/// Spare data may displace only what is less urgent, and may join a queue only to overtake that.
fn has_room(send: &SendQueue, path: &Path, priority: Priority) -> bool {
    match send.highest_priority() {
        Some(waiting) => priority > waiting,
        None => !path.sees_queue(),
    }
}
