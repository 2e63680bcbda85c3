//! The control frames that must get through, and so are sent again when lost.

use std::collections::BTreeMap;

use super::credit::Credit;
use super::frame::{END, MAX_SKIP_LEN, PING, Skip, write_reset_token};
use super::reset::ResetToken;
use crate::codec::{Sink, Writer};
use crate::collections::RangeSet;
use crate::connection::Shared;
use crate::message::Flow;
use crate::recovery::Fate;
use crate::send::Abandoned;

#[derive(Debug)]
enum Notice {
    Skip(Skip),
    End,
    ResetToken,
    /// The packet's acknowledgement frame reopened the window.
    WindowUpdate,
}

#[derive(Debug, Default)]
pub(super) struct Notices {
    unsent_skips: [RangeSet; 4],
    /// The sizes of abandoned messages. The peer may hold parts of them, so their credit comes
    /// back only once it has acknowledged the skip.
    abandoned: BTreeMap<(Flow, u64), u32>,
    pub(super) end_due: bool,
    pub(super) window_update_due: bool,
    /// The newest token and its serial.
    reset_token: Option<(u64, ResetToken)>,
    reset_token_due: bool,
    in_flight: BTreeMap<u64, Vec<Notice>>,
}

impl Notices {
    pub(super) fn abandon(&mut self, Abandoned { flow, number, size }: Abandoned) {
        self.unsent_skips[flow.index()].insert(number..number + 1);
        self.abandoned.insert((flow, number), size);
    }

    pub(super) fn renew_reset_token(&mut self, token: ResetToken) {
        self.reset_token = Some((self.reset_token.map_or(1, |(serial, _)| serial + 1), token));
        self.reset_token_due = true;
    }

    /// Whether something is due that is too small and too important to wait for the link.
    pub(super) fn is_pressing(&self) -> bool {
        self.window_update_due || self.end_due || self.reset_token_due
    }

    pub(super) fn has_skips(&self) -> bool {
        self.unsent_skips.iter().any(|numbers| !numbers.is_empty())
    }

    pub(super) fn are_due(&self) -> bool {
        self.is_pressing() || self.has_skips()
    }

    pub(super) fn are_in_flight(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// Writes what is due into packet `number`. Returns whether it wrote anything.
    pub(super) fn write(&mut self, number: u64, with_skips: bool, writer: &mut Writer<'_>) -> bool {
        if !self.are_due() {
            return false;
        }
        let mut carried = Vec::new();
        if std::mem::take(&mut self.window_update_due) {
            writer.put_u8(PING);
            carried.push(Notice::WindowUpdate);
        }
        if std::mem::take(&mut self.end_due) {
            writer.put_u8(END);
            carried.push(Notice::End);
        }
        if let Some((serial, token)) =
            self.reset_token.filter(|_| std::mem::take(&mut self.reset_token_due))
        {
            write_reset_token(serial, &token, writer);
            carried.push(Notice::ResetToken);
        }
        for flow in Flow::ALL.into_iter().rev().filter(|_| with_skips) {
            let unsent = &mut self.unsent_skips[flow.index()];
            while let Some(numbers) = unsent.first().filter(|_| writer.room() > MAX_SKIP_LEN) {
                unsent.remove(numbers.clone());
                let skip = Skip { flow, numbers };
                skip.write(writer);
                carried.push(Notice::Skip(skip));
            }
        }
        let wrote = !carried.is_empty();
        if wrote {
            self.in_flight.insert(number, carried);
        }
        wrote
    }

    #[inline(never)]
    pub(super) fn on_packet_fate(
        &mut self,
        shared: &mut Shared,
        credit: &mut Credit,
        number: u64,
        fate: Fate,
    ) {
        for notice in self.in_flight.remove(&number).into_iter().flatten() {
            match (notice, fate) {
                (Notice::Skip(Skip { flow, numbers }), Fate::Acknowledged) => numbers
                    .filter_map(|number| self.abandoned.remove(&(flow, number)))
                    .for_each(|size| credit.give_back(size)),
                (Notice::Skip(Skip { flow, numbers }), Fate::Lost) => {
                    self.unsent_skips[flow.index()].insert(numbers);
                }
                (Notice::End, Fate::Acknowledged) => shared.closing.on_end_acknowledged(),
                (Notice::End, Fate::Lost) => self.end_due = true,
                (Notice::WindowUpdate | Notice::ResetToken, Fate::Acknowledged) => {}
                (Notice::ResetToken, Fate::Lost) => self.reset_token_due = true,
                (Notice::WindowUpdate, Fate::Lost) => self.window_update_due = true,
            }
        }
    }

    /// A probe should carry what an earlier packet may have lost.
    pub(super) fn repeat_for_probe(&mut self, has_ended: bool) {
        self.end_due |= has_ended;
        for notice in self.in_flight.values().take(1).flatten() {
            if let Notice::Skip(Skip { flow, numbers }) = notice {
                self.unsent_skips[flow.index()].insert(numbers.clone());
            }
        }
    }
}
