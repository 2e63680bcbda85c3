//! The sealed wire: encrypted packets of frames, as `docs/sealed-wire.md` defines them.
//!
//! This file takes packets in; `build` puts them together.

mod build;
mod frame;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzzing;
mod header;
mod keys;
mod parameters;
#[cfg(test)]
mod parity_tests;
mod reset;
#[cfg(test)]
mod samples;
#[cfg(test)]
mod tests;

use self::frame::{Ack, Frame, Frames};
use self::header::Header;
pub(crate) use self::header::{ConnectionId, connection_id};
pub(crate) use self::keys::{Cipher, Secret};
use self::keys::{Opener, Sealer};
pub(crate) use self::parameters::Parameters;
pub(crate) use self::reset::{RESET_LEN, ResetKey, address_bytes, secrets_match};
use super::{Capabilities, CloseCode, Control, Received, Request, Wire, WireKind};
use crate::error::{ConnectionError, Discard, Feature};
use crate::packet::{BuiltPacket, Skip};
use crate::path::{AckRequest, Path};
use crate::payload::MAX_BUNDLE;
use crate::recovery::AckEvidence;
use crate::send::{FragmentView, SendQueue};
use crate::state::State;
use crate::time::Instant;

/// However small the window, it fills and reopens in small steps.
const BUNDLES_PER_WINDOW: u32 = 16;

/// What a handshake hands over.
#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) is_client: bool,
    pub(crate) own: Parameters,
    pub(crate) peer: Parameters,
    pub(crate) sending: Secret,
    pub(crate) receiving: Secret,
    pub(crate) handshake_hash: [u8; 32],
}

#[derive(Debug)]
pub(crate) struct Sealed {
    /// Only clients move, and only they are given reset tokens.
    is_client: bool,
    own: Parameters,
    peer: Parameters,
    sealer: Sealer,
    opener: Opener,
    handshake_hash: [u8; 32],
    reset_token_serial: u64,
    /// A server's reply proves it to the client; a packet that decrypts proves the client.
    peer_is_proven: bool,
}

impl Sealed {
    pub(crate) fn new(session: Session) -> Self {
        let Session { is_client, own, peer, sending, receiving, handshake_hash } = session;
        Self {
            sealer: Sealer::new(sending),
            opener: Opener::new(receiving),
            handshake_hash,
            reset_token_serial: 0,
            peer_is_proven: is_client,
            is_client,
            own,
            peer,
        }
    }

    fn receive_packet(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        datagram: &mut [u8],
    ) -> Result<Received, Discard> {
        let header = Header::read(datagram)?;
        let expected = path.space.received.expected();
        let number = header.number(expected);
        let payload = self.opener.open(path.space.path, number, datagram, header.len())?;
        if path.space.received.has_seen(number) {
            return Err(Discard::Replayed);
        }
        let plain = Received::Packet { may_migrate: !self.is_client && number >= expected };
        let (received, eliciting) = match frame::lone_fragment(payload) {
            Some((data, bytes)) if state.recv.extend_latest(&data, bytes) => (plain, true),
            _ => self.on_frames(now, state, path, number, payload, plain)?,
        };
        self.peer_is_proven = true;
        let request = match (eliciting, header.ack_now) {
            (false, _) => AckRequest::None,
            (true, false) => AckRequest::Soon,
            (true, true) => AckRequest::Now,
        };
        if !matches!(received, Received::Last(_)) {
            path.space.received.record(now, number, request, path.recovery.rtt.min());
        }
        Ok(received)
    }

