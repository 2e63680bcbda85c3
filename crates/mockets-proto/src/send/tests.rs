//! The queue's semantics, with one message or fragment to a packet and no network.

use std::cmp::Reverse;

use proptest::prelude::*;

use super::*;
use crate::message::Tag;

const RS: Flow = Flow::ReliableSequenced;
const RU: Flow = Flow::ReliableUnsequenced;
const UU: Flow = Flow::UnreliableUnsequenced;
const PACKET: u32 = 1000;

#[derive(Default)]
struct Bench {
    queue: SendQueue,
    reports: Reports,
    in_flight: Vec<FragmentRef>,
    now: Instant,
    conditions: Conditions,
}

fn params(flow: Flow, priority: Priority) -> SendParams {
    SendParams { flow, priority, ..SendParams::default() }
}

fn tagged(flow: Flow, tag: Tag) -> SendParams {
    SendParams { flow, tag, replaces: Some(tag), ..SendParams::default() }
}

fn within(millis: u64, params: SendParams) -> SendParams {
    SendParams { ttl: Some(Duration::from_millis(millis)), ..params }
}

fn ticketed(ticket: u32, params: SendParams) -> SendParams {
    SendParams { ticket: Some(Ticket(ticket)), ..params }
}

impl Bench {
    /// On a link that has long been busy, and takes 10 ms for a packet.
    fn measured() -> Self {
        let conditions = Conditions {
            bytes_per_second: 100.0 * f64::from(PACKET),
            is_measured: true,
            is_backlogged: true,
            rtt: Duration::from_millis(20),
            loss_rate: 0.0,
            packet_size: PACKET,
        };
        let mut bench = Self { conditions, ..Self::default() };
        bench.wait(5000);
        bench
    }

    fn wait(&mut self, millis: u64) {
        for _ in 0..millis {
            self.now += Duration::from_millis(1);
            self.queue.observe(self.now, self.conditions);
            self.queue.handle_timeout(self.now, &mut self.reports);
        }
    }

    /// Replaces tag 1 with each name in turn, with time for `packets` between them.
    fn stream(&mut self, flow: Flow, names: &str, size: u32, packets: usize) -> String {
        let version = |name| {
            self.send_sized(name, size * PACKET, &tagged(flow, 1));
            self.wait(10 * packets as u64);
            self.packets(packets)
        };
        names.chars().map(version).collect()
    }

