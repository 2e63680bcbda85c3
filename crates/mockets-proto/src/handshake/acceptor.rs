//! The server's side of both handshakes. It keeps no state; the endpoint does, from `admit` on.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, RngExt};

use super::cookie::{Client, Cookie, CookieKey};
use super::dialer::new_tag;
use super::offer::{Answer, Offer};
use super::packet::{Chunk, Handshake, Refusal};
use super::{Agreement, noise};
use crate::codec::Reader;
use crate::config::{Config, WirePolicy};
use crate::error::{ConnectionError, Discard, Feature};
use crate::time::Instant;
use crate::wire::classic::{self, Role};
use crate::wire::sealed::Parameters;

#[derive(Debug)]
pub(crate) enum Response<'a> {
    /// Send this and forget it.
    Reply(Vec<u8>),
    /// The client wants what we cannot give. There may be something to tell it.
    TurnAway(ConnectionError, Option<Vec<u8>>),
    Incoming(Incoming<'a>),
}

/// A well-formed request for a connection.
#[derive(Debug)]
pub(crate) struct Incoming<'a> {
    /// The round trip that the cookie took, if the request brought one back. Then it really came
    /// from its address.
    pub(crate) cookie_age: Option<Duration>,
    cookie: Cookie,
    /// None asks for the classic wire.
    sealed: Option<KeyExchange<'a>>,
}

#[derive(Debug)]
struct KeyExchange<'a> {
    answer: Answer,
    prologue: Vec<u8>,
    message: &'a [u8],
}

#[derive(Debug)]
pub(crate) struct Acceptor {
    config: Arc<Config>,
    cookies: CookieKey,
    port: u16,
}

impl Acceptor {
    /// `port` is the listening port, on which every connection stays.
    pub(crate) fn new(rng: &mut impl Rng, config: Arc<Config>, port: u16) -> Self {
        Self { config, cookies: CookieKey::new(&rng.random()), port }
    }

