//! The controller's settings. A link in brackets is the one, of the simulator's `links` and `sweep`
//! examples, that a value is most sensitive to.

use std::time::Duration;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A host's own scheduling delays exceed any shorter round trip, so none counts as shorter.
pub(super) const RTT_FLOOR: Duration = ms(2);
/// A busy host stalls for this long now and then, so no shorter queue can be held.
pub(super) const HOST_STALL: Duration = ms(8);

/// The most that an urgent message should wait on a steady link.
pub(super) const MAX_TARGET: Duration = ms(30);
/// The window has this many packets more. They keep a slow link busy, and as in Vegas they bring
/// flows that share a queue to equal rates.
pub(super) const SPARE_PACKETS: u64 = 2;
pub(super) const MIN_PACKETS: u64 = 3;
/// The rate is measured over this long, or half a round trip (driving).
pub(super) const RATE_SPAN: Duration = ms(80);
/// Pacing runs this far ahead of the window, as Linux's does, so that the window steers.
pub(super) const MAX_PACING_GAIN: f64 = 1.25;
/// An acknowledgement of more packets than this has been held up, by the peer or the link (wifi).
pub(super) const BUNCH_PACKETS: u64 = 3;

/// How much queue to trade for goodput.
pub(super) struct QueuePolicy {
    /// The target queue, as a share of the round trip. It must leave room in a buffer of one round
    /// trip for another flow.
    pub(super) target_share: f64,
    /// In a fade, the window keeps what this share of the recent peak rate would need, so that
    /// there is data at the link when it comes back.
    pub(super) reserve_share: f64,
    /// The longest queue that this may make at the present rate.
    pub(super) max_reserve: Duration,
}

/// For a sender that has shown no interest in delay, and for any other (driving, umts, wifi).
pub(super) const BULK: QueuePolicy =
    QueuePolicy { target_share: 0.7, reserve_share: 1.0, max_reserve: ms(500) };
pub(super) const MIXED: QueuePolicy =
    QueuePolicy { target_share: 0.25, reserve_share: 0.48, max_reserve: ms(95) };
/// A rate under this share of its peak is fading, and the target then grows, by up to `FADE_TARGET`
/// at the second share. A steady link needs no such cushion (driving, wifi).
pub(super) const FADE: (f64, f64) = (0.7, 0.4);
pub(super) const FADE_TARGET: Duration = ms(50);
/// What each loss in an overfull queue leaves of the peak, since the reserve may have caused it.
pub(super) const OVERFLOW_BACKOFF: f64 = 0.8;
/// A cellular link that is all but stopped still grants whole frames, so the reserve may have three.
pub(super) const RESERVE_BYTES: u64 = 4500;

/// On a lossy link this many packets, times the share lost, may go beyond the window, at this share
/// of the link's rate. Otherwise each lost acknowledgement would idle the link (mesh, uhf).
pub(super) const SLACK_PACKETS: f64 = 40.0;
pub(super) const SLACK_GAIN: f64 = 0.85;

/// To keep as much in a queue as the other flows do is to get as much of the link.
pub(super) const CONTEST_GAIN: u32 = 2;

/// Enough for a train, and a few seconds of the slowest links.
pub(super) const INITIAL_PACKETS: u64 = 6;
/// Start-up sends at this many times the rate that it has measured.
pub(super) const STARTUP_GAIN: f64 = 2.0;
/// The first train is this many times faster than the second could need to be.
pub(super) const FIRST_TRAIN_GAIN: f64 = 4.0;
/// In a round trip the window may grow by as many times as this fits in it, from `STARTUP_GAIN` to
/// `MAX_GROWTH`. So a long path takes little longer to fill than a short one (satellite).
pub(super) const DOUBLING_RTT: Duration = ms(40);
pub(super) const MAX_GROWTH: f64 = 16.0;
/// On a longer path the trains find the rate, and the window need not double.
pub(super) const MAX_STARTUP_QUEUE: Duration = ms(200);
/// A link that takes this much longer over a train of this many packets than we did is full.
pub(super) const FULL_STRETCH: f64 = 1.05;
pub(super) const TRAIN_PACKETS: u64 = 16;
/// After this many round trips with data to send and no queue, the link has grown.
pub(super) const RESTART_RTTS: u32 = 3;

/// However much is lost, a packet may leave this often, or once in a round trip.
pub(super) const MAX_LIMITED_SPACING: Duration = ms(500);
/// A queue this many times what the window keeps in it is overflowing, if it loses more than usual.
pub(super) const OVERFULL: f64 = 1.5;
/// A buffer that has held our whole queue is trusted to for this many round trips and this long.
pub(super) const DEPTH_MEMORY_RTTS: u32 = 10;
pub(super) const DEPTH_MEMORY: Duration = ms(1000);
/// An application that uses less than this share of the link does not overflow it.
pub(super) const LIGHT_LOAD: f64 = 0.75;
