//! Each end of a handshake must say what was recorded, and take the other's recorded words.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::{Arc, LazyLock};

use super::packet::Refusal;
use super::{Acceptor, Agreement, Dialer, Handshake, Progress, Response};
use crate::config::{Config, WirePolicy};
use crate::error::{ConnectionError, Discard};
use crate::sample_file::HANDSHAKES;
use crate::time::Instant;
use crate::wire::sealed::{Cipher, Parameters};

const NOW: Instant = Instant::EPOCH;
const CLIENT: Parameters = Parameters {
    connection: 0x0102_0304,
    max_message_size: 1_000_000,
    window: 100_000,
    mtu: 1200,
    reset_token: None,
    ack_timing: false,
    takes_parity: false,
};
static CLIENT_KEY: LazyLock<[u8; 32]> = LazyLock::new(|| HANDSHAKES.one("client-key"));
static SERVER_KEY: LazyLock<[u8; 32]> = LazyLock::new(|| HANDSHAKES.one("server-key"));

/// One byte for ever, so that the number and order of random draws do not matter, and the recorded
/// private key.
struct Constant(u8, [u8; 32]);

impl rand::TryRng for Constant {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(u32::from_ne_bytes([self.0; 4]))
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64::from_ne_bytes([self.0; 8]))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.copy_from_slice(&self.1);
        Ok(())
    }
}

fn server_parameters() -> Parameters {
    Parameters {
        connection: 0x0a0b_0c0d,
        max_message_size: 2_000_000,
        window: 200_000,
        mtu: 1400,
        reset_token: Some(HANDSHAKES.one("reset-token")),
        ack_timing: false,
        takes_parity: false,
    }
}

fn announcing(own: &Parameters, config: Config) -> Arc<Config> {
    let (receive_window, mtu, repair) = (Some(own.window), Some(own.mtu), own.takes_parity);
    Arc::new(Config {
        max_message_size: own.max_message_size,
        receive_window,
        mtu,
        ack_timing: own.ack_timing,
        repair,
        ..config
    })
}

fn client(config: Config) -> (Dialer, Constant) {
    let (mut rng, config) = (Constant(0xa1, *CLIENT_KEY), announcing(&CLIENT, config));
    (Dialer::new(NOW, &mut rng, config, CLIENT.connection, None), rng)
}

fn server(config: Config) -> (Acceptor, Constant) {
    let mut rng = Constant(0x5e, *SERVER_KEY);
    (Acceptor::new(&mut rng, announcing(&server_parameters(), config), 7000), rng)
}

fn ask<'a>((acceptor, rng): &mut (Acceptor, Constant), request: &'a [u8]) -> Response<'a> {
    let (address, request) = (([192, 0, 2, 1], 40_000).into(), Handshake::read(request).unwrap());
    acceptor.handle_request(NOW, rng, address, request).unwrap()
}

struct Recording {
    name: &'static str,
    cipher: Cipher,
    config: Config,
}

impl Recording {
    fn all() -> [Self; 5] {
        [
            ("four-way-aes", Cipher::Aes128Gcm, false, false),
            ("four-way-chacha", Cipher::ChaCha20Poly1305, false, true),
            ("two-way-aes", Cipher::Aes128Gcm, true, true),
            ("two-way-chacha", Cipher::ChaCha20Poly1305, true, false),
            ("crowded", Cipher::Aes128Gcm, true, false),
        ]
        .map(|(name, cipher, two_way_handshake, authenticates)| {
            let has_aes = cipher == Cipher::Aes128Gcm;
            let config = Config { two_way_handshake, authenticates, has_aes, ..Config::default() };
            Self { name, cipher, config }
        })
    }

    /// Each request, with its reply.
    fn steps(&self) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
        let all = |part| HANDSHAKES.all(&format!("{}/{part}", self.name));
        all("request").into_iter().zip(all("reply"))
    }

    fn check(&self, agreement: Option<Agreement>, is_client: bool) {
        let name = self.name;
        let Some(Agreement::Sealed(session)) = agreement else { panic!("{name} is not sealed") };
        let recorded = |part| HANDSHAKES.one::<32>(&format!("{name}/{part}"));
        let mut ends = [(session.own, session.sending), (session.peer, session.receiving)];
        if !is_client {
            ends.reverse();
        }
        let expected = [(CLIENT, "client-secret"), (server_parameters(), "server-secret")];
        for ((parameters, secret), (announced, part)) in ends.into_iter().zip(expected) {
            assert_eq!(parameters, announced, "{name}");
            assert_eq!(secret.bytes, recorded(part), "{name}/{part}");
            assert_eq!((secret.version, secret.cipher), (1, self.cipher), "{name}");
        }
        assert_eq!(session.handshake_hash, recorded("hash"), "{name}");
    }
}

#[test]
fn a_client_makes_each_recorded_handshake() {
    for recording in Recording::all() {
        let ((mut dialer, mut rng), mut agreed) = (client(recording.config.clone()), None);
        for (request, reply) in recording.steps() {
            assert_eq!(dialer.poll_transmit(NOW, &mut rng), Some(request), "{}", recording.name);
            let progress = dialer.handle_datagram(NOW, &mut rng, &reply).unwrap();
            if let Progress::Connected { agreement, .. } = progress {
                agreed = Some(agreement);
            }
        }
        recording.check(agreed, true);
    }
}

