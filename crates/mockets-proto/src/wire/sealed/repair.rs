//! Repeats data ahead of its loss, where a loss would cost a round trip that nothing else hides:
//! messages more urgent than all that waits behind them, and the tail of a burst.

use std::collections::VecDeque;
use std::time::Duration;

use crate::connection::Shared;
use crate::recovery::GRANULARITY;
use crate::send::{Excerpt, Piece};
use crate::time::Instant;

/// Repeats take no more than this share of the link's rate while other data waits, or this while
/// none does.
const BUSY_SHARE: f64 = 0.15;
const IDLE_SHARE: f64 = 0.3;
/// What can be saved up for a burst, in seconds of that share.
const SAVINGS: Duration = Duration::from_millis(500);
/// Enough repeats are sent to bring the chance of losing every copy under this.
const TOLERATED_LOSS: f64 = 0.003;
const MAX_REPEATS: u8 = 4;
/// Copies leave this share of a round trip apart, so that one burst of loss rarely takes two.
const SPACING_SHARE: u32 = 8;
const MAX_SPACING: Duration = Duration::from_millis(25);
const MAX_PENDING: usize = 256;

#[derive(Clone, Copy, Debug)]
struct Repeat {
    piece: Piece,
    due_at: Instant,
    sent: u8,
    wanted: u8,
}

#[derive(Debug, Default)]
pub(super) struct Repair {
    pending: VecDeque<Repeat>,
    /// The first repeat's time has come. It now waits only for the link.
    is_due: bool,
    /// Repeats so far have used the share up to this time.
    spent_until: Instant,
}

impl Repair {
    /// Considers the pieces of a packet that has just been put together.
    pub(super) fn plan(&mut self, now: Instant, shared: &Shared, pieces: &[Piece]) {
        if shared.path.losses.rate() <= TOLERATED_LOSS {
            return;
        }
        let repeats = (1..=MAX_REPEATS)
            .take_while(|&copies| shared.path.losses.chance_of_losing(copies) > TOLERATED_LOSS);
        let Some(wanted) = repeats.last() else { return };
        let due_at = now + spacing(shared);
        for &piece in pieces.iter().filter(|piece| !piece.is_repeat()) {
            if self.pending.len() < MAX_PENDING && worth_repeating(shared, piece).is_some() {
                self.pending.push_back(Repeat { piece, due_at, sent: 0, wanted });
            }
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.pending.front().filter(|_| !self.is_due).map(|repeat| repeat.due_at)
    }

    pub(super) fn is_due(&self) -> bool {
        self.is_due
    }

    /// Drops the due repeats that are no longer needed or affordable, and sees whether one is left.
    pub(super) fn refresh(&mut self, now: Instant, shared: &Shared) {
        self.is_due = false;
        while let Some(repeat) = self.pending.front().filter(|repeat| repeat.due_at <= now) {
            // When the share runs short, every first repeat comes before any second.
            let reserve = SAVINGS * repeat.sent.into() / (MAX_REPEATS + 1).into();
            if self.spent_until <= now - reserve && shared.queue.excerpt(repeat.piece).is_some() {
                self.is_due = true;
                return;
            }
            self.pending.pop_front();
        }
    }

    /// The due repeat, if it should go before what is in the queue.
    pub(super) fn peek<'a>(&self, shared: &'a Shared) -> Option<Excerpt<'a>> {
        worth_repeating(shared, self.pending.front().filter(|_| self.is_due)?.piece)
    }

    /// Drops the due repeats that a whole packet has gone by without finding worth sending.
    pub(super) fn drop_outranked(&mut self, now: Instant, shared: &Shared) {
        while self.is_due && self.peek(shared).is_none() {
            self.skip(now, shared);
        }
    }

    /// Takes what [`peek`](Self::peek) returned, at a cost of `len` bytes.
    pub(super) fn take(&mut self, now: Instant, shared: &Shared, len: usize) -> Option<Piece> {
        let Repeat { piece, sent, wanted, .. } = self.pending.pop_front()?;
        if sent + 1 < wanted {
            self.pending.push_back(Repeat {
                piece,
                due_at: now + spacing(shared),
                sent: sent + 1,
                wanted,
            });
        }
        let allowance =
            shared.path.link_rate() * if shared.queue.has_work() { BUSY_SHARE } else { IDLE_SHARE };
        self.spent_until = self.spent_until.max(now - SAVINGS) + allowance.time_for(len as u64);
        self.refresh(now, shared);
        Some(piece.as_repeat())
    }

    pub(super) fn skip(&mut self, now: Instant, shared: &Shared) {
        self.pending.pop_front();
        self.refresh(now, shared);
    }
}

fn spacing(shared: &Shared) -> Duration {
    (shared.path.recovery.rtt.min() / SPACING_SHARE).clamp(GRANULARITY, MAX_SPACING)
}

/// A repeat may displace only what is less urgent, and may join a queue only to overtake that.
fn worth_repeating(shared: &Shared, piece: Piece) -> Option<Excerpt<'_>> {
    let excerpt = shared.queue.excerpt(piece)?;
    let is_worth = match shared.queue.highest_priority() {
        Some(waiting) => excerpt.priority > waiting,
        None => !shared.path.sees_queue(),
    };
    is_worth.then_some(excerpt)
}
