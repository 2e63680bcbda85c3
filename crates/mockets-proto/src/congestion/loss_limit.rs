//! Finds the limit of a link that drops what it cannot carry, and shows no queue first: a policer,
//! or a very shallow buffer.
//!
//! Such loss is told from a radio's by trial. When loss jumps, we send for a while at less than the
//! rate that was getting through. Whatever is lost then, the link loses by itself. Any more was
//! ours, and sets a limit, which rises again ever faster as BBRv3's upper bound does.

use std::time::Duration;

use super::Rate;
use crate::packet::DeliveryState;
use crate::time::Instant;

/// A rise in loss that calls for a trial. Without a limit, loss that we cause grows in each round
/// trip, so it soon comes to this, and a radio's seldom does.
const JUMP: Threshold = Threshold { share: 0.08, runs: 4.0 };
/// A rise that shows a limit to have been raised too far.
const OVERSHOOT: Threshold = Threshold { share: 0.02, runs: 2.0 };
/// A lossy link needs this many more packets of evidence for each whole share that it loses.
const EVIDENCE_PER_LOSS: f64 = 40.0;
/// The usual loss is itself an estimate, which may be too low by this share.
const USUAL_LOSS_ERROR: f64 = 0.2;
/// A fade takes many packets in a row, and says no more than this many, or one batch of them.
const COUNTED_RUN: u32 = 2;
/// The fewest packets from which to tell a rate, and a share lost.
const RATE_PACKETS: f64 = 24.0;
const TRIAL_PACKETS: f64 = 64.0;
/// On a slow link a step or a trial ends after fewer packets, once they have taken this long.
const SLOW_STEP_PACKETS: f64 = 6.0;
const SLOW_STEP: Duration = Duration::from_millis(700);
const SLOW_TRIAL: Duration = Duration::from_secs(3);
/// After this long with nothing delivered, what was lost says nothing of a rate.
const OUTAGE: Duration = Duration::from_millis(1500);
const MIN_GAP: Duration = Duration::from_millis(100);
/// The usual loss is averaged over this many packets and round trips, whichever is more.
const MEMORY_PACKETS: f64 = 512.0;
const MEMORY_RTTS: u32 = 20;
/// What chance may hide in a trial.
const CHANCE_LOSS: f64 = 0.015;
/// The most that is believed of the usual loss without a trial, and with one.
const MAX_UNTRIED_LOSS: f64 = 0.25;
const MAX_RANDOM_LOSS: f64 = 0.45;
/// A trial's rate, as a share of what was getting through.
const TRIAL_GAIN: f64 = 0.95;
/// An overshoot leaves at least this share of a limit.
const BACKOFF: f64 = 0.75;
/// A limit's rise in each step is twice the last, up to a most, after an overshoot or a trial. A
/// trial follows uneven sending, so its limit is likelier to be too low.
const FIRST_RISE: f64 = 0.008;
const FIRST_RISE_AFTER_TRIAL: f64 = 0.032;
const MAX_RISE: f64 = 0.25;
/// A limit that has risen to this many times its first value is forgotten.
const OUTGROWN: f64 = 4.0;

/// So many runs of losses, beyond the usual share and this much more.
#[derive(Clone, Copy, Debug)]
struct Threshold {
    share: f64,
    runs: f64,
}

/// What else is known of the path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signs {
    pub(super) rtt: Duration,
    /// How many packets leave together.
    pub(super) batch: u32,
    /// The link is full, so a limit has little to gain by rising.
    pub(super) has_queue: bool,
    pub(super) cannot_overflow: bool,
}

/// Packets that were sent one after another, and what became of them.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    last_sent_at: Option<Instant>,
    span: Duration,
    packets: f64,
    lost: f64,
    delivered_bytes: u64,
}

impl Tally {
    fn count(&mut self, packet: &DeliveryState, is_lost: bool, max_gap: Duration) {
        // A loss is known only after later packets have arrived.
        let last = self.last_sent_at.unwrap_or(packet.sent_at);
        self.last_sent_at = Some(last.max(packet.sent_at));
        self.span += (packet.sent_at - last).min(max_gap);
        self.packets += 1.0;
        self.lost += f64::from(is_lost);
        self.delivered_bytes += if is_lost { 0 } else { packet.size.into() };
    }

