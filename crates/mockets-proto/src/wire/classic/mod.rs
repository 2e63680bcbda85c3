//! The classic wire, as IHMC's C++ and Java Mockets ("originals") speak it: one fragment to a
//! datagram, in clear.
//!
//! This file takes packets in; `build` puts them together. The path knows packets by numbers
//! of our own, which each flow's [`SendHistory`] relates to the sequence numbers on the wire.

mod blocks;
mod build;
pub(crate) mod chunk;
mod contact;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzzing;
mod history;
mod open_loop;
mod packet;
mod peer_socket;
mod reassembly;
mod receipts;
mod retry;
mod runs;
#[cfg(test)]
mod tests;

use std::time::Duration;

use self::blocks::unwrap;
use self::contact::Contact;
use self::history::{SendHistory, Sending};
use self::open_loop::OpenLoop;
use self::packet::{Main, Packet, Sack};
use self::peer_socket::PeerSocket;
use self::reassembly::{Reassembly, Refusal};
use self::receipts::Receipts;
use self::retry::Retry;
use self::runs::Fragment;
use super::{Capabilities, CloseCode, Control, Received, Request, Wire, WireKind};
use crate::config::Config;
use crate::error::{ConnectionError, Discard, Feature};
use crate::message::Flow;
use crate::packet::BuiltPacket;
use crate::path::Path;
use crate::recovery::AckEvidence;
use crate::state::State;
use crate::time::{Instant, earliest};

const DEFAULT_MTU: u16 = 1450;
/// An original bursts a whole window with no congestion control, so ours is no larger than its own.
const DEFAULT_WINDOW: u32 = 262_144;

const RS: Flow = Flow::ReliableSequenced;
const RU: Flow = Flow::ReliableUnsequenced;
/// Each reliable flow's bit in the blocks of a SAck, and of a Cancelled chunk.
const SACK_BITS: [(Flow, u8); 2] = [(RS, 0x02), (RU, 0x04)];
const CANCELLED_BITS: [(Flow, u8); 2] = [(RS, 0x01), (RU, 0x02)];

/// Connections on this wire are known by their address, so no packet can come from a new one.
const PACKET: Received = Received::Packet { may_migrate: false };

/// The most that an unproven peer may make us hold.
const UNPROVEN_MEMORY: u64 = 64 << 10;

/// The receive window that this wire advertises.
pub(crate) fn window(config: &Config) -> u32 {
    config.receive_window.unwrap_or(DEFAULT_WINDOW)
}

/// What a handshake hands over.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Session {
    pub(crate) own_tag: u32,
    pub(crate) peer_tag: u32,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    Client,
    /// A server whose client has brought a cookie back.
    Server,
    /// A server whose client has yet to prove its address, by echoing this Timestamp.
    Challenger(u64),
}

#[derive(Debug)]
pub(crate) struct Classic {
    session: Session,
    mtu: u16,
    /// The Unix time, in milliseconds, of the clock's start.
    unix_epoch: u64,
    contact: Contact,

    reassembly: Reassembly,
    sack_due: bool,
    /// The bytes received and the latest arrival, if our SAcks are to carry them.
    estimate: Option<(u32, Instant)>,
    /// A Timestamp to echo, and when it came.
    timestamp: Option<(u64, Instant)>,
    window: u32,
    advertised_window: u32,

    histories: [SendHistory; 4],
    receipts: Receipts,
    open_loop: OpenLoop,
    peer_socket: PeerSocket,
    peer_window: u32,
    window_probe: Retry,
    cancellation: Retry,
    /// The peer may be sitting on messages behind a cancelled number; see `build`.
    owes_restart: bool,

    last_acknowledged_at: Instant,
    shutdown: Retry,
    /// Shutdowns sent since the peer last sent anything.
    shutdowns_unheard: u32,
    /// The peer's Shutdown came with gaps in what it had sent.
    peer_left_gaps: bool,
}

