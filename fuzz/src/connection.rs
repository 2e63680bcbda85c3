//! One connection, between a peer that has the keys and an application that calls what it likes.

use std::net::SocketAddr;

use arbitrary::Arbitrary;
use mockets_proto::fuzzing::{Rogue, Side};
use mockets_proto::{Config, Event, MAX_MTU, MIN_MTU, WireKind};

use crate::amplification::Amplification;
use crate::application::{Application, Call};
use crate::values::{Content, Context, Span, pick};
use crate::{classic, sealed};

/// The most packets and calls in one run, bursts included.
const MAX_ROUNDS: usize = 1500;

#[derive(Arbitrary, Debug)]
pub struct Settings {
    side: u8,
    authenticates: bool,
    window: u8,
    max_message_size: u8,
    mtu: u8,
    first_number: u8,
    keep_alive: bool,
    limits_rate: bool,
    reports_bytes: bool,
}

#[derive(Arbitrary, Debug)]
pub struct Step<C> {
    action: Action<C>,
    /// Makes it a burst, with this pause after each round.
    repeats: Option<(u8, Span)>,
}

#[derive(Arbitrary, Debug)]
enum Action<C> {
    Packet(C),
    /// From another address, on a wire that allows it.
    Roaming(u8, C),
    /// A packet that is delayed until `Release`, or lost.
    Hold(C),
    Release,
    Call(Call),
    /// A call and then a packet, so that a burst can be a conversation.
    Exchange(Call, C),
    Wait(Span),
}

#[derive(Arbitrary, Debug)]
pub enum Script {
    Sealed(Settings, Vec<Step<Vec<sealed::Frame>>>),
    Classic(Settings, Vec<Step<classic::Datagram>>),
}

impl Script {
    pub fn run(&self) {
        match self {
            Self::Sealed(settings, steps) => Run::new(WireKind::Sealed, settings).follow(steps),
            Self::Classic(settings, steps) => Run::new(WireKind::Classic, settings).follow(steps),
        }
    }
}

struct Run {
    rogue: Rogue,
    application: Application,
    first_number: u64,
    held: Vec<u8>,
    /// Empty until the application has been given the connection.
    proven: Vec<SocketAddr>,
    amplification: Amplification,
}

impl Run {
    fn new(wire: WireKind, settings: &Settings) -> Self {
        let side = pick(settings.side, [Side::Client, Side::Server, Side::TwoWayServer]);
        let config = Config {
            authenticates: settings.authenticates && wire == WireKind::Sealed,
            receive_window: Some(pick(settings.window, [2048, 20_000, 1 << 20])),
            max_message_size: pick(settings.max_message_size, [1000, 5000, 70_000]),
            mtu: pick(settings.mtu, [None, Some(MIN_MTU), Some(MAX_MTU)]),
            // Just short of where numbers grow longer, keys change, and classic numbers wrap.
            first_number: pick(settings.first_number, [0, 0xfffd, (1 << 23) - 3, (1 << 32) - 3]),
            keep_alive: settings.keep_alive,
            transmit_rate_limit: settings.limits_rate.then_some(20_000),
            report_received_bytes: settings.reports_bytes,
            ..Config::default()
        };
        let is_proven = side == Side::Client || (side, wire) == (Side::Server, WireKind::Classic);
        Self {
            application: Application::new(&config),
            first_number: config.first_number,
            rogue: Rogue::new(wire, side, config),
            held: Vec::new(),
            proven: Vec::from_iter(is_proven.then_some(Rogue::HOME)),
            amplification: Amplification::default(),
        }
    }

    fn follow(mut self, steps: &[Step<impl Content>]) {
        let rounds = steps.iter().flat_map(|step| {
            let (more, pause) = step.repeats.unwrap_or((0, Span::Zero));
            (0..=more).map(move |round| (&step.action, round, pause))
        });
        for (action, round, pause) in rounds.take(MAX_ROUNDS) {
            self.act(action, round.into());
            self.rogue.wait(pause.get());
            self.check();
        }
    }

    fn act(&mut self, action: &Action<impl Content>, round: u64) {
        match action {
            Action::Packet(content) => self.send(Rogue::HOME, content, round),
            Action::Roaming(address, content) => {
                let elsewhere = pick(*address, [([127, 0, 0, 1], 10), ([127, 0, 0, 2], 9)]);
                // The endpoint would pass on no other.
                if self.rogue.victim.wire() == WireKind::Sealed && !self.proven.is_empty() {
                    self.send(elsewhere.into(), content, round);
                }
            }
            Action::Hold(content) => self.held = self.forge(content, round),
            Action::Release => self.deliver(Rogue::HOME, self.held.clone()),
            Action::Call(call) => self.call(call),
            Action::Exchange(call, content) => {
                self.call(call);
                self.send(Rogue::HOME, content, round);
            }
            Action::Wait(span) => self.rogue.wait(span.get()),
        }
    }

    fn call(&mut self, call: &Call) {
        if !self.proven.is_empty() {
            self.application.call(self.rogue.now, &mut self.rogue.victim, call);
            self.rogue.settle();
        }
    }

    fn forge(&mut self, content: &impl Content, round: u64) -> Vec<u8> {
        let context = Context { first_number: self.first_number, round, heard: self.rogue.heard };
        self.rogue.forge(&content.to_bytes(&context))
    }

    fn send(&mut self, from: SocketAddr, content: &impl Content, round: u64) {
        let datagram = self.forge(content, round);
        self.deliver(from, datagram);
    }

    fn deliver(&mut self, from: SocketAddr, mut datagram: Vec<u8>) {
        if datagram.len() <= MAX_MTU.into() {
            self.amplification.on_received(from, datagram.len());
            self.rogue.deliver(from, &mut datagram);
        }
    }

    fn check(&mut self) {
        while let Some(event) = self.rogue.poll_event() {
            if matches!(event, Event::Accepted | Event::Migrated) {
                self.proven.push(self.rogue.victim.route().remote);
            }
            assert!(!self.proven.is_empty(), "{event:?} came before Accepted");
            self.application.on_event(&event);
        }
        for (to, len) in self.rogue.sent.drain(..).filter(|(to, _)| !self.proven.contains(to)) {
            self.amplification.on_sent(to, len);
        }
    }
}