    /// Every byte of the message is its name.
    fn send_sized(&mut self, name: char, size: u32, params: &SendParams) -> Admission {
        let payload = Payload::message(vec![name as u8; size as usize].into());
        self.queue.send(self.now, payload, params, &mut self.reports)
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
            self.in_flight.push(self.queue.take(self.now, &next, len, &mut self.reports));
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

#[test]
fn a_message_that_cannot_finish_in_time_is_not_begun() {
    let mut bench = Bench::measured();
    bench.send_sized('a', PACKET, &params(RS, 5));
    bench.send_sized('b', 9 * PACKET, &within(50, params(RS, 5)));
    bench.send_sized('c', 5 * PACKET, &within(50, params(RS, 5)));
    assert_eq!(bench.packets(99), "accccc");
    assert_eq!(bench.reports.counters.messages.expired, 1);
    assert_eq!(bench.queue.drain_abandoned().count(), 0);
}

#[test]
fn it_is_tried_if_the_rate_is_a_lower_bound_or_old_or_has_only_just_fallen() {
    type Change = fn(&mut Conditions);
    let changes: [(Change, u64, &str); 5] = [
        (|_| {}, 2000, ""),
        (|it| it.is_measured = false, 2000, "a"),
        (|it| it.is_backlogged = false, 2000, "a"),
        (|it| it.bytes_per_second *= 10.0, 1, "a"),
        (|it| it.is_backlogged = false, 500, ""),
    ];
    let tries = |bench: &mut Bench, packets| {
        bench.send_sized('a', packets * PACKET, &within(500, params(RS, 5)));
        bench.wait(1);
        bench.packets(1)
    };
    for (change, millis, expected) in changes {
        let mut bench = Bench::measured();
        change(&mut bench.conditions);
        bench.wait(millis);
        assert_eq!(tries(&mut bench, 100), expected);
    }
    for (millis, expected) in [(400, "a"), (600, "")] {
        let mut bench = Bench::measured();
        bench.conditions.bytes_per_second /= 10.0;
        bench.wait(millis);
        assert_eq!(tries(&mut bench, 20), expected);
    }
}

#[test]
fn a_doubtful_message_gives_way_to_a_fresher_one_only_after_a_drop() {
    for (has_dropped, expected) in [(false, "aaaabbbb"), (true, "bbbb")] {
        let mut bench = Bench::measured();
        if has_dropped {
            bench.send_sized('x', 99 * PACKET, &within(100, params(UU, 5)));
        }
        for name in ['a', 'b'] {
            bench.send_sized(name, 4 * PACKET, &within(100, params(UU, 5)));
            bench.wait(30);
        }
        assert_eq!(bench.packets(99), expected);
    }
}

#[test]
fn a_begun_message_has_overtime_only_after_a_drop_and_never_past_its_retry_timeout() {
    let retry = Some(Duration::from_millis(110));
    for (has_dropped, retry_timeout, life) in
        [(false, None, 100), (true, None, 125), (true, retry, 110)]
    {
        let mut bench = Bench::measured();
        if has_dropped {
            bench.send_sized('x', 99 * PACKET, &within(100, params(RS, 5)));
            bench.wait(1);
        }
        bench.send_sized(
            'a',
            2 * PACKET,
            &within(100, SendParams { retry_timeout, ..params(RS, 5) }),
        );
        assert_eq!(bench.packets(1), "a");
        assert_eq!(bench.queue.next_timeout(), Some(bench.now + Duration::from_millis(life)));
    }
}

#[test]
fn aging_begins_no_message_that_it_could_not_finish_in_time() {
    for (millis, expected) in [(200, "HHHaHHHa"), (100, "HHHHHHHH")] {
        let mut bench = Bench::measured();
        bench.send_sized('a', 5 * PACKET, &within(millis, params(RU, 5)));
        bench.send(&"H".repeat(10), &params(RU, 8));
        assert_eq!(bench.packets(8), expected);
    }
}

#[test]
fn a_stream_of_replacements_wastes_less_than_one_message_and_then_sends_whole_ones() {
    for flow in Flow::ALL {
        let mut bench = Bench::measured();
        assert_eq!(bench.stream(flow, "abcdefghi", 6, 2), "aabbccccccffffffii");
    }
}

#[test]
fn a_first_replacement_cuts_a_message_short_however_little_is_left() {
    let mut bench = Bench::measured();
    for _ in 0..2 {
        assert_eq!(bench.stream(RS, "a", 100, 99).len(), 99);
        assert_eq!(bench.stream(RS, "b", 1, 1), "b");
        bench.wait(10_000);
    }
}

#[test]
fn a_stream_of_small_replacements_does_not_spare_a_large_message() {
    let mut bench = Bench::measured();
    bench.stream(RS, "abcdef", 4, 2);
    assert_eq!(bench.stream(RS, "L", 100, 10).pop(), Some('L'));
    assert_eq!(bench.stream(RS, "g", 1, 1), "g");
}

#[test]
fn cancel_stops_a_spared_message_by_its_replacements_tag_and_does_not_count_it() {
    let mut bench = Bench::measured();
    assert_eq!(bench.stream(UU, "abcd", 6, 2), "aabbcccc");
    bench.send("e", &SendParams { tag: 2, ..tagged(UU, 1) });
    assert_eq!(bench.packets(1), "c");
    assert_eq!(bench.queue.cancel(UU, 2, &mut bench.reports), 1);
    assert!(bench.queue.is_empty());
}

#[test]
fn a_more_urgent_replacement_waits_for_nothing() {
    let mut bench = Bench::measured();
    bench.stream(RU, "abc", 6, 2);
    bench.send("d", &SendParams { priority: 6, ..tagged(RU, 1) });
    assert_eq!(bench.packets(9), "d");
}

#[test]
fn a_replacement_does_not_wait_for_the_room_that_a_spared_message_holds() {
    let mut bench = Bench::measured();
    bench.stream(RS, "abcde", 100, 20);
    for id in 0..2 {
        assert_eq!(bench.send_sized('f', 10, &ticketed(id, tagged(RS, 1))), Admission::Queued);
    }
    assert_eq!(bench.queue.room(5), 0);
}

#[test]
fn a_spared_message_is_repaired_unless_it_would_follow_its_replacement_or_is_all_lost() {
    for (flow, between, lost, expected) in
        [(RU, 0, 3..4, "bccc"), (RU, 3, 3..4, ""), (RS, 3, 3..4, "b"), (RS, 0, 2..5, "ccc")]
    {
        let mut bench = Bench::measured();
        assert_eq!(bench.stream(flow, "ab", 3, 2) + &bench.packets(1), "aabbb");
        bench.send_sized('c', 3 * PACKET, &tagged(flow, 1));
        bench.packets(between);
        lost.for_each(|packet| bench.lose(packet));
        assert_eq!(bench.packets(9), expected);
    }
}

#[test]
fn an_unsequenced_repair_follows_a_newer_version_only_on_a_lossy_link_with_more_to_come() {
    for (loss_rate, expected) in [(0.01, "ddd"), (0.1, "bddd")] {
        let mut bench = Bench::measured();
        bench.conditions.loss_rate = loss_rate;
        assert_eq!(bench.stream(RU, "abcd", 3, 2), "aabbbccc");
        bench.lose(3);
        assert_eq!(bench.packets(9), expected);
        bench.lose(6);
        assert_eq!(bench.packets(9), "");
    }
}

#[test]
fn a_sequenced_tag_that_has_missed_its_turn_keeps_its_place() {
    let mut bench = Bench::measured();
    let round = |names: [&str; 2]| {
        bench.send(names[0], &tagged(RS, 1));
        bench.send(names[1], &tagged(RS, 2));
        bench.packets(1)
    };
    let rounds = [["a", "A"], ["b", "B"], ["c", "C"], ["d", "D"], ["e", "E"]];
    assert_eq!(rounds.map(round).concat(), "abcdD");
}

#[test]
fn a_first_replacement_cancels_a_sequenced_message_however_long_it_has_waited() {
    let mut bench = Bench::measured();
    bench.send("abcde", &params(RS, 5));
    bench.send("x", &tagged(RS, 1));
    assert_eq!(bench.packets(5), "abcde");
    bench.send("X", &tagged(RS, 1));
    assert_eq!(bench.packets(9), "X");
}
