//! Runs the named links and the standard workloads on the virtual clock, for 40 s each. Every figure is
//! the median over the seeds, with the worst seed's in brackets.
//!
//! `cargo run --release --example links FOLDER [LINKS [WORKLOADS [SEEDS]]]`
//!
//! FOLDER has the recordings. LINKS and WORKLOADS are lists with commas, or `all`. The workloads
//! are `floodSIZE`, `videoSIZE`, `urgent`, `sparse` and `fresh`.

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use mockets_proto::Config;
use mockets_sim::profile::{self, MODELLED, RECORDED};
use mockets_sim::workload::{self, Figures, MIN_SIZE, Workload};
use mockets_sim::{Pair, Shape};

const SPAN: Duration = Duration::from_secs(40);
const USAGE: &str = "usage: links FOLDER [LINKS [WORKLOADS [SEEDS]]]";

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    run(&arguments).map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let folder = Path::new(arguments.first().ok_or(USAGE)?);
    let list = |index: usize| {
        let list = arguments.get(index).filter(|list| *list != "all")?;
        Some(Vec::from_iter(list.split(',')))
    };
    let seeds = arguments.get(3).map_or(Ok(3), |seeds| seeds.parse());
    let seeds = seeds.ok().filter(|&seeds| seeds > 0).ok_or("SEEDS must be 1 or more")?;
    for link in list(1).unwrap_or([&RECORDED[..], &MODELLED].concat()) {
        let shapes = if MODELLED.contains(&link) {
            profile::modelled(link)
        } else if RECORDED.contains(&link) {
            match profile::recorded(link, folder) {
                Ok(shapes) => shapes,
                Err(error) => {
                    println!("{link:10}skipped: {error}");
                    continue;
                }
            }
        } else {
            return Err(format!("the links are {RECORDED:?} and {MODELLED:?}, not {link}").into());
        };
        for name in list(2).unwrap_or_else(|| usual_workloads(link)) {
            let workload = parse_workload(name).ok_or(format!("there is no workload {name}"))?;
            println!(
                "{link:10}{name:11}{}",
                describe(workload, &measure(&shapes, workload, seeds))
            );
        }
    }
    Ok(())
}

fn usual_workloads(link: &str) -> Vec<&'static str> {
    let video = match link {
        "satellite" => Some("video20000"),
        "cellular" => Some("video40000"),
        "mesh" => Some("video2500"),
        _ => None,
    };
    ["flood1024", "urgent"].into_iter().chain(video).collect()
}

fn parse_workload(name: &str) -> Option<Workload> {
    let (kind, size) = name.split_at(name.find(char::is_numeric).unwrap_or(name.len()));
    match (kind, size.parse().ok()) {
        ("flood", size @ Some(MIN_SIZE..)) => Some(Workload { flood: size, ..Workload::default() }),
        ("video", Some(size @ MIN_SIZE..)) => Some(Workload::video(size)),
        ("urgent", None) => Some(Workload::URGENT),
        ("sparse", None) => Some(Workload::SPARSE),
        ("fresh", None) => Some(Workload::FRESH),
        _ => None,
    }
}

fn measure(shapes: &[Shape; 2], workload: Workload, seeds: u64) -> Vec<Figures> {
    let run = |seed| {
        let mut pair = Pair::connected_over(shapes.clone(), Config::default(), seed);
        // A link without chance would otherwise give every seed the same run.
        pair.run_for(Duration::from_micros(37_300 * (seed - 1)));
        workload::run(&mut pair, workload, SPAN)
    };
    thread::scope(|scope| {
        let runs = Vec::from_iter((1..=seeds).map(|seed| scope.spawn(move || run(seed))));
        runs.into_iter().map(|run| run.join().expect("the run ends")).collect()
    })
}

fn describe(workload: Workload, runs: &[Figures]) -> String {
    // `figure` grows as things get worse, and its sign is not shown.
    let column = |label: &str, figure: &dyn Fn(&Figures) -> f64| {
        let mut values = Vec::from_iter(runs.iter().map(figure));
        values.sort_by(f64::total_cmp);
        let [median, worst] = [values.len() / 2, values.len() - 1].map(|at| values[at].abs());
        format!("{:22}", format!("{label} {median:.0} ({worst:.0})"))
    };
    let millis = |span: Duration| span.as_secs_f64() * 1e3;
    let mut line = column("dropped %", &|it| it.dropped * 100.0);
    if workload.flood.is_some() {
        line += &column("kbit/s", &|it| -it.goodput / 1e3);
        line += &column("stall", &|it| millis(it.longest_stall));
    }
    if workload.urgent || workload.video.is_some() {
        line += &column("p50", &|it| millis(it.urgent_p50));
        line += &column("p95", &|it| millis(it.urgent_p95));
        line += &column("p99", &|it| millis(it.urgent_p99));
    }
    if workload.tracks {
        line += &column("age", &|it| millis(it.mean_age));
        line += &column("worst track", &|it| millis(it.worst_track_age));
    }
    line.trim_end().into()
}
