//! The Noise NN exchange that yields the sealed wire's secrets and carries each side's parameters.

use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use snow::params::{CipherChoice, DHChoice, HashChoice};
use snow::resolvers::{CryptoResolver, DefaultResolver};
use snow::{Builder, HandshakeState, types};

use super::offer::Answer;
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
        let message = write(&mut state, &own);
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
    let reply = write(&mut state, &own);
    Ok((session(&mut state, answer, own, peer), reply))
}

fn builder<'a>(rng: &mut impl Rng, prologue: &'a [u8]) -> Builder<'a> {
    let protocol = PROTOCOL.parse().expect("a valid protocol name");
    let builder = Builder::with_resolver(protocol, Box::new(SeededResolver(rng.random())));
    #[cfg(test)]
    let builder = super::samples::fix_key(builder);
    builder.prologue(prologue).expect("the prologue is set once")
}

fn write(state: &mut HandshakeState, own: &Parameters) -> Vec<u8> {
    let mut message = [0; BUFFER_LEN];
    let len = state.write_message(&own.to_bytes(), &mut message).expect("it is our turn");
    message[..len].to_vec()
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

/// snow's primitives, with randomness from the endpoint's seed instead of the system.
struct SeededResolver([u8; 32]);

struct SeededRandom(ChaCha20Rng);

impl types::Random for SeededRandom {
    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), snow::Error> {
        self.0.fill_bytes(bytes);
        Ok(())
    }
}

impl CryptoResolver for SeededResolver {
    fn resolve_rng(&self) -> Option<Box<dyn types::Random>> {
        Some(Box::new(SeededRandom(ChaCha20Rng::from_seed(self.0))))
    }

    fn resolve_dh(&self, choice: &DHChoice) -> Option<Box<dyn types::Dh>> {
        DefaultResolver.resolve_dh(choice)
    }

    fn resolve_hash(&self, choice: &HashChoice) -> Option<Box<dyn types::Hash>> {
        DefaultResolver.resolve_hash(choice)
    }

    fn resolve_cipher(&self, choice: &CipherChoice) -> Option<Box<dyn types::Cipher>> {
        DefaultResolver.resolve_cipher(choice)
    }
}
