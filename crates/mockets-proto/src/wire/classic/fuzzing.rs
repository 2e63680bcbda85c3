//! The classic wire's part of [`crate::fuzzing`].

use super::packet::{PREREQUISITES, Packet};
use super::{Classic, Role, SACK_BITS, Session};
use crate::config::{Config, MAX_MTU};
use crate::fuzzing::{Forger, Heard, Side};
use crate::handshake::Handshake;
use crate::message::cost_of;
use crate::time::Instant;
use crate::wire::Wire;

const VICTIM_TAG: u32 = 1;
const ROGUE_TAG: u32 = 2;
const TAG_OFFSET: usize = 6;
const CHALLENGE: u64 = 1 << 50;

/// The tag is all that it takes.
struct TagForger {
    config: Config,
    mtu: usize,
}

/// The rogue's end of a connection, and the victim's.
pub(crate) fn ends(side: Side, config: &Config) -> (Box<dyn Forger>, Box<dyn Wire>) {
    let role = match side {
        Side::Client => Role::Client,
        Side::Server => Role::Server,
        Side::TwoWayServer => Role::Challenger(CHALLENGE),
    };
    let session = Session { own_tag: VICTIM_TAG, peer_tag: ROGUE_TAG, role };
    let victim = Classic::new(Instant::EPOCH, config, session);
    (
        Box::new(TagForger { config: config.clone(), mtu: victim.capabilities().mtu.into() }),
        Box::new(victim),
    )
}

impl Forger for TagForger {
    fn forge(&mut self, content: &[u8]) -> Vec<u8> {
        let mut datagram = content.to_vec();
        if let Some(tag) = datagram.get_mut(TAG_OFFSET..TAG_OFFSET + size_of::<u32>()) {
            tag.copy_from_slice(&ROGUE_TAG.to_be_bytes());
        }
        datagram
    }

    fn overhear(&mut self, datagram: &mut [u8], heard: &mut Heard) {
        assert!(datagram.len() <= self.mtu, "{} bytes is over the MTU", datagram.len());
        let packet = Packet::read(datagram).expect("our packet parses");
        assert_eq!(packet.header.tag, VICTIM_TAG);
        if packet.flow().is_some_and(|flow| flow.is_reliable()) {
            heard.number = packet.header.number.into();
        }
        heard.challenge = packet.piggyback.timestamp.unwrap_or(heard.challenge);
    }

    /// One share for unread messages, and one for each flow's fragments.
    fn memory_limit(&self) -> u64 {
        let (window, largest) = (super::window(&self.config), self.config.max_message_size);
        let one_more = cost_of(largest.max(MAX_MTU.into()));
        5 * (8 * u64::from(window) + u64::from(largest) + one_more)
    }
}

impl Packet<'_> {
    /// Without the prerequisites, which reading skips.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.header.write(&mut bytes);
        self.main.iter().for_each(|main| main.write(&mut bytes));
        [bytes, self.piggyback.to_bytes()].concat()
    }
}

/// Reads a datagram as a handshake's and as a connection's. Whatever parses must be written back
/// as something that parses the same.
pub fn check_classic_codec(datagram: &[u8]) {
    if let Ok(handshake) = Handshake::read(datagram) {
        assert_eq!(Handshake::read(&handshake.to_bytes()), Ok(handshake.without_keys()));
    }
    if let Ok(mut packet) = Packet::read(datagram) {
        packet.header.flags &= !PREREQUISITES;
        assert_eq!(Packet::read(&packet.to_bytes()).as_ref(), Ok(&packet));
        let Some(sack) = &packet.piggyback.sack else { return };
        for (_, bit) in SACK_BITS {
            let near = packet.header.number.into();
            assert!(sack.blocks.of(bit, near).all(|numbers| !numbers.is_empty()));
        }
    }
}
