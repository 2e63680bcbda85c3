//! Keep-alives, and what a silent peer leads to: pings, then warnings, then the end.

use std::time::Duration;

use crate::config::Config;
use crate::error::ConnectionError;
use crate::event::{Event, Reports};
use crate::recovery::Rtt;
use crate::time::{Instant, earliest, is_due};
use crate::wire::ForcedSend;

/// A silent peer is asked this often before any warning.
const PINGS: u32 = 4;
/// Keep-alives fall on a grid of this many steps to the interval, so that the idle connections
/// of a process wake it together.
const GRID_STEPS: u32 = 16;
/// A server that hears from its client within this share of the interval sends its own early.
const EARLY_SHARE: u32 = 8;

#[derive(Debug)]
pub(super) struct Liveness {
    last_heard: Instant,
    last_sent: Instant,
    pings_sent: u32,
    warned_at: Option<Instant>,
    /// A server's keep-alive follows its client's. One wake-up then serves both, which spares a
    /// radio's battery, and a server with thousands of connections half its cache misses.
    follows_peer: bool,
}

impl Liveness {
    pub(super) fn new(now: Instant, follows_peer: bool) -> Self {
        Self { last_heard: now, last_sent: now, pings_sent: 0, warned_at: None, follows_peer }
    }

    pub(super) fn silence(&self, now: Instant) -> Duration {
        now - self.last_heard
    }

    pub(super) fn on_sent(&mut self, now: Instant) {
        self.last_sent = now;
    }

    /// Returns what to send in answer.
    pub(super) fn on_heard(
        &mut self,
        now: Instant,
        config: &Config,
        rtt: &Rtt,
        reports: &mut Reports,
    ) -> ForcedSend {
        if self.warned_at.take().is_some() {
            reports.emit(Event::Reachable(self.silence(now)));
        }
        self.pings_sent = 0;
        // Of the packets that come together, only the first needs the arithmetic.
        if self.last_heard == now {
            return ForcedSend::None;
        }
        self.last_heard = now;
        let interval = interval(config, rtt);
        let is_nearly_due = now - self.last_sent > interval - interval / EARLY_SHARE;
        if self.follows_peer && config.keep_alive && is_nearly_due {
            ForcedSend::KeepAlive
        } else {
            ForcedSend::None
        }
    }

    pub(super) fn next_timeout(&self, config: &Config, rtt: &Rtt) -> Option<Instant> {
        earliest([
            self.keep_alive_at(config, rtt),
            self.ping_at(config, rtt),
            Some(self.warning_at(config, rtt)),
            self.idle_at(config),
        ])
    }

    pub(super) fn handle_timeout(
        &mut self,
        now: Instant,
        config: &Config,
        rtt: &Rtt,
        reports: &mut Reports,
    ) -> Result<ForcedSend, ConnectionError> {
        if is_due(self.idle_at(config), now) {
            return Err(ConnectionError::IdleTimeout(self.silence(now)));
        }
        let mut forced = ForcedSend::None;
        if is_due(self.keep_alive_at(config, rtt), now) {
            self.last_sent = now;
            forced = ForcedSend::KeepAlive;
        }
        if self.warning_at(config, rtt) <= now {
            self.warned_at = Some(now);
            reports.emit(Event::Unreachable(self.silence(now)));
            if self.pings_sent == PINGS {
                forced = ForcedSend::Ping;
            }
        }
        while is_due(self.ping_at(config, rtt), now) {
            self.pings_sent += 1;
            forced = ForcedSend::Ping;
        }
        Ok(forced)
    }

    fn keep_alive_at(&self, config: &Config, rtt: &Rtt) -> Option<Instant> {
        let interval = interval(config, rtt);
        let step = interval / GRID_STEPS;
        let patience = if self.follows_peer { step } else { Duration::ZERO };
        config.keep_alive.then(|| (self.last_sent + interval + patience).round_down(step))
    }

    /// The first few. After them there is one with each warning.
    fn ping_at(&self, config: &Config, rtt: &Rtt) -> Option<Instant> {
        if self.pings_sent >= PINGS {
            return None;
        }
        let overdue = config.keep_alive.then(|| self.overdue_at(config, rtt));
        let last_chance = config.idle_timeout.map(|idle| self.last_heard + idle / 2);
        let first = earliest([overdue, last_chance])?;
        Some(first + ping_spacing(config, rtt) * self.pings_sent)
    }

    /// When the peer's keep-alive should have come.
    fn overdue_at(&self, config: &Config, rtt: &Rtt) -> Instant {
        self.last_heard + interval(config, rtt) * 9 / 8
    }

    fn warning_at(&self, config: &Config, rtt: &Rtt) -> Instant {
        if let Some(warned_at) = self.warned_at {
            return warned_at + config.keep_alive_timeout;
        }
        // On a long path the pings cannot be answered within twice the interval.
        let last_ping = self.overdue_at(config, rtt) + ping_spacing(config, rtt) * (PINGS - 1);
        (self.last_heard + config.keep_alive_timeout * 2).max(last_ping + rtt.probe_timeout())
    }

    fn idle_at(&self, config: &Config) -> Option<Instant> {
        config.idle_timeout.map(|idle| self.last_heard + idle)
    }
}

/// A round trip of seconds means a link on which even keep-alives are dear.
fn interval(config: &Config, rtt: &Rtt) -> Duration {
    let slow_link = Some(rtt.min() / 2).filter(|&half| half > Duration::from_secs(1));
    config.keep_alive_timeout.max(slow_link.unwrap_or_default())
}

fn ping_spacing(config: &Config, rtt: &Rtt) -> Duration {
    (config.keep_alive_timeout / 6).max(rtt.smoothed() / 4)
}
