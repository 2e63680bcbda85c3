use std::collections::BTreeSet;

use crate::time::Instant;

/// At most one deadline for each of many owners, with O(log n) updates.
///
/// Each owner keeps its own deadline in a field and lends it to [`Deadlines::set`], which spares
/// this a second index.
#[derive(Debug)]
pub struct Deadlines<K> {
    entries: BTreeSet<(Instant, K)>,
}

impl<K> Default for Deadlines<K> {
    fn default() -> Self {
        Self { entries: BTreeSet::new() }
    }
}

impl<K: Copy + Ord> Deadlines<K> {
    /// Moves `owner`'s deadline from `current` to `new`, and updates `current`.
    pub fn set(&mut self, owner: K, current: &mut Option<Instant>, new: Option<Instant>) {
        if *current == new {
            return;
        }
        if let Some(old) = std::mem::replace(current, new) {
            self.entries.remove(&(old, owner));
        }
        self.entries.extend(new.map(|deadline| (deadline, owner)));
    }

    /// The earliest deadline.
    pub fn next(&self) -> Option<Instant> {
        self.entries.first().map(|&(deadline, _)| deadline)
    }

    /// An owner whose deadline has come. It stays due until its deadline is set again.
    pub fn due(&self, now: Instant) -> Option<K> {
        self.entries.first().filter(|&&(deadline, _)| deadline <= now).map(|&(_, owner)| owner)
    }
}
