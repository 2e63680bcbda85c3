//! Random traffic over random links keeps every promise.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::common::*;

#[derive(Clone, Debug)]
enum Action {
    Send { size: usize, params: SendParams },
    Cancel(Flow, Tag),
    CrossSequence(bool),
    Read(bool),
    Wait(Duration),
    Outage(Duration),
    Close,
}

fn flow() -> impl Strategy<Value = Flow> {
    (0..4u8).prop_map(Flow::from_bits)
}

fn send() -> impl Strategy<Value = Action> {
    let size = prop_oneof![6 => 4..300usize, 3 => 300..5000usize, 1 => 5000..40_000usize];
    let priority = prop_oneof![Just(5), Just(255), any::<u8>()];
    let limit = || prop::option::weighted(0.1, (1..1500u64).prop_map(ms));
    let replaces = prop::option::weighted(0.15, 0..4u16);
    (size, flow(), 0..4u16, priority, replaces, limit(), limit(), limit()).prop_map(
        |(size, flow, tag, priority, replaces, ttl, retry_timeout, enqueue_timeout)| {
            let params = SendParams { tag, priority, replaces, ..on(flow) };
            Action::Send {
                size,
                params: SendParams { ttl, retry_timeout, enqueue_timeout, ..params },
            }
        },
    )
}

fn action() -> impl Strategy<Value = Action> {
    prop_oneof![
        240 => send(),
        12 => (flow(), 0..4u16).prop_map(|(flow, tag)| Action::Cancel(flow, tag)),
        10 => any::<bool>().prop_map(Action::CrossSequence),
        8 => any::<bool>().prop_map(Action::Read),
        80 => (0..300u64).prop_map(|millis| Action::Wait(ms(millis))),
        4 => (0..3000u64).prop_map(|millis| Action::Outage(ms(millis))),
        1 => Just(Action::Close),
    ]
}

/// Actions, each with whether the server takes it.
fn script() -> impl Strategy<Value = Vec<(bool, Action)>> {
    prop::collection::vec((prop::bool::weighted(0.3), action()), 0..250)
}

fn shape() -> impl Strategy<Value = Shape> {
    let share = |most: f64| prop_oneof![Just(0.0), 0.0..most];
    let rate = prop_oneof![Just(19), Just(256), Just(5000), Just(200_000)];
    let timing = (rate, 0..300u64, 0..20u64, 20..2000u64, 1..50u64);
    (timing, share(0.2), 1.0..3.0, share(0.3), share(0.1), share(0.05)).prop_map(
        |((rate, delay, jitter, queue, held), loss, burst, reorder, duplicate, corrupt)| Shape {
            jitter: ms(jitter),
            queue: ms(queue),
            reorder_delay: ms(held),
            loss,
            burst,
            reorder,
            duplicate,
            corrupt,
            ..link(rate, delay)
        },
    )
}

/// Just short of where each counter on the wire wraps or grows a byte, and of a key change.
const EDGES: [u64; 8] = [1 << 7, 1 << 14, 1 << 16, 1 << 21, 1 << 23, 1 << 28, 1 << 32, 1 << 35];

fn config(wire: WirePolicy) -> impl Strategy<Value = Config> {
    let mtu = prop::option::of(prop_oneof![Just(MIN_MTU), Just(MAX_MTU), MIN_MTU..MAX_MTU]);
    let window = prop::option::of(prop_oneof![Just(4096), Just(50_000)]);
    let first = prop_oneof![Just(0), prop::sample::select(&EDGES).prop_map(|edge| edge - 10)];
    (mtu, window, first, any::<bool>()).prop_map(
        move |(mtu, receive_window, first_number, two_way_handshake)| Config {
            wire,
            mtu,
            receive_window,
            first_number,
            two_way_handshake,
            max_message_size: 40_000,
            ..Config::default()
        },
    )
}

#[derive(Debug)]
struct Sent {
    size: usize,
    params: SendParams,
    cross_sequenced: bool,
    /// A later call named its flow and tag.
    targeted: bool,
}

