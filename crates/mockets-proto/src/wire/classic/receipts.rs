//! Has the peer acknowledge unreliable packets, so that congestion control can find the link's rate.
//!
//! The wire has no acknowledgement for them. But a peer counts every number in a Cancelled chunk as
//! received, and says so in its next SAck. So a packet carries a receipt: a Cancelled chunk with a
//! fresh number of the reliable unsequenced flow, which delivers nothing and holds nothing up.

use std::collections::VecDeque;

use super::blocks::Blocks;
use super::history::SendHistory;
use super::{CANCELLED_BITS, RU};
use crate::recovery::Recovery;
use crate::time::Instant;

/// A chunk's header, a block's, and one number.
pub(super) const RECEIPT_LEN: usize = 11;
/// Receipts and their SAcks cost bytes, so only a backlog of this many packets gets them.
const BACKLOG_PACKETS: u32 = 8;

#[derive(Clone, Copy, Debug)]
struct Receipt {
    /// The packet's number with the path, and the number in its chunk.
    packet: u64,
    number: u64,
    len: u64,
}

#[derive(Debug, Default)]
pub(super) struct Receipts {
    /// Oldest first.
    awaited: VecDeque<Receipt>,
    bytes: u64,
    /// Unreliable packets sent since the queue last had nothing to send.
    run: u32,
    /// Whether the peer has ever returned one; none until it has had the chance.
    are_returned: Option<bool>,
}

impl Receipts {
    pub(super) fn is_empty(&self) -> bool {
        self.awaited.is_empty()
    }

    /// About how much of what is in flight is unreliable.
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The chunk for the next unreliable packet, if that is to have one.
    pub(super) fn next(&self, history: &SendHistory) -> Option<Blocks> {
        // A message's fragments must have consecutive numbers.
        let is_possible = self.are_returned != Some(false) && !history.is_mid_message();
        let (_, bit) = CANCELLED_BITS.into_iter().find(|&(flow, _)| flow == RU)?;
        (is_possible && self.run >= BACKLOG_PACKETS).then(|| {
            let mut blocks = Blocks::default();
            blocks.push(bit, std::iter::once(history.next()..history.next() + 1), 1);
            blocks
        })
    }

    pub(super) fn on_unreliable_sent(&mut self, has_more: bool) {
        self.run = if has_more { self.run.saturating_add(1) } else { 0 };
    }

    /// The chunk from [`next`](Self::next) has left in `packet`.
    pub(super) fn on_sent(
        &mut self,
        now: Instant,
        history: &mut SendHistory,
        packet: u64,
        len: usize,
    ) {
        let (number, len) = (history.take_receipt(now, packet), len as u64);
        self.awaited.push_back(Receipt { packet, number, len });
        self.bytes += len;
    }

    /// Forgets those that the path no longer waits for. Returns whether any was lost, and has left
    /// a gap in the flow's numbers that must now be cancelled.
    pub(super) fn settle(&mut self, history: &mut SendHistory, recovery: &Recovery) -> bool {
        let oldest = recovery.in_flight().next().map_or(u64::MAX, |packet| packet.number);
        let mut any_lost = false;
        while let Some(&receipt) = self.awaited.front().filter(|it| it.packet < oldest) {
            self.awaited.pop_front();
            self.bytes -= receipt.len;
            any_lost |= history.cancel(receipt.number);
        }
        any_lost
    }

    /// The peer has acknowledged a number of their flow.
    pub(super) fn on_returned(&mut self) {
        self.are_returned = Some(true);
    }

    /// Nothing will follow these packets to show that they were lost. A peer that has never
    /// returned a receipt is not asked for more, so that data still flows with no way back.
    pub(super) fn write_off(&mut self, now: Instant, recovery: &mut Recovery) {
        for receipt in &self.awaited {
            recovery.write_off(now, receipt.packet);
            self.are_returned.get_or_insert(false);
        }
    }
}