impl Classic {
    pub(crate) fn new(now: Instant, config: &Config, session: Session) -> Self {
        let window = window(config);
        let mut histories = [(); 4].map(|()| SendHistory::new(config.first_number));
        if matches!(session.role, Role::Challenger(_)) {
            histories[RS.index()].take_filler();
        }
        Self {
            session,
            mtu: config.mtu.unwrap_or(DEFAULT_MTU),
            unix_epoch: config.unix_epoch_millis,
            contact: Contact::new(now, session.role),
            reassembly: Reassembly::new(window, config.max_message_size, config.first_number),
            sack_due: false,
            estimate: config.report_received_bytes.then_some((0, now)),
            timestamp: None,
            window,
            advertised_window: window,
            histories,
            receipts: Receipts::default(),
            open_loop: OpenLoop::default(),
            peer_socket: PeerSocket::default(),
            peer_window: DEFAULT_WINDOW,
            window_probe: Retry::default(),
            cancellation: Retry::default(),
            owes_restart: false,
            last_acknowledged_at: Instant::EPOCH,
            shutdown: Retry::default(),
            shutdowns_unheard: 0,
            peer_left_gaps: false,
        }
    }

    fn on_sack(&mut self, now: Instant, path: &mut Path, sack: &Sack) {
        let mut settled = Vec::new();
        for ((flow, bit), &cumulative) in SACK_BITS.into_iter().zip(&sack.cumulative[1..]) {
            let history = &mut self.histories[flow.index()];
            let (near, already_settled) = (history.next(), settled.len());
            let cumulative = unwrap(cumulative.wrapping_add(1), near).map(|end| 0..end);
            for numbers in cumulative.into_iter().chain(sack.blocks.of(bit, near)) {
                history.on_acknowledged(numbers, &mut settled);
            }
            if flow == RU && settled.len() > already_settled {
                self.receipts.on_returned();
            }
        }
        if !settled.is_empty() {
            self.last_acknowledged_at = now;
            report_to_path(now, path, settled);
        }
    }

    fn on_numbered(&mut self, state: &mut State, packet: &Packet<'_>) -> Result<(), Refusal> {
        let Some(flow) = packet.flow() else { return Ok(()) };
        let fragment = match packet.main {
            Some(Main::Data(tag, bytes)) => Some(Fragment { place: packet.place(), tag, bytes }),
            _ => None,
        };
        self.sack_due |= flow.is_reliable();
        if self.reassembly.on_packet(
            &mut state.recv,
            &mut state.reports,
            flow,
            packet.header.number,
            fragment,
        )? {
            // A peer that is still draining is in no position to answer our Shutdown.
            self.shutdown.forget_tries();
            if self.has_shut_down() {
                state.closing.on_peer_draining();
            }
        } else if fragment.is_some() && flow.is_reliable() {
            state.reports.counters.discards.duplicate += 1;
        }
        Ok(())
    }

    fn on_main(&mut self, now: Instant, state: &mut State, packet: &Packet<'_>) -> Received {
        if let Some(code) = packet.piggyback.abort_code {
            return Received::Last(CloseCode::from_code(code).error());
        }
        let has_shut_down = self.has_shut_down();
        match packet.main {
            Some(Main::Suspend) => {
                return Received::Refused(ConnectionError::Unsupported(Feature::Suspension));
            }
            Some(Main::Shutdown) if has_shut_down => self.shutdown.restart(now),
            Some(Main::ShutdownAck) if has_shut_down => state.closing.on_end_acknowledged(),
            Some(Main::Shutdown | Main::ShutdownComplete) => {}
            _ => return PACKET,
        }
        self.peer_left_gaps |= self.reassembly.on_shutdown(&mut state.recv, &mut state.reports);
        state.on_peer_ended();
        let error = self.peer_left_gaps.then_some(ConnectionError::PeerGaveUp);
        match (packet.main, error) {
            (Some(Main::ShutdownComplete), error) => Received::Last(error),
            (Some(Main::ShutdownAck), Some(error)) => Received::Refused(error),
            _ => PACKET,
        }
    }

    /// Whether we have begun to tell the peer that we will send no more.
    fn has_shut_down(&self) -> bool {
        self.shutdown.due_at().is_some()
    }
}