#[test]
fn a_server_makes_each_recorded_handshake() {
    for recording in Recording::all() {
        let (mut server, mut agreed) =
            (server(Config { has_aes: true, ..recording.config.clone() }), None);
        for (request, recorded) in recording.steps() {
            let reply = match ask(&mut server, &request) {
                Response::Reply(reply) => reply,
                Response::Incoming(it)
                    if recording.name == "crowded" && it.cookie_age.is_none() =>
                {
                    server.0.ask_for_cookie(&it)
                }
                Response::Incoming(it) => {
                    let (acceptor, rng) = &mut server;
                    let (agreement, reply) = acceptor.admit(rng, &it, server_parameters()).unwrap();
                    agreed = Some(agreement);
                    reply
                }
                Response::TurnAway(error, _) => panic!("{}: {error}", recording.name),
            };
            assert_eq!(reply, recorded, "{}", recording.name);
        }
        recording.check(agreed, false);
    }
}

#[test]
fn each_refusal_is_given_and_understood_as_recorded() {
    let plain = Config { two_way_handshake: true, ..Config::default() };
    let on = |wire| Config { wire, ..plain.clone() };
    let proving = Config { authenticates: true, ..plain.clone() };
    let cases = [
        ("not-accepting", &plain, &plain, ConnectionError::Refused),
        (
            "sealed-only",
            &on(WirePolicy::Classic),
            &on(WirePolicy::Sealed),
            ConnectionError::WireMismatch,
        ),
        ("credentials-needed", &plain, &proving, ConnectionError::PeerWantsCredentials),
        ("no-credentials", &proving, &plain, ConnectionError::PeerIsAnonymous),
    ];
    for (name, dialling, listening, expected) in cases {
        let recorded = HANDSHAKES.all(&format!("refusal/{name}")).concat();
        let (mut dialer, mut rng) = client(dialling.clone());
        let request = dialer.poll_transmit(NOW, &mut rng).unwrap();
        let mut server = server(listening.clone());
        let refusal = match ask(&mut server, &request) {
            Response::Incoming(incoming) => server.0.refuse(&incoming),
            Response::TurnAway(_, reply) => reply.unwrap(),
            Response::Reply(reply) => reply,
        };
        assert_eq!(refusal, recorded, "{name}");
        let progress = dialer.handle_datagram(NOW, &mut rng, &recorded).unwrap();
        assert!(matches!(progress, Progress::Failed(error) if error == expected), "{name}");
    }
}

#[test]
fn the_newest_version_that_both_ends_speak_is_chosen() {
    for (ours, theirs, two_way_handshake) in
        [(1, 2, false), (2, 1, false), (1, 2, true), (3, 2, true), (2, 3, false)]
    {
        let speaking =
            |newest_version| Config { newest_version, two_way_handshake, ..Config::default() };
        let ((mut dialer, mut rng), mut server) =
            (client(speaking(ours)), server(speaking(theirs)));
        let agreement = loop {
            let request = dialer.poll_transmit(NOW, &mut rng).unwrap();
            let reply = match ask(&mut server, &request) {
                Response::Reply(reply) => reply,
                Response::Incoming(it) => {
                    server.0.admit(&mut server.1, &it, server_parameters()).unwrap().1
                }
                Response::TurnAway(error, _) => panic!("{error}"),
            };
            if let Ok(Progress::Connected { agreement, .. }) =
                dialer.handle_datagram(NOW, &mut rng, &reply)
            {
                break agreement;
            }
        };
        let Agreement::Sealed(session) = agreement else {
            panic!("{ours} and {theirs} are in clear")
        };
        assert_eq!(session.sending.version, ours.min(theirs));
    }
}

#[test]
fn an_offer_that_cannot_be_met_is_refused_and_never_leads_to_the_classic_wire() {
    let (mut dialer, mut rng) = client(Config { newest_version: 0, ..Config::default() });
    let request = dialer.poll_transmit(NOW, &mut rng).unwrap();
    let response = ask(&mut server(Config::default()), &request);
    assert!(matches!(response, Response::TurnAway(ConnectionError::WireMismatch, Some(_))));
}

#[test]
fn parameters_of_a_later_version_are_ignored() {
    assert_eq!(Parameters::read(&HANDSHAKES.all("later-parameters").concat()), Ok(CLIENT));
}

#[test]
fn every_chunk_and_refusal_has_a_sample() {
    const CHUNK_TYPE: std::ops::Range<usize> = 14..16;
    let samples = HANDSHAKES.under("");
    let datagrams = samples.iter().map(|(_, bytes)| bytes).filter(|it| Handshake::read(it).is_ok());
    let recorded = BTreeSet::from_iter(datagrams.map(|it| &it[CHUNK_TYPE]));
    let mut probe = HANDSHAKES.all("four-way-aes/reply").remove(0);
    for chunk in 0..=u16::MAX {
        probe[CHUNK_TYPE].copy_from_slice(&chunk.to_be_bytes());
        let is_known = Handshake::read(&probe) != Err(Discard::Stray);
        assert_eq!(recorded.contains(&probe[CHUNK_TYPE]), is_known, "chunk {chunk:#x}");
    }

    let reason = |code| Refusal::read(&[0, 0, 0, 0, code]).unwrap().1 as u8;
    let recorded = HANDSHAKES.under("refusal/").into_iter().filter_map(|(_, mut it)| it.pop());
    assert_eq!(BTreeSet::from_iter(recorded), (0..=u8::MAX).map(reason).collect());
}
