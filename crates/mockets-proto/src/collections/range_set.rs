use std::collections::BTreeMap;
use std::ops::Range;

/// A set of integers, stored as ranges that neither touch nor overlap.
#[derive(Clone, Debug, Default)]
pub(crate) struct RangeSet {
    /// Kept apart so that growth in order never touches the tree. Empty only if the set is.
    highest: Range<u64>,
    /// The other ranges, as start and end.
    lower: BTreeMap<u64, u64>,
}

impl RangeSet {
    pub(crate) fn is_empty(&self) -> bool {
        self.highest.is_empty()
    }

    pub(crate) fn range_count(&self) -> usize {
        self.lower.len() + usize::from(!self.is_empty())
    }

    /// One past the largest member.
    pub(crate) fn end(&self) -> u64 {
        self.highest.end
    }

    pub(crate) fn first(&self) -> Option<Range<u64>> {
        match self.lower.first_key_value() {
            Some((&start, &end)) => Some(start..end),
            None => (!self.is_empty()).then(|| self.highest.clone()),
        }
    }

    /// The smallest integer that is not a member.
    pub(crate) fn first_missing(&self) -> u64 {
        self.first().filter(|range| range.start == 0).map_or(0, |range| range.end)
    }

    /// The ranges, highest first.
    pub(crate) fn descending(&self) -> impl DoubleEndedIterator<Item = Range<u64>> {
        let highest = (!self.is_empty()).then(|| self.highest.clone());
        highest.into_iter().chain(self.lower.iter().rev().map(|(&start, &end)| start..end))
    }

    /// The ranges, lowest first.
    pub(crate) fn ascending(&self) -> impl Iterator<Item = Range<u64>> {
        self.descending().rev()
    }

    /// The parts of `range` that are not in the set.
    pub(crate) fn gaps_in(&self, range: Range<u64>) -> Vec<Range<u64>> {
        let mut gaps = Vec::new();
        let mut from = self.reach_from(range.start).map_or(range.start, |end| end.max(range.start));
        while from < range.end {
            let next = self.lower.range(from..).next().map(|(&start, &end)| start..end);
            let next = next.or_else(|| (self.highest.start > from).then(|| self.highest.clone()));
            let next = next.unwrap_or(range.end..range.end);
            gaps.push(from..next.start.min(range.end));
            from = next.end;
        }
        gaps
    }

    pub(crate) fn contains(&self, value: u64) -> bool {
        self.reach_from(value).is_some_and(|end| value < end)
    }

    /// Whether inserting `range` would join an existing range rather than add one.
    pub(crate) fn touches(&self, range: &Range<u64>) -> bool {
        self.reach_from(range.end).is_some_and(|end| range.start <= end)
    }

    /// The end of the last range that starts at or before `value`.
    fn reach_from(&self, value: u64) -> Option<u64> {
        if !self.is_empty() && self.highest.start <= value {
            return Some(self.highest.end);
        }
        self.lower.range(..=value).next_back().map(|(_, &end)| end)
    }

    #[inline]
    pub(crate) fn insert(&mut self, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        if self.is_empty() {
            self.highest = range;
            return;
        }
        if (self.highest.start..=self.highest.end).contains(&range.start) {
            self.highest.end = self.highest.end.max(range.end);
            return;
        }
        self.insert_out_of_order(range);
    }

    fn insert_out_of_order(&mut self, mut range: Range<u64>) {
        self.lower.insert(self.highest.start, self.highest.end);
        while let Some((&start, &end)) = self.lower.range(..=range.end).next_back()
            && end >= range.start
        {
            self.lower.remove(&start);
            range = range.start.min(start)..range.end.max(end);
        }
        self.lower.insert(range.start, range.end);
        let (start, end) = self.lower.pop_last().expect("a range was just inserted");
        self.highest = start..end;
    }

    pub(crate) fn remove(&mut self, range: Range<u64>) {
        if range.is_empty() || !self.touches(&range) {
            return;
        }
        self.lower.insert(self.highest.start, self.highest.end);
        while let Some((&start, &end)) = self.lower.range(..range.end).next_back()
            && end > range.start
        {
            self.lower.remove(&start);
            let kept = [(start, range.start), (range.end, end)];
            self.lower.extend(kept.into_iter().filter(|(start, end)| start < end));
        }
        self.highest = self.lower.pop_last().map_or(0..0, |(start, end)| start..end);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn behaves_as_a_set(steps in prop::collection::vec((0..100u64, 0..6u64, 0..10), 0..80)) {
            let (mut set, mut model) = (RangeSet::default(), BTreeSet::new());
            for (start, len, kind) in steps {
                if kind < 3 {
                    set.remove(start..start + len * len);
                    model.retain(|value| !(start..start + len * len).contains(value));
                } else {
                    let (touched, before) = (set.touches(&(start..start + len)), set.range_count());
                    set.insert(start..start + len);
                    model.extend(start..start + len);
                    prop_assert!(len == 0 || touched == (set.range_count() <= before));
                }
                let members: Vec<_> = set.descending().flat_map(Iterator::rev).collect();
                prop_assert_eq!(members, model.iter().rev().copied().collect::<Vec<_>>());
                prop_assert!((0..110).all(|value| set.contains(value) == model.contains(&value)));
                prop_assert_eq!(Some(set.first_missing()), (0..).find(|v| !model.contains(v)));
                let missing: Vec<_> = set.gaps_in(start..start + 20).into_iter().flatten().collect();
                prop_assert_eq!(missing, Vec::from_iter((start..start + 20).filter(|v| !model.contains(v))));
                let runs = model.iter().filter(|&&value| !model.contains(&(value + 1))).count();
                prop_assert_eq!(set.range_count(), runs);
            }
        }
    }
}
