//! The client's side of both handshakes.

use std::sync::Arc;
use std::time::Duration;

use rand::{Rng, RngExt};

use super::Agreement;
use super::cookie::Cookie;
use super::noise::Initiator;
use super::offer::{Answer, Offer};
use super::packet::{Chunk, Handshake, Refusal};
use crate::codec::Reader;
use crate::config::{Config, WirePolicy};
use crate::error::{ConnectionError, Discard, Feature, HandshakeStep};
use crate::time::{Instant, earliest, is_due};
use crate::wire::classic::{self, Role};
use crate::wire::sealed::{ConnectionId, Parameters};

const FIRST_RETRY: Duration = Duration::from_millis(250);
/// An original opens a connection for every copy of SimpleConnect, so that is repeated later.
const FIRST_TWO_WAY_RETRY: Duration = Duration::from_millis(750);
const MIN_RETRY: Duration = Duration::from_millis(100);
/// Back-off stops here, unless the round trip is known to be longer.
const MAX_RETRY: Duration = Duration::from_secs(2);
/// A cookie that is echoed this often in vain is stale or damaged, and we ask for another.
const ECHOES_PER_COOKIE: u32 = 6;
/// A classic server may already have a connection for the old cookie, so we wait out its life.
const ECHOES_PER_CLASSIC_COOKIE: u32 = 40;
/// A server of our own kind that seems to ignore the offer is asked this often, in case the
/// offer or its answer was damaged.
const PLAIN_REPLIES: u32 = 3;
const REMEMBERED_INITS: usize = 16;

/// What a reply led to.
#[derive(Debug)]
pub(crate) enum Progress {
    Continuing,
    Connected {
        agreement: Agreement,
        rtt: Duration,
        /// The port that an original has opened for this connection.
        moves_to: Option<u16>,
    },
    Failed(ConnectionError),
}

/// A request for a connection, which is repeated unchanged.
#[derive(Debug)]
struct Request {
    datagram: Vec<u8>,
    tag: u32,
    /// Our half of the key exchange, unless we ask for the classic wire.
    noise: Option<Initiator>,
    first_sent: Instant,
}

#[derive(Debug)]
enum State {
    /// Each Init has a tag of its own, so that its reply times the round trip beyond doubt.
    Init {
        sent: Vec<(u32, Instant)>,
    },
    CookieEcho {
        request: Request,
        cookie: Cookie,
        rtt: Duration,
    },
    SimpleConnect {
        request: Request,
    },
}

#[derive(Debug)]
pub(crate) struct Dialer {
    config: Arc<Config>,
    id: ConnectionId,
    state: State,
    gives_up_at: Option<Instant>,
    sends_at: Instant,
    tries: u32,
    plain_replies: u32,
    had_cookie: bool,
}

impl Dialer {
    pub(crate) fn new(
        now: Instant,
        rng: &mut impl Rng,
        config: Arc<Config>,
        id: ConnectionId,
        timeout: Option<Duration>,
    ) -> Self {
        let mut dialer = Self {
            config,
            id,
            state: State::Init { sent: Vec::new() },
            gives_up_at: timeout.map(|timeout| now + timeout),
            sends_at: now,
            tries: 0,
            plain_replies: 0,
            had_cookie: false,
        };
        if dialer.config.two_way_handshake {
            let (head, offer) = ((new_tag(rng), Chunk::SimpleConnect), dialer.offer());
            let request = dialer.request(now, rng, head, offer.as_ref().map(|offer| &offer[..]));
            dialer.state = State::SimpleConnect { request };
        }
        dialer
    }

    pub(crate) fn next_timeout(&self) -> Option<Instant> {
        earliest([self.gives_up_at, Some(self.sends_at)])
    }

