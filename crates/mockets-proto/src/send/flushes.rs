use std::collections::VecDeque;

use crate::message::Ticket;

#[derive(Debug)]
struct Flush {
    ticket: Ticket,
    /// The serial of the first message sent after it.
    end: u64,
    /// Unsettled messages between the previous flush and this one.
    unsettled: usize,
}

/// Tells when everything sent before each flush has settled, whatever is sent afterwards.
#[derive(Debug, Default)]
pub(super) struct Flushes {
    pending: VecDeque<Flush>,
    covered: usize,
}

impl Flushes {
    pub(super) fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    pub(super) fn begin(&mut self, ticket: Ticket, end: u64, all_unsettled: usize) {
        self.pending.push_back(Flush { ticket, end, unsettled: all_unsettled - self.covered });
        self.covered = all_unsettled;
    }

    pub(super) fn on_settled(&mut self, serial: u64) {
        let index = self.pending.partition_point(|flush| flush.end <= serial);
        if let Some(flush) = self.pending.get_mut(index) {
            flush.unsettled -= 1;
            self.covered -= 1;
        }
    }

    pub(super) fn pop_finished(&mut self) -> Option<Ticket> {
        self.pending.front().filter(|flush| flush.unsettled == 0)?;
        self.pending.pop_front().map(|flush| flush.ticket)
    }
}
