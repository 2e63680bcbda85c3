use std::collections::VecDeque;

/// The largest of the samples from the last few periods.
#[derive(Debug)]
pub(super) struct MaxFilter<T> {
    periods: u64,
    /// Later samples that are smaller than every earlier one here, each with its period.
    candidates: VecDeque<(u64, T)>,
}

impl<T: Copy + PartialOrd> MaxFilter<T> {
    pub(super) fn over(periods: u64) -> Self {
        Self { periods, candidates: VecDeque::new() }
    }

    pub(super) fn get(&self) -> Option<T> {
        self.candidates.front().map(|&(_, sample)| sample)
    }

    pub(super) fn update(&mut self, period: u64, sample: T) {
        while self.candidates.back().is_some_and(|&(_, other)| other <= sample) {
            self.candidates.pop_back();
        }
        if self.candidates.back().is_none_or(|&(latest, _)| latest < period) {
            self.candidates.push_back((period, sample));
        }
        while self.candidates.front().is_some_and(|&(taken, _)| taken + self.periods <= period) {
            self.candidates.pop_front();
        }
    }
}
