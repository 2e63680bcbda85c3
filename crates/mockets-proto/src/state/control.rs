//! The control frames that wait for a packet.

use std::mem::take;

use crate::collections::RangeSet;
use crate::message::Flow;
use crate::packet::{ControlFrame, Skip};

/// What a stateless reset of this connection will hold.
pub(crate) type ResetToken = [u8; 16];

#[derive(Debug, Default)]
pub(crate) struct PendingControlFrames {
    skips: [RangeSet; 4],
    end: bool,
    window_update: bool,
    reset_token: bool,
    ack_spacing: bool,
    /// The newest token's serial, and the token.
    newest_reset_token: (u64, ResetToken),
}

impl PendingControlFrames {
    pub(crate) fn queue(&mut self, frame: &ControlFrame) {
        match frame {
            ControlFrame::Skip(skip) => self.skips[skip.flow.index()].insert(skip.numbers.clone()),
            ControlFrame::End => self.end = true,
            ControlFrame::ResetToken => self.reset_token = true,
            ControlFrame::WindowUpdate => self.window_update = true,
            ControlFrame::AckSpacing => self.ack_spacing = true,
        }
    }

    pub(crate) fn renew_reset_token(&mut self, token: ResetToken) {
        self.newest_reset_token = (self.newest_reset_token.0 + 1, token);
        self.reset_token = true;
    }

    pub(crate) fn newest_reset_token(&self) -> &(u64, ResetToken) {
        &self.newest_reset_token
    }

    /// Whether something is due that is too small and too important to wait for the link.
    pub(crate) fn has_urgent(&self) -> bool {
        self.window_update || self.end || self.reset_token || self.ack_spacing
    }

    pub(crate) fn has_skips(&self) -> bool {
        self.skips.iter().any(|numbers| !numbers.is_empty())
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_urgent() && !self.has_skips()
    }

    /// Takes the next frame: the urgent ones first, and then skips if they may go.
    pub(crate) fn pop(&mut self, may_skip: bool) -> Option<ControlFrame> {
        if take(&mut self.window_update) {
            Some(ControlFrame::WindowUpdate)
        } else if take(&mut self.end) {
            Some(ControlFrame::End)
        } else if take(&mut self.reset_token) {
            Some(ControlFrame::ResetToken)
        } else if take(&mut self.ack_spacing) {
            Some(ControlFrame::AckSpacing)
        } else if may_skip {
            self.pop_skip().map(ControlFrame::Skip)
        } else {
            None
        }
    }

    fn pop_skip(&mut self) -> Option<Skip> {
        Flow::ALL.into_iter().rev().find_map(|flow| {
            let numbers = self.skips[flow.index()].first()?;
            self.skips[flow.index()].remove(numbers.clone());
            Some(Skip { flow, numbers })
        })
    }
}