/// A SAck does not say which sending of a number arrived, so each proves only so much.
fn report_to_path(now: Instant, path: &mut Path, mut settled: Vec<Sending>) {
    settled.sort_unstable_by_key(|sending| std::cmp::Reverse(sending.packet));
    let too_soon = path.recovery.rtt.min() * 3 / 4;
    let is_doubtful =
        |it: &&Sending| it.cancelled || (it.earlier.is_some() && now - it.sent_at < too_soon);
    let doubtful = settled.iter().filter(is_doubtful);
    let packets =
        doubtful.flat_map(|it| [Some(it.packet), if it.cancelled { None } else { it.earlier }]);
    path.on_ack(now, packets.flatten().map(|it| it..it + 1), AckEvidence::Doubtful);

    let mut certain = settled.iter().filter(|it| !is_doubtful(it)).peekable();
    let is_timed =
        !path.is_open_loop() && certain.peek().is_some_and(|newest| newest.earlier.is_none());
    let evidence = if is_timed {
        AckEvidence::Timed { delay: Duration::ZERO, received_at: None }
    } else {
        AckEvidence::Untimed
    };
    let ranges = std::iter::from_fn(|| {
        let end = certain.next()?.packet + 1;
        let mut start = end - 1;
        while let Some(lower) = certain.next_if(|it| it.packet + 1 == start) {
            start = lower.packet;
        }
        Some(start..end)
    });
    path.on_ack(now, ranges, evidence);
}

impl Wire for Classic {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            kind: WireKind::Classic,
            mtu: self.mtu,
            // An original has no limit, and no peer can tell us of one.
            max_message_size: u32::MAX,
            max_bundle: 0,
            own_window: self.window,
            peer_window: None,
            can_recut: false,
            can_repeat: false,
            can_expedite: false,
            has_parity: false,
            features: &[],
        }
    }

    fn receive(
        &mut self,
        now: Instant,
        state: &mut State,
        path: &mut Path,
        datagram: &mut [u8],
    ) -> Result<Received, Discard> {
        let packet = Packet::read(datagram)?;
        if packet.header.tag != self.session.peer_tag {
            return Err(Discard::Stray);
        }
        let piggyback = &packet.piggyback;
        self.contact.on_heard(piggyback.timestamp_ack);
        if !self.peer_is_proven() && self.reassembly.footprint(&state.recv) > UNPROVEN_MEMORY {
            return Err(Discard::NoRoom);
        }
        self.shutdowns_unheard = 0;
        self.peer_window = packet.header.window;
        self.timestamp = piggyback.timestamp.map(|time| (time, now)).or(self.timestamp);
        if let Some((received, _)) = self.estimate {
            self.estimate = Some((received.wrapping_add(datagram.len() as u32), now));
        }
        if let Some(sack) = &piggyback.sack {
            self.on_sack(now, path, sack);
        }
        if matches!(packet.main, Some(Main::Shutdown)) && !self.has_shut_down() {
            self.open_loop.on_shutdown(now, path);
        } else if piggyback.sack.is_some() {
            self.open_loop.on_prompt_sack(path);
        }
        let numbered = self.on_numbered(state, &packet);
        if let Some(cancelled) = &piggyback.cancelled {
            self.reassembly.on_cancelled(&mut state.recv, &mut state.reports, cancelled);
            self.sack_due = true;
        }
        match numbered {
            Ok(()) => Ok(self.on_main(now, state, &packet)),
            Err(Refusal::Discard(discard)) => Err(discard),
            Err(Refusal::TooLarge) => Ok(Received::Refused(ConnectionError::PeerMessageTooLarge)),
        }
    }

    fn reassembly_memory(&self) -> u64 {
        self.reassembly.memory()
    }

    fn peer_is_proven(&self) -> bool {
        self.contact.is_proven()
    }

    fn has_data(&self, state: &State, path: &Path) -> bool {
        self.contact.muted_until().is_none() && self.next_data(&state.send, path, false).is_some()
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
        _: Instant,
        state: &mut State,
        _: &mut Path,
        control: Control,
        buffer: &mut [u8],
    ) -> Option<BuiltPacket> {
        let len = match control {
            Control::AddressChallenge => self.build_challenge(buffer)?,
            Control::Close(code) if self.peer_is_proven() => {
                self.build_close(&state.recv, code, buffer)
            }
            _ => return None,
        };
        Some(BuiltPacket::untracked(len))
    }

    fn next_timeout(&self) -> Option<Instant> {
        let timers = [&self.window_probe, &self.cancellation, &self.shutdown];
        self.contact.muted_until().or_else(|| earliest(timers.map(Retry::due_at)))
    }

    fn on_cookie_repeated(&mut self, now: Instant) {
        self.contact.on_cookie_repeated(now);
    }

    fn on_two_way_request(&mut self, now: Instant, path: &Path) -> bool {
        self.contact.on_two_way_request(now, path.recovery.rtt.probe_timeout() * 2)
    }
}
