//! The graceful close. Each side drains its queue and then says that it has ended; the
//! connection is over when both have.

use std::time::Duration;

use crate::error::ConnectionError;
use crate::time::{Instant, earliest, is_due};

/// With all our data acknowledged, only courtesy keeps us waiting on a silent peer, and
/// for no longer than this.
const COURTESY_PROBES: u32 = 8;
/// At least what those probes take, as they back off.
const COURTESY_TIMEOUTS: u32 = 2 * COURTESY_PROBES;
const COURTESY_SILENCE: Duration = Duration::from_secs(8);
/// A peer that has closed and keeps its window shut this long is taken never to read again.
const STALL_LIMIT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    #[default]
    Open,
    /// No more sends are taken.
    Draining,
    /// Nothing reliable is left, and the wire is telling the peer.
    Ended,
    /// The peer knows.
    EndAcknowledged,
}

/// What the connection should do next about closing.
#[derive(Debug)]
pub(crate) enum Step {
    TellPeer,
    Finish(Option<ConnectionError>),
}

/// The facts that closing turns on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// Some reliable message has not settled.
    pub(crate) owes_reliable: bool,
    /// Some message has bytes to send.
    pub(crate) has_work: bool,
    /// The peer's window is all that holds data back.
    pub(crate) window_shut: bool,
    pub(crate) unanswered_probes: u32,
    pub(crate) probe_timeout: Duration,
    pub(crate) silence: Duration,
}

#[derive(Debug, Default)]
pub(crate) struct Closing {
    stage: Stage,
    peer_ended: bool,
    peer_was_draining: bool,
    ended_at: Instant,
    linger_ends: Option<Instant>,
    stall_ends: Option<Instant>,
}

impl Closing {
    pub(crate) fn is_open(&self) -> bool {
        self.stage == Stage::Open
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.stage >= Stage::Ended
    }

    pub(crate) fn peer_has_ended(&self) -> bool {
        self.peer_ended
    }

    /// Closing again can only bring the linger deadline forward.
    pub(crate) fn begin(&mut self, now: Instant, linger: Option<Duration>) {
        self.stage = self.stage.max(Stage::Draining);
        self.linger_ends = earliest([self.linger_ends, linger.map(|linger| now + linger)]);
    }

    /// The wire has given up on an answer to our end.
    pub(crate) fn stop_waiting(&mut self, now: Instant) {
        self.linger_ends = Some(now);
    }

    pub(super) fn on_peer_ended(&mut self) {
        self.peer_ended = true;
    }

    /// New data has come since the peer was told of our end.
    pub(crate) fn on_peer_draining(&mut self) {
        self.peer_was_draining = true;
    }

    /// Giving up on such a peer during an outage would lose its data.
    pub(crate) fn peer_is_draining(&self) -> bool {
        self.peer_was_draining && !self.peer_ended
    }

    pub(crate) fn on_end_acknowledged(&mut self) {
        if self.has_ended() {
            self.stage = Stage::EndAcknowledged;
        }
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        earliest([self.linger_ends, self.stall_ends])
    }

    pub(crate) fn advance(&mut self, now: Instant, progress: Progress) -> Option<Step> {
        let lingered = is_due(self.linger_ends, now);
        let stalled = self.peer_ended && progress.window_shut;
        self.stall_ends = stalled.then(|| self.stall_ends.unwrap_or(now + STALL_LIMIT));
        // On a slow link the pings to a silent peer keep putting the probes off, so time counts too.
        let has_probed = progress.unanswered_probes > COURTESY_PROBES
            || progress.silence.min(now - self.ended_at)
                > progress.probe_timeout * COURTESY_TIMEOUTS;
        let is_gone = has_probed && progress.silence > COURTESY_SILENCE && !self.peer_is_draining();
        let error = match self.stage {
            Stage::Open => return None,
            Stage::Draining if progress.owes_reliable && lingered => {
                Some(ConnectionError::LingerTimeout)
            }
            Stage::Draining if is_due(self.stall_ends, now) => {
                Some(ConnectionError::PeerStoppedReading)
            }
            Stage::Draining if progress.owes_reliable => return None,
            Stage::Draining if !progress.has_work && !lingered => {
                self.stage = Stage::Ended;
                self.ended_at = now;
                return Some(Step::TellPeer);
            }
            Stage::EndAcknowledged if self.peer_ended => None,
            // The peer is draining, and may be doing so through an outage.
            Stage::EndAcknowledged if !lingered => return None,
            // Unreliable messages left behind break no promise.
            _ if lingered || is_gone => {
                (!self.peer_ended).then_some(ConnectionError::CloseUnconfirmed)
            }
            _ => return None,
        };
        Some(Step::Finish(error))
    }
}
