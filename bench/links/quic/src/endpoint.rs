//! quinn, tuned for a bad link.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;

use quinn::congestion::BbrConfig;
use quinn::rustls::RootCertStore;
use quinn::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use quinn::{
    ClientConfig, Connection, Endpoint, EndpointConfig, MtuDiscoveryConfig, ServerConfig,
    TokioRuntime, TransportConfig,
};
use rcgen::{CertificateParams, KeyPair};
use rustix::net::sockopt;

use crate::Result;

const SERVER_NAME: &str = "benchmark";
/// How an Ed25519 key in PKCS #8 begins (RFC 8410, section 7).
const KEY_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
/// Ten times what the longest link holds.
const STREAM_WINDOW: u32 = 8_000_000;
const SOCKET_BUFFER: usize = 4_000_000;
/// The largest UDP payload that the links carry.
const MTU: u16 = 1472;

pub fn listen(address: SocketAddr) -> Result<Endpoint> {
    let (certificate, key) = identity()?;
    let mut config = ServerConfig::with_single_cert(vec![certificate], key)?;
    config.transport_config(transport(BbrConfig::default()));
    bind(address, Some(config))
}

pub async fn connect(address: SocketAddr, initial_window: u64) -> Result<Connection> {
    let mut roots = RootCertStore::empty();
    roots.add(identity()?.0)?;
    let mut config = ClientConfig::with_root_certificates(Arc::new(roots))?;
    let mut bbr = BbrConfig::default();
    bbr.initial_window(initial_window);
    config.transport_config(transport(bbr));
    let endpoint = bind((Ipv4Addr::UNSPECIFIED, 0).into(), None)?;
    Ok(endpoint.connect_with(config, address, SERVER_NAME)?.await?)
}

fn transport(bbr: BbrConfig) -> Arc<TransportConfig> {
    let mut discovery = MtuDiscoveryConfig::default();
    discovery.upper_bound(MTU);
    let mut config = TransportConfig::default();
    config
        .congestion_controller_factory(Arc::new(bbr))
        .mtu_discovery_config(Some(discovery))
        // No urgent message waits for a stream, or for room that the flood has taken.
        .max_concurrent_uni_streams(4096u32.into())
        .stream_receive_window(STREAM_WINDOW.into())
        .send_window(u64::MAX)
        // About one packet of updates, so that the rest can still be superseded.
        .datagram_send_buffer_size(MTU.into())
        .max_idle_timeout(None);
    Arc::new(config)
}

fn bind(address: SocketAddr, server: Option<ServerConfig>) -> Result<Endpoint> {
    let socket = UdpSocket::bind(address)?;
    sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER)?;
    sockopt::set_socket_send_buffer_size(&socket, SOCKET_BUFFER)?;
    Ok(Endpoint::new(EndpointConfig::default(), server, socket, Arc::new(TokioRuntime))?)
}

/// Both ends derive the same certificate from a key of zeros. It protects nothing.
fn identity() -> Result<(CertificateDer<'static>, PrivateKeyDer<'static>)> {
    let key = [KEY_PREFIX, &[0; 32]].concat();
    let params = CertificateParams::new([SERVER_NAME.to_owned()])?;
    let certificate = params.self_signed(&KeyPair::try_from(key.as_slice())?)?;
    Ok((certificate.into(), PrivateKeyDer::Pkcs8(key.into())))
}
