//! Repeats data ahead of its loss, where a loss would cost a round trip that nothing else hides:
//! messages more urgent than all that waits behind them, and the tail of a burst.

use std::collections::VecDeque;
use std::time::Duration;

use crate::connection::Shared;
use crate::recovery::GRANULARITY;
use crate::send::{Excerpt, Piece};
use crate::time::Instant;

/// Repeats take no more than this share of the link's rate.
const SHARE: f64 = 0.2;
/// What can be saved up for a burst, in seconds of that share.
const SAVINGS: Duration = Duration::from_millis(500);
/// Enough repeats are sent to bring the chance of losing every copy under this.
const TOLERATED_LOSS: f64 = 0.003;
const MAX_REPEATS: u8 = 3;
/// Copies leave this share of a round trip apart, so that one burst of loss rarely takes two.
const SPACING_SHARE: u32 = 8;
const MAX_SPACING: Duration = Duration::from_millis(25);
const MAX_PENDING: usize = 256;

#[derive(Clone, Copy, Debug)]
struct Repeat {
    piece: Piece,
    due_at: Instant,
    left: u8,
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
        let loss = shared.path.loss_rate();
        let repeats =
            (1..=MAX_REPEATS).take_while(|&copies| loss.powi(copies.into()) > TOLERATED_LOSS);
        let Some(left) = repeats.last() else { return };
        let due_at = now + spacing(shared);
        for &piece in pieces.iter().filter(|piece| !piece.is_repeat()) {
            if self.pending.len() < MAX_PENDING && worth_repeating(shared, piece).is_some() {
                self.pending.push_back(Repeat { piece, due_at, left });
            }
        }
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.pending.front().filter(|_| !self.is_due).map(|repeat| repeat.due_at)
    }

    pub(super) fn is_due(&self) -> bool {
        self.is_due
    }

    /// The next repeat to send, after dropping those that are no longer worth it or affordable.
    pub(super) fn peek<'a>(&mut self, now: Instant, shared: &'a Shared) -> Option<Excerpt<'a>> {
        self.is_due = false;
        while let Some(repeat) = self.pending.front().filter(|repeat| repeat.due_at <= now) {
            if let Some(excerpt) = worth_repeating(shared, repeat.piece)
                && self.spent_until <= now
            {
                self.is_due = true;
                return Some(excerpt);
            }
            self.pending.pop_front();
        }
        None
    }

    /// Takes what [`peek`](Self::peek) returned, at a cost of `len` bytes.
    pub(super) fn take(&mut self, now: Instant, shared: &Shared, len: usize) -> Option<Piece> {
        let Repeat { piece, left, .. } = self.pending.pop_front()?;
        if left > 1 {
            self.pending.push_back(Repeat { piece, due_at: now + spacing(shared), left: left - 1 });
        }
        let allowance = shared.path.link_rate() * SHARE;
        self.spent_until = self.spent_until.max(now - SAVINGS) + allowance.time_for(len as u64);
        Some(piece.as_repeat())
    }

    pub(super) fn skip(&mut self) {
        self.pending.pop_front();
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
        None => !shared.path.congestion.sees_queue(),
    };
    is_worth.then_some(excerpt)
}
