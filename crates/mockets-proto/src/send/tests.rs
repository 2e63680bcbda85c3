//! The queue's semantics, with one message or fragment to a packet and no network.

use std::cmp::Reverse;

use proptest::prelude::*;

use super::*;

const RS: Flow = Flow::ReliableSequenced;
const RU: Flow = Flow::ReliableUnsequenced;
const UU: Flow = Flow::UnreliableUnsequenced;
const PACKET: u32 = 1000;

#[derive(Default)]
struct Bench {
    queue: SendQueue,
    reports: Reports,
    in_flight: Vec<FragmentRef>,
}

fn params(flow: Flow, priority: Priority) -> SendParams {
    SendParams { flow, priority, ..SendParams::default() }
}

fn tagged(flow: Flow, tag: Tag) -> SendParams {
    SendParams { flow, tag, replaces: Some(tag), ..SendParams::default() }
}

fn ticketed(ticket: u32, params: SendParams) -> SendParams {
    SendParams { ticket: Some(Ticket(ticket)), ..params }
}

impl Bench {
    /// Every byte of the message is its name.
    fn send_sized(&mut self, name: char, size: u32, params: &SendParams) -> Admission {
        let payload = Payload::message(vec![name as u8; size as usize].into());
        self.queue.send(Instant::EPOCH, payload, params, &mut self.reports)
    }

    fn send(&mut self, names: &str, params: &SendParams) {
        for name in names.chars() {
            self.send_sized(name, 10, params);
        }
    }

    /// The names in the next `count` packets.
    fn packets(&mut self, count: usize) -> String {
        let packet = |_| {
            let next = self.queue.peek(true)?;
            let name = self.queue.view_of(&next).bytes[0] as char;
            let len = next.len.min(PACKET);
            self.in_flight.push(self.queue.take(Instant::EPOCH, &next, len, &mut self.reports));
            Some(name)
        };
        (0..count).map_while(packet).collect()
    }

    fn lose(&mut self, packet: usize) {
        self.queue.on_lost(self.in_flight[packet], &mut self.reports);
    }

    fn events(&mut self) -> Vec<Event> {
        self.queue.admit_waiting(Instant::EPOCH, 0.0, &mut self.reports);
        self.reports.events.drain(..).collect()
    }
}

#[test]
fn the_highest_priority_goes_first_and_the_oldest_among_equals() {
    let mut bench = Bench::default();
    bench.send("a", &params(RU, 5));
    bench.send("b", &params(UU, 5));
    bench.send("c", &params(RS, 5));
    bench.send("de", &params(RU, 100));
    bench.send("f", &params(UU, 200));
    assert_eq!(bench.packets(9), "fdeabc");
}

proptest! {
    #[test]
    fn that_order_holds_among_many_priorities_while_a_flow_stands_aside(
        sends in prop::collection::vec((prop::sample::select(&[RU, UU][..]), 0..40u8), 0..200),
        aside in prop::sample::select(&[RS, RU, UU][..]),
    ) {
        let mut bench = Bench::default();
        for (tag, &(flow, priority)) in (0..).zip(&sends) {
            bench.send("a", &SendParams { tag, ..params(flow, priority) });
        }
        let gate = |it: Candidate| if it.flow == aside { SendPermit::StandAside } else { SendPermit::Go };
        let mut order = Vec::new();
        // Not at the opening of a packet, so aging has no say.
        while let Some(next) = bench.queue.peek_with(false, gate) {
            bench.queue.take(Instant::EPOCH, &next, next.len, &mut bench.reports);
            order.push(usize::from(next.header.tag));
        }
        let mut expected = Vec::from_iter((0..sends.len()).filter(|&at| sends[at].0 != aside));
        expected.sort_by_key(|&at| Reverse(sends[at].1));
        prop_assert_eq!(order, expected);
    }
}

#[test]
fn the_choice_is_made_afresh_for_each_packet() {
    let mut bench = Bench::default();
    bench.send_sized('a', 3 * PACKET, &params(RU, 5));
    assert_eq!(bench.packets(1), "a");
    bench.send("b", &params(RU, 50));
    assert_eq!(bench.packets(9), "baa");
}

#[test]
fn a_retransmission_keeps_its_priority() {
    let mut bench = Bench::default();
    bench.send("a", &params(RU, 50));
    assert_eq!(bench.packets(1), "a");
    bench.send("b", &params(RU, 50));
    bench.send("c", &params(RU, 100));
    bench.lose(0);
    assert_eq!(bench.packets(9), "cab");
}

#[test]
fn a_sequenced_flow_keeps_its_order_and_runs_at_the_highest_priority_in_it() {
    let mut bench = Bench::default();
    bench.send("x", &params(RU, 100));
    bench.send("ab", &params(RS, 1));
    bench.send("c", &params(RS, 200));
    bench.send("d", &params(RS, 1));
    assert_eq!(bench.packets(9), "abcxd");
}

#[test]
fn an_overtaken_message_ages_into_one_packet_and_starts_again() {
    let mut bench = Bench::default();
    bench.send_sized('a', 3 * PACKET, &params(RU, 5));
    bench.send(&"H".repeat(10), &params(RU, 8));
    assert_eq!(bench.packets(99), "HHHaHHHaHHHaH");
}

