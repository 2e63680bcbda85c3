//! Notices when the application and its peer are trading single messages in quick succession.
//!
//! Each message would then wake the I/O thread only for it to wake the application, and a wake-up
//! costs more than all the rest. So while that lasts, the socket is lent to the application's
//! thread. The loan is short, and lapses by itself if that thread gets busy.

use std::time::Duration;

use mockets_proto::Instant;

/// The longest that a datagram can wait on a busy application. Sparser exchanges get no loan.
const LOAN: Duration = Duration::from_millis(4);
/// More than this between two answers is work for the I/O thread.
const MAX_DATAGRAMS: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct Conversation {
    answered_at: Instant,
    /// What has come since.
    datagrams: usize,
    has_message: bool,
    lent_until: Option<Instant>,
}

impl Conversation {
    pub(crate) fn on_datagrams(&mut self, count: usize) {
        self.datagrams = self.datagrams.saturating_add(count);
        self.lent_until.take_if(|_| self.datagrams > MAX_DATAGRAMS);
    }

    pub(crate) fn on_message(&mut self) {
        self.has_message = true;
    }

    pub(crate) fn on_send(&mut self, now: Instant) {
        if !std::mem::take(&mut self.has_message) {
            return;
        }
        if self.datagrams <= MAX_DATAGRAMS && now - self.answered_at < LOAN / 2 {
            self.lent_until = Some(now + LOAN);
        }
        (self.answered_at, self.datagrams) = (now, 0);
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.lent_until.take_if(|until| *until <= now);
    }

    /// When the loan ends, if there is one.
    pub(crate) fn lent_until(&self) -> Option<Instant> {
        self.lent_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether there is a loan after exchanges of this spacing and weight.
    fn after(spacing: Duration, datagrams: usize) -> (Conversation, Instant) {
        let (mut conversation, mut now) = (Conversation::default(), Instant::EPOCH);
        for _ in 0..3 {
            now += spacing;
            conversation.on_datagrams(datagrams);
            conversation.on_message();
            conversation.on_send(now);
        }
        (conversation, now)
    }

    #[test]
    fn only_quick_and_light_exchanges_earn_a_loan() {
        assert!(after(LOAN / 4, 1).0.lent_until().is_some());
        assert!(after(LOAN, 1).0.lent_until().is_none());
        assert!(after(LOAN / 4, MAX_DATAGRAMS + 1).0.lent_until().is_none());
    }

    #[test]
    fn a_loan_ends_with_a_burst_or_when_the_answers_stop() {
        let (mut flooded, _) = after(LOAN / 4, 1);
        flooded.on_datagrams(MAX_DATAGRAMS + 1);
        assert_eq!(flooded.lent_until(), None);

        let (mut one_sided, now) = after(LOAN / 4, 1);
        one_sided.on_send(now + LOAN / 4);
        one_sided.handle_timeout(now + LOAN);
        assert_eq!(one_sided.lent_until(), None);
    }
}
