use std::time::Duration;

use mockets_proto::Instant;

use super::Link;

/// After this long, a transmitter gives way to one that is waiting.
const MAX_HOLD: Duration = Duration::from_secs(2);

/// The channel that the two directions of a half-duplex link take turns on. Its holder keeps it
/// while it has datagrams. It has no effect on directions that are not half duplex.
#[derive(Debug, Default)]
pub struct Medium {
    /// The index of the direction that sent last.
    holder: usize,
    held_since: Instant,
    /// None until the first transmission.
    busy_until: Option<Instant>,
}

impl Medium {
    /// When a datagram next arrives, or [`advance`](Self::advance) has something to do.
    pub fn next_event<T: Clone>(&self, links: [&Link<T>; 2]) -> Option<Instant> {
        links.into_iter().filter_map(Link::next_arrival).chain(self.next_turn(links)).min()
    }

    /// Sends what the channel had room for by `now`. Call it after offering datagrams, with the
    /// directions always in the same order.
    pub fn advance<T: Clone>(&mut self, now: Instant, links: [&mut Link<T>; 2]) {
        while let Some(free) = self.next_turn([links[0], links[1]]).filter(|&at| at <= now) {
            let is_ready = |index: usize| links[index].waiting_since().is_some_and(|at| at <= free);
            let is_contended = is_ready(1 - self.holder);
            let must_yield = is_contended && free - self.held_since > MAX_HOLD;
            let keeps_sending = self.busy_until == Some(free) && is_ready(self.holder);
            let mut begin = free;
            if must_yield || !keeps_sending {
                self.holder ^= usize::from(is_contended);
                begin += links[self.holder].shape_at(free).turnaround.unwrap_or_default();
                self.held_since = begin;
            }
            self.busy_until = Some(links[self.holder].transmit_next(begin));
        }
    }

    fn next_turn<T: Clone>(&self, links: [&Link<T>; 2]) -> Option<Instant> {
        let first = links.into_iter().filter_map(Link::waiting_since).min()?;
        Some(first.max(self.busy_until.unwrap_or_default()))
    }
}
