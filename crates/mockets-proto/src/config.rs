use std::time::Duration;

/// The smallest UDP payload in which every handshake datagram fits.
pub const MIN_MTU: u16 = 256;
/// The largest UDP payload that is sent or accepted.
pub const MAX_MTU: u16 = 2048;
/// The smallest receive window.
pub(crate) const MIN_WINDOW: u32 = 4096;

/// Settings for an endpoint and all its connections.
#[derive(Clone, Debug)]
pub struct Config {
    /// A ceiling on the UDP payload, from [`MIN_MTU`] to [`MAX_MTU`], for both directions.
    pub mtu: u16,
    /// Connect in one round trip instead of two.
    pub two_way_handshake: bool,
    /// The pause between keep-alives. The peer is unreachable after twice this.
    pub keep_alive_timeout: Duration,
    /// Whether to send keep-alives at all.
    pub keep_alive: bool,
    /// Close after this long without an answer to probes.
    pub idle_timeout: Option<Duration>,
    /// The largest message that is sent or accepted.
    pub max_message_size: u32,
    /// How much the peer may send beyond what the application has read.
    pub receive_window: u32,
    /// The most that sends waiting for room in the queue may hold, in all.
    pub max_waiting_bytes: u64,
    /// A ceiling on the sending rate in bytes a second, IP and UDP headers included.
    pub transmit_rate_limit: Option<u64>,
    /// A listener refuses clients beyond this many.
    pub max_connections: usize,
    /// Makes stateless resets outlive the process. Random when absent.
    pub reset_secret: Option<Vec<u8>>,
    /// Where packet and message numbers start, the same at both ends. The protocol says 0; tests
    /// set it to reach the counters' edges.
    #[doc(hidden)]
    pub first_number: u64,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            mtu: MAX_MTU,
            two_way_handshake: false,
            keep_alive_timeout: Duration::from_secs(1),
            keep_alive: true,
            idle_timeout: Some(Duration::from_secs(300)),
            max_message_size: 64 << 20,
            receive_window: 16 << 20,
            max_waiting_bytes: 1 << 30,
            transmit_rate_limit: None,
            max_connections: 65_536,
            reset_secret: None,
            first_number: 0,
        }
    }
}
