//! Ways in to single parts of the engine, for `mockets-bench`. Nothing that ships has them.

#![allow(clippy::duplicate_mod, reason = "the codec stays private to its wire")]

#[allow(dead_code, reason = "only reading and writing are measured")]
#[path = "wire/classic/blocks.rs"]
mod blocks;
#[allow(dead_code, reason = "only reading and writing are measured")]
#[path = "wire/classic/packet.rs"]
mod packet;

use self::packet::{Main, Packet, Place, data_flags};
use crate::codec::Writer;
use crate::event::Reports;
use crate::payload::Payload;
use crate::send::SendQueue;
use crate::wire::classic::chunk::{self, Header};
use crate::{Bytes, Flow, Instant, SendParams, Tag};

/// A whole reliable, sequenced message in one classic datagram.
#[derive(Debug)]
#[allow(missing_docs, reason = "the fields are the wire's")]
pub struct DataPacket<'a> {
    pub window: u32,
    pub validation: u32,
    pub number: u32,
    pub tag: Tag,
    pub payload: &'a [u8],
}

impl<'a> DataPacket<'a> {
    /// Returns the length.
    pub fn write(&self, datagram: &mut [u8]) -> usize {
        let &Self { window, validation, number, tag, payload } = self;
        let flags = data_flags(Flow::ReliableSequenced, Place { first: true, last: true }, false);
        let mut writer = Writer::new(datagram);
        Header { flags, window, tag: validation, number }.write(&mut writer);
        Main::Data(tag, payload).write(&mut writer);
        writer.len()
    }

    /// A packet with an acknowledgement, and the number up to which that covers the flow.
    pub fn read(datagram: &'a [u8]) -> Option<(Self, u32)> {
        let Packet { header, main, piggyback } = Packet::read(datagram).ok()?;
        let Header { window, tag: validation, number, .. } = header;
        let Main::Data(tag, payload) = main? else { return None };
        Some((Self { window, validation, number, tag, payload }, piggyback.sack?.cumulative[1]))
    }
}

/// The send queue, before a wire that takes and acknowledges whatever it is offered.
#[derive(Debug, Default)]
pub struct Queue {
    queue: SendQueue,
    reports: Reports,
}

impl Queue {
    /// Queues a message.
    pub fn push(&mut self, payload: &[u8], params: &SendParams) {
        let payload = Payload::message(Bytes::copy_from_slice(payload));
        self.queue.send(Instant::EPOCH, payload, params, &mut self.reports);
    }

    /// Shows `read` the next message and settles it. It opens no packet, so aging cannot pick it.
    pub fn pop<T>(&mut self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let next = self.queue.peek(false)?;
        let result = read(self.queue.view_of(&next).bytes);
        self.queue.take_as_acknowledged(Instant::EPOCH, &next, next.len, &mut self.reports);
        Some(result)
    }
}
