//! Runs the standard workloads over many links and seeds, and prints the worst seed's figures.
//!
//! `cargo run --release --example sweep [SEEDS [FILTER]]`

use std::thread;
use std::time::Duration;

use mockets_proto::Config;
use mockets_sim::workload::{self, Figures, Workload};
use mockets_sim::{Pair, Shape};

/// Name, kbit/s, one-way delay and jitter in ms, loss, its run length, queue in ms, seconds to run.
type Row = (&'static str, f64, f64, f64, f64, f64, f64, u64);

const LINKS: [Row; 20] = [
    ("radio", 256.0, 50.0, 10.0, 0.1, 1.0, 1000.0, 60),
    ("cellular", 20e3, 30.0, 5.0, 0.02, 3.0, 200.0, 30),
    ("satellite", 10e3, 300.0, 2.0, 0.01, 1.0, 600.0, 60),
    ("hf", 2.4, 1500.0, 0.0, 0.05, 1.0, 4000.0, 600),
    ("vhf", 9.6, 150.0, 20.0, 0.1, 1.0, 4000.0, 300),
    ("uhf", 64.0, 100.0, 20.0, 0.2, 2.0, 500.0, 120),
    ("radio-clean", 256.0, 50.0, 0.0, 0.0, 1.0, 4000.0, 60),
    ("radio-shallow", 256.0, 50.0, 10.0, 0.1, 1.0, 60.0, 60),
    ("radio-5ms", 256.0, 50.0, 0.0, 0.02, 1.0, 5.0, 60),
    ("radio-30%", 256.0, 50.0, 10.0, 0.3, 1.0, 1000.0, 60),
    ("mesh-jittery", 2e3, 40.0, 35.0, 0.05, 2.0, 300.0, 60),
    ("mesh-shallow", 1e3, 20.0, 5.0, 0.2, 1.0, 30.0, 60),
    ("narrowband", 32.0, 200.0, 20.0, 0.05, 1.0, 1000.0, 120),
    ("mesh-30%", 5e3, 50.0, 5.0, 0.3, 1.0, 200.0, 60),
    ("cellular-5ms", 20e3, 30.0, 5.0, 0.02, 3.0, 5.0, 30),
    ("satellite-slow", 512.0, 350.0, 20.0, 0.08, 2.0, 150.0, 60),
    ("satellite-3s", 2e3, 1500.0, 0.0, 0.02, 1.0, 1000.0, 120),
    ("satellite-20ms", 10e3, 300.0, 2.0, 0.05, 1.0, 20.0, 60),
    ("wan", 100e3, 20.0, 0.0, 0.001, 1.0, 10.0, 8),
    ("lan", 1e6, 0.5, 0.0, 0.0, 1.0, 5.0, 1),
];

fn main() {
    let mut args = std::env::args().skip(1);
    let seeds = args.next().map_or(3, |seeds| seeds.parse().expect("SEEDS is a number"));
    let filter = args.next().unwrap_or_default();
    println!("{:22}flood                 urgent                sparse   fresh", "");
    println!("{:22}filled overflow  filled    p50    p99    p99    mean  worst overflow", "");
    for row in LINKS.into_iter().filter(|row| row.0.contains(&filter)) {
        let (name, kilobits, _, _, loss, ..) = row;
        let measure = |workload| {
            thread::scope(|scope| {
                let runs = Vec::from_iter(
                    (1..=seeds).map(|seed| scope.spawn(move || measure(row, workload, seed))),
                );
                Vec::from_iter(runs.into_iter().map(|run| run.join().expect("the run ends")))
            })
        };
        let filled =
            |runs: &[Figures]| -worst(runs, |it| -it.goodput) / (kilobits * 10.0 * (1.0 - loss));
        let flood = measure(Workload::FLOOD);
        print!("{name:22}{:5.1}% {:7.1}%", filled(&flood), worst(&flood, |it| it.overflow * 100.0));
        // Ten urgent messages a second would fill a slower link by themselves.
        if kilobits >= 64.0 {
            let [urgent, sparse, fresh] =
                [Workload::URGENT, Workload::SPARSE, Workload::FRESH].map(measure);
            let millis = |runs, pick: fn(&Figures) -> Duration| {
                worst(runs, |it| pick(it).as_secs_f64() * 1e3)
            };
            print!(
                "  {:5.1}% {:6.0} {:6.0} {:6.0}  {:6.0} {:6.0} {:7.1}%",
                filled(&urgent),
                millis(&urgent, |it| it.urgent_p50),
                millis(&urgent, |it| it.urgent_p99),
                millis(&sparse, |it| it.urgent_p99),
                millis(&fresh, |it| it.mean_age),
                millis(&fresh, |it| it.worst_track_age),
                worst(&fresh, |it| it.overflow * 100.0),
            );
        }
        println!();
    }
}

fn measure(row: Row, workload: Workload, seed: u64) -> Figures {
    let (_, kilobits, delay, jitter, loss, burst, queue, seconds) = row;
    let [delay, jitter, queue] = [delay, jitter, queue].map(|ms| Duration::from_secs_f64(ms / 1e3));
    let (bits_per_second, mtu) = (Some(kilobits * 1e3), Some(1472));
    let shape =
        Shape { bits_per_second, delay, jitter, loss, burst, queue, mtu, ..Shape::default() };
    let mut pair = Pair::connected(shape, Config::default(), seed);
    workload::run(&mut pair, workload, Duration::from_secs(seconds))
}

fn worst(runs: &[Figures], badness: impl Fn(&Figures) -> f64) -> f64 {
    runs.iter().map(badness).fold(f64::MIN, f64::max)
}
