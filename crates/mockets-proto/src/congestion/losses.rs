//! Tells the loss that a link has by itself from the loss that we cause.
//!
//! A queue can be too shallow to show as delay. Its overflow gives itself away in two other ways:
//! it goes when we ease off, and the packet after it waits less, since a dropped packet took no
//! turn on the link.

use std::time::Duration;

use crate::packet::{DeliveryState, Effort};

/// Random loss is averaged over at most this many packets, and starts as if this many had arrived.
const RANDOM_PACKETS: f64 = 512.0;
const PRIOR_PACKETS: f64 = 6.0;
pub(super) const MAX_RANDOM_LOSS: f64 = 0.5;
/// A longer run of losses is an outage, which is neither kind of loss.
const LONGEST_RUN: u32 = 5;
/// A trial that has shown nothing after this many packets starts over.
const TRIAL_PACKETS: f64 = 200.0;
/// How many standard deviations from chance a sign of overflow must be.
const SIGNIFICANCE: f64 = 2.5;
/// Less overflow than this is not worth any rate.
const TOLERATED_OVERFLOW: f64 = 0.01;
const MIN_RESTRAINT: f64 = 0.7;
/// Restraint eases by this much with each cycle, or this if nothing at all was lost.
const RECOVERY: f64 = 1.01;
const CLEAN_RECOVERY: f64 = 1.05;

/// What steady sending has met with since the last verdict.
#[derive(Debug, Default)]
struct Trial {
    packets: f64,
    lost: f64,
    seconds: f64,
    /// How far the round trip fell across each loss, summed plainly and in squares.
    relief: f64,
    relief_squared: f64,
}

#[derive(Debug)]
pub(super) struct Losses {
    gentle_packets: f64,
    gentle_loss: f64,
    /// Of the latest probe.
    probe_packets: f64,
    probe_lost: f64,
    trial: Trial,
    last_timed: Option<(DeliveryState, Duration)>,
    /// Where the latest run of losses ends, in bytes sent, and how many packets long it is.
    run: (u64, u32),
    excused: u64,
    loss_backoff: f64,
}

impl Default for Losses {
    fn default() -> Self {
        Self {
            gentle_packets: 0.0,
            gentle_loss: 0.0,
            probe_packets: 0.0,
            probe_lost: 0.0,
            trial: Trial::default(),
            last_timed: None,
            run: (0, 0),
            excused: 0,
            loss_backoff: 1.0,
        }
    }
}

impl Losses {
    /// The share of packets that are lost however slowly we send. It starts low, since taking
    /// overflow for random loss would cause more overflow.
    pub(super) fn random(&self) -> f64 {
        let confidence = self.gentle_packets / (self.gentle_packets + PRIOR_PACKETS);
        (self.gentle_loss * confidence).min(MAX_RANDOM_LOSS)
    }

    /// The share of the measured capacity at which steady sending overflows nothing.
    pub(super) fn loss_backoff(&self) -> f64 {
        self.loss_backoff
    }

    /// How many packets in a row the latest run of losses took.
    pub(super) fn run_length(&self) -> u32 {
        self.run.1
    }

    /// Whether the latest probe lost more than the link does by itself.
    pub(super) fn probe_overflowed(&self) -> bool {
        let expected = self.gentle_loss * self.probe_packets;
        self.probe_lost > expected + expected.sqrt()
    }

    pub(super) fn count(&mut self, delivery: &DeliveryState, lost: bool) {
        if delivery.sent <= self.excused {
            return;
        }
        if lost {
            let (end, length) = self.run;
            let length =
                if end + u64::from(delivery.size) == delivery.sent { length + 1 } else { 1 };
            self.run = (delivery.sent, length);
            if length > LONGEST_RUN {
                return;
            }
        }
        match delivery.effort {
            Effort::Gentle => {
                self.gentle_packets = RANDOM_PACKETS.min(self.gentle_packets + 1.0);
                self.gentle_loss += (f64::from(lost) - self.gentle_loss) / self.gentle_packets;
            }
            Effort::Steady => {
                self.trial.packets += 1.0;
                self.trial.lost += f64::from(lost);
            }
            Effort::Probing => {
                self.probe_packets += 1.0;
                self.probe_lost += f64::from(lost);
            }
        }
    }

    /// Takes an acknowledgement of `bytes` that timed its newest packet.
    pub(super) fn on_timed(&mut self, newest: &DeliveryState, rtt: Duration, bytes: u64) {
        let Some((last, last_rtt)) = self.last_timed.replace((*newest, rtt)) else { return };
        if [last.effort, newest.effort] != [Effort::Steady; 2] || last.sent <= self.excused {
            return;
        }
        self.trial.seconds += (newest.sent_at - last.sent_at).as_secs_f64();
        if newest.sent > last.sent + bytes {
            let relief = last_rtt.as_secs_f64() - rtt.as_secs_f64();
            self.trial.relief += relief;
            self.trial.relief_squared += relief * relief;
        }
    }

    /// The capacity has been corrected, which accounts for any overflow in the `sent` bytes so far.
    pub(super) fn forget_overflow(&mut self, sent: u64) {
        (self.trial, self.loss_backoff, self.excused) = (Trial::default(), 1.0, sent);
    }

    /// Weighs the signs of overflow, at the end of a cruise.
    pub(super) fn review(&mut self) {
        (self.probe_packets, self.probe_lost) = (0.0, 0.0);
        let overflow = self.overflow_by_loss().max(self.overflow_by_relief());
        let is_overflowing = overflow > TOLERATED_OVERFLOW;
        let change = match self.trial.lost {
            _ if is_overflowing => 1.0 - overflow * 2.0 / 3.0,
            0.0 => CLEAN_RECOVERY,
            _ => RECOVERY,
        };
        self.loss_backoff = (self.loss_backoff * change).clamp(MIN_RESTRAINT, 1.0);
        if is_overflowing || self.trial.packets >= TRIAL_PACKETS {
            self.trial = Trial::default();
        }
    }

    fn overflow_by_loss(&self) -> f64 {
        let (steady, gentle) = (self.trial.packets.max(1.0), self.gentle_packets.max(1.0));
        let pooled = (self.trial.lost + self.gentle_loss * gentle) / (steady + gentle);
        let variance = pooled * (1.0 - pooled) * (steady.recip() + gentle.recip());
        beyond_chance(self.trial.lost / steady - self.gentle_loss, variance)
    }

    fn overflow_by_relief(&self) -> f64 {
        let Trial { relief, relief_squared, seconds, .. } = self.trial;
        beyond_chance(relief, relief_squared) / (seconds + relief.abs()).max(f64::MIN_POSITIVE)
    }
}

/// The value, or zero if chance would explain it.
fn beyond_chance(value: f64, variance: f64) -> f64 {
    if value > SIGNIFICANCE * variance.sqrt() { value } else { 0.0 }
}
