//! How far the peer has shown itself, and so how much it may be sent.
//!
//! An original that is dialling reads one datagram for each request that it sends, and any that is
//! not the reply costs it a second's sleep. So a peer that may be dialling is sent next to nothing.

use std::time::Duration;

use super::Role;
use crate::time::Instant;

/// The longest that a peer can have held our challenge, in milliseconds.
const MAX_CHALLENGE_AGE: u64 = 60_000;
/// What a new client is sent before it has spoken.
const EARLY_PACKETS: u8 = 2;
/// A client that has not asked again within this time has stopped dialling.
const QUIET_PERIOD: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, Debug)]
enum Stage {
    /// Each packet that comes pays for one challenge.
    Unproven {
        timestamp: u64,
        challenge_due: bool,
    },
    /// It has brought a cookie back, and may have missed our reply.
    Unheard,
    Heard,
    /// Its address has begun a new handshake, and it has said nothing since.
    InDoubt {
        since: Instant,
    },
}

#[derive(Clone, Copy, Debug)]
struct Quiet {
    packets_left: u8,
    until: Instant,
}

#[derive(Debug)]
pub(super) struct Contact {
    stage: Stage,
    quiet: Option<Quiet>,
}

impl Contact {
    pub(super) fn new(now: Instant, role: Role) -> Self {
        let stage = match role {
            Role::Client => Stage::Heard,
            Role::Server => Stage::Unheard,
            Role::Challenger(timestamp) => Stage::Unproven { timestamp, challenge_due: false },
        };
        let mut contact = Self { stage, quiet: None };
        if matches!(role, Role::Server) {
            contact.keep_quiet(now, EARLY_PACKETS);
        }
        contact
    }

    pub(super) fn is_proven(&self) -> bool {
        !matches!(self.stage, Stage::Unproven { .. })
    }

    /// Until when nothing may be sent.
    pub(super) fn muted_until(&self) -> Option<Instant> {
        self.quiet.filter(|quiet| quiet.packets_left == 0).map(|quiet| quiet.until)
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        self.quiet.take_if(|quiet| quiet.until <= now);
    }

    pub(super) fn on_sent(&mut self) {
        if let Some(quiet) = &mut self.quiet {
            quiet.packets_left -= 1;
        }
    }

    pub(super) fn on_heard(&mut self, timestamp_ack: Option<u64>) {
        self.quiet = None;
        self.stage = match self.stage {
            Stage::Unproven { timestamp, .. }
                if timestamp_ack
                    .is_none_or(|echo| echo.wrapping_sub(timestamp) > MAX_CHALLENGE_AGE) =>
            {
                Stage::Unproven { timestamp, challenge_due: true }
            }
            _ => Stage::Heard,
        };
    }

    /// The Timestamp of a challenge, if one is due.
    pub(super) fn take_challenge(&mut self) -> Option<u64> {
        let Stage::Unproven { timestamp, challenge_due } = &mut self.stage else { return None };
        std::mem::take(challenge_due).then_some(*timestamp)
    }

    /// The client has sent its cookie again.
    pub(super) fn on_cookie_repeated(&mut self, now: Instant) {
        if matches!(self.stage, Stage::Unheard) {
            self.keep_quiet(now, 0);
        }
    }

    /// A two-way request has come from the peer's address. It may be a stale copy or a forgery, or
    /// the peer may have restarted, since its request is then the same to the byte. Each allows one
    /// ping. Returns whether those have gone unanswered for too long.
    pub(super) fn on_two_way_request(&mut self, now: Instant, patience: Duration) -> bool {
        let since = match self.stage {
            Stage::InDoubt { since } => since,
            _ => now,
        };
        self.stage = Stage::InDoubt { since };
        self.keep_quiet(now, 1);
        now - since >= patience.max(QUIET_PERIOD)
    }

    fn keep_quiet(&mut self, now: Instant, packets_left: u8) {
        self.quiet = Some(Quiet { packets_left, until: now + QUIET_PERIOD });
    }
}
