//! Following a client to a new address, once that address has answered a challenge.

use std::time::Duration;

use crate::route::Route;
use crate::time::Instant;

/// A new address gets one challenge for each packet from it, and no more often than this.
const CHALLENGE_SPACING: Duration = Duration::from_millis(20);

#[derive(Debug)]
struct Candidate {
    route: Route,
    token: u64,
    challenged_at: Instant,
    is_due: bool,
}

#[derive(Debug, Default)]
pub(crate) struct PathValidation {
    candidate: Option<Candidate>,
    /// The peer's challenge, until we have answered it.
    pub(crate) response_due: Option<u64>,
    /// We have moved, and have yet to hear from the peer at our new address.
    pub(crate) awaits_peer: bool,
}

impl PathValidation {
    /// The peer's newest packet came by another route. `token` must be unpredictable.
    pub(crate) fn on_seen_at(&mut self, now: Instant, route: Route, token: impl FnOnce() -> u64) {
        match &mut self.candidate {
            Some(known) if known.route == route => {
                known.is_due |= now - known.challenged_at >= CHALLENGE_SPACING;
            }
            other => {
                *other = Some(Candidate { route, token: token(), challenged_at: now, is_due: true })
            }
        }
    }

    pub(crate) fn poll_challenge(&mut self, now: Instant) -> Option<(Route, u64)> {
        let candidate = self.candidate.as_mut().filter(|candidate| candidate.is_due)?;
        candidate.is_due = false;
        candidate.challenged_at = now;
        Some((candidate.route, candidate.token))
    }

    /// Whether this is the answer that we wait for, by the route that the challenge took.
    pub(crate) fn accept_response(&mut self, route: Route, token: u64) -> bool {
        self.candidate.take_if(|it| it.route == route && it.token == token).is_some()
    }
}
