//! Containers shaped for the protocol's access patterns. They know nothing of the protocol.

mod deadlines;
mod queue_map;
mod range_set;
mod tally;
mod turns;

pub use deadlines::Deadlines;
pub(crate) use queue_map::QueueMap;
pub(crate) use range_set::RangeSet;
pub(crate) use tally::Tally;
pub use turns::Turns;
