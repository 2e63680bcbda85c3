//! Joins fragments into messages. On this wire a message is nothing but a run of consecutive
//! numbers from a first fragment to a last.

use std::borrow::Cow;
use std::collections::{BTreeMap, LinkedList};
use std::ops::Range;

use super::packet::Place;
use crate::collections::RangeSet;
use crate::message::Tag;

/// An upper estimate of the bookkeeping for each separate part of a run.
const PART_MEMORY: u64 = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct Fragment<'a> {
    pub(super) place: Place,
    pub(super) tag: Tag,
    pub(super) bytes: &'a [u8],
}

/// Consecutive fragments of one message.
#[derive(Debug)]
struct Run {
    end: u64,
    place: Place,
    tag: Tag,
    /// A list, so that joining two runs copies nothing.
    parts: LinkedList<Vec<u8>>,
    len: u64,
}

impl Run {
    fn memory(&self) -> u64 {
        self.len + self.parts.len() as u64 * PART_MEMORY
    }

    fn into_message(mut self) -> Vec<u8> {
        let mut message = self.parts.pop_front().unwrap_or_default();
        self.parts.iter().for_each(|part| message.extend_from_slice(part));
        message
    }
}

pub(super) type Whole<'a> = (Tag, Cow<'a, [u8]>);

/// A message grew beyond the limit, and has been dropped.
#[derive(Debug)]
pub(super) struct TooLarge;

/// One flow's unfinished messages.
#[derive(Debug, Default)]
pub(super) struct Runs {
    /// By first number.
    runs: BTreeMap<u64, Run>,
    memory: u64,
    /// The last fragmented message's length, as a guess at the next one's.
    last_len: usize,
}

impl Runs {
    pub(super) fn memory(&self) -> u64 {
        self.memory
    }

    /// Adds a number not seen before. Returns the message that it completes, if any.
    pub(super) fn insert<'a>(
        &mut self,
        number: u64,
        Fragment { place, tag, bytes }: Fragment<'a>,
        max_len: u32,
    ) -> Result<Option<Whole<'a>>, TooLarge> {
        if place.first && place.last {
            return if bytes.len() > max_len as usize {
                Err(TooLarge)
            } else {
                Ok(Some((tag, bytes.into())))
            };
        }
        let before = self.runs.range(..number).next_back();
        let before = before.filter(|(_, run)| run.end == number && !run.place.last && !place.first);
        let start = before.map_or(number, |(&start, _)| start);
        let mut run = self.remove(start).unwrap_or_else(|| {
            let guess =
                if place.first && self.runs.is_empty() { self.last_len.min(256 << 10) } else { 0 };
            Run { end: number, place, tag, parts: [Vec::with_capacity(guess)].into(), len: 0 }
        });
        run.parts.back_mut().expect("a run has a part").extend_from_slice(bytes);
        run.end = number + 1;
        run.place.last = place.last;
        run.len += bytes.len() as u64;

        if !place.last
            && self.runs.get(&run.end).is_some_and(|after| !after.place.first)
            && let Some(mut after) = self.remove(run.end)
        {
            run.parts.append(&mut after.parts);
            run.end = after.end;
            run.place.last = after.place.last;
            run.len += after.len;
        }
        if run.len > max_len.into() {
            return Err(TooLarge);
        }
        if run.place.first && run.place.last {
            self.last_len = run.len as usize;
            return Ok(Some((run.tag, run.into_message().into())));
        }
        self.memory += run.memory();
        self.runs.insert(start, run);
        Ok(None)
    }

    /// Drops the runs in or beside `changed` whose missing neighbour is among the `seen` numbers,
    /// and so will never join them. Returns how many.
    pub(super) fn purge(&mut self, changed: Range<u64>, seen: &RangeSet) -> u64 {
        let nearby =
            self.runs.range(..=changed.end).rev().take_while(|(_, run)| run.end >= changed.start);
        let is_dead = |&(&start, run): &(&u64, &Run)| {
            (!run.place.last && seen.contains(run.end))
                || (!run.place.first
                    && start.checked_sub(1).is_none_or(|before| seen.contains(before)))
        };
        let dead: Vec<_> = nearby.filter(is_dead).map(|(&start, _)| start).collect();
        dead.into_iter().filter_map(|start| self.remove(start)).count() as u64
    }

    fn remove(&mut self, start: u64) -> Option<Run> {
        self.runs.remove(&start).inspect(|run| self.memory -= run.memory())
    }
}
