//! What belongs to a connection whichever path its packets take: messages, their order, flow
//! control and closing.

mod closing;
mod control;

pub(crate) use self::closing::{Closing, Progress, Step};
pub(crate) use self::control::{PendingControlFrames, ResetToken};
use crate::event::{Event, Reports};
use crate::packet::{ControlFrame, PacketOutcome, SentFrame, SentPacket};
use crate::recv::RecvQueue;
use crate::repair::Repair;
use crate::send::SendQueue;

#[derive(Debug)]
pub(crate) struct State {
    pub(crate) send: SendQueue,
    pub(crate) recv: RecvQueue,
    pub(crate) control: PendingControlFrames,
    pub(crate) repair: Repair,
    pub(crate) closing: Closing,
    pub(crate) reports: Reports,
}

impl State {
    /// The peer has said that it will send no more.
    pub(crate) fn on_peer_ended(&mut self) {
        if !self.closing.peer_has_ended() {
            self.closing.on_peer_ended();
            self.reports.emit(Event::PeerEnded);
        }
    }

    /// Settles what a packet carried, or queues it again.
    pub(crate) fn on_packet_resolved(&mut self, packet: &SentPacket, outcome: PacketOutcome) {
        let is_lost = outcome == PacketOutcome::Lost;
        self.reports.counters.lost_packets += u64::from(is_lost);
        for frame in &packet.frames {
            match frame {
                SentFrame::Data(it) if is_lost => self.send.on_lost(*it, &mut self.reports),
                SentFrame::Data(it) => self.send.on_acknowledged(*it, &mut self.reports),
                SentFrame::Control(frame) if is_lost => self.control.queue(frame),
                SentFrame::Control(ControlFrame::Skip(skip)) => {
                    self.send.on_skip_acknowledged(skip.flow, skip.numbers.clone());
                }
                SentFrame::Control(ControlFrame::End) => self.closing.on_end_acknowledged(),
                SentFrame::Control(_) => {}
            }
        }
    }
}
