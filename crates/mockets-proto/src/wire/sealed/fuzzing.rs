//! The sealed wire's part of [`crate::fuzzing`].

use bytes::Bytes;

use super::frame::{self, END, Frame, Frames, PING};
use super::header::Header;
use super::keys::TAG_LEN;
use super::{Cipher, Parameters, Sealed, Secret, Session};
use crate::codec::{Sink, Writer};
use crate::config::Config;
use crate::fuzzing::{Forger, Heard, Side};
use crate::path::PacketSpace;
use crate::payload::{Kind, Messages, Payload, contents_of};
use crate::recv::DeliveryQueue;
use crate::route::PathId;
use crate::wire::Wire;

/// The rogue's end of a connection, and the victim's. Between them the sides use both ciphers.
pub(crate) fn ends(side: Side, config: &Config) -> (Box<dyn Forger>, Box<dyn Wire>) {
    let cipher =
        if side == Side::TwoWayServer { Cipher::ChaCha20Poly1305 } else { Cipher::Aes128Gcm };
    let end = |is_client: bool| {
        let secret = |of_client: bool| Secret { bytes: [of_client.into(); 32], version: 1, cipher };
        let (own, peer) = (Parameters::new(config, 1), Parameters::new(config, 1));
        let (sending, receiving) = (secret(is_client), secret(!is_client));
        let session = Session { is_client, own, peer, sending, receiving, handshake_hash: [0; 32] };
        Sealed::new(session)
    };
    let space = PacketSpace::new(PathId::FIRST, config.first_number);
    let forger = KeyHolder { wire: end(side != Side::Client), space };
    (Box::new(forger), Box::new(end(side == Side::Client)))
}

struct KeyHolder {
    wire: Sealed,
    space: PacketSpace,
}

impl Forger for KeyHolder {
    /// A packet that opens with a Ping asks for its acknowledgement at once.
    fn forge(&mut self, frames: &[u8]) -> Vec<u8> {
        let mut header = self.wire.next_header(&self.space);
        header.ack_now = frames.first() == Some(&PING);
        let mut packet = [&vec![0; header.len()], frames, &[0; TAG_LEN]].concat();
        self.wire.seal(&mut self.space, header, &mut packet, &[]);
        packet
    }

    fn overhear(&mut self, datagram: &mut [u8], heard: &mut Heard) {
        let mtu = self.wire.capabilities().mtu;
        assert!(datagram.len() <= mtu.into(), "{} bytes is over the MTU", datagram.len());
        let header = Header::read(datagram).expect("our header parses");
        heard.number = header.number(heard.number.max(self.space.received.expected()));
        let payload = self.wire.opener.open(PathId::FIRST, heard.number, datagram, header.len());
        let mut frames = Frames::new(payload.expect("our packet decrypts"));
        while let Some(frame) = frames.next().expect("our frames parse") {
            if let Frame::Challenge(token) = frame {
                heard.challenge = token;
            }
        }
    }

    fn memory_limit(&self) -> u64 {
        u64::from(self.wire.peer.window) + u64::from(self.wire.peer.max_message_size) + (64 << 10)
    }
}

/// Reads the bytes as a header, as frames, as parameters and as a list of messages. Whatever
/// parses must be written back as something that parses the same.
pub fn check_sealed_codec(bytes: &[u8]) {
    check_header(bytes);
    check_frames(bytes);
    if let Ok(parameters) = Parameters::read(bytes) {
        assert_eq!(Parameters::read(&parameters.to_bytes()), Ok(parameters));
    }
    check_list(bytes);
}

fn check_header(bytes: &[u8]) {
    let Ok(header) = Header::read(bytes) else { return };
    let mut written = vec![0; header.len()];
    header.write(&mut written);
    assert_eq!(written, bytes[..header.len()]);
}

fn check_frames(bytes: &[u8]) {
    let mut frames = Frames::new(bytes);
    let read = Vec::from_iter(std::iter::from_fn(|| frames.next().ok()?));
    // The last frame may gain a length field.
    let mut buffer = vec![0; bytes.len() + 8];
    write_frames(&read, &mut buffer);
    let mut again = Frames::new(&buffer);
    read.into_iter().for_each(|frame| assert_eq!(again.next(), Ok(Some(frame))));
    assert_eq!(again.next(), Ok(None));
}

pub(super) fn write_frames(frames: &[Frame<'_>], buffer: &mut [u8]) {
    let (mut writer, mut implied_number) = (Writer::new(buffer), None);
    for frame in frames {
        match frame {
            Frame::Ping => writer.put_u8(PING),
            Frame::Ack(ack) => ack.write(&mut writer),
            Frame::AckSpacing(spacing) => frame::write_ack_spacing(*spacing, &mut writer),
            Frame::End => writer.put_u8(END),
            Frame::Close(code) => frame::write_close(*code, &mut writer),
            Frame::Challenge(token) => frame::write_challenge(*token, &mut writer),
            Frame::Response(token) => frame::write_response(*token, &mut writer),
            Frame::ResetToken(serial, token) => {
                frame::write_reset_token(*serial, token, &mut writer)
            }
            Frame::Skip(skip) => frame::write_skip(skip, &mut writer),
            Frame::Parity(header, shards) => {
                assert_eq!(frame::write_parity(header, shards, &mut writer), Some(shards.len()));
            }
            Frame::Data(header, bytes) => {
                assert_eq!(
                    header.fit(implied_number, bytes.len(), writer.room()),
                    Some(bytes.len())
                );
                header.write(implied_number, bytes, &mut writer);
                implied_number = Some(header.number + 1);
            }
        }
    }
}

/// Takes a list the whole way: into payloads, through a delivery queue, and out as a list again.
fn check_list(bytes: &[u8]) {
    let Some(contents) = contents_of(bytes) else { return };
    let limit = bytes.last().map_or(0, |&byte| usize::from(byte) * 4);
    let (mut list, mut queue) = (Bytes::copy_from_slice(bytes), DeliveryQueue::default());
    while let Some(payload) = Payload::split_from(&mut list, limit) {
        if payload.kind == Kind::Bundle {
            assert!(payload.bytes.len() <= limit);
            assert_eq!(contents_of(&payload.bytes), Some(payload.contents));
            queue.push_bundle(payload.bytes.into(), payload.contents.bytes);
        } else {
            queue.push(payload.bytes[..].into());
        }
    }
    assert_eq!(queue.bytes(), contents.bytes);
    let mut room = vec![0; bytes.len()];
    let len = queue.take(room.len()).write_list(&mut room);
    assert!(Messages::of(&room[..len]).eq(Messages::of(bytes)));
}
