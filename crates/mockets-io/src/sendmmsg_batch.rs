//! Gathers small lone datagrams, such as a server's acknowledgements and keep-alives to its many
//! clients, so that one system call can take them all.

use mockets_proto::Transmit;

/// A longer one is not worth copying aside.
const MAX_LEN: usize = 512;
const MAX_COUNT: usize = 32;

/// Datagrams for any peers, which all leave in the same way.
#[derive(Debug, Default)]
pub(crate) struct SendmmsgBatch {
    transmits: Vec<Transmit>,
    contents: Vec<u8>,
}

impl SendmmsgBatch {
    /// Whether it is one small datagram that leaves as the others do, and there is room.
    pub(crate) fn has_room_for(&self, transmit: &Transmit) -> bool {
        let way_out = |it: &Transmit| (it.route.local_ip, it.may_fragment);
        transmit.len <= transmit.segment.min(MAX_LEN)
            && self.len() < MAX_COUNT
            && self.first().is_none_or(|first| way_out(first) == way_out(transmit))
    }

    pub(crate) fn push(&mut self, transmit: Transmit, contents: &[u8]) {
        debug_assert!(self.has_room_for(&transmit) && contents.len() == transmit.len);
        self.transmits.push(transmit);
        self.contents.extend_from_slice(contents);
    }

    pub(crate) fn len(&self) -> usize {
        self.transmits.len()
    }

    pub(crate) fn first(&self) -> Option<&Transmit> {
        self.transmits.first()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Transmit, &[u8])> {
        let mut rest = self.contents.as_slice();
        self.transmits.iter().map_while(move |it| Some((*it, rest.split_off(..it.len)?)))
    }

    pub(crate) fn clear(&mut self) {
        self.transmits.clear();
        self.contents.clear();
    }
}
