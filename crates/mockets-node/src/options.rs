use std::time::Duration;

use mockets_io::UdpOptions;
use mockets_proto::{Config, WirePolicy};
use napi::bindgen_prelude::{Uint8Array, Unknown};
use napi_derive::napi;

use crate::mirrored::WireOption;

pub(crate) fn from_millis(millis: f64) -> Duration {
    Duration::try_from_secs_f64(millis / 1e3).unwrap_or_default()
}

/// A time in milliseconds, of which 0 means no limit.
pub(crate) fn limit(millis: f64) -> Option<Duration> {
    (millis > 0.0).then(|| from_millis(millis))
}

pub(crate) fn to_millis(span: Duration) -> f64 {
    span.as_secs_f64() * 1e3
}

/// The options of `Mocket` and `ServerMocket` that the engine acts on.
#[napi(object, object_to_js = false)]
pub struct Options<'a> {
    pub wire: WireOption,
    pub mtu: Option<u16>,
    pub use_two_way_handshake: bool,
    pub keep_alive_timeout: f64,
    pub disable_keep_alive: bool,
    pub idle_timeout: f64,
    pub max_message_size: u32,
    pub maximum_window_size: Option<u32>,
    pub max_waiting_bytes: f64,
    pub transmit_rate_limit: f64,
    pub repair: bool,
    pub max_connections: u32,
    pub max_handshake_rate: u32,
    pub max_reassembly_memory: f64,
    /// Only whether there are any.
    pub credentials: Option<Unknown<'a>>,
    pub reset_secret: Option<Uint8Array>,
    pub segmentation_offload: bool,
    pub reuse_port: bool,
    #[napi(js_name = "initialAssumedRTT")]
    pub initial_assumed_rtt: f64,
    #[napi(js_name = "minimumRTO")]
    pub minimum_rto: f64,
    #[napi(js_name = "maximumRTO")]
    pub maximum_rto: f64,
    pub use_receiver_side_bandwidth_estimation: bool,
}

impl Options<'_> {
    pub(crate) fn config(&self) -> Config {
        Config {
            wire: match self.wire {
                WireOption::Sealed => WirePolicy::Sealed,
                WireOption::Classic => WirePolicy::Classic,
                WireOption::Auto => WirePolicy::Auto,
            },
            mtu: self.mtu,
            assumed_rtt: limit(self.initial_assumed_rtt),
            min_probe_timeout: from_millis(self.minimum_rto),
            max_probe_timeout: limit(self.maximum_rto),
            report_received_bytes: self.use_receiver_side_bandwidth_estimation,
            two_way_handshake: self.use_two_way_handshake,
            keep_alive_timeout: from_millis(self.keep_alive_timeout),
            keep_alive: !self.disable_keep_alive,
            idle_timeout: limit(self.idle_timeout),
            max_message_size: self.max_message_size,
            receive_window: self.maximum_window_size,
            max_waiting_bytes: self.max_waiting_bytes as u64,
            transmit_rate_limit: match self.transmit_rate_limit as u64 {
                0 => None,
                rate => Some(rate),
            },
            repair: self.repair,
            max_connections: self.max_connections as usize,
            max_handshake_rate: self.max_handshake_rate,
            max_reassembly_memory: self.max_reassembly_memory as u64,
            authenticates: self.credentials.is_some(),
            reset_secret: self.reset_secret.as_ref().map(|secret| secret.to_vec()),
            ..Config::default()
        }
    }

    pub(crate) fn udp(&self) -> UdpOptions {
        UdpOptions {
            segmentation_offload: self.segmentation_offload,
            reuse_port: self.reuse_port,
            ipv6_only: false,
        }
    }
}
