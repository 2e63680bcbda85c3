//! The middle of a large message: packets that each hold its next fragment and nothing else.
//! They are what `compose` would make, with the choice of what to send made once for them all.

use super::Sealed;
use super::frame::DataHeader;
use super::keys::TAG_LEN;
use crate::codec::Writer;
use crate::connection::Shared;
use crate::recovery::Pieces;
use crate::time::Instant;
use crate::wire::Train;

impl Sealed {
    pub(super) fn compose_train(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        packets: Train<'_>,
    ) -> usize {
        let has_other_business =
            self.acks.due_at().is_some() || self.notices.are_due() || self.repair.is_due();
        if has_other_business {
            return 0;
        }
        let Some(next) = shared.queue.peek_unrivalled() else { return 0 };
        let (mut data, mut rest) = (DataHeader::from(&next), shared.queue.bytes_of(&next));
        let mut count = 0;
        for packet in packets {
            let mut header = self.next_header();
            let (len, frames_end) = (packet.len(), packet.len() - TAG_LEN);
            // The last fragment may share its packet, and ends the message's turn.
            if rest.len() <= frames_end || !shared.path.allows_data(now, true) {
                break;
            }
            let mut writer = Writer::new(&mut packet[header.len()..frames_end]);
            data.write_filling_head(&mut writer);
            let fragment;
            (fragment, rest) = rest.split_at(writer.room());
            let piece = next.piece(data.offset, fragment.len() as u32);
            data.offset += fragment.len() as u32;

            header.ack_now = !shared.path.has_room_after(len);
            shared.path.pace(now, len);
            shared.path.track(now, self.next_number, len, Pieces::from_slice(&[piece]));
            self.seal_with_tail(header, packet, fragment);
            count += 1;
        }
        if count > 0 {
            shared.queue.take(now, &next, data.offset - next.offset, &mut shared.reports);
        }
        if next.is_retransmission {
            shared.reports.counters.retransmitted_packets += count as u64;
        }
        count
    }
}
