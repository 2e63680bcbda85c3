//! Keeps what is in flight within an original's socket buffer. That is far smaller than its window,
//! and fills whenever its reading thread is held up.

use std::time::Duration;

use crate::path::Path;

/// An original asks for 64 KiB. Linux doubles that, and frees it a quarter at a time.
const BUFFER: u64 = 88 << 10;
/// What Linux charges a socket for a datagram, beyond its length.
const DATAGRAM_CHARGE: u64 = 900;
/// An original acknowledges no more often than this, unless it gets a duplicate.
const SACK_SPACING: Duration = Duration::from_millis(5);
const PACKETS_PER_PING: u64 = 16;

#[derive(Debug, Default)]
pub(super) struct PeerSocket {
    /// The path's next packet number when a SAck was last asked for.
    pinged_before: u64,
}

impl PeerSocket {
    /// Whether it could hold all that is in flight beyond what the link itself may.
    pub(super) fn has_room(path: &Path) -> bool {
        let Some(oldest) = path.recovery.in_flight().next() else { return true };
        let bytes = path.recovery.bytes_in_flight();
        let packets = path.space.next_number() - oldest.number;
        // Doubled, so that the rate can grow. A very short round trip is mostly spent in the peer.
        let on_link = (path.estimate().min_rtt * 2).saturating_sub(SACK_SPACING);
        let waiting = bytes.saturating_sub(path.link_rate().bytes_in(on_link));
        path.is_open_loop() || waiting + DATAGRAM_CHARGE * packets * waiting / bytes < BUFFER
    }

    /// Whether to send a duplicate, so that a full buffer does not wait for the peer's next SAck.
    pub(super) fn take_ping(&mut self, path: &Path) -> bool {
        let next = path.space.next_number();
        let is_due = next >= self.pinged_before + PACKETS_PER_PING && !Self::has_room(path);
        if is_due {
            self.pinged_before = next;
        }
        is_due
    }
}
