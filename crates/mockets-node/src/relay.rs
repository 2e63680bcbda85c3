//! The simulator's loopback relay.

use std::path::Path;
use std::sync::Arc;

use mockets_proto::Instant;
use mockets_sim::{Delays, LinkCounters, Policer, Recording, RecordingError, Shape};
use napi_derive::napi;

use crate::options::{from_millis, limit};
use crate::{socket_address, system_error};

/// A change to the link. What it leaves out stays as it is, and 0 or "" turns a feature off.
#[napi(object, object_to_js = false)]
pub struct LinkChange {
    /// 0 is towards the server, and 1 is back.
    pub directions: Vec<u8>,
    /// In milliseconds from the first datagram. None is now.
    pub at: Option<f64>,
    pub bits_per_second: Option<f64>,
    pub recording: Option<String>,
    pub queue: Option<f64>,
    pub policer: Option<LinkPolicer>,
    pub turnaround: Option<f64>,
    pub delay: Option<f64>,
    pub delays: Option<String>,
    pub jitter: Option<f64>,
    pub batch: Option<f64>,
    pub loss: Option<f64>,
    pub burst: Option<f64>,
    pub reorder: Option<f64>,
    pub reorder_delay: Option<f64>,
    pub duplicate: Option<f64>,
    pub corrupt: Option<f64>,
    pub mtu: Option<u32>,
    pub outage: Option<bool>,
}

#[napi(object, object_to_js = false)]
pub struct LinkPolicer {
    pub bits_per_second: f64,
    pub bucket: u32,
}

/// A change whose files have been read, so that it cannot fail.
struct LoadedChange {
    change: LinkChange,
    recording: Option<Option<Recording>>,
    delays: Option<Option<Delays>>,
}

impl LoadedChange {
    fn load(change: LinkChange) -> napi::Result<Arc<Self>> {
        let recording = read(change.recording.as_deref(), Recording::read)?;
        let delays = read(change.delays.as_deref(), Delays::read)?;
        Ok(Arc::new(Self { change, recording, delays }))
    }

    fn apply(&self, at: Instant, shape: &mut Shape) {
        let change = &self.change;
        if let Some(rate) = change.bits_per_second {
            shape.bits_per_second = (rate > 0.0).then_some(rate);
            shape.recording = None;
        }
        if let Some(recording) = &self.recording {
            shape.recording = recording.as_ref().map(|it| it.starting_at(at));
        }
        if let Some(delays) = &self.delays {
            shape.delays = delays.as_ref().map(|it| it.starting_at(at));
        }
        if let Some(LinkPolicer { bits_per_second, bucket }) = change.policer {
            let policer = Policer { bits_per_second, bucket: bucket as usize };
            shape.policer = (bits_per_second > 0.0).then_some(policer);
        }
        set(&mut shape.queue, change.queue.map(from_millis));
        set(&mut shape.turnaround, change.turnaround.map(limit));
        set(&mut shape.delay, change.delay.map(from_millis));
        set(&mut shape.jitter, change.jitter.map(from_millis));
        set(&mut shape.batch, change.batch.map(from_millis));
        set(&mut shape.loss, change.loss);
        set(&mut shape.burst, change.burst);
        set(&mut shape.reorder, change.reorder);
        set(&mut shape.reorder_delay, change.reorder_delay.map(from_millis));
        set(&mut shape.duplicate, change.duplicate);
        set(&mut shape.corrupt, change.corrupt);
        set(&mut shape.mtu, change.mtu.map(|mtu| (mtu > 0).then_some(mtu as usize)));
        set(&mut shape.outage, change.outage);
    }
}

fn read<T>(
    path: Option<&str>,
    reader: fn(&Path) -> Result<T, RecordingError>,
) -> napi::Result<Option<Option<T>>> {
    match path {
        None => Ok(None),
        Some("") => Ok(Some(None)),
        Some(path) => match reader(Path::new(path)) {
            Ok(recording) => Ok(Some(Some(recording))),
            Err(error) => Err(napi::Error::from_reason(error.to_string())),
        },
    }
}

fn set<T>(field: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *field = value;
    }
}

#[napi(object, object_from_js = false)]
pub struct Traffic {
    pub datagrams: f64,
    pub bytes: f64,
    pub longest: f64,
    pub overflowed: f64,
    pub lost: f64,
}

impl From<LinkCounters> for Traffic {
    fn from(counters: LinkCounters) -> Self {
        Self {
            datagrams: counters.offered as f64,
            bytes: counters.offered_bytes as f64,
            longest: counters.longest as f64,
            overflowed: (counters.overflowed + counters.policed) as f64,
            lost: counters.lost as f64,
        }
    }
}

#[napi]
pub struct Relay {
    running: Option<mockets_sim::Relay>,
}

#[napi]
impl Relay {
    #[napi(constructor)]
    pub fn new(ip: String, port: u16, seed: u32) -> napi::Result<Self> {
        let server = socket_address(&ip, port).map_err(system_error)?;
        let relay = mockets_sim::Relay::start(server, seed.into());
        Ok(Self { running: Some(relay.map_err(system_error)?) })
    }

    #[napi]
    pub fn port(&self) -> u16 {
        self.running.as_ref().map_or(0, |relay| relay.address().port())
    }

    /// Makes or schedules all of the changes, in order, or none if a file cannot be used.
    #[napi]
    pub fn reshape(&self, changes: Vec<LinkChange>) -> napi::Result<()> {
        let changes = changes.into_iter().map(LoadedChange::load);
        let changes = changes.collect::<napi::Result<Vec<_>>>()?;
        let Some(relay) = &self.running else { return Ok(()) };
        relay.reshape(|now, links| {
            for loaded in changes {
                for &direction in &loaded.change.directions {
                    let link = &mut links[usize::from(direction != 0)];
                    match loaded.change.at.map(|at| Instant::EPOCH + from_millis(at)) {
                        None => loaded.apply(now, &mut link.shape),
                        Some(at) => {
                            let loaded = loaded.clone();
                            link.schedule(at, move |shape| loaded.apply(at, shape));
                        }
                    }
                }
            }
        });
        Ok(())
    }

    #[napi]
    pub fn traffic(&self) -> Vec<Traffic> {
        self.running.iter().flat_map(mockets_sim::Relay::counters).map(Traffic::from).collect()
    }

    #[napi]
    pub fn close(&mut self) {
        self.running = None;
    }
}
