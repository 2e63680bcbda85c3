use std::time::Duration;

use mockets_sim::Shape;

const NAMES: &str = "bitsPerSecond, queue, delay, jitter (milliseconds), loss, burst and seed";

/// The command line: `name=value` pairs, named as in `mockets/sim`.
#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub(crate) shape: Shape,
    pub(crate) seed: u32,
}

impl Settings {
    pub(crate) fn parse(arguments: impl Iterator<Item = String>) -> Result<Self, String> {
        let mut settings = Self::default();
        for argument in arguments {
            settings.set(&argument).map_err(|cause| format!("\"{argument}\": {cause}"))?;
        }
        Ok(settings)
    }

    fn set(&mut self, argument: &str) -> Result<(), String> {
        let (name, text) = argument.split_once('=').ok_or("expected name=value")?;
        let within = |least: f64, most: f64| {
            let value = text.parse().ok().filter(|value| (least..=most).contains(value));
            value.ok_or(format!("expected a number from {least} to {most}"))
        };
        let span = || within(0.0, 3_600_000.0).map(|ms| Duration::from_secs_f64(ms / 1000.0));
        match name {
            "bitsPerSecond" => self.shape.bits_per_second = Some(within(1.0, 1e12)?),
            "queue" => self.shape.queue = span()?,
            "delay" => self.shape.delay = span()?,
            "jitter" => self.shape.jitter = span()?,
            "loss" => self.shape.loss = within(0.0, 1.0)?,
            "burst" => self.shape.burst = within(1.0, 1e6)?,
            "seed" => self.seed = text.parse().map_err(|_| "expected a whole number")?,
            _ => return Err(format!("the settings are {NAMES}")),
        }
        Ok(())
    }
}