/// One end's application, and its own record of what it asked for.
#[derive(Debug, Default)]
struct Caller {
    sent: BTreeMap<u32, Sent>,
    cross_sequencing: bool,
}

impl Caller {
    fn target(&mut self, flow: Flow, tag: Tag) {
        let matching = |sent: &&mut Sent| (sent.params.flow, sent.params.tag) == (flow, tag);
        self.sent.values_mut().filter(matching).for_each(|sent| sent.targeted = true);
    }

    fn send(&mut self, side: &mut Side, now: Instant, size: usize, params: SendParams) {
        let id = self.sent.len() as u32;
        let params = tracked(id, params);
        match side.connection().send(now, message(id, size).into(), &params) {
            Ok(_) => {}
            Err(error) => return assert_eq!(error, SendError::Closed),
        }
        if let Some(tag) = params.replaces {
            self.target(params.flow, tag);
        }
        let cross_sequenced = self.cross_sequencing;
        self.sent.insert(id, Sent { size, params, cross_sequenced, targeted: false });
    }

    fn check(&self, sender: &Side, receiver: &Side, acks_prove_delivery: bool) {
        let mut seen = BTreeSet::new();
        let (mut newest_by_flow, mut newest_crossed) = ([None; 4], None);
        for bytes in receiver.messages() {
            let id = id_of(bytes);
            let Sent { size, params, cross_sequenced, .. } = &self.sent[&id];
            assert!(bytes == message(id, *size), "{id} is damaged or partial");
            assert!(seen.insert(id), "{id} came twice");
            if params.flow.is_sequenced() {
                assert!(newest_by_flow[params.flow.index()].replace(id) < Some(id), "{id} is late");
                assert!(!cross_sequenced || newest_crossed.replace(id) < Some(id), "{id} crossed");
            }
        }
        for (&id, Sent { params, targeted, .. }) in &self.sent {
            let reliable = params.flow.is_reliable();
            let is_allowed = match outcome_of(sender, id) {
                Some(Outcome::Delivered) => {
                    seen.contains(&id) || params.flow == US || !(reliable || acks_prove_delivery)
                }
                Some(Outcome::Cancelled) => *targeted,
                Some(Outcome::Expired) => params.ttl.or(params.retry_timeout).is_some(),
                Some(Outcome::NeverQueued) => {
                    params.enqueue_timeout.is_some() && !seen.contains(&id)
                }
                Some(Outcome::Lost) | None => !reliable,
            };
            assert!(is_allowed, "{id}, {params:?}: {:?}", outcome_of(sender, id));
        }
    }
}

