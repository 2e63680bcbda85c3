//! Named links, for tests and examples.

use std::path::Path;
use std::time::Duration;

use crate::{Delays, Policer, Recording, RecordingError, Shape};

/// The links that need no recording.
pub const MODELLED: [&str; 8] =
    ["cellular", "satellite", "radio", "mesh", "wifi", "policed", "lopsided", "vhf"];
/// The links that need one. docs/bad-links.md says where each comes from.
pub const RECORDED: [&str; 4] = ["lte", "driving", "umts", "starlink"];

/// One of [`MODELLED`]: from client to server, then back. Panics at any other name.
pub fn modelled(name: &str) -> [Shape; 2] {
    let forward = match name {
        "cellular" => Shape { jitter: ms(5), loss: 0.02, burst: 3.0, ..steady(20e6, 30, 200) },
        "satellite" => Shape { jitter: ms(2), loss: 0.01, ..steady(10e6, 300, 600) },
        "radio" => Shape { jitter: ms(10), loss: 0.1, ..steady(256e3, 50, 1000) },
        "mesh" => Shape { jitter: ms(15), loss: 0.2, burst: 2.0, ..steady(1.5e6, 25, 300) },
        // At exactly 20 ms, a virtual clock would keep periodic messages in step with the batches.
        "wifi" => {
            Shape { batch: Duration::from_micros(20_050), loss: 0.005, ..steady(20e6, 3, 200) }
        }
        "policed" => {
            let policer = Some(Policer { bits_per_second: 2e6, bucket: 30_000 });
            Shape { policer, ..steady(50e6, 25, 50) }
        }
        "lopsided" => {
            return [10e6, 32e3].map(|rate| Shape { loss: 0.005, ..steady(rate, 100, 1000) });
        }
        "vhf" => Shape { turnaround: Some(ms(100)), loss: 0.03, ..steady(64e3, 10, 3000) },
        _ => panic!("{name} is not one of {MODELLED:?}"),
    };
    [forward.clone(), forward]
}

/// One of [`RECORDED`], from its files in `folder`. The way back is steady, at the recording's
/// mean rate. Panics at any other name.
pub fn recorded(name: &str, folder: &Path) -> Result<[Shape; 2], RecordingError> {
    let link = |file: &str, delay, queue| {
        let recording = Recording::read(&folder.join(file))?;
        let back = steady(recording.mean_rate(), delay, queue);
        Ok([Shape { recording: Some(recording), ..back.clone() }, back])
    };
    match name {
        "lte" => link("lte.trace", 20, 1000),
        "driving" => link("lte-driving.trace", 25, 1000),
        "umts" => link("umts-driving.trace", 40, 2000),
        "starlink" => {
            let delays = Some(Delays::read(&folder.join("starlink.delays"))?);
            let shapes = link("starlink.trace", 0, 120)?;
            Ok(shapes.map(|shape| Shape { delays: delays.clone(), loss: 0.002, ..shape }))
        }
        _ => panic!("{name} is not one of {RECORDED:?}"),
    }
}

fn steady(bits_per_second: f64, delay: u64, queue: u64) -> Shape {
    Shape {
        bits_per_second: Some(bits_per_second),
        delay: ms(delay),
        queue: ms(queue),
        mtu: Some(1472),
        ..Shape::default()
    }
}

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}
