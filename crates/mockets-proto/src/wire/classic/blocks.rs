//! The lists of sequence numbers in SAck and Cancelled chunks.

use std::ops::Range;

use crate::codec::{Reader, Sink};
use crate::error::Discard;

const RANGES: u8 = 0x10;
const SINGLES: u8 = 0x20;
const BLOCK_HEADER_LEN: usize = 3;

/// The 64-bit number with these low 32 bits that is nearest to `near`; none if it would be
/// negative.
pub(super) fn unwrap(number: u32, near: u64) -> Option<u64> {
    near.checked_add_signed((number.wrapping_sub(near as u32) as i32).into())
}

/// Numbers of one flow, in one form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Block {
    /// The form, plus a bit for the flow. The bits differ between the two kinds of chunk.
    kind: u8,
    /// Each number, or the first and last of each range.
    entries: Vec<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Blocks(Vec<Block>);

impl Blocks {
    pub(super) fn read(reader: &mut Reader<'_>) -> Result<Self, Discard> {
        let mut blocks = Vec::new();
        while !reader.is_empty() {
            let (kind, len) = (reader.u8()?, usize::from(reader.u16()?));
            let body = reader.take(len.checked_sub(BLOCK_HEADER_LEN).ok_or(Discard::Malformed)?)?;
            let (entries, []) = body.as_chunks() else { return Err(Discard::Malformed) };
            blocks.push(Block {
                kind,
                entries: entries.iter().map(|it| u32::from_be_bytes(*it)).collect(),
            });
        }
        Ok(Self(blocks))
    }

    pub(super) fn write(&self, sink: &mut impl Sink) {
        for Block { kind, entries } in &self.0 {
            sink.put_u8(*kind);
            sink.put_u16((BLOCK_HEADER_LEN + 4 * entries.len()) as u16);
            entries.iter().for_each(|&entry| sink.put_u32(entry));
        }
    }

    /// Lists the first `most` of a flow's ascending ranges, in up to 8 bytes each.
    pub(super) fn push(
        &mut self,
        flow_bit: u8,
        listed: impl Iterator<Item = Range<u64>>,
        most: usize,
    ) {
        let (mut ranges, mut singles) = (Vec::new(), Vec::new());
        for range in listed.flat_map(split_at_wrap).filter(|range| !range.is_empty()).take(most) {
            match range.end - range.start {
                1 => singles.push(range.start as u32),
                _ => ranges.extend([range.start as u32, (range.end - 1) as u32]),
            }
        }
        for (form, entries) in [(RANGES, ranges), (SINGLES, singles)] {
            if !entries.is_empty() {
                self.0.push(Block { kind: form | flow_bit, entries });
            }
        }
    }

    /// A flow's numbers, unwrapped around `near`.
    pub(super) fn of(&self, flow_bit: u8, near: u64) -> impl Iterator<Item = Range<u64>> {
        let blocks =
            self.0.iter().filter(move |block| matches!(block.kind ^ flow_bit, RANGES | SINGLES));
        let entries = blocks.flat_map(|block| {
            block.entries.chunks_exact(1 + usize::from(block.kind & RANGES != 0))
        });
        entries.filter_map(move |entry| {
            let (first, last) = (unwrap(entry[0], near)?, unwrap(entry[entry.len() - 1], near)?);
            (first <= last).then_some(first..last + 1)
        })
    }
}

/// An original never finishes walking a range that reaches 0xFFFFFFFF, so that number goes alone.
fn split_at_wrap(range: Range<u64>) -> [Range<u64>; 3] {
    let top = (range.start | u64::from(u32::MAX)).min(range.end);
    [range.start..top, top..(top + 1).min(range.end), top + 1..range.end]
}
