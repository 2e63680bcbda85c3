use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::rtt::Rtt;
use crate::time::{GRANULARITY, Instant};

/// On a path that keeps order, a packet is lost once this many later ones are acknowledged.
const PACKET_THRESHOLD: u64 = 3;
const REMEMBERED_LOSSES: usize = 64;
/// A path that has not reordered for this long is trusted to keep order again.
const MEMORY: Duration = Duration::from_secs(30);

/// Learns how much the path reorders from losses that turn out to be none, after RACK (RFC 8985).
#[derive(Debug, Default)]
pub(super) struct Reordering {
    /// The numbers and send times of recent losses, ascending.
    losses: VecDeque<(u64, Instant)>,
    /// How late a packet has been, and when that last happened.
    seen: Option<(Duration, Instant)>,
}

impl Reordering {
    pub(super) fn on_lost(&mut self, number: u64, sent_at: Instant) {
        if self.losses.len() == REMEMBERED_LOSSES {
            self.losses.pop_front();
        }
        self.losses.push_back((number, sent_at));
    }

    pub(super) fn on_acknowledged(&mut self, now: Instant, numbers: &Range<u64>, rtt: &Rtt) {
        let index = self.losses.partition_point(|&(number, _)| number < numbers.start);
        while let Some(&(number, sent_at)) = self.losses.get(index)
            && number < numbers.end
        {
            self.losses.remove(index);
            let lateness = (now - sent_at).saturating_sub(rtt.smoothed());
            self.seen = Some((lateness.max(self.lateness(now).unwrap_or_default()), now));
        }
    }

    fn lateness(&self, now: Instant) -> Option<Duration> {
        self.seen.filter(|&(_, at)| now - at < MEMORY).map(|(lateness, _)| lateness)
    }

    /// How many later packets prove a loss.
    pub(super) fn packet_threshold(&self, now: Instant) -> u64 {
        if self.lateness(now).is_some() { u64::MAX } else { PACKET_THRESHOLD }
    }

    /// How long after its sending an overtaken packet is lost.
    pub(super) fn time_threshold(&self, now: Instant, rtt: &Rtt) -> Duration {
        let rtt = rtt.cautious();
        let learnt = self.lateness(now).unwrap_or_default().min(rtt + 20 * GRANULARITY) * 5 / 4;
        rtt + (rtt / 8).max(learnt).max(GRANULARITY)
    }
}