    pub(crate) fn handle_request<'a>(
        &self,
        now: Instant,
        rng: &mut impl Rng,
        address: SocketAddr,
        request: Handshake<'a>,
    ) -> Result<Response<'a>, Discard> {
        let mut extension = Reader::new(request.extension.unwrap_or_default());
        let offer = match self.config.wire {
            WirePolicy::Classic => None,
            WirePolicy::Auto | WirePolicy::Sealed => Offer::read(&mut extension).ok(),
        };
        let terms = offer.and_then(|offer| Some((offer, offer.answer(&self.config)?)));
        // An offer that we cannot meet is refused, since the classic wire would be in clear.
        if terms.is_none() && (offer.is_some() || self.config.needs_sealed()) {
            let refusal = self.refusal(request.tag, Refusal::SealedOnly);
            return Ok(Response::TurnAway(ConnectionError::WireMismatch, Some(refusal)));
        }
        if let Some((offer, _)) = terms
            && offer.authenticates() != self.config.authenticates
        {
            let (error, refusal) = match self.config.authenticates {
                true => (ConnectionError::PeerIsAnonymous, Refusal::CredentialsNeeded),
                false => (ConnectionError::PeerWantsCredentials, Refusal::NoCredentials),
            };
            return Ok(Response::TurnAway(error, Some(self.refusal(request.tag, refusal))));
        }
        let client = Client { address, is_sealed: terms.is_some() };
        let (cookie, cookie_age) = match request.chunk {
            Chunk::CookieEcho { cookie, .. } => {
                (cookie, Some(self.cookies.age(now, &cookie, client)?))
            }
            _ => (self.cookies.issue(now, (request.tag, new_tag(rng)), client), None),
        };
        let agreed = match (request.chunk, terms) {
            (Chunk::Init, _) => {
                return Ok(Response::Reply(self.init_ack(cookie, terms.map(|(_, answer)| answer))));
            }
            // Any reply but the secret that it expects would crash an original.
            (Chunk::CookieEcho { wants_keys: true, .. }, _) => {
                return Ok(Response::TurnAway(ConnectionError::Unsupported(Feature::Keys), None));
            }
            (Chunk::CookieEcho { .. }, Some((offer, answer))) => {
                if Answer::read(&mut extension, &self.config)? != answer {
                    return Err(Discard::Forged);
                }
                Some((answer, [offer.bytes(), answer.bytes()].concat()))
            }
            (_, terms) => terms.map(|(offer, answer)| (answer, offer.bytes().to_vec())),
        };
        let sealed = agreed.map(|(answer, terms)| KeyExchange {
            answer,
            prologue: request.chunk.prologue(&terms),
            message: extension.take_rest(),
        });
        Ok(Response::Incoming(Incoming { cookie_age, cookie, sealed }))
    }

    /// Completes the handshake, and returns the reply too. `own` is for the sealed wire.
    pub(crate) fn admit(
        &self,
        rng: &mut impl Rng,
        incoming: &Incoming<'_>,
        own: Parameters,
    ) -> Result<(Agreement, Vec<u8>), Discard> {
        let Some(KeyExchange { answer, prologue, message }) = &incoming.sealed else {
            let cookie = incoming.cookie;
            // Halved so that an original, which adds to it in signed arithmetic, cannot overflow.
            let role = match incoming.cookie_age {
                Some(_) => Role::Server,
                None => Role::Challenger(rng.random::<u64>() >> 2),
            };
            let session = classic::Session {
                own_tag: cookie.server_tag(),
                peer_tag: cookie.client_tag(),
                role,
            };
            return Ok((Agreement::Classic(session), self.welcome(incoming, None)));
        };
        let (session, noise) = noise::respond(rng, prologue, *answer, message, own)?;
        let extension = [&answer.bytes()[..], &noise].concat();
        Ok((Agreement::Sealed(Box::new(session)), self.welcome(incoming, Some(&extension))))
    }

    /// The reply to a repeated request, where it follows from the request alone.
    pub(crate) fn welcome_again(&self, incoming: &Incoming<'_>) -> Option<Vec<u8>> {
        (incoming.is_classic() && incoming.cookie_age.is_some())
            .then(|| self.welcome(incoming, None))
    }

    /// Answers a two-way request as if it were an Init, which makes its handshake four-way.
    pub(crate) fn ask_for_cookie(&self, incoming: &Incoming<'_>) -> Vec<u8> {
        let answer = incoming.sealed.as_ref().map(|exchange| exchange.answer);
        self.init_ack(incoming.cookie, answer)
    }

    fn init_ack(&self, cookie: Cookie, answer: Option<Answer>) -> Vec<u8> {
        let answer = answer.map(Answer::bytes);
        self.reply(cookie, Chunk::InitAck(cookie), answer.as_ref().map(|it| &it[..]))
    }

    pub(crate) fn refuse(&self, incoming: &Incoming<'_>) -> Vec<u8> {
        self.refusal(incoming.cookie.client_tag(), Refusal::NotAccepting)
    }

    fn welcome(&self, incoming: &Incoming<'_>, extension: Option<&[u8]>) -> Vec<u8> {
        let (port, cookie) = (self.port, incoming.cookie);
        let chunk = match incoming.cookie_age {
            Some(_) => Chunk::CookieAck { port },
            None => Chunk::SimpleConnectAck { port, cookie },
        };
        self.reply(cookie, chunk, extension)
    }

    fn reply(&self, cookie: Cookie, chunk: Chunk, extension: Option<&[u8]>) -> Vec<u8> {
        Handshake::new(&self.config, cookie.server_tag(), chunk, extension).to_bytes()
    }

    fn refusal(&self, client_tag: u32, refusal: Refusal) -> Vec<u8> {
        Handshake::new(&self.config, 0, Chunk::Abort, Some(&refusal.bytes(client_tag))).to_bytes()
    }
}

impl Incoming<'_> {
    pub(crate) fn is_classic(&self) -> bool {
        self.sealed.is_none()
    }

    /// The bytes that tell this request from any other. An original's repeats of a CookieEcho may
    /// differ in what follows the cookie.
    pub(crate) fn identity<'a>(&'a self, datagram: &'a [u8]) -> &'a [u8] {
        if self.is_classic() && self.cookie_age.is_some() { self.cookie.bytes() } else { datagram }
    }
}
