//! Decides when a socket is received inline, which is to say on the application's thread.
//!
//! While the application and its peer trade single messages in quick succession, each would wake
//! the I/O thread only for it to wake the application, and a wake-up costs more than all the rest.
//! Inline receive lasts for a short period, and so lapses by itself if the application gets busy.

use std::time::Duration;

use mockets_proto::Instant;

/// The longest that a datagram can wait on a busy application. Sparser exchanges do not count.
const PERIOD: Duration = Duration::from_millis(4);
/// More than this between two replies is work for the I/O thread.
const MAX_DATAGRAMS: usize = 4;

#[derive(Debug, Default)]
pub(crate) struct InlineReceivePolicy {
    replied_at: Instant,
    /// What has come since.
    datagrams: usize,
    has_message: bool,
    active_until: Option<Instant>,
}

impl InlineReceivePolicy {
    pub(crate) fn on_datagrams(&mut self, count: usize) {
        self.datagrams = self.datagrams.saturating_add(count);
        if self.datagrams > MAX_DATAGRAMS {
            self.active_until = None;
        }
    }

    pub(crate) fn on_message(&mut self) {
        self.has_message = true;
    }

    pub(crate) fn on_send(&mut self, now: Instant) {
        if !self.has_message {
            return;
        }
        self.has_message = false;
        if self.datagrams <= MAX_DATAGRAMS && now - self.replied_at < PERIOD / 2 {
            self.active_until = Some(now + PERIOD);
        }
        self.replied_at = now;
        self.datagrams = 0;
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        if self.active_until.is_some_and(|until| until <= now) {
            self.active_until = None;
        }
    }

    /// When inline receive ends, if it is on.
    pub(crate) fn active_until(&self) -> Option<Instant> {
        self.active_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The policy after exchanges of this spacing and weight.
    fn after(spacing: Duration, datagrams: usize) -> (InlineReceivePolicy, Instant) {
        let (mut policy, mut now) = (InlineReceivePolicy::default(), Instant::EPOCH);
        for _ in 0..3 {
            now += spacing;
            policy.on_datagrams(datagrams);
            policy.on_message();
            policy.on_send(now);
        }
        (policy, now)
    }

    #[test]
    fn only_quick_and_light_exchanges_are_received_inline() {
        assert!(after(PERIOD / 4, 1).0.active_until().is_some());
        assert!(after(PERIOD, 1).0.active_until().is_none());
        assert!(after(PERIOD / 4, MAX_DATAGRAMS + 1).0.active_until().is_none());
    }

    #[test]
    fn inline_receive_ends_with_a_burst_or_when_the_replies_stop() {
        let (mut flooded, _) = after(PERIOD / 4, 1);
        flooded.on_datagrams(MAX_DATAGRAMS + 1);
        assert_eq!(flooded.active_until(), None);

        let (mut one_sided, now) = after(PERIOD / 4, 1);
        one_sided.on_send(now + PERIOD / 4);
        one_sided.handle_timeout(now + PERIOD);
        assert_eq!(one_sided.active_until(), None);
    }
}
