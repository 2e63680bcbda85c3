//! How much to send ahead of a loss, given how the path has been losing packets.

use crate::erasure::SHARD;
use crate::path::LossModel;
use crate::send::Exposure;

/// Enough is sent to bring the chance of losing a message under this.
const TOLERATED_LOSS: f64 = 0.003;
const MAX_REPEATS: u32 = 4;
/// Bounds the work of choosing. It is enough for the longest coded message at 20% loss.
const MAX_LOSSES: u32 = 320;

/// Amounts of parity, in shards.
#[derive(Clone, Copy, Debug)]
pub(super) struct Amount {
    /// What brings the chance of failure under the tolerance.
    pub(super) wanted: u32,
    /// What delivers the most whole messages for each packet sent, if none is ever sent again.
    pub(super) efficient: u32,
}

pub(super) fn repeats(model: LossModel) -> u32 {
    let chance_of_losing = |copies: u32| model.rate * model.after_loss.powi(copies as i32 - 1);
    (1..=MAX_REPEATS).take_while(|&copies| chance_of_losing(copies) > TOLERATED_LOSS).count() as u32
}

/// `payload` is how much of a message a packet holds.
pub(super) fn parity(model: LossModel, exposure: &Exposure<'_>, payload: u32) -> Amount {
    let packets = exposure.in_doubt.div_ceil(payload);
    let whole = exposure.message.len().div_ceil(payload as usize) as f64;
    // A packet's bytes begin and end within a shard.
    let per_loss = (payload.min(exposure.in_doubt).div_ceil(SHARD) + 1).min(exposure.code.shards());
    let shards_for = |losses: u32| {
        (losses * per_loss).saturating_add_signed(-exposure.margin).min(exposure.unused)
    };
    let most = (exposure.unused / per_loss + packets).min(MAX_LOSSES);
    let mut losses = LossCount::new(model, most);
    (0..packets).for_each(|_| losses.add_packet());

    let (mut amount, mut best_yield) = (Amount { wanted: 0, efficient: 0 }, 0.0);
    for spare in 0..=most {
        let success = losses.chance_of_at_most(spare);
        amount.wanted = shards_for(spare);
        if success / (whole + f64::from(spare)) > best_yield {
            amount.efficient = amount.wanted;
            best_yield = success / (whole + f64::from(spare));
        }
        if 1.0 - success <= TOLERATED_LOSS || amount.wanted == exposure.unused {
            break;
        }
        losses.add_packet();
    }
    amount
}

/// The distribution of the number of losses among packets sent in a row.
struct LossCount {
    model: LossModel,
    /// For each number, its chance with the last packet having arrived, and with it lost.
    chances: Vec<(f64, f64)>,
}

impl LossCount {
    fn new(model: LossModel, most: u32) -> Self {
        let mut chances = vec![(0.0, 0.0); most as usize + 1];
        chances[0] = (1.0 - model.rate, model.rate);
        Self { model, chances }
    }

    fn add_packet(&mut self) {
        let (after_arrival, after_loss) = (self.model.after_arrival(), self.model.after_loss);
        let mut carried = 0.0;
        for chance in &mut self.chances {
            let (arrived, lost) = *chance;
            let loses_next = arrived * after_arrival + lost * after_loss;
            *chance = (arrived + lost - loses_next, carried);
            // Arithmetic on subnormal numbers is very slow.
            carried = if loses_next < f64::EPSILON { 0.0 } else { loses_next };
        }
    }

    fn chance_of_at_most(&self, losses: u32) -> f64 {
        self.chances[..=losses as usize].iter().map(|(arrived, lost)| arrived + lost).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chance(rate: f64, after_loss: f64, packets: u32, at_most: u32) -> f64 {
        let mut losses = LossCount::new(LossModel { rate, after_loss }, packets);
        (0..packets).for_each(|_| losses.add_packet());
        losses.chance_of_at_most(at_most)
    }

    #[test]
    fn independent_losses_are_binomial() {
        assert!((chance(0.05, 0.05, 20, 0) - 0.358_486).abs() < 1e-6);
        assert!((chance(0.05, 0.05, 23, 3) - 0.974_185).abs() < 1e-6);
    }

    #[test]
    fn in_runs_the_first_loss_has_the_usual_chance_and_the_next_a_higher_one() {
        assert!((chance(0.2, 0.5, 1, 0) - 0.8).abs() < 1e-12);
        assert!((chance(0.2, 0.5, 3, 2) - (1.0 - 0.2 * 0.5 * 0.5)).abs() < 1e-12);
    }
}
