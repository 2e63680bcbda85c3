//! The sealed wire: encrypted packets of frames, as `docs/sealed-wire.md` defines them.
//!
//! This file takes packets in; `compose` and `train` put them together.

mod acks;
mod compose;
mod credit;
mod frame;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzzing;
mod header;
mod inbox;
mod keys;
mod notices;
mod parameters;
mod partial;
mod prefetch;
mod repair;
mod reset;
#[cfg(test)]
mod samples;
#[cfg(test)]
mod tests;
mod train;

use self::acks::{AckRequest, Acks};
use self::credit::Credit;
use self::frame::{Ack, Frame, Frames};
use self::header::Header;
pub(crate) use self::header::{ConnectionId, connection_id};
use self::inbox::Inbox;
pub(crate) use self::keys::{Cipher, Secret};
use self::keys::{Opener, Sealer};
use self::notices::Notices;
pub(crate) use self::parameters::Parameters;
use self::repair::Repair;
pub(crate) use self::reset::{RESET_LEN, ResetKey, ResetToken, address_bytes, secrets_match};
use super::{Farewell, Received, Request, Train, Wire, WireKind};
use crate::config::Config;
use crate::connection::Shared;
use crate::error::{ConnectionError, Discard, Feature};
use crate::parcel::MAX_BUNDLE;
use crate::recovery::{Evidence, Fate};
use crate::time::{Instant, earliest};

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
    acks: Acks,
    inbox: Inbox,
    credit: Credit,
    notices: Notices,
    repair: Repair,
    repairs: bool,
    /// A challenge to answer.
    challenge: Option<u64>,
    reset_token_serial: u64,
    next_number: u64,
    /// The peer has seen a packet of ours at least this new.
    confirmed_number: u64,
    /// Packets sent since the last one that asked for an acknowledgement.
    unanswerable_run: u32,
    /// What the peer was last told we hold.
    reported_held: u64,
    /// A server's reply proves it to the client; a packet that decrypts proves the client.
    peer_is_proven: bool,
}

impl Sealed {
    pub(crate) fn new(session: Session, config: &Config) -> Self {
        let first_number = config.first_number;
        let Session { is_client, own, peer, sending, receiving, handshake_hash } = session;
        Self {
            sealer: Sealer::new(sending),
            opener: Opener::new(receiving),
            handshake_hash,
            acks: Acks::new(first_number),
            inbox: Inbox::new(&own, first_number),
            credit: Credit::new(peer.window),
            notices: Notices::default(),
            repair: Repair::default(),
            repairs: config.repair,
            challenge: None,
            reset_token_serial: 0,
            next_number: first_number,
            confirmed_number: first_number,
            unanswerable_run: 0,
            reported_held: 0,
            peer_is_proven: is_client,
            is_client,
            own,
            peer,
        }
    }

    fn receive_packet(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        datagram: &mut [u8],
    ) -> Result<Received, Discard> {
        let header = Header::read(datagram)?;
        let number = header.number(self.acks.expected());
        let payload = self.opener.open(number, datagram, header.len())?;
        if self.acks.has_seen(number) {
            return Err(Discard::Replayed);
        }
        let plain =
            Received::Packet { is_newest: !self.is_client && number >= self.acks.expected() };
        let (received, eliciting) = match frame::lone_fragment(payload) {
            Some((data, bytes)) if self.inbox.extend_latest(&data, bytes) => (plain, true),
            _ => self.on_frames(now, shared, number, payload, plain)?,
        };
        self.peer_is_proven = true;
        let request = match (eliciting, header.ack_now) {
            (false, _) => AckRequest::None,
            (true, false) => AckRequest::Soon,
            (true, true) => AckRequest::Now,
        };
        if !matches!(received, Received::Last(_)) {
            self.acks.record(now, number, request, shared.path.recovery.rtt.min());
        }
        Ok(received)
    }

