use std::time::Duration;

/// The smallest UDP payload in which every handshake datagram fits.
pub const MIN_MTU: u16 = 256;
/// The largest UDP payload that is sent or accepted.
pub const MAX_MTU: u16 = 2048;
/// The smallest receive window.
pub(crate) const MIN_WINDOW: u32 = 2048;
/// Of the sealed wire. Every older one is spoken too.
const NEWEST_VERSION: u8 = 1;

/// Which wires an endpoint will speak.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WirePolicy {
    /// Sealed if the peer can, else classic.
    #[default]
    Auto,
    /// Sealed or nothing.
    Sealed,
    /// Classic or nothing.
    Classic,
}

/// Settings for an endpoint and all its connections.
#[derive(Clone, Debug)]
pub struct Config {
    /// Which wires to speak.
    pub wire: WirePolicy,
    /// A ceiling on the UDP payload, from [`MIN_MTU`] to [`MAX_MTU`]. Each wire has a default.
    pub mtu: Option<u16>,
    /// Connect in one round trip instead of two.
    pub two_way_handshake: bool,
    /// The pause between keep-alives. The peer is unreachable after twice this.
    pub keep_alive_timeout: Duration,
    /// Whether to send keep-alives at all.
    pub keep_alive: bool,
    /// How long probes may go unanswered before the connection ends.
    pub idle_timeout: Option<Duration>,
    /// The largest message that is sent or accepted.
    pub max_message_size: u32,
    /// How much the peer may send beyond what the application has read. Each wire has a default.
    pub receive_window: Option<u32>,
    /// The most that sends waiting for room in the queue may hold, in all.
    pub max_waiting_bytes: u64,
    /// A ceiling on the sending rate in bytes a second, IP and UDP headers included.
    pub transmit_rate_limit: Option<u64>,
    /// On a link that loses packets, send repeats and parity ahead of a loss. Take parity too.
    pub repair: bool,
    /// A listener refuses clients beyond this many.
    pub max_connections: usize,
    /// A listener refuses clients beyond this many a second.
    pub max_handshake_rate: u32,
    /// The most that all connections together hold of messages that cannot be delivered yet.
    pub max_reassembly_memory: u64,
    /// Speak only the sealed wire, and only to a peer that does the same. No message passes until
    /// [`Connection::trust_peer`](crate::Connection::trust_peer).
    pub authenticates: bool,
    /// Makes stateless resets outlive the process. Random when absent.
    pub reset_secret: Option<Vec<u8>>,
    /// The round trip to expect of the handshake, which measures it for the rest.
    pub assumed_rtt: Option<Duration>,
    /// The shortest wait for an acknowledgement before probing.
    pub min_probe_timeout: Duration,
    /// The longest such wait, back-off included.
    pub max_probe_timeout: Option<Duration>,
    /// On the classic wire, put the bytes received in each acknowledgement.
    pub report_received_bytes: bool,
    /// The Unix time of [`Instant::EPOCH`](crate::Instant::EPOCH), for the classic wire's times.
    pub unix_epoch_millis: u64,
    /// Where packet and message numbers start, the same at both ends. The protocol says 0; tests
    /// set it to reach the counters' edges.
    #[doc(hidden)]
    pub first_number: u64,
    /// The newest version of the sealed wire to speak. Tests set it to stand for other releases.
    #[doc(hidden)]
    pub newest_version: u8,
    /// Whether the processor runs AES quickly and safely. Tests set it to reach both ciphers.
    #[doc(hidden)]
    pub has_aes: bool,
    /// Whether to announce timed acknowledgements. Tests turn it off to stand for the first release.
    #[doc(hidden)]
    pub ack_timing: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            wire: WirePolicy::Auto,
            mtu: None,
            two_way_handshake: false,
            keep_alive_timeout: Duration::from_secs(1),
            keep_alive: true,
            idle_timeout: Some(Duration::from_secs(300)),
            max_message_size: 64 << 20,
            receive_window: None,
            max_waiting_bytes: 1 << 30,
            transmit_rate_limit: None,
            repair: true,
            max_connections: 65_536,
            max_handshake_rate: 10_000,
            max_reassembly_memory: 1 << 30,
            authenticates: false,
            reset_secret: None,
            assumed_rtt: None,
            min_probe_timeout: Duration::ZERO,
            max_probe_timeout: None,
            report_received_bytes: false,
            unix_epoch_millis: 0,
            first_number: 0,
            newest_version: NEWEST_VERSION,
            has_aes: has_aes_hardware(),
            ack_timing: true,
        }
    }
}

impl Config {
    pub(crate) fn needs_sealed(&self) -> bool {
        self.wire == WirePolicy::Sealed || self.authenticates
    }
}

fn has_aes_hardware() -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return is_x86_feature_detected!("aes") && is_x86_feature_detected!("pclmulqdq");
    #[cfg(target_arch = "aarch64")]
    return std::arch::is_aarch64_feature_detected!("aes");
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
    false
}
