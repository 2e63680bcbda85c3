use smallvec::SmallVec;

/// A total for each of 256 levels, of which few are ever in use.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// Nonzero totals, highest level first.
    levels: SmallVec<[(u8, u64); 2]>,
}

impl Tally {
    pub(crate) fn add(&mut self, level: u8, amount: u64) {
        match self.find(level) {
            Ok(index) => self.levels[index].1 += amount,
            Err(index) => self.levels.insert(index, (level, amount)),
        }
    }

    pub(crate) fn subtract(&mut self, level: u8, amount: u64) {
        let index = self.find(level).expect("only what was added is subtracted");
        self.levels[index].1 -= amount;
        if self.levels[index].1 == 0 {
            self.levels.remove(index);
        }
    }

    pub(crate) fn highest(&self) -> Option<u8> {
        self.levels.first().map(|&(level, _)| level)
    }

    pub(crate) fn at_or_above(&self, lowest: u8) -> u64 {
        self.levels.iter().take_while(|(level, _)| *level >= lowest).map(|(_, total)| total).sum()
    }

    fn find(&self, level: u8) -> Result<usize, usize> {
        self.levels.binary_search_by(|(other, _)| level.cmp(other))
    }
}
