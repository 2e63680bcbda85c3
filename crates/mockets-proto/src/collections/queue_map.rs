use std::collections::{BTreeMap, VecDeque};

/// An ordered map that costs O(1) when used as a queue, and O(log n) otherwise.
#[derive(Debug)]
pub(crate) struct QueueMap<V> {
    /// Entries that arrived in order. A removal leaves a gap, though never at either end.
    queue: VecDeque<(u64, Option<V>)>,
    gaps: usize,
    /// Entries that arrived out of order and found no gap of their own.
    latecomers: BTreeMap<u64, V>,
}

impl<V> Default for QueueMap<V> {
    fn default() -> Self {
        Self { queue: VecDeque::new(), gaps: 0, latecomers: BTreeMap::new() }
    }
}

impl<V: Copy> QueueMap<V> {
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty() && self.latecomers.is_empty()
    }

    pub(crate) fn first(&self) -> Option<(u64, V)> {
        let queued = self.queue.front().and_then(|&(key, value)| Some((key, value?)));
        match self.latecomers.first_key_value() {
            Some((&key, &value)) if queued.is_none_or(|(front, _)| key < front) => {
                Some((key, value))
            }
            _ => queued,
        }
    }

    /// The value of the highest key.
    pub(crate) fn last(&self) -> Option<V> {
        let queued = self.queue.back().and_then(|&(key, value)| Some((key, value?)));
        let late = self.latecomers.last_key_value().map(|(&key, &value)| (key, value));
        queued.into_iter().chain(late).max_by_key(|&(key, _)| key).map(|(_, value)| value)
    }

    /// Adds a key that is not in the map.
    pub(crate) fn insert(&mut self, key: u64, value: V) {
        if self.queue.back().is_none_or(|&(back, _)| back < key) {
            self.queue.push_back((key, Some(value)));
        } else if let Some(index) = self.position(key) {
            self.queue[index].1 = Some(value);
            self.gaps -= 1;
        } else {
            self.latecomers.insert(key, value);
        }
    }

    pub(crate) fn remove(&mut self, key: u64) -> Option<V> {
        let Some(value) = self.position(key).and_then(|index| self.queue[index].1.take()) else {
            return self.latecomers.remove(&key);
        };
        self.gaps += 1;
        while self.queue.front().is_some_and(|(_, value)| value.is_none()) {
            self.queue.pop_front();
            self.gaps -= 1;
        }
        while self.queue.back().is_some_and(|(_, value)| value.is_none()) {
            self.queue.pop_back();
            self.gaps -= 1;
        }
        if self.gaps > self.queue.len() / 2 {
            self.queue.retain(|(_, value)| value.is_some());
            self.gaps = 0;
        }
        Some(value)
    }

    fn position(&self, key: u64) -> Option<usize> {
        if self.queue.front()?.0 == key {
            return Some(0);
        }
        self.queue.binary_search_by_key(&key, |&(key, _)| key).ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn behaves_as_an_ordered_map(keys in prop::collection::vec(0..40u64, 0..400)) {
            let (mut map, mut model) = (QueueMap::default(), BTreeMap::new());
            for (value, key) in keys.into_iter().enumerate() {
                let removed = model.remove(&key);
                prop_assert_eq!(map.remove(key), removed);
                if removed.is_none() {
                    model.insert(key, value);
                    map.insert(key, value);
                }
                prop_assert_eq!(map.first(), model.first_key_value().map(|(k, v)| (*k, *v)));
                prop_assert_eq!(map.last(), model.values().next_back().copied());
                prop_assert_eq!(map.is_empty(), model.is_empty());
                prop_assert!(map.queue.len() <= 2 * model.len() + 1);
            }
        }
    }
}