#[test]
fn turns_won_by_aging_never_come_in_a_row() {
    let mut bench = Bench::default();
    bench.send("abc", &params(RU, 5));
    bench.send("d", &params(UU, 5));
    bench.send(&"H".repeat(8), &params(RU, 8));
    assert_eq!(bench.packets(99), "HHHaHbHcHdHH");
}

#[test]
fn waiting_behind_older_messages_gains_nothing() {
    let mut bench = Bench::default();
    bench.send(&"H".repeat(300), &params(RU, 6));
    bench.send("a", &params(RU, 5));
    assert_eq!(bench.packets(999).find('a'), Some(300));
}

#[test]
fn the_lowest_priority_gets_through_the_highest() {
    let mut bench = Bench::default();
    bench.send("a", &params(RU, 0));
    bench.send(&"H".repeat(300), &params(RU, 255));
    assert_eq!(bench.packets(999).find('a'), Some(255));
}

#[test]
fn a_replacement_takes_the_place_of_an_unsent_or_lost_message_but_not_of_one_in_flight() {
    let mut bench = Bench::default();
    for (tag, name) in [(1, "a"), (2, "b"), (3, "c"), (4, "d")] {
        bench.send(name, &tagged(RU, tag));
    }
    assert_eq!(bench.packets(2), "ab");
    bench.lose(1);
    for (tag, name) in [(3, "C"), (1, "A"), (2, "B")] {
        bench.send(name, &tagged(RU, tag));
    }
    assert_eq!(bench.packets(9), "BCdA");
    let abandoned: Vec<_> = bench.queue.drain_abandoned().map(|message| message.number).collect();
    assert_eq!(abandoned, [0, 1]);
}

#[test]
fn a_sequenced_replacement_goes_to_the_tail() {
    let mut bench = Bench::default();
    for (tag, name) in [(1, "a"), (2, "b"), (1, "A")] {
        bench.send(name, &tagged(RS, tag));
    }
    assert_eq!(bench.packets(9), "bA");
}

#[test]
fn cancel_counts_one_flows_queued_and_unacknowledged_messages() {
    let mut bench = Bench::default();
    bench.send("u", &params(UU, 5));
    bench.send("abc", &params(RU, 5));
    bench.send("v", &params(UU, 5));
    assert_eq!(bench.packets(3), "uab");
    bench.queue.on_acknowledged(bench.in_flight[1], &mut bench.reports);
    assert_eq!(bench.queue.cancel(RU, 0, &mut bench.reports), 2);
    assert_eq!(bench.queue.cancel(RU, 0, &mut bench.reports), 0);
    assert_eq!(bench.queue.cancel(UU, 0, &mut bench.reports), 1);
    assert_eq!(bench.packets(9), "");
}

#[test]
fn a_full_queue_holds_back_only_its_own_priority_and_below() {
    let mut bench = Bench::default();
    let mut send =
        |id, size, priority| bench.send_sized('a', size, &ticketed(id, params(RU, priority)));
    assert_eq!(send(1, 40_000, 5), Admission::Queued);
    assert_eq!(send(2, 10, 5), Admission::Waiting);
    assert_eq!(send(3, 10, 4), Admission::Waiting);
    assert_eq!(send(4, 10, 6), Admission::Queued);
    assert_eq!(bench.events(), []);
    bench.packets(10);
    assert_eq!(bench.events(), [Event::Admitted(Ticket(2)), Event::Admitted(Ticket(3))]);
}

#[test]
fn a_waiting_send_can_be_replaced_withdrawn_expired_or_timed_out() {
    let mut bench = Bench::default();
    let second = Some(Duration::from_secs(1));
    bench.send_sized('z', 40_000, &params(RS, 5));
    bench.send("a", &ticketed(1, tagged(RU, 1)));
    bench.send("b", &ticketed(2, tagged(RU, 1)));
    bench.send("c", &ticketed(3, SendParams { ttl: second, ..params(RU, 5) }));
    bench.send("d", &ticketed(4, SendParams { enqueue_timeout: second, ..params(RU, 5) }));
    assert!(bench.queue.withdraw(Ticket(2), &mut bench.reports));
    bench.queue.handle_timeout(Instant::EPOCH + Duration::from_secs(1), &mut bench.reports);
    let mut events = bench.events();
    events[2..].sort_by_key(|event| format!("{event:?}"));
    let outcomes = [Outcome::Cancelled, Outcome::Cancelled, Outcome::Expired, Outcome::NeverQueued];
    let expected = (1..).zip(outcomes).map(|(id, outcome)| Event::Settled(Ticket(id), outcome));
    assert_eq!(events, Vec::from_iter(expected));
    assert_eq!(bench.packets(99), "z".repeat(40));
}

#[test]
fn the_queue_holds_no_more_than_twice_what_has_lately_left() {
    let (mut bench, fast) = (Bench::default(), 1e9);
    let room_at = |bench: &mut Bench, millis| {
        let now = Instant::EPOCH + Duration::from_millis(millis);
        bench.queue.admit_waiting(now, fast, &mut bench.reports);
        bench.queue.room(0)
    };
    assert_eq!(room_at(&mut bench, 0), 32 << 10);
    bench.send_sized('a', 100 * PACKET, &params(RS, 5));
    bench.packets(100);
    assert_eq!(room_at(&mut bench, 50), 2 * 100 * crate::message::cost_of(PACKET));
    assert_eq!(room_at(&mut bench, 2000), 32 << 10);
}