    /// Returns what the packet comes to, and whether it asks for an acknowledgement. It is kept out
    /// of line, or bulk data would pay for its stack frame.
    #[inline(never)]
    fn on_frames(
        &mut self,
        now: Instant,
        shared: &mut Shared,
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
            match frame {
                Frame::Ping => {}
                Frame::Ack(ack) => self.on_ack(now, shared, number, ack)?,
                Frame::Skip(skip) => verdict = verdict.and(self.inbox.on_skip(shared, skip)),
                Frame::Data(header, bytes) => {
                    verdict = verdict.and(self.inbox.on_data(shared, header, bytes));
                }
                Frame::Challenge(token) => {
                    (self.challenge, received) = (Some(token), Received::Challenge)
                }
                Frame::Response(token) => received = Received::Response(token),
                Frame::ResetToken(serial, token)
                    if self.is_client && serial > self.reset_token_serial =>
                {
                    (self.reset_token_serial, self.peer.reset_token) = (serial, Some(token));
                }
                Frame::ResetToken(..) => {}
                Frame::End => self.inbox.on_end(shared),
                Frame::Close(farewell) => return Ok((self.on_close(shared, farewell), false)),
            }
        }
        verdict.map(|()| (received, eliciting))
    }

    fn on_ack(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        packet: u64,
        Ack { delay, held, ranges }: Ack,
    ) -> Result<(), Discard> {
        if let Some(newest) = ranges.first() {
            if newest.end > self.next_number {
                return Err(Discard::Malformed);
            }
            self.confirmed_number = self.confirmed_number.max(newest.end - 1);
        }
        self.credit.on_report(held, packet);
        shared.path.on_ack(now, ranges.into_iter(), Evidence::Timed(delay));
        Ok(())
    }

    fn on_close(&mut self, shared: &mut Shared, farewell: Farewell) -> Received {
        if farewell == Farewell::Done {
            self.inbox.on_end(shared);
        }
        Received::Last(farewell.error())
    }
}

impl Wire for Sealed {
    fn kind(&self) -> WireKind {
        WireKind::Sealed
    }

    fn mtu(&self) -> u16 {
        self.own.mtu.min(self.peer.mtu)
    }

    fn max_message_size(&self) -> u32 {
        self.peer.max_message_size
    }

    fn max_bundle(&self) -> u32 {
        MAX_BUNDLE.min(self.peer.window / BUNDLES_PER_WINDOW)
    }

    fn supports(&self, _: Feature) -> bool {
        true
    }

    fn receive(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        datagram: &mut [u8],
    ) -> Result<Received, Discard> {
        if self.peer.reset_token.is_some_and(|token| reset::is_reset(datagram, &token)) {
            return Ok(Received::Last(Some(ConnectionError::Reset)));
        }
        if self.opener.is_spent() {
            return Ok(Received::Refused(ConnectionError::TooManyForgeries));
        }
        self.receive_packet(now, shared, datagram)
    }

    fn reassembly_memory(&self) -> u64 {
        self.inbox.memory()
    }

    fn channel_binding(&self) -> Option<&[u8]> {
        Some(&self.handshake_hash)
    }

    fn peer_is_proven(&self) -> bool {
        self.peer_is_proven
    }

    fn write_path_challenge(&mut self, token: u64, buffer: &mut [u8]) -> Option<usize> {
        Some(self.compose_with(buffer, |_, writer| frame::write_challenge(token, writer)))
    }

    fn renew_reset_token(&mut self, token: ResetToken) {
        self.notices.renew_reset_token(token);
    }

    fn write_alone(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        buffer: &mut [u8],
    ) -> Option<usize> {
        if let Some(token) = self.challenge.take() {
            return Some(
                self.compose_with(buffer, |_, writer| frame::write_response(token, writer)),
            );
        }
        // With data behind it, a lost probe is soon known to be lost.
        let size = shared.queue.has_work().then(|| shared.path.wanted_mtu_probe(now))??;
        Some(self.compose_mtu_probe(now, shared, &mut buffer[..size]))
    }

    fn has_data(&self, shared: &Shared) -> bool {
        self.notices.has_skips() || self.repair.is_due() || self.next_data(shared, false).is_some()
    }

    fn write(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        request: Request,
        buffer: &mut [u8],
    ) -> Option<usize> {
        self.compose(now, shared, request, buffer)
    }

    fn write_train(&mut self, now: Instant, shared: &mut Shared, packets: Train<'_>) -> usize {
        self.compose_train(now, shared, packets)
    }

    fn next_timeout(&self) -> Option<Instant> {
        earliest([self.acks.due_at(), self.repair.next_timeout()])
    }

    fn on_packet_fate(&mut self, shared: &mut Shared, number: u64, fate: Fate) {
        if self.notices.are_in_flight() {
            self.notices.on_packet_fate(shared, &mut self.credit, number, fate);
        }
    }

    fn on_message_acknowledged(&mut self, size: u32) {
        self.credit.give_back(size);
    }

    fn end(&mut self) {
        self.notices.end_due = true;
    }

    fn write_farewell(
        &mut self,
        now: Instant,
        shared: &mut Shared,
        farewell: Farewell,
        buffer: &mut [u8],
    ) -> Option<usize> {
        Some(self.compose_with(buffer, |wire, writer| {
            wire.write_ack(now, shared, writer);
            frame::write_close(farewell, writer);
        }))
    }
}