    fn covers(&self, packets: f64, span: Duration) -> bool {
        self.packets >= packets && self.span >= span
    }

    fn shows_rate(&self, span: Duration) -> bool {
        self.covers(RATE_PACKETS, span) || self.covers(SLOW_STEP_PACKETS, SLOW_STEP.max(span))
    }

    fn loss(&self) -> f64 {
        self.lost / self.packets.max(1.0)
    }

    fn delivery_rate(&self) -> Rate {
        Rate::of(self.delivered_bytes, self.span)
    }
}

/// Page's CUSUM test for a rise in loss, with the packets since the rise began.
#[derive(Clone, Copy, Debug, Default)]
struct Rise {
    excess: f64,
    tally: Tally,
}

#[derive(Clone, Copy, Debug, Default)]
enum Stage {
    #[default]
    Unlimited,
    /// Sending at less than was `delivered` while this share was lost.
    Trial {
        delivered: Rate,
        loss: f64,
    },
    Limited {
        first: Rate,
        limit: Rate,
        next_rise: f64,
    },
}

#[derive(Debug, Default)]
pub(super) struct LossLimit {
    stage: Stage,
    /// Packets sent before this were sent at another rate.
    changed_at: Instant,
    /// What has been sent at the present limit.
    step: Tally,
    stepped_at: Instant,
    rise: Rise,
    run: u32,
    /// When the last packet to arrive was sent.
    delivered_at: Instant,
    counted_run: u32,
    /// A longer pause between packets is an outage or a rest, and no part of a rate.
    max_gap: Duration,
    /// What the link loses by itself, and from how many packets that is known.
    usual_loss: f64,
    usual_packets: f64,
    /// What the last trial lost, or more that we cannot have caused since.
    proven_loss: f64,
}

impl LossLimit {
    pub(super) fn get(&self) -> Option<Rate> {
        match self.stage {
            Stage::Unlimited => None,
            Stage::Trial { delivered, .. } => Some(delivered * TRIAL_GAIN),
            Stage::Limited { limit, .. } => Some(limit),
        }
    }

    /// A rate, or the limit if that is lower. Bursts can measure more than a policer allows.
    pub(super) fn bound(&self, rate: Rate) -> Rate {
        self.get().map_or(rate, |limit| limit.min(rate))
    }

    pub(super) fn is_on_trial(&self) -> bool {
        matches!(self.stage, Stage::Trial { .. })
    }

    /// The share of packets that the link loses by itself.
    pub(super) fn usual_loss(&self) -> f64 {
        self.usual_loss
    }

    fn threshold(&self) -> Threshold {
        if matches!(self.stage, Stage::Unlimited) { JUMP } else { OVERSHOOT }
    }

    /// `may_be_ours` is false while something else accounts for any loss.
    pub(super) fn count(&mut self, packet: &DeliveryState, is_lost: bool, may_be_ours: bool) {
        self.run = if is_lost { self.run + 1 } else { 0 };
        if !is_lost {
            let silence =
                packet.sent_at - std::mem::replace(&mut self.delivered_at, packet.sent_at);
            if silence > OUTAGE.max(self.max_gap * 4) && self.is_on_trial() {
                self.enter(packet.sent_at, Stage::Unlimited);
            }
        }
        if packet.sent_at <= self.changed_at {
            return;
        }
        if packet.sent_at > self.stepped_at {
            self.step.count(packet, is_lost, Duration::MAX);
        }
        self.rise.tally.count(packet, is_lost, self.max_gap);
        if self.run <= self.counted_run {
            self.rise.excess += f64::from(is_lost && may_be_ours) - self.tolerated_loss();
        }
        if self.rise.excess <= 0.0 {
            self.rise = Rise::default();
        }
    }

