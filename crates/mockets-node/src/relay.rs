//! The simulator's loopback relay.

use mockets_sim::{LinkCounters, Shape};
use napi_derive::napi;

use crate::options::from_millis;
use crate::{socket_address, system_error};

#[napi(object, object_to_js = false)]
pub struct LinkShape {
    pub bits_per_second: f64,
    pub queue: f64,
    pub delay: f64,
    pub jitter: f64,
    pub loss: f64,
    pub burst: f64,
    pub reorder: f64,
    pub reorder_delay: f64,
    pub duplicate: f64,
    pub corrupt: f64,
    pub mtu: u32,
    pub outage: bool,
}

impl From<LinkShape> for Shape {
    fn from(shape: LinkShape) -> Self {
        Self {
            bits_per_second: Some(shape.bits_per_second).filter(|&rate| rate > 0.0),
            queue: from_millis(shape.queue),
            delay: from_millis(shape.delay),
            jitter: from_millis(shape.jitter),
            loss: shape.loss,
            burst: shape.burst,
            reorder: shape.reorder,
            reorder_delay: from_millis(shape.reorder_delay),
            duplicate: shape.duplicate,
            corrupt: shape.corrupt,
            mtu: Some(shape.mtu as usize).filter(|&mtu| mtu > 0),
            outage: shape.outage,
        }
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
            overflowed: counters.overflowed as f64,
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
    pub fn new(ip: String, port: u16, shape: LinkShape, seed: u32) -> napi::Result<Self> {
        let server = socket_address(&ip, port).map_err(system_error)?;
        let relay = mockets_sim::Relay::start(server, shape.into(), seed.into());
        Ok(Self { running: Some(relay.map_err(system_error)?) })
    }

    #[napi]
    pub fn port(&self) -> u16 {
        self.running.as_ref().map_or(0, |relay| relay.address().port())
    }

    #[napi]
    pub fn reshape(&self, shape: LinkShape) {
        if let Some(relay) = &self.running {
            relay.reshape(&shape.into());
        }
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
