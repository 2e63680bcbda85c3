use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::route::PathId;
use crate::sample_file::PACKETS;
use crate::wire::sealed::frame::PING;
use crate::wire::sealed::header::Header;
use crate::wire::sealed::keys::{Opener, Sealer, TAG_LEN};
use crate::wire::sealed::{Cipher, Parameters, ResetKey, Sealed, Secret, Session};
use crate::{Config, Connection, ConnectionError, Ending, Event, Instant, Route};

const CONNECTION: u32 = 0x0102_0304;

fn secret(cipher: Cipher) -> Secret {
    Secret { bytes: PACKETS.one("secret"), version: 1, cipher }
}

#[test]
fn each_cipher_seals_and_opens_as_recorded_on_both_sides_of_a_key_update() {
    // The packet's number, whether that is in the long form, and whether to acknowledge at once.
    let headers = [
        (0, false, false),
        (70_000, false, true),
        ((1 << 23) - 1, true, false),
        (1 << 23, false, false),
        ((1 << 32) + 5, true, true),
    ];
    for (name, cipher) in [("chacha", Cipher::ChaCha20Poly1305), ("aes", Cipher::Aes128Gcm)] {
        let (mut sealer, mut opener) = (Sealer::new(secret(cipher)), Opener::new(secret(cipher)));
        for (number, is_long, ack_now) in headers {
            let name = format!("packet/{name}/{number}");
            let mut recorded = PACKETS.all(&name).concat();
            let mut header = Header::new(CONNECTION, number, (1 << 14) - u64::from(!is_long));
            header.ack_now = ack_now;

            for (in_place, tail) in [(PING, &[][..]), (0xff, &[PING])] {
                let mut packet = [&vec![0; header.len()][..], &[in_place], &[0; TAG_LEN]].concat();
                header.write(&mut packet);
                sealer.seal(PathId::FIRST, number, &mut packet, header.len(), tail);
                assert_eq!(packet, recorded, "{name}");
            }

            assert_eq!(Header::read(&recorded), Ok(header), "{name}");
            assert_eq!(header.number(number.saturating_sub(1000)), number, "{name}");
            assert_eq!(
                opener.open(PathId::FIRST, number, &mut recorded, header.len()),
                Ok(&[PING][..]),
                "{name}"
            );
        }
    }
}

#[test]
fn a_packet_opens_only_on_the_path_that_it_was_sealed_for() {
    let mut recorded = PACKETS.all("packet/aes/0").concat();
    let header = Header::read(&recorded).unwrap();
    let mut opener = Opener::new(secret(Cipher::Aes128Gcm));
    assert!(opener.open(PathId(1), 0, &mut recorded, header.len()).is_err());
}

#[test]
fn a_server_resets_as_recorded() {
    for (name, client) in [("reset/ipv4", "192.0.2.1:40000"), ("reset/ipv6", "[2001:db8::1]:40000")]
    {
        let reset = ResetKey::new(b"reset secret").datagram(0x0a0b_0c0d, client.parse().unwrap());
        assert_eq!(reset, PACKETS.one::<17>(name), "{name}");
    }
}

#[test]
fn a_client_understands_a_recorded_conversation_and_the_reset_that_ends_it() {
    let config = Config { authenticates: true, first_number: (1 << 23) - 3, ..Config::default() };
    let session = Session {
        is_client: true,
        own: Parameters::new(&config, CONNECTION),
        peer: Parameters::new(&config, 1),
        sending: secret(Cipher::Aes128Gcm),
        receiving: secret(Cipher::Aes128Gcm),
        handshake_hash: [0; 32],
    };
    let wire = Box::new(Sealed::new(session));
    let route = Route { remote: SocketAddr::from(([192, 0, 2, 2], 7000)), local_ip: None };
    let mut client = Connection::new(Instant::EPOCH, Arc::new(config), wire, route, Duration::ZERO);

    let (mut rng, mut events) = (ChaCha8Rng::seed_from_u64(0), Vec::new());
    for mut datagram in [PACKETS.all("conversation"), PACKETS.all("reset/ipv4")].concat() {
        client.handle_datagram(Instant::EPOCH, &mut rng, route, &mut datagram);
        events.extend(std::iter::from_fn(|| client.poll_event()));
        client.trust_peer();
    }

    let messages = ["one", "", "two", "urgent", "fragmented", "after", "passing", "skipped"];
    assert_eq!(client.delivery().take(usize::MAX).into_messages(), messages.map(str::as_bytes));
    events.retain(|event| *event != Event::Readable);
    let reset = Ending { error: Some(ConnectionError::Reset), undelivered: 0 };
    assert_eq!(events, [Event::Token(b"\x01proof".into()), Event::PeerEnded, Event::Closed(reset)]);
}
