//! Gets batches of datagrams into a socket that may be full, or may refuse batches.

use std::io::{self, ErrorKind};

use mockets_proto::{Route, Transmit};

/// Something that takes datagrams: the real socket, or a test's.
pub(crate) trait Outlet {
    /// How many datagrams it claims to take at a time.
    fn max_segments(&self) -> usize;

    fn send(&self, route: Route, contents: &[u8], segment_size: Option<usize>) -> io::Result<()>;
}

#[derive(Debug)]
pub(crate) struct Outbox {
    offload: bool,
    /// What a full socket left of the last batch.
    unsent: Option<(Transmit, Vec<u8>)>,
}

impl Outbox {
    pub(crate) fn new(offload: bool) -> Self {
        Self { offload, unsent: None }
    }

    pub(crate) fn max_segments(&self, outlet: &impl Outlet) -> usize {
        if self.offload { outlet.max_segments() } else { 1 }
    }

    /// Whether the socket was full, so that nothing new should be offered.
    pub(crate) fn is_blocked(&self) -> bool {
        self.unsent.is_some()
    }

    /// Drops whatever a full socket left, as if it had been lost.
    pub(crate) fn clear(&mut self) {
        self.unsent = None;
    }

    /// Tries again with whatever a full socket left.
    pub(crate) fn resume(&mut self, outlet: &impl Outlet) {
        if let Some((transmit, contents)) = self.unsent.take() {
            self.send(outlet, transmit, &contents);
        }
    }

    /// Any failure but a full socket counts as loss, from which the protocol recovers.
    pub(crate) fn send(&mut self, outlet: &impl Outlet, transmit: Transmit, contents: &[u8]) {
        let Transmit { route, segment, .. } = transmit;
        let mut batch_refused = false;
        if self.offload && contents.len() > segment {
            match outlet.send(route, contents, Some(segment)) {
                Ok(()) => return,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.unsent = Some((transmit, contents.to_vec()));
                    return;
                }
                // Some drivers accept the offload option, and then fail every send that uses it.
                Err(error) => batch_refused = blames_offload(&error),
            }
        }
        for (index, datagram) in contents.chunks(segment).enumerate() {
            match outlet.send(route, datagram, None) {
                // Only this shows that the batch was at fault, and not the route.
                Ok(()) if batch_refused && index == 0 => self.offload = false,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.unsent = Some((transmit, contents[index * segment..].to_vec()));
                    return;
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
