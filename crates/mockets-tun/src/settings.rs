use std::path::Path;
use std::time::Duration;

use mockets_sim::{Delays, Policer, Recording, Shape};

const NAMES: &str = "bitsPerSecond, back (the same, for the way back), recording, delays (files), \
    policer (BITS_PER_SECOND,BUCKET), queue, turnaround, delay, jitter, batch (milliseconds), \
    loss, burst and seed";

/// The command line: `name=value` pairs, named as in `mockets/sim`.
#[derive(Debug)]
pub(crate) struct Settings {
    /// From `near` to `far`, then back. The way back is steady: at the rate `back`, or else at
    /// the other's mean rate.
    pub(crate) shapes: [Shape; 2],
    pub(crate) seed: u32,
}

#[derive(Default)]
struct Parser {
    shape: Shape,
    back: Option<f64>,
    seed: u32,
}

impl Settings {
    pub(crate) fn parse(arguments: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut parser = Parser::default();
        for argument in arguments {
            parser.set(&argument).map_err(|cause| format!("{argument:?}: {cause}"))?;
        }
        let Parser { shape, back, seed } = parser;
        let bits_per_second = back.or(shape.mean_rate());
        let back = Shape { bits_per_second, recording: None, ..shape.clone() };
        Ok(Self { shapes: [shape, back], seed })
    }
}

impl Parser {
    fn set(&mut self, argument: &str) -> Result<(), Box<dyn std::error::Error>> {
        let (name, text) = argument.split_once('=').ok_or("expected name=value")?;
        let rate = |text| within(text, 1.0, 1e12);
        let span = || within(text, 0.0, 3_600_000.0).map(|ms| Duration::from_secs_f64(ms / 1000.0));
        match name {
            "bitsPerSecond" => self.shape.bits_per_second = Some(rate(text)?),
            "back" => self.back = Some(rate(text)?),
            "recording" => self.shape.recording = Some(Recording::read(Path::new(text))?),
            "delays" => self.shape.delays = Some(Delays::read(Path::new(text))?),
            "policer" => {
                let (fill, depth) = text.split_once(',').ok_or("expected two numbers")?;
                let bucket = within(depth, 1.0, 1e9)? as usize;
                self.shape.policer = Some(Policer { bits_per_second: rate(fill)?, bucket });
            }
            "queue" => self.shape.queue = span()?,
            "turnaround" => self.shape.turnaround = Some(span()?).filter(|it| !it.is_zero()),
            "delay" => self.shape.delay = span()?,
            "jitter" => self.shape.jitter = span()?,
            "batch" => self.shape.batch = span()?,
            "loss" => self.shape.loss = within(text, 0.0, 1.0)?,
            "burst" => self.shape.burst = within(text, 1.0, 1e6)?,
            "seed" => self.seed = text.parse().map_err(|_| "expected a whole number")?,
            _ => return Err(format!("the settings are {NAMES}").into()),
        }
        Ok(())
    }
}

fn within(text: &str, least: f64, most: f64) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (least..=most).contains(value));
    value.ok_or(format!("expected a number from {least} to {most}"))
}