    /// Returns what the packet comes to, and whether it asks for an acknowledgement. It is kept out
    /// of line, or bulk data would pay for its stack frame.
    #[inline(never)]
    fn on_frames(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        number: u64,
        payload: &[u8],
        mut received: Received,
    ) -> Result<(Received, bool), Discard> {
        // A packet of which any frame is refused goes unacknowledged, so its sender tries again.
        // The frames that were taken are idempotent.
        let (mut eliciting, mut verdict) = (false, Ok(()));
        let mut frames = Frames::new(payload);
        while let Some(frame) = frames.next()? {
            eliciting |= !matches!(frame, Frame::Ack(_) | Frame::Challenge(_) | Frame::Response(_));
            let State { send, recv, reports, .. } = state;
            match frame {
                Frame::Ping => {}
                Frame::Ack(ack) => on_ack(now, send, path, number, ack)?,
                Frame::AckSpacing(spacing) => path.space.received.set_spacing(spacing, number),
                Frame::Skip(Skip { flow, numbers }) => {
                    verdict = verdict.and(recv.on_skip(flow, numbers, reports))
                }
                Frame::Data(header, bytes) => {
                    verdict = verdict.and(recv.on_data(header, bytes, reports));
                }
                Frame::Parity(..) if !self.own.takes_parity => return Err(Discard::Malformed),
                Frame::Parity(header, shards) => {
                    verdict = verdict.and(recv.on_parity(header, shards, reports));
                }
                Frame::Challenge(token) => received = Received::Challenge(token),
                Frame::Response(token) => received = Received::Response(token),
                Frame::ResetToken(serial, token) => {
                    if self.is_client && serial > self.reset_token_serial {
                        self.reset_token_serial = serial;
                        self.peer.reset_token = Some(token);
                    }
                }
                Frame::End => on_end(state),
                Frame::Close(code) => {
                    if code == CloseCode::Done {
                        on_end(state);
                    }
                    return Ok((Received::Last(code.error()), false));
                }
            }
        }
        verdict.map(|()| (received, eliciting))
    }
}

/// `packet` is the number of the one that brought it.
fn on_ack(
    now: Instant,
    send: &mut SendQueue,
    path: &mut Path,
    packet: u64,
    Ack { delay, held, ranges, received_at }: Ack,
) -> Result<(), Discard> {
    if let Some(newest) = ranges.first() {
        if newest.end > path.space.next_number() {
            return Err(Discard::Malformed);
        }
        path.space.confirm(newest.end - 1);
    }
    send.on_window_report(held, packet);
    path.on_ack(now, ranges.into_iter(), AckEvidence::Timed { delay, received_at });
    Ok(())
}

fn on_end(state: &mut State) {
    state.recv.on_end(&mut state.reports);
    state.on_peer_ended();
}

impl Wire for Sealed {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            kind: WireKind::Sealed,
            mtu: self.own.mtu.min(self.peer.mtu),
            max_message_size: self.peer.max_message_size,
            max_bundle: MAX_BUNDLE.min(self.peer.window / BUNDLES_PER_WINDOW),
            own_window: self.own.window,
            peer_window: Some(self.peer.window),
            can_recut: true,
            can_repeat: true,
            can_expedite: true,
            has_parity: self.own.takes_parity && self.peer.takes_parity,
            features: &[Feature::CrossSequencing, Feature::EmptyMessages, Feature::Migration],
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        datagram: &mut [u8],
    ) -> Result<Received, Discard> {
        if self.peer.reset_token.is_some_and(|token| reset::is_reset(datagram, &token)) {
            return Ok(Received::Last(Some(ConnectionError::Reset)));
        }
        if self.opener.is_spent() {
            return Ok(Received::Refused(ConnectionError::TooManyForgeries));
        }
        self.receive_packet(now, state, path, datagram)
    }

    fn peer_is_proven(&self) -> bool {
        self.peer_is_proven
    }

    fn has_data(&self, state: &State, _: &Path) -> bool {
        state.control.has_skips() || state.repair.is_due() || state.send.peek(false).is_some()
    }

    fn build(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        self.build_packet(now, state, path, request, buffer)
    }

    fn build_control(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        control: Control,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        self.build_control_packet(now, &mut state.recv, &mut path.space, control, buffer)
    }

    fn build_middle(
        &mut self,
        path: &mut Path,
        rest: &mut FragmentView<'_>,
        datagram: &mut [u8],
    ) -> Option<BuiltPacket> {
        self.build_middle_packet(path, rest, datagram)
    }

    fn channel_binding(&self) -> Option<&[u8]> {
        Some(&self.handshake_hash)
    }
}
