//! Holds complete sequenced messages until their turn.

use std::collections::BTreeMap;

use crate::message::{Flow, cost_of};
use crate::payload::FragmentHeader;

const RELIABLE: Flow = Flow::ReliableSequenced;

type Early = BTreeMap<u64, (FragmentHeader, Vec<u8>)>;

/// Whether every reliable sequenced message that comes before this one is done, given the first
/// that is not. Nothing ever waits for an unreliable one.
pub(super) fn is_in_turn(header: &FragmentHeader, first_missing: u64) -> bool {
    let needed = if header.flow == RELIABLE { header.number } else { header.after };
    needed <= first_missing
}

#[derive(Debug, Default)]
pub(super) struct Ordering {
    reliable: Early,
    unreliable: Early,
    cost: u64,
}

impl Ordering {
    /// How much of the receive window the waiting messages take up.
    pub(super) fn cost(&self) -> u64 {
        self.cost
    }

    pub(super) fn insert(&mut self, header: FragmentHeader, message: Vec<u8>) {
        self.cost += cost_of(header.size);
        self.early(header.flow).insert(header.number, (header, message));
    }

    /// Takes the next message whose turn has come.
    pub(super) fn pop(&mut self, first_missing: u64) -> Option<(FragmentHeader, Vec<u8>)> {
        let head = |early: &Early| {
            let (_, (header, _)) = early.first_key_value()?;
            is_in_turn(header, first_missing).then_some(*header)
        };
        let next = match (head(&self.reliable), head(&self.unreliable)) {
            (Some(reliable), Some(other)) if reliable.number < other.after => reliable,
            (reliable, unreliable) => unreliable.or(reliable)?,
        };
        self.cost -= cost_of(next.size);
        self.early(next.flow).pop_first().map(|(_, message)| message)
    }

    fn early(&mut self, flow: Flow) -> &mut Early {
        if flow == RELIABLE { &mut self.reliable } else { &mut self.unreliable }
    }
}