    pub(crate) fn handle_timeout(&self, now: Instant) -> Progress {
        if !is_due(self.gives_up_at, now) {
            return Progress::Continuing;
        }
        Progress::Failed(ConnectionError::ConnectTimeout(match self.state {
            State::SimpleConnect { .. } => HandshakeStep::SimpleConnectAck,
            _ if self.had_cookie => HandshakeStep::CookieAck,
            _ => HandshakeStep::InitAck,
        }))
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant, rng: &mut impl Rng) -> Option<Vec<u8>> {
        if now < self.sends_at {
            return None;
        }
        if let State::CookieEcho { request, .. } = &self.state
            && self.tries
                == request.noise.as_ref().map_or(ECHOES_PER_CLASSIC_COOKIE, |_| ECHOES_PER_COOKIE)
        {
            self.enter(now, State::Init { sent: Vec::new() });
        }
        let (offer, assumed) = (self.offer(), self.config.assumed_rtt.unwrap_or_default() * 3 / 2);
        let (datagram, first_retry) = match &mut self.state {
            State::Init { sent } => {
                let tag = new_tag(rng);
                sent.insert(0, (tag, now));
                sent.truncate(REMEMBERED_INITS);
                let init = Handshake::new(
                    &self.config,
                    tag,
                    Chunk::Init,
                    offer.as_ref().map(|it| &it[..]),
                );
                (init.to_bytes(), FIRST_RETRY.max(assumed))
            }
            State::CookieEcho { request, rtt, .. } => {
                (request.datagram.clone(), MIN_RETRY.max(*rtt * 2))
            }
            State::SimpleConnect { request } => {
                (request.datagram.clone(), FIRST_TWO_WAY_RETRY.max(assumed))
            }
        };
        let backed_off = first_retry.mul_f64(1.5f64.powi(self.tries.min(16) as i32));
        self.sends_at = now + backed_off.min(MAX_RETRY.max(first_retry));
        self.tries += 1;
        Some(datagram)
    }

    pub(crate) fn handle_datagram(
        &mut self,
        now: Instant,
        rng: &mut impl Rng,
        datagram: &[u8],
    ) -> Result<Progress, Discard> {
        if super::is_dtls(datagram) {
            return Ok(Progress::Failed(ConnectionError::Unsupported(Feature::Dtls)));
        }
        let reply = Handshake::read(datagram)?;
        match (&mut self.state, reply.chunk) {
            (State::Init { sent }, Chunk::InitAck(cookie)) => {
                let asked = sent.iter().find(|(tag, _)| *tag == cookie.client_tag());
                let rtt = now - asked.ok_or(Discard::Stray)?.1;
                self.on_cookie(now, rng, cookie, rtt, reply.extension)
            }
            (State::SimpleConnect { request }, Chunk::InitAck(cookie))
                if cookie.client_tag() == request.tag && reply.extension.is_some() =>
            {
                let rtt = now - request.first_sent;
                self.on_cookie(now, rng, cookie, rtt, reply.extension)
            }
            (State::CookieEcho { request, cookie, rtt }, Chunk::CookieAck { port }) => {
                request.conclude(&self.config, *cookie, port, *rtt, reply.extension)
            }
            (State::SimpleConnect { request }, Chunk::SimpleConnectAck { port, cookie })
                if cookie.client_tag() == request.tag =>
            {
                let rtt = now - request.first_sent;
                if reply.extension.is_some() {
                    return request.conclude(&self.config, cookie, port, rtt, reply.extension);
                }
                Ok(self
                    .object_to_classic(now, cookie)
                    .unwrap_or_else(|| classic(cookie, port, rtt)))
            }
            (_, Chunk::Abort) => self.on_refusal(reply.extension.unwrap_or_default()),
            _ => Err(Discard::Stray),
        }
    }

    fn on_cookie(
        &mut self,
        now: Instant,
        rng: &mut impl Rng,
        cookie: Cookie,
        rtt: Duration,
        extension: Option<&[u8]>,
    ) -> Result<Progress, Discard> {
        let terms = match self.offer().zip(extension) {
            Some((offer, answer)) => Some(
                [offer, Answer::read(&mut Reader::new(answer), &self.config)?.bytes()].concat(),
            ),
            None => match self.object_to_classic(now, cookie) {
                Some(progress) => return Ok(progress),
                None => None,
            },
        };
        let head = (cookie.client_tag(), Chunk::CookieEcho { cookie, wants_keys: false });
        let request = self.request(now, rng, head, terms.as_deref());
        self.had_cookie = true;
        self.enter(now, State::CookieEcho { request, cookie, rtt });
        Ok(Progress::Continuing)
    }

