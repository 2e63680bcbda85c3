//! Gets batches of datagrams into a socket that may be full, or may refuse batches.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};

use mockets_proto::{Route, Transmit};

use crate::sendmmsg_batch::SendmmsgBatch;

/// Something that takes datagrams: the real socket, or a test's.
pub(crate) trait DatagramSink {
    /// How many datagrams it claims to take at a time.
    fn max_segments(&self) -> usize;

    fn send(&self, route: Route, contents: &[u8], segment_size: Option<usize>) -> io::Result<()>;

    /// Takes as many from the front as it can in one go, and returns how many.
    fn sendmmsg(&self, batch: &SendmmsgBatch) -> usize;
}

#[derive(Debug)]
pub(crate) struct Transmitter {
    offload: bool,
    /// What a full socket left, oldest first.
    unsent: VecDeque<(Transmit, Vec<u8>)>,
}

impl Transmitter {
    pub(crate) fn new(offload: bool) -> Self {
        Self { offload, unsent: VecDeque::new() }
    }

    pub(crate) fn max_segments(&self, sink: &impl DatagramSink) -> usize {
        if self.offload { sink.max_segments() } else { 1 }
    }

    /// Whether the socket was full, so that nothing new should be offered.
    pub(crate) fn is_blocked(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Drops whatever a full socket left, as if it had been lost.
    pub(crate) fn clear(&mut self) {
        self.unsent.clear();
    }

    /// Tries again with whatever a full socket left.
    pub(crate) fn resume(&mut self, sink: &impl DatagramSink) {
        for (transmit, contents) in std::mem::take(&mut self.unsent) {
            self.send(sink, transmit, &contents);
        }
    }

    /// Those that the sink does not take together go one by one, so that each meets its own error.
    pub(crate) fn sendmmsg(&mut self, sink: &impl DatagramSink, batch: &SendmmsgBatch) {
        let is_worth_it = batch.len() > 1 && !self.is_blocked();
        let taken = if is_worth_it { sink.sendmmsg(batch) } else { 0 };
        for (transmit, contents) in batch.iter().skip(taken) {
            self.send(sink, transmit, contents);
        }
    }

    /// Any failure but a full socket counts as loss, from which the protocol recovers.
    pub(crate) fn send(&mut self, sink: &impl DatagramSink, transmit: Transmit, contents: &[u8]) {
        if self.is_blocked() {
            return self.unsent.push_back((transmit, contents.to_vec()));
        }
        let Transmit { route, segment, .. } = transmit;
        let mut batch_refused = false;
        if self.offload && contents.len() > segment {
            match sink.send(route, contents, Some(segment)) {
                Ok(()) => return,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return self.unsent.push_back((transmit, contents.to_vec()));
                }
                // Some drivers accept the offload option, and then fail every send that uses it.
                Err(error) => batch_refused = blames_offload(&error),
            }
        }
        for (index, datagram) in contents.chunks(segment).enumerate() {
            match sink.send(route, datagram, None) {
                // Only this shows that the batch was at fault, and not the route.
                Ok(()) if batch_refused && index == 0 => self.offload = false,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return self.unsent.push_back((transmit, contents[index * segment..].to_vec()));
                }
                _ => {}
            }
        }
    }
}

fn blames_offload(error: &io::Error) -> bool {
    const EIO: i32 = 5;
    matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
        || error.raw_os_error() == Some(EIO)
}

#[cfg(test)]
mod tests;
