use std::time::Duration;

use crate::time::GRANULARITY;

/// The longest that a receiver holds back an acknowledgement.
pub(crate) const MAX_ACK_DELAY: Duration = Duration::from_millis(20);

/// Round-trip estimates, as in RFC 9002 section 5.
#[derive(Debug)]
pub(crate) struct Rtt {
    latest: Duration,
    smoothed: Duration,
    variation: Duration,
    /// None until a first sample replaces the handshake's guess.
    min: Option<Duration>,
    /// What the peer has been asked to leave between acknowledgements.
    pub(crate) ack_spacing: Duration,
    /// The application's limits on the probe timeout.
    pub(crate) timeout_bounds: (Duration, Option<Duration>),
}

impl Rtt {
    pub(crate) fn assume(rtt: Duration) -> Self {
        Self {
            latest: rtt,
            smoothed: rtt,
            variation: rtt / 2,
            min: None,
            ack_spacing: Duration::ZERO,
            timeout_bounds: (Duration::ZERO, None),
        }
    }

    pub(crate) fn restart(&mut self, assumed: Duration) {
        *self = Self {
            timeout_bounds: self.timeout_bounds,
            ack_spacing: self.ack_spacing,
            ..Self::assume(assumed)
        };
    }

    /// Returns the sample less the time that the peer held the acknowledgement.
    pub(super) fn update(&mut self, sample: Duration, ack_delay: Duration) -> Duration {
        let adjusted = sample.checked_sub(ack_delay).unwrap_or(sample);
        // A peer's claimed delay cannot take the path below what has been seen.
        let adjusted = adjusted.max(self.min.unwrap_or(adjusted).min(sample));
        if self.min.is_none() {
            self.smoothed = adjusted;
            self.variation = adjusted / 2;
        } else {
            self.variation = (self.variation * 3 + self.smoothed.abs_diff(adjusted)) / 4;
            self.smoothed = (self.smoothed * 7 + adjusted) / 8;
        }
        self.latest = adjusted;
        self.min = Some(self.min.map_or(adjusted, |min| min.min(adjusted)));
        adjusted
    }

    pub(crate) fn smoothed(&self) -> Duration {
        self.smoothed
    }

    /// Zero until measured.
    pub(crate) fn min(&self) -> Duration {
        self.min.unwrap_or_default()
    }

    pub(crate) fn measured(&self) -> Option<Duration> {
        self.min.map(|_| self.smoothed)
    }

    /// The round trip to expect now, erring long.
    pub(super) fn cautious(&self) -> Duration {
        self.smoothed.max(self.latest)
    }

    /// How long an answer may take before it is worth asking again.
    pub(crate) fn probe_timeout(&self) -> Duration {
        let ack_delay = MAX_ACK_DELAY.max(self.ack_spacing);
        self.bound(self.cautious() + (self.variation * 4).max(GRANULARITY) + ack_delay)
    }

    pub(super) fn bound(&self, timeout: Duration) -> Duration {
        let (min, max) = self.timeout_bounds;
        timeout.min(max.unwrap_or(Duration::MAX)).max(min).max(GRANULARITY)
    }
}
