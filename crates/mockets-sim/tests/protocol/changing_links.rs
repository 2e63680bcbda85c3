//! Each condition of a link changes a hundredfold in mid-run, one way and then back. Goodput and
//! the bandwidth estimate must be right again within [`SETTLE`] and [`SETTLE_RTTS`] round trips.

use std::thread;

use mockets_sim::Policer;

use crate::common::*;

const SETTLE: Duration = Duration::from_secs(12);
const SETTLE_RTTS: u32 = 30;
const MEASURE: Duration = Duration::from_secs(10);
const STEP: Duration = Duration::from_millis(10);
const SEEDS: u64 = 3;
/// An application-limited sender offers this share of what the worse of the two links carries.
const LIGHT_LOAD: f64 = 0.3;
const FRAME: usize = 8000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Load {
    Flood,
    /// In frames of several packets.
    AppLimited,
    /// A flood from each end.
    BothWays,
}

fn usual() -> Shape {
    Shape { jitter: ms(1), loss: 0.002, queue: ms(300), mtu: Some(1472), ..link(3000, 20) }
}

/// What the link serves, in bits a second, before it loses any.
fn capacity(shape: &Shape) -> f64 {
    shape.policer.map_or(f64::MAX, |it| it.bits_per_second).min(shape.bits_per_second.unwrap())
}

/// Returns the goodput and the median estimate, in bits a second.
fn run(pair: &mut Pair, load: Load, offered: f64, span: Duration) -> (f64, f64) {
    let (mut received, mut owed, mut estimates) = (0, 0.0, Vec::new());
    let fill = |side: &mut Side| {
        while side.connection().send_room() > 0 {
            side.send(vec![0; 1024], &on(RU));
        }
    };
    for _ in 0..span.div_duration_f64(STEP) as u32 {
        owed += offered / 8.0 * STEP.as_secs_f64();
        match load {
            Load::AppLimited if owed < FRAME as f64 => {}
            Load::AppLimited => {
                pair.client.send(vec![0; FRAME], &on(RU));
                owed -= FRAME as f64;
            }
            Load::Flood => fill(&mut pair.client),
            Load::BothWays => [&mut pair.client, &mut pair.server].into_iter().for_each(fill),
        }
        pair.run_for(STEP);
        received += pair.server.received.drain(..).map(|(_, it)| it.len()).sum::<usize>();
        pair.client.received.clear();
        estimates.extend(pair.client.connection().statistics().bandwidth);
    }
    estimates.sort_by(f64::total_cmp);
    (received as f64 * 8.0 / span.as_secs_f64(), estimates[estimates.len() / 2] * 8.0)
}

/// Returns what was wrong after each change. Each of `links` is its two directions.
fn faults(links: &[[Shape; 2]; 2], load: Load, seed: u64) -> Vec<String> {
    let carried = |shape: &Shape| capacity(shape) * (1.0 - shape.loss);
    let offered = LIGHT_LOAD * carried(&links[0][0]).min(carried(&links[1][0]));
    let mut pair = Pair::connected_over(links[0].clone(), Config::default(), seed);
    run(&mut pair, load, offered, secs(5));
    let mut faults = Vec::new();
    for (change, [up, down]) in [("there", &links[1]), ("back", &links[0])] {
        pair.uplink.shape = up.clone();
        pair.downlink.shape = down.clone();
        run(&mut pair, load, offered, SETTLE + (up.delay + down.delay) * SETTLE_RTTS);
        let (goodput, estimate) = run(&mut pair, load, offered, MEASURE);
        let (possible, right) = match load {
            // Bursts that a policer's bucket lets through show the rate of the link behind it.
            Load::AppLimited => (offered, 0.5 * capacity(up)..1.3 * up.bits_per_second.unwrap()),
            // A limit must rise well above a policer before the bucket shows it.
            _ if up.policer.is_some() => (carried(up), 0.75 * capacity(up)..1.5 * capacity(up)),
            Load::Flood | Load::BothWays => (carried(up), 0.75 * capacity(up)..1.3 * capacity(up)),
        };
        if goodput < 0.7 * possible || !right.contains(&estimate) {
            let (filled, accuracy) = (goodput / possible, estimate / capacity(up));
            faults.push(format!(
                "{load:?}, seed {seed}, {change}: goodput {filled:.2}, estimate {accuracy:.2}"
            ));
        }
    }
    faults
}

fn assert_follows(first: [Shape; 2], second: [Shape; 2]) {
    let links = &[first, second];
    let faults = thread::scope(|scope| {
        let loads = [Load::Flood, Load::AppLimited, Load::BothWays];
        let seeds = |load| (1..=SEEDS).flat_map(move |seed| faults(links, load, seed));
        let runs = loads.map(|load| scope.spawn(move || Vec::from_iter(seeds(load))));
        runs.map(|run| run.join().unwrap()).concat()
    });
    assert!(faults.is_empty(), "{faults:#?}");
}

fn assert_follows_both_directions(first: Shape, second: Shape) {
    assert_follows([first.clone(), first], [second.clone(), second]);
}

#[test]
fn the_rate() {
    let at = |rate| Shape { bits_per_second: Some(rate), queue: secs(1), ..usual() };
    assert_follows_both_directions(at(10e6), at(100e3));
}

#[test]
fn the_delay() {
    let at = |delay| Shape { delay: ms(delay), ..usual() };
    assert_follows_both_directions(at(3), at(300));
}

#[test]
fn the_loss() {
    assert_follows_both_directions(usual(), Shape { loss: 0.2, ..usual() });
}

#[test]
fn the_depth_of_the_queue() {
    let at = |queue| Shape { queue: ms(queue), ..usual() };
    assert_follows_both_directions(at(1500), at(15));
}

#[test]
fn a_policer() {
    let at = |bits_per_second| {
        let policer = Some(Policer { bits_per_second, bucket: 30_000 });
        Shape { policer, bits_per_second: Some(50e6), ..usual() }
    };
    assert_follows_both_directions(at(10e6), at(100e3));
}

#[test]
fn the_return_path() {
    let at = |rate| [usual(), Shape { bits_per_second: Some(rate), queue: secs(1), ..usual() }];
    assert_follows(at(3e6), at(30e3));
}