fn run(shape: Shape, config: Config, seed: u64, script: Vec<(bool, Action)>) {
    // The classic wire acknowledges no unreliable message, and End skips those that it overtakes.
    let acks_prove_delivery = config.wire != WirePolicy::Classic && shape.reorder == 0.0;
    let mut pair = Pair::connected(shape, config, seed);
    let mut callers = [Caller::default(), Caller::default()];
    for (on_server, action) in script {
        let now = pair.now();
        let side = if on_server { &mut pair.server } else { &mut pair.client };
        let caller = &mut callers[usize::from(on_server)];
        match action {
            Action::Send { size, params } => caller.send(side, now, size, params),
            Action::Cancel(flow, tag) => {
                side.connection().cancel(flow, tag);
                caller.target(flow, tag);
            }
            Action::CrossSequence(enabled) => {
                caller.cross_sequencing =
                    side.connection().set_cross_sequencing(enabled).is_ok() && enabled;
            }
            Action::Read(reading) => side.reading = reading,
            Action::Wait(span) => pair.run_for(span),
            Action::Outage(span) => {
                pair.reshape(|shape| shape.outage = true);
                pair.run_for(span);
                pair.reshape(|shape| shape.outage = false);
            }
            Action::Close => {
                side.close(None);
                break;
            }
        }
    }
    (pair.client.reading, pair.server.reading) = (true, true);
    let closer = if seed.is_multiple_of(2) { &mut pair.client } else { &mut pair.server };
    closer.close(None);
    assert!(pair.run_until(secs(3600), Pair::is_closed), "the run did not end");

    for side in [&pair.client, &pair.server] {
        assert_eq!(side.ending(), Some(&Ending { error: None, undelivered: 0 }));
    }
    callers[0].check(&pair.client, &pair.server, acks_prove_delivery);
    callers[1].check(&pair.server, &pair.client, acks_prove_delivery);
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` widen the search.
fn settings() -> ProptestConfig {
    let defaults = ProptestConfig::default();
    let is_random = defaults.rng_seed == RngSeed::Random;
    let rng_seed = if is_random { RngSeed::Fixed(1) } else { defaults.rng_seed };
    ProptestConfig { rng_seed, failure_persistence: None, ..defaults }
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn sealed_messages_arrive_once_whole_and_in_order_and_every_run_ends(
        shape in shape(), config in config(WirePolicy::Sealed), seed: u64, script in script(),
    ) {
        run(shape, config, seed, script);
    }

    /// The classic wire has no check of its own against corruption.
    #[test]
    fn classic_messages_arrive_once_whole_and_in_order_and_every_run_ends(
        shape in shape(), config in config(WirePolicy::Classic), seed: u64, script in script(),
    ) {
        run(Shape { corrupt: 0.0, ..shape }, config, seed, script);
    }
}

#[test]
fn every_flow_crosses_every_counter_edge_with_an_old_message_outstanding() {
    let shape = Shape { loss: 0.1, reorder: 0.2, reorder_delay: ms(15), ..link(2000, 20) };
    for (edge, flow) in EDGES.into_iter().flat_map(|edge| Flow::ALL.map(|flow| (edge, flow))) {
        // The old message is large and of the lowest priority, so the rest pass it if they may.
        let old = Action::Send { size: 30_000, params: at_priority(flow, 0) };
        let rest = (0..150).map(|_| Action::Send { size: 700, params: on(flow) });
        let script = [old, Action::Wait(ms(1))].into_iter().chain(rest);
        let script: Vec<_> = script.map(|action| (false, action)).collect();
        for wire in WIRES {
            let config = Config { wire, first_number: edge - 50, ..Config::default() };
            run(shape.clone(), config, edge, script.clone());
        }
    }
}

/// Unlike most scripts, this one leaves the link room for parity.
#[test]
fn frames_with_parity_keep_every_promise_through_loss_reordering_and_cancels() {
    for seed in 0..24 {
        let shape = Shape {
            loss: 0.03 * (1 + seed % 8) as f64,
            burst: (1 + seed % 3) as f64,
            reorder: if seed < 12 { 0.0 } else { 0.1 },
            reorder_delay: ms(15),
            duplicate: 0.05,
            ..link(20_000, 5 + seed)
        };
        let frame = |id: u64| {
            let (flow, replaces) = (Flow::from_bits(id as u8), id.is_multiple_of(7).then_some(0));
            let params = SendParams { replaces, ..at_priority(flow, (id % 3) as u8) };
            let size = 200 + (id * 7919 + seed) as usize % 20_000;
            [Action::Send { size, params }, Action::Wait(ms(id % 5 * 15))]
        };
        let script = (0..100).flat_map(frame).map(|action| (false, action)).collect();
        let mtu = [None, Some(MIN_MTU), Some(MAX_MTU), Some(700)][seed as usize % 4];
        let receive_window = (seed % 5 == 0).then_some(50_000);
        let config = Config { mtu, receive_window, max_message_size: 40_000, ..Config::default() };
        run(shape, config, seed, script);
    }
}

#[test]
fn the_same_seed_gives_the_same_run() {
    let arrivals = |seed| {
        let mut pair =
            Pair::connected(Shape { loss: 0.2, ..link(256, 50) }, Config::default(), seed);
        flood(&mut pair, secs(3), 500, &on(RU), |_, _| {});
        pair.server.received
    };
    assert_eq!(arrivals(7), arrivals(7));
    assert_ne!(arrivals(7), arrivals(8));
}