    /// Weighs what has been counted.
    pub(super) fn review(&mut self, now: Instant, signs: Signs) {
        let Signs { rtt, batch, has_queue, cannot_overflow } = signs;
        self.counted_run = batch.max(COUNTED_RUN);
        self.max_gap = rtt.max(MIN_GAP);
        let Rise { excess, tally: risen } = self.rise;
        let needed = self.threshold().runs * f64::from(self.counted_run)
            + EVIDENCE_PER_LOSS * self.usual_loss;
        let has_risen = excess > needed && risen.shows_rate(rtt / 2);
        let trial = Stage::Trial { delivered: risen.delivery_rate(), loss: risen.loss() };
        match self.stage {
            Stage::Trial { delivered, loss } => {
                if self.step.covers(TRIAL_PACKETS, rtt)
                    || self.step.covers(SLOW_STEP_PACKETS, SLOW_TRIAL.max(rtt))
                {
                    self.conclude_trial(now, delivered, loss);
                }
            }
            Stage::Unlimited if has_risen => self.enter(now, trial),
            Stage::Unlimited if self.step.covers(RATE_PACKETS, rtt) => {
                self.end_step(now, rtt, cannot_overflow)
            }
            // Loss at a limit that has hardly risen is no overshoot: the link has changed.
            Stage::Limited { next_rise, .. } if has_risen && next_rise <= FIRST_RISE => {
                self.enter(now, trial)
            }
            Stage::Limited { limit, .. } if has_risen => {
                let limit = self.served(risen.delivery_rate()).max(limit * BACKOFF).min(limit);
                self.enter(now, Stage::Limited { first: limit, limit, next_rise: FIRST_RISE });
            }
            Stage::Limited { first, limit, next_rise } if self.step.shows_rate(rtt) => {
                let next_rise = if has_queue { FIRST_RISE } else { next_rise };
                if excess < needed / 4.0 {
                    let raised = Stage::Limited {
                        first,
                        limit: limit * (1.0 + next_rise),
                        next_rise: MAX_RISE.min(next_rise * 2.0),
                    };
                    self.stage = if limit < first * OUTGROWN { raised } else { Stage::Unlimited };
                }
                self.end_step(now, rtt, false);
            }
            Stage::Unlimited | Stage::Limited { .. } => {}
        }
    }

    fn conclude_trial(&mut self, now: Instant, delivered: Rate, loss: f64) {
        let found = self.step.loss();
        if found > MAX_RANDOM_LOSS {
            // The peer has no room, or the rate was a burst that a token bucket let through.
            return self.enter(now, Stage::Unlimited);
        }
        let was_ours = found < loss.midpoint(self.usual_loss.min(loss / 2.0));
        self.proven_loss = found;
        self.learn_usual_loss(TRIAL_PACKETS);
        self.usual_loss = self.usual_loss.min(found + CHANCE_LOSS);
        let limit = self.served(delivered);
        let limited = Stage::Limited { first: limit, limit, next_rise: FIRST_RISE_AFTER_TRIAL };
        self.enter(now, if was_ours { limited } else { Stage::Unlimited });
    }

    /// Loss may be ours, so unless there is a sign that it is not, only a trial can raise the estimate far.
    fn end_step(&mut self, now: Instant, rtt: Duration, cannot_overflow: bool) {
        let per_rtt = self.step.packets * rtt.div_duration_f64(self.step.span);
        self.learn_usual_loss(MEMORY_PACKETS.max(per_rtt * f64::from(MEMORY_RTTS)));
        if cannot_overflow {
            self.proven_loss = self.proven_loss.max(self.usual_loss.min(MAX_UNTRIED_LOSS));
        }
        self.usual_loss = self.usual_loss.min(self.proven_loss + CHANCE_LOSS);
        self.step = Tally::default();
        self.stepped_at = now;
    }

    fn learn_usual_loss(&mut self, memory: f64) {
        self.usual_packets = self.usual_packets.min(memory) + self.step.packets;
        let loss = self.step.loss().min(MAX_RANDOM_LOSS);
        self.usual_loss += (loss - self.usual_loss) * self.step.packets / self.usual_packets;
    }

    fn tolerated_loss(&self) -> f64 {
        self.usual_loss + self.threshold().share.max(self.usual_loss * USUAL_LOSS_ERROR)
    }

    /// The rate to send at, for this much to be delivered.
    fn served(&self, delivered: Rate) -> Rate {
        delivered * (1.0 - self.usual_loss).recip()
    }

    fn enter(&mut self, now: Instant, stage: Stage) {
        let Self {
            delivered_at, usual_loss, usual_packets, proven_loss, counted_run, max_gap, ..
        } = *self;
        *self = Self {
            stage,
            changed_at: now,
            delivered_at,
            usual_loss,
            usual_packets,
            proven_loss,
            counted_run,
            max_gap,
            ..Self::default()
        };
    }
}
