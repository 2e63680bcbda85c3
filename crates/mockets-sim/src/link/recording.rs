//! Recordings of real links. They start at the clock's epoch unless told otherwise, and repeat.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, fs};

use mockets_proto::Instant;

/// How many bytes may leave at each delivery opportunity.
const OPPORTUNITY: u64 = 1500;
/// How long each recorded delay holds.
const DELAY_STEP: Duration = Duration::from_millis(10);
const MAX_DELAY_MILLIS: f64 = 3_600_000.0;

/// Why a recording cannot be used. The message names the file and the line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RecordingError(String);

/// A link's capacity in Mahimahi's format (Netravali et al., USENIX ATC 2015). Each line is a
/// delivery opportunity: a time in milliseconds at which 1500 bytes may leave. Small packets
/// share one, and one that is not used is lost. The last line is also the recording's length.
#[derive(Clone)]
pub struct Recording {
    /// Sorted, and the last is not zero.
    times: Arc<[u32]>,
    start: Instant,
}

impl Recording {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, RecordingError> {
        read_with(path, Self::parse)
    }

    /// Reads the text of one.
    pub fn parse(text: &str) -> Result<Self, RecordingError> {
        let mut latest = 0;
        let times = parse_lines(text, |line| {
            let time = line.parse().map_err(|_| "a whole number of milliseconds below 2^32")?;
            if time < latest {
                return Err(format!("a time that is not before the previous one, {latest}"));
            }
            latest = time;
            Ok(time)
        })?;
        if latest == 0 {
            return Err(RecordingError("its last time, which is its length, is 0".into()));
        }
        Ok(Self { times, start: Instant::EPOCH })
    }

    /// The same recording, played from `start`.
    pub fn starting_at(&self, start: Instant) -> Self {
        Self { start, ..self.clone() }
    }

    /// In bits a second.
    pub fn mean_rate(&self) -> f64 {
        (self.count() * OPPORTUNITY * 8) as f64 * 1e3 / self.period() as f64
    }

    /// When the last of `bytes` leaves, if the first may at `begin`, and how many bytes of that
    /// moment's opportunities are then used.
    pub(super) fn carry(&self, begin: Instant, bytes: u64) -> (Instant, u64) {
        let end = self.opportunities_before(begin) * OPPORTUNITY + bytes;
        let last = end.saturating_sub(1) / OPPORTUNITY;
        let within_lap = u64::from(self.times[(last % self.count()) as usize]);
        let millis = last / self.count() * self.period() + within_lap;
        let departure = self.start + Duration::from_millis(millis);
        (departure, end - self.opportunities_before(departure) * OPPORTUNITY)
    }

    fn opportunities_before(&self, time: Instant) -> u64 {
        let millis = (time - self.start).as_nanos().div_ceil(1_000_000) as u64;
        // A lap's last opportunity falls on the moment at which the next lap begins.
        let laps = millis.saturating_sub(1) / self.period();
        let rest = millis - laps * self.period();
        laps * self.count() + self.times.partition_point(|&it| u64::from(it) < rest) as u64
    }

    fn count(&self) -> u64 {
        self.times.len() as u64
    }

    fn period(&self) -> u64 {
        self.times[self.times.len() - 1].into()
    }
}

/// A link's one-way delay. Each line is the delay in milliseconds for the next 10 ms.
#[derive(Clone)]
pub struct Delays {
    /// Not empty.
    steps: Arc<[Duration]>,
    start: Instant,
}

impl Delays {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, RecordingError> {
        read_with(path, Self::parse)
    }

    /// Reads the text of one.
    pub fn parse(text: &str) -> Result<Self, RecordingError> {
        let steps = parse_lines(text, |line| match line.parse::<f64>() {
            Ok(millis @ 0.0..=MAX_DELAY_MILLIS) => Ok(Duration::from_secs_f64(millis / 1e3)),
            _ => Err(format!("a number of milliseconds from 0 to {MAX_DELAY_MILLIS}")),
        })?;
        Ok(Self { steps, start: Instant::EPOCH })
    }

    /// The same delays, played from `start`.
    pub fn starting_at(&self, start: Instant) -> Self {
        Self { start, ..self.clone() }
    }

    pub(super) fn at(&self, time: Instant) -> Duration {
        let step = (time - self.start).as_nanos() / DELAY_STEP.as_nanos();
        self.steps[(step % self.steps.len() as u128) as usize]
    }
}

impl fmt::Debug for Recording {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Recording({} ms at {:.0} bit/s)", self.period(), self.mean_rate())
    }
}

impl fmt::Debug for Delays {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Delays({} steps)", self.steps.len())
    }
}

fn read_with<T>(
    path: &Path,
    parse: fn(&str) -> Result<T, RecordingError>,
) -> Result<T, RecordingError> {
    let bytes = fs::read(path).map_err(|error| RecordingError(error.to_string()));
    bytes
        .and_then(|bytes| parse(&decode(&bytes)))
        .map_err(|cause| RecordingError(format!("cannot use the recording {path:?}: {cause}")))
}

/// UTF-8, unless a byte-order mark says UTF-16, which is what PowerShell's `>` writes.
fn decode(bytes: &[u8]) -> String {
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xff, 0xfe, rest @ ..] => (rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => (rest, u16::from_be_bytes),
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    String::from_utf16_lossy(&Vec::from_iter(rest.as_chunks().0.iter().copied().map(unit)))
}

/// One value for each line that is not blank, and at least one. `parse` says what it expected.
fn parse_lines<T>(
    text: &str,
    mut parse: impl FnMut(&str) -> Result<T, String>,
) -> Result<Arc<[T]>, RecordingError> {
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim).zip(1u64..);
    let values = lines.filter(|(line, _)| !line.is_empty()).map(|(line, number)| {
        parse(line).map_err(|expected| {
            let excerpt = String::from_iter(line.chars().take(40));
            RecordingError(format!("line {number} is {excerpt:?}, but must be {expected}"))
        })
    });
    let values: Arc<[T]> = values.collect::<Result<_, _>>()?;
    if values.is_empty() {
        return Err(RecordingError("it is empty".into()));
    }
    Ok(values)
}
