//! Path MTU discovery by probing (RFC 8899), and the way back down when large packets vanish.

use std::time::Duration;

use crate::config::MIN_MTU;
use crate::packet::{PacketOutcome, SentPacket};
use crate::time::Instant;

/// What every IPv6 path, and nearly every IPv4 path, carries whole.
const BASE: u16 = 1232;
/// Where to fall back to when a size stops working: the first of these that is smaller.
const FALLBACKS: [u16; 3] = [BASE, 512, MIN_MTU];
/// What Ethernet carries over IPv4 and over IPv6. These are tried before halving.
const LIKELY: [u16; 2] = [1472, 1452];
/// The search ends when no more than this is left to gain.
const PRECISION: u16 = 24;
const TRIES_PER_SIZE: u8 = 3;
const SEARCH_INTERVAL: Duration = Duration::from_secs(120);
/// This many large packets lost in a row, while a small one got through, is a black hole.
const BLACK_HOLE_LOSSES: u32 = 6;

#[derive(Debug)]
pub(crate) struct Mtu {
    current: u16,
    ceiling: u16,
    /// The smallest size that has failed in this search.
    too_large: u16,
    /// The number and size of the probe in flight.
    probe: Option<(u64, u16)>,
    failed_tries: u8,
    searched_at: Instant,
    large_losses: u32,
    is_fixed: bool,
}

impl Mtu {
    /// A wire that cannot cut messages again keeps to the ceiling.
    pub(crate) fn new(ceiling: u16, is_fixed: bool) -> Self {
        Self {
            current: if is_fixed { ceiling } else { ceiling.min(BASE) },
            ceiling,
            too_large: ceiling + 1,
            probe: None,
            failed_tries: 0,
            searched_at: Instant::EPOCH,
            large_losses: 0,
            is_fixed,
        }
    }

    pub(crate) fn get(&self) -> u16 {
        self.current
    }

    /// Forgets what was learnt, for a new path.
    pub(crate) fn restart(&mut self) {
        *self = Self::new(self.ceiling, self.is_fixed);
    }

    /// The size to probe now, if any.
    pub(crate) fn wanted_probe(&mut self, now: Instant) -> Option<u16> {
        if now - self.searched_at > SEARCH_INTERVAL {
            self.too_large = self.ceiling + 1;
            self.searched_at = now;
        }
        if self.probe.is_some() {
            return None;
        }
        let untried = |size: &u16| (self.current + 1..self.too_large).contains(size);
        let likely = LIKELY.into_iter().chain([self.ceiling]).find(untried);
        // Between Ethernet's size and the ceiling there is nothing worth finding.
        let is_worth_halving =
            self.too_large - self.current > PRECISION && self.current < LIKELY[1];
        likely.or(is_worth_halving.then(|| self.current.midpoint(self.too_large)))
    }

    pub(crate) fn on_probe_sent(&mut self, number: u64, size: u16) {
        self.probe = Some((number, size));
    }

    /// Settles the probe if its outcome is among `resolved[from..]`. A lost probe is taken out, since
    /// it says nothing of the link's loss.
    pub(crate) fn settle_probe(
        &mut self,
        resolved: &mut Vec<(SentPacket, PacketOutcome)>,
        from: usize,
    ) {
        let Some((number, size)) = self.probe else { return };
        let Some(index) = (from..resolved.len()).find(|&at| resolved[at].0.number == number) else {
            return;
        };
        self.probe = None;
        if resolved[index].1 == PacketOutcome::Acknowledged {
            self.current = size;
            self.failed_tries = 0;
            return;
        }
        resolved.remove(index);
        self.failed_tries = (self.failed_tries + 1) % TRIES_PER_SIZE;
        if self.failed_tries == 0 {
            self.too_large = size;
        }
    }

    /// Takes the UDP payload sizes and outcomes that one acknowledgement resolved.
    pub(crate) fn watch_for_black_hole(
        &mut self,
        resolved: impl Iterator<Item = (u32, PacketOutcome)>,
    ) {
        if self.is_fixed {
            return;
        }
        let Some(fallback) = FALLBACKS.into_iter().find(|&size| size < self.current) else {
            return;
        };
        let (mut small_arrived, mut large_arrived) = (false, false);
        for (size, outcome) in resolved {
            match (size > fallback.into(), outcome) {
                (true, PacketOutcome::Lost) => self.large_losses += 1,
                (true, PacketOutcome::Acknowledged) => large_arrived = true,
                (false, PacketOutcome::Acknowledged) => small_arrived = true,
                (false, PacketOutcome::Lost) => {}
            }
        }
        if large_arrived {
            self.large_losses = 0;
        } else if small_arrived && self.large_losses >= BLACK_HOLE_LOSSES {
            // An outage looks the same, so the search starts over rather than ruling sizes out.
            *self = Self { current: fallback, ..Self::new(self.ceiling, false) };
        }
    }
}