    /// What to do about a reply without our extension, unless it is to go on in classic.
    fn object_to_classic(&mut self, now: Instant, cookie: Cookie) -> Option<Progress> {
        self.plain_replies += 1;
        if self.offer().is_some() && cookie.is_ours() && self.plain_replies < PLAIN_REPLIES {
            self.sends_at = now;
            return Some(Progress::Continuing);
        }
        let insists = self.config.needs_sealed();
        insists.then_some(Progress::Failed(ConnectionError::WireMismatch))
    }

    fn on_refusal(&self, extension: &[u8]) -> Result<Progress, Discard> {
        let (tag, refusal) = Refusal::read(extension)?;
        let is_ours = match &self.state {
            State::Init { sent } => sent.iter().any(|(sent, _)| *sent == tag),
            State::CookieEcho { request, .. } | State::SimpleConnect { request } => {
                request.tag == tag
            }
        };
        // A refusal that does not fit what we offered means that the offer was damaged, and we will
        // ask again.
        let authenticates = self.config.authenticates;
        Ok(Progress::Failed(match refusal {
            _ if !is_ours => return Err(Discard::Stray),
            Refusal::NotAccepting => ConnectionError::Refused,
            Refusal::SealedOnly if self.offer().is_none() => ConnectionError::WireMismatch,
            Refusal::CredentialsNeeded if !authenticates => ConnectionError::PeerWantsCredentials,
            Refusal::NoCredentials if authenticates => ConnectionError::PeerIsAnonymous,
            _ => return Err(Discard::Stray),
        }))
    }

    fn offer(&self) -> Option<[u8; 2]> {
        (self.config.wire != WirePolicy::Classic).then(|| Offer::ours(&self.config).bytes())
    }

    /// `terms` is the offer, and the answer if we have had one; none asks for the classic wire.
    fn request(
        &self,
        now: Instant,
        rng: &mut impl Rng,
        (tag, chunk): (u32, Chunk),
        terms: Option<&[u8]>,
    ) -> Request {
        let sealed = terms.map(|terms| {
            let own = Parameters::new(&self.config, self.id);
            let (noise, message) = Initiator::begin(rng, &chunk.prologue(terms), own);
            (noise, [terms, &message].concat())
        });
        let (noise, extension) = sealed.unzip();
        let datagram = Handshake::new(&self.config, tag, chunk, extension.as_deref()).to_bytes();
        Request { datagram, tag, noise, first_sent: now }
    }

    fn enter(&mut self, now: Instant, state: State) {
        self.state = state;
        self.sends_at = now;
        self.tries = 0;
        self.plain_replies = 0;
    }
}

impl Request {
    fn conclude(
        &mut self,
        config: &Config,
        cookie: Cookie,
        port: u16,
        rtt: Duration,
        extension: Option<&[u8]>,
    ) -> Result<Progress, Discard> {
        let Some(noise) = &mut self.noise else { return Ok(classic(cookie, port, rtt)) };
        let mut reader = Reader::new(extension.ok_or(Discard::Malformed)?);
        let session = noise.finish(Answer::read(&mut reader, config)?, reader.take_rest())?;
        Ok(Progress::Connected {
            agreement: Agreement::Sealed(Box::new(session)),
            rtt,
            moves_to: None,
        })
    }
}

fn classic(cookie: Cookie, port: u16, rtt: Duration) -> Progress {
    let (own_tag, peer_tag) = (cookie.client_tag(), cookie.server_tag());
    let agreement = Agreement::Classic(classic::Session { own_tag, peer_tag, role: Role::Client });
    // Our own servers stay on the port we dialled, whatever a NAT makes them believe it is.
    Progress::Connected { agreement, rtt, moves_to: (!cookie.is_ours()).then_some(port) }
}

pub(super) fn new_tag(rng: &mut impl Rng) -> u32 {
    rng.random_range(1..=u32::MAX)
}
