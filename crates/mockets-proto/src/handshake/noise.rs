//! The Noise NN exchange that yields the sealed wire's secrets and carries each side's parameters.

use rand::Rng;
use snow::{Builder, HandshakeState};

use super::offer::Answer;
use super::primitives::Primitives;
use crate::config::MAX_MTU;
use crate::error::Discard;
use crate::wire::sealed::{Parameters, Secret, Session};

const PROTOCOL: &str = "Noise_NN_25519_ChaChaPoly_SHA256";
const BUFFER_LEN: usize = MAX_MTU as usize;

/// The client's side, between its message and the server's.
#[derive(Debug)]
pub(super) struct Initiator {
    state: Box<HandshakeState>,
    own: Parameters,
}

impl Initiator {
    /// Returns the first message too.
    pub(super) fn begin(rng: &mut impl Rng, prologue: &[u8], own: Parameters) -> (Self, Vec<u8>) {
        let mut state = builder(rng, prologue).build_initiator().expect("NN needs no keys");
        let message = write(&mut state, &own).expect("the first message uses no key of the peer's");
        (Self { state: Box::new(state), own }, message)
    }

    /// A reply that fails leaves us ready for the genuine one.
    pub(super) fn finish(&mut self, answer: Answer, reply: &[u8]) -> Result<Session, Discard> {
        let peer = read(&mut self.state, reply)?;
        Ok(session(&mut self.state, answer, self.own.clone(), peer))
    }
}

/// The server's side. Returns its reply too.
pub(super) fn respond(
    rng: &mut impl Rng,
    prologue: &[u8],
    answer: Answer,
    message: &[u8],
    own: Parameters,
) -> Result<(Session, Vec<u8>), Discard> {
    let mut state = builder(rng, prologue).build_responder().expect("NN needs no keys");
    let peer = read(&mut state, message)?;
    let reply = write(&mut state, &own)?;
    Ok((session(&mut state, answer, own, peer), reply))
}

fn builder<'a>(rng: &mut impl Rng, prologue: &'a [u8]) -> Builder<'a> {
    let protocol = PROTOCOL.parse().expect("a valid protocol name");
    let mut primitives = Primitives { ephemeral_key: [0; 32] };
    rng.fill_bytes(&mut primitives.ephemeral_key);
    let builder = Builder::with_resolver(protocol, Box::new(primitives));
    builder.prologue(prologue).expect("the prologue is set once")
}

/// Fails if the peer's key is one of the few that would make the shared secret zero.
fn write(state: &mut HandshakeState, own: &Parameters) -> Result<Vec<u8>, Discard> {
    let mut message = [0; BUFFER_LEN];
    let len = state.write_message(&own.to_bytes(), &mut message).map_err(|_| Discard::Forged)?;
    Ok(message[..len].to_vec())
}

fn read(state: &mut HandshakeState, message: &[u8]) -> Result<Parameters, Discard> {
    let mut payload = [0; BUFFER_LEN];
    let len = state.read_message(message, &mut payload).map_err(|_| Discard::Forged)?;
    Parameters::read(&payload[..len])
}

fn session(
    state: &mut HandshakeState,
    answer: Answer,
    own: Parameters,
    peer: Parameters,
) -> Session {
    let Answer { version, cipher } = answer;
    let (client, server) = state.dangerously_get_raw_split();
    let is_client = state.is_initiator();
    let secrets = if is_client { [client, server] } else { [server, client] };
    let [sending, receiving] = secrets.map(|bytes| Secret { bytes, version, cipher });
    let handshake_hash = state.get_handshake_hash().try_into().expect("SHA-256 gives 32 bytes");
    Session { is_client, own, peer, sending, receiving, handshake_hash }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha20Rng;

    use super::*;
    use crate::config::Config;
    use crate::wire::sealed::Cipher;

    #[test]
    fn a_key_that_would_make_the_secret_zero_is_refused_at_either_end() {
        let (rng, own) =
            (&mut ChaCha20Rng::seed_from_u64(1), Parameters::new(&Config::default(), 1));
        let answer = Answer { version: 1, cipher: Cipher::Aes128Gcm };
        let with_zero_key = |message: &[u8]| [&[0; 32], &message[32..]].concat();
        let (mut client, request) = Initiator::begin(rng, b"", own.clone());

        let refused = respond(rng, b"", answer, &with_zero_key(&request), own.clone());
        assert_eq!(refused.err(), Some(Discard::Forged));

        let (_, reply) = respond(rng, b"", answer, &request, own).unwrap();
        assert_eq!(client.finish(answer, &with_zero_key(&reply)).err(), Some(Discard::Forged));
        assert!(client.finish(answer, &reply).is_ok());
    }
}
