use crate::packet::PacketOutcome;

/// The loss rate is averaged over about this many packets, and the run rate over this many losses.
const PACKETS: f64 = 256.0;
const LOSSES: f64 = 32.0;
const NEGLIGIBLE: f64 = 1e-12;

/// How often packets are lost of late, for whatever reason, and how often in a row.
#[derive(Debug, Default)]
pub(crate) struct LossMeter {
    packets: f64,
    rate: f64,
    losses: f64,
    run_rate: f64,
    last_lost: Option<u64>,
}

impl LossMeter {
    /// Losses must come in order of number.
    pub(super) fn count(&mut self, number: u64, outcome: PacketOutcome) {
        self.packets = PACKETS.min(self.packets + 1.0);
        self.rate += (f64::from(outcome == PacketOutcome::Lost) - self.rate) / self.packets;
        // Left to decay it would stick at a subnormal number, on which arithmetic is very slow.
        if self.rate < NEGLIGIBLE {
            self.rate = 0.0;
        }
        if outcome == PacketOutcome::Lost {
            let continues_run =
                self.last_lost.replace(number).is_some_and(|last| last + 1 == number);
            self.losses = LOSSES.min(self.losses + 1.0);
            self.run_rate += (f64::from(continues_run) - self.run_rate) / self.losses;
        }
    }

    pub(crate) fn rate(&self) -> f64 {
        self.rate
    }

    /// The chance that `count` packets in a row are all lost.
    pub(crate) fn chance_of_losing(&self, count: u8) -> f64 {
        self.rate * self.run_rate.max(self.rate).powi(i32::from(count) - 1)
    }
}
