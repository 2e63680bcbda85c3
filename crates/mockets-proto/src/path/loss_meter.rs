use crate::packet::PacketOutcome;

/// The loss rate is averaged over about this many packets, and the run rate over this many losses.
const PACKETS: f64 = 256.0;
const LOSSES: f64 = 64.0;
/// A low rate, or one made of runs, shows only over this many. A path that loses none is clean.
const MANY_PACKETS: u32 = 1024;
const NEGLIGIBLE: f64 = 1e-12;

/// How often packets are lost of late, for whatever reason, and how often in a row.
#[derive(Debug, Default)]
pub(crate) struct LossMeter {
    recent: Average,
    lasting: Average,
    runs: Average,
    last_lost: Option<u64>,
    /// How many more packets must arrive for the path to count as clean.
    until_clean: u32,
}

/// Gilbert's model, in which a packet's chance of loss depends on the fate of the one before.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LossModel {
    pub(crate) rate: f64,
    pub(crate) after_loss: f64,
}

#[derive(Debug, Default)]
struct Average {
    samples: f64,
    share: f64,
}

impl LossMeter {
    /// Losses must come in order of number.
    pub(super) fn count(&mut self, number: u64, outcome: PacketOutcome) {
        let is_lost = outcome == PacketOutcome::Lost;
        self.recent.add(is_lost, PACKETS);
        self.lasting.add(is_lost, MANY_PACKETS.into());
        self.until_clean = if is_lost { MANY_PACKETS } else { self.until_clean.saturating_sub(1) };
        if is_lost {
            let continues_run =
                self.last_lost.replace(number).is_some_and(|last| last + 1 == number);
            self.runs.add(continues_run, LOSSES);
        }
    }

    pub(crate) fn rate(&self) -> f64 {
        self.recent.share
    }

    /// What to expect, erring high. None on a clean path.
    pub(crate) fn model(&self) -> Option<LossModel> {
        let rate = self.recent.share.max(self.lasting.share);
        (self.until_clean > 0).then(|| LossModel { rate, after_loss: self.runs.share.max(rate) })
    }
}

impl LossModel {
    pub(crate) fn after_arrival(self) -> f64 {
        self.rate * (1.0 - self.after_loss) / (1.0 - self.rate).max(NEGLIGIBLE)
    }
}

impl Average {
    fn add(&mut self, sample: bool, span: f64) {
        self.samples = span.min(self.samples + 1.0);
        self.share += (f64::from(sample) - self.share) / self.samples;
        // Left to decay it would stick at a subnormal number, on which arithmetic is very slow.
        if self.share < NEGLIGIBLE {
            self.share = 0.0;
        }
    }
}
