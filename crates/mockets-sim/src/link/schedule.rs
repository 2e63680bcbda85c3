use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt;

use mockets_proto::Instant;

use super::Shape;

type Change = Box<dyn Fn(&mut Shape) + Send>;

/// The changes that a shape has yet to undergo, in order of time.
#[derive(Default)]
pub(super) struct Schedule(VecDeque<(Instant, Change)>);

impl Schedule {
    pub(super) fn insert(&mut self, at: Instant, change: Change) {
        let index = self.0.partition_point(|(other, _)| *other <= at);
        self.0.insert(index, (at, change));
    }

    /// Makes the changes that are due.
    pub(super) fn apply(&mut self, now: Instant, shape: &mut Shape) {
        let due = self.0.partition_point(|(at, _)| *at <= now);
        self.0.drain(..due).for_each(|(_, change)| change(shape));
    }

    /// What `shape` will be at `time`.
    pub(super) fn preview<'a>(&self, time: Instant, shape: &'a Shape) -> Cow<'a, Shape> {
        let mut shape = Cow::Borrowed(shape);
        for (_, change) in self.0.iter().take_while(|(at, _)| *at <= time) {
            change(shape.to_mut());
        }
        shape
    }
}

impl fmt::Debug for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.0.iter().map(|(at, _)| at)).finish()
    }
}
