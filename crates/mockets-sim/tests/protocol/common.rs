pub(crate) use std::time::Duration;

pub(crate) use mockets_proto::Flow::{
    ReliableSequenced as RS, ReliableUnsequenced as RU, UnreliableSequenced as US,
    UnreliableUnsequenced as UU,
};
pub(crate) use mockets_proto::*;
pub(crate) use mockets_sim::{Pair, Shape, Side};

pub(crate) const WIRES: [WirePolicy; 2] = [WirePolicy::Sealed, WirePolicy::Classic];

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// A clean link with a queue of one second.
pub(crate) fn link(kilobits: u64, delay_ms: u64) -> Shape {
    let bits_per_second = Some(kilobits as f64 * 1e3);
    Shape { bits_per_second, delay: ms(delay_ms), queue: secs(1), ..Shape::default() }
}

/// A pair with default settings, whose handshake is over.
pub(crate) fn pair(shape: Shape) -> Pair {
    Pair::connected(shape, Config::default(), 1)
}

pub(crate) fn on(flow: Flow) -> SendParams {
    SendParams { flow, ..SendParams::default() }
}

pub(crate) fn at_priority(flow: Flow, priority: Priority) -> SendParams {
    SendParams { priority, ..on(flow) }
}

/// Asks for the outcome, under `id` as the ticket.
pub(crate) fn tracked(id: u32, params: SendParams) -> SendParams {
    SendParams { ticket: Some(Ticket(id)), report_outcome: true, ..params }
}

/// At least four bytes, all of which follow from `id` and their place.
pub(crate) fn message(id: u32, size: usize) -> Vec<u8> {
    let body = (4..size as u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 13) as u8 ^ id as u8);
    id.to_be_bytes().into_iter().chain(body).collect()
}

pub(crate) fn id_of(message: &[u8]) -> u32 {
    u32::from_be_bytes(*message.first_chunk().unwrap())
}

pub(crate) fn ids(side: &Side) -> Vec<u32> {
    side.messages().into_iter().map(id_of).collect()
}

pub(crate) fn arrival_of(side: &Side, id: u32) -> Option<Instant> {
    side.received.iter().find(|(_, message)| id_of(message) == id).map(|(at, _)| *at)
}

pub(crate) fn outcome_of(side: &Side, id: u32) -> Option<Outcome> {
    side.events.iter().find_map(|(_, event)| match event {
        Event::Settled(ticket, outcome) if ticket.0 == id => Some(*outcome),
        _ => None,
    })
}

pub(crate) fn error_of(side: &Side) -> Option<ConnectionError> {
    side.ending().expect("the connection has ended").error.clone()
}

/// Sends from the client, as a loop of awaited sends would, until `span` has passed.
/// `each_tick` runs every millisecond. Returns how many messages were sent.
pub(crate) fn flood(
    pair: &mut Pair,
    span: Duration,
    size: usize,
    params: &SendParams,
    mut each_tick: impl FnMut(&mut Pair, u64),
) -> u32 {
    let mut sent = 0;
    for tick in 0..span.as_millis() as u64 {
        while pair.client.connection().send_room() > 0 {
            pair.client.send(message(sent, size), params);
            sent += 1;
        }
        each_tick(pair, tick);
        pair.run_for(ms(1));
    }
    sent
}

pub(crate) fn radio() -> Shape {
    Shape { loss: 0.1, jitter: ms(10), ..link(256, 50) }
}
