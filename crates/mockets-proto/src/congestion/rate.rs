use std::ops::Mul;
use std::time::Duration;

/// A data rate. Its own type, so that bits and bytes cannot be confused.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Rate {
    bytes_per_second: f64,
}

impl Rate {
    pub(crate) const ZERO: Self = Self::from_bytes_per_second(0.0);

    pub(crate) const fn from_bytes_per_second(bytes_per_second: f64) -> Self {
        Self { bytes_per_second }
    }

    pub(crate) fn of(bytes: u64, span: Duration) -> Self {
        Self::from_bytes_per_second(bytes as f64 / span.as_secs_f64().max(1e-6))
    }

    pub(crate) fn bytes_per_second(self) -> f64 {
        self.bytes_per_second
    }

    pub(crate) fn bytes_in(self, span: Duration) -> u64 {
        (self.bytes_per_second * span.as_secs_f64()) as u64
    }

    pub(crate) fn time_for(self, bytes: u64) -> Duration {
        Duration::from_nanos((bytes as f64 * 1e9 / self.bytes_per_second.max(1.0)) as u64)
    }

    pub(crate) fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

impl Mul<f64> for Rate {
    type Output = Self;

    fn mul(self, gain: f64) -> Self {
        Self::from_bytes_per_second(self.bytes_per_second * gain)
    }
}
