//! The application at the victim's end: its calls, and what it may rely on.

use arbitrary::Arbitrary;
use mockets_proto::{
    Bytes, Config, Connection, Event, Flow, Instant, MAX_TOKEN, SendParams, Tag, Ticket,
};

use crate::values::{Span, list_of};

/// Sends beyond this much in one run are left out, to keep runs short.
const SEND_BUDGET: usize = 512 << 10;
/// The most that one connection passes on.
const MAX_TOKENS: usize = 16;

static ZEROS: [u8; MAX_TOKEN as usize] = [0; MAX_TOKEN as usize];

#[derive(Arbitrary, Debug)]
pub(crate) enum Call {
    Send(Message),
    SendList { lengths: Vec<u8>, flow: u8, tag: u8, priority: u8 },
    SendToken(u16),
    Cancel { flow: u8, tag: u8 },
    Withdraw { tickets_ago: u8 },
    Flush,
    Read { room: u16 },
    TrustPeer,
    CrossSequence(bool),
    Rebind { is_new_address: bool },
    End(End),
}

#[derive(Arbitrary, Debug)]
pub(crate) enum End {
    Close { linger: Option<Span> },
    RejectPeer,
    Destroy,
}

#[derive(Arbitrary, Debug)]
pub(crate) struct Message {
    len: u16,
    /// Halves the length this often, so that small messages are as likely as large ones.
    shrink: u8,
    flow: u8,
    tag: u8,
    priority: u8,
    replaces: bool,
    has_ticket: bool,
    /// The ttl, retry timeout and enqueue timeout.
    deadlines: [Option<Span>; 3],
}

pub(crate) struct Application {
    max_message_size: u32,
    trusts_peer: bool,
    tokens_left: usize,
    budget: usize,
    tickets: u32,
    is_closed: bool,
}

impl Application {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            max_message_size: config.max_message_size,
            trusts_peer: !config.authenticates,
            tokens_left: if config.authenticates { MAX_TOKENS } else { 0 },
            budget: SEND_BUDGET,
            tickets: 0,
            is_closed: false,
        }
    }

    /// A call may be refused, as it may in earnest.
    pub(crate) fn call(&mut self, now: Instant, connection: &mut Connection, call: &Call) {
        match *call {
            Call::Send(ref message) => self.send(now, connection, message),
            Call::SendList { ref lengths, flow, tag, priority } => {
                let (list, flow) = (list_of(lengths), Flow::from_bits(flow));
                if self.spend(list.len() + 64 * lengths.len()) {
                    _ = connection.send_list(now, list.into(), flow, few(tag), priority);
                }
            }
            Call::SendToken(len) => {
                if connection.channel_binding().is_some() && self.spend(len.into()) {
                    connection.send_token(now, Bytes::from_static(&ZEROS[..len.into()]));
                }
            }
            Call::Cancel { flow, tag } => _ = connection.cancel(Flow::from_bits(flow), few(tag)),
            Call::Withdraw { tickets_ago } => {
                connection.withdraw(Ticket(self.tickets.saturating_sub(tickets_ago.into())));
            }
            Call::Flush => connection.flush(self.ticket()),
            Call::Read { room } => {
                for message in connection.delivery().take(usize::from(room) * 2).into_messages() {
                    assert!(message.len() <= self.max_message_size as usize);
                }
            }
            Call::TrustPeer => {
                self.trusts_peer = true;
                connection.trust_peer();
            }
            Call::CrossSequence(enabled) => _ = connection.set_cross_sequencing(enabled),
            Call::Rebind { is_new_address } => _ = connection.rebind(is_new_address),
            Call::End(End::Close { linger }) => connection.close(now, linger.map(Span::get)),
            Call::End(End::RejectPeer) => connection.reject_peer(),
            Call::End(End::Destroy) => _ = connection.destroy(),
        }
    }

    pub(crate) fn on_event(&mut self, event: &Event) {
        assert!(!self.is_closed, "{event:?} came after Closed");
        match event {
            Event::Readable => assert!(self.trusts_peer, "a message came before trust_peer"),
            Event::Token(token) => {
                assert!(self.tokens_left > 0 && token.len() <= ZEROS.len(), "one token too many");
                self.tokens_left -= 1;
            }
            Event::Closed(_) => self.is_closed = true,
            _ => {}
        }
    }

    fn send(&mut self, now: Instant, connection: &mut Connection, message: &Message) {
        let len = usize::from(message.len >> (message.shrink % 12));
        if !self.spend(len + 64) {
            return;
        }
        let [ttl, retry_timeout, enqueue_timeout] = message.deadlines.map(|it| it.map(Span::get));
        let params = SendParams {
            flow: Flow::from_bits(message.flow),
            tag: few(message.tag),
            priority: message.priority,
            replaces: message.replaces.then_some(few(message.tag / 4)),
            ttl,
            retry_timeout,
            enqueue_timeout,
            ticket: message.has_ticket.then(|| self.ticket()),
            report_outcome: message.has_ticket,
        };
        let sent = connection.send(now, Bytes::from_static(&ZEROS[..len]), &params);
        assert!(self.trusts_peer || sent.is_err(), "a message left before trust_peer");
    }

    fn spend(&mut self, cost: usize) -> bool {
        self.budget.checked_sub(cost).map(|left| self.budget = left).is_some()
    }

    fn ticket(&mut self) -> Ticket {
        self.tickets += 1;
        Ticket(self.tickets)
    }
}

/// Few enough tags that calls often name the same one.
fn few(tag: u8) -> Tag {
    (tag % 4).into()
}
