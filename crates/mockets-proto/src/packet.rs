//! What is remembered of a packet that has been sent, whatever its wire.

use std::ops::Range;
use std::time::Duration;

use smallvec::SmallVec;

use crate::message::Flow;
use crate::send::FragmentRef;
use crate::time::Instant;

/// The longest that a receiver can be asked to leave between two acknowledgements.
pub(crate) const MAX_ACK_SPACING: Duration = Duration::from_millis(250);

/// A frame whose acknowledgement or loss calls for something.
#[derive(Clone, Debug)]
pub(crate) enum SentFrame {
    Data(FragmentRef),
    Control(ControlFrame),
}

/// A frame that must get through, and so is sent again when lost.
#[derive(Clone, Debug)]
pub(crate) enum ControlFrame {
    Skip(Skip),
    End,
    ResetToken,
    /// The packet's acknowledgement reopened the receive window.
    WindowUpdate,
    AckSpacing,
}

/// Message numbers that the receiver should stop waiting for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Skip {
    pub(crate) flow: Flow,
    pub(crate) numbers: Range<u64>,
}

pub(crate) type SentFrames = SmallVec<[SentFrame; 2]>;

/// What a wire says of a packet that it has built, for the path to pace, track and count.
#[derive(Debug, Default)]
pub(crate) struct BuiltPacket {
    /// The length of the datagram.
    pub(crate) len: usize,
    /// Its number in the path's packet space, if the peer will acknowledge it.
    pub(crate) ack_eliciting: Option<u64>,
    pub(crate) frames: SentFrames,
    /// It carries data, which takes its turn with the pacer.
    pub(crate) is_paced: bool,
    pub(crate) is_retransmission: bool,
    /// How much of it is data sent ahead of a loss.
    pub(crate) repair_bytes: usize,
}

impl BuiltPacket {
    /// A packet that is neither paced nor acknowledged.
    pub(crate) fn untracked(len: usize) -> Self {
        Self { len, ..Self::default() }
    }
}

/// A packet that the peer will acknowledge.
#[derive(Debug)]
pub(crate) struct SentPacket {
    pub(crate) number: u64,
    pub(crate) delivery: DeliveryState,
    pub(crate) frames: SentFrames,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PacketOutcome {
    Acknowledged,
    Lost,
}

/// What was known when a packet left, kept with the packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeliveryState {
    pub(crate) sent_at: Instant,
    /// The packet's length with IP and UDP headers.
    pub(crate) size: u32,
    /// All bytes sent, up to and including this packet.
    pub(crate) sent: u64,
    /// How often sending had paused while the link could have taken more.
    pub(crate) pauses: u32,
}

/// The peer's timestamps wrap after this long.
pub(crate) const TIMESTAMP_PERIOD: Duration = Duration::from_micros(16 << 24);

/// What an acknowledgement says of its newest packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AckTiming {
    /// Less the time that the peer held the acknowledgement.
    pub(crate) rtt: Duration,
    /// When the packet arrived, by the peer's clock, if the peer says.
    pub(crate) received_at: Option<Duration>,
}
