//! Repeats data ahead of its loss, where a loss would cost a round trip that nothing else hides:
//! messages more urgent than all that waits behind them, and the tail of a burst.

use std::collections::VecDeque;
use std::time::Duration;

use crate::packet::SentFrame;
use crate::path::Path;
use crate::send::{FragmentRef, FragmentView, SendQueue};
use crate::time::{GRANULARITY, Instant};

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
    fragment: FragmentRef,
    due_at: Instant,
    sent: u8,
    wanted: u8,
}

#[derive(Debug, Default)]
pub(crate) struct Repair {
    is_enabled: bool,
    pending: VecDeque<Repeat>,
    /// The first repeat's time has come. It now waits only for the link.
    is_due: bool,
    /// Repeats so far have used the share up to this time.
    spent_until: Instant,
}

impl Repair {
    pub(crate) fn new(is_enabled: bool) -> Self {
        Self { is_enabled, ..Self::default() }
    }

    /// Considers the fragments of a packet that has just been put together.
    pub(crate) fn plan(
        &mut self,
        now: Instant,
        send: &SendQueue,
        path: &Path,
        frames: &[SentFrame],
    ) {
        if !self.is_enabled || path.losses.rate() <= TOLERATED_LOSS {
            return;
        }
        let repeats = (1..=MAX_REPEATS)
            .take_while(|&copies| path.losses.chance_of_losing(copies) > TOLERATED_LOSS);
        let Some(wanted) = repeats.last() else { return };
        let due_at = now + spacing(path);
        for frame in frames {
            if let &SentFrame::Data(fragment) = frame
                && !fragment.is_repeat()
                && self.pending.len() < MAX_PENDING
                && worth_repeating(send, path, fragment).is_some()
            {
                self.pending.push_back(Repeat { fragment, due_at, sent: 0, wanted });
            }
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        if self.is_due { None } else { self.pending.front().map(|repeat| repeat.due_at) }
    }

    pub(crate) fn is_due(&self) -> bool {
        self.is_due
    }

    /// Drops the due repeats that are no longer needed or affordable, and sees whether one is left.
    pub(crate) fn refresh(&mut self, now: Instant, send: &SendQueue) {
        self.is_due = false;
        while let Some(repeat) = self.pending.front().filter(|repeat| repeat.due_at <= now) {
            // When the share runs short, every first repeat comes before any second.
            let reserve = SAVINGS * repeat.sent.into() / (MAX_REPEATS + 1).into();
            if self.spent_until <= now - reserve && send.view(repeat.fragment).is_some() {
                self.is_due = true;
                return;
            }
            self.pending.pop_front();
        }
    }

    /// The due repeat, if it should go before what is in the queue.
    pub(crate) fn peek<'a>(&self, send: &'a SendQueue, path: &Path) -> Option<FragmentView<'a>> {
        if self.is_due { worth_repeating(send, path, self.pending.front()?.fragment) } else { None }
    }

    /// Drops the due repeats that a whole packet has gone by without finding worth sending.
    pub(crate) fn drop_outranked(&mut self, now: Instant, send: &SendQueue, path: &Path) {
        while self.is_due && self.peek(send, path).is_none() {
            self.skip(now, send);
        }
    }

    /// Takes what [`peek`](Self::peek) returned, at a cost of `len` bytes.
    pub(crate) fn take(
        &mut self,
        now: Instant,
        send: &SendQueue,
        path: &Path,
        len: usize,
    ) -> Option<FragmentRef> {
        let Repeat { fragment, sent, wanted, .. } = self.pending.pop_front()?;
        if sent + 1 < wanted {
            self.pending.push_back(Repeat {
                fragment,
                due_at: now + spacing(path),
                sent: sent + 1,
                wanted,
            });
        }
        let allowance = path.link_rate() * if send.has_work() { BUSY_SHARE } else { IDLE_SHARE };
        self.spent_until = self.spent_until.max(now - SAVINGS) + allowance.time_for(len as u64);
        self.refresh(now, send);
        Some(fragment.as_repeat())
    }

    pub(crate) fn skip(&mut self, now: Instant, send: &SendQueue) {
        self.pending.pop_front();
        self.refresh(now, send);
    }
}

fn spacing(path: &Path) -> Duration {
    (path.recovery.rtt.min() / SPACING_SHARE).clamp(GRANULARITY, MAX_SPACING)
}

/// A repeat may displace only what is less urgent, and may join a queue only to overtake that.
fn worth_repeating<'a>(
    send: &'a SendQueue,
    path: &Path,
    fragment: FragmentRef,
) -> Option<FragmentView<'a>> {
    let view = send.view(fragment)?;
    let is_worth = match send.highest_priority() {
        Some(waiting) => view.priority > waiting,
        None => !path.sees_queue(),
    };
    is_worth.then_some(view)
}
