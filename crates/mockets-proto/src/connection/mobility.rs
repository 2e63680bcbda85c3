//! Following a client to a new address, once that address has answered a challenge.

use std::time::Duration;

use crate::endpoint::Route;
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

#[derive(Debug)]
pub(super) struct Mobility {
    pub(super) route: Route,
    candidate: Option<Candidate>,
    /// We have moved, and have yet to hear from the peer at our new address.
    pub(super) awaits_peer: bool,
}

impl Mobility {
    pub(super) fn new(route: Route) -> Self {
        Self { route, candidate: None, awaits_peer: false }
    }

    /// The peer's newest packet came by another route. `token` must be unpredictable.
    pub(super) fn on_seen_at(&mut self, now: Instant, route: Route, token: impl FnOnce() -> u64) {
        match &mut self.candidate {
            Some(known) if known.route == route => {
                known.is_due |= now - known.challenged_at >= CHALLENGE_SPACING;
            }
            other => {
                *other = Some(Candidate { route, token: token(), challenged_at: now, is_due: true })
            }
        }
    }

    pub(super) fn poll_challenge(&mut self, now: Instant) -> Option<(Route, u64)> {
        let candidate = self.candidate.as_mut().filter(|candidate| candidate.is_due)?;
        (candidate.is_due, candidate.challenged_at) = (false, now);
        Some((candidate.route, candidate.token))
    }

    /// Moves if this is the answer we wait for, by the route we sent it on. Returns the old route.
    pub(super) fn on_response(&mut self, route: Route, token: u64) -> Option<Route> {
        self.candidate.take_if(|candidate| (candidate.route, candidate.token) == (route, token))?;
        Some(std::mem::replace(&mut self.route, route))
    }
}
