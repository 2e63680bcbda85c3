//! The client's side of both handshakes.

use std::time::Duration;

use rand::{Rng, RngExt};

use super::cookie::Cookie;
use super::noise::Initiator;
use super::offer::{Answer, Offer};
use super::packet::{Chunk, Handshake};
use crate::codec::Reader;
use crate::error::{ConnectionError, Discard, HandshakeStep};
use crate::time::{Instant, earliest, is_due};
use crate::wire::sealed::{Parameters, Session};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const MIN_RETRY: Duration = Duration::from_millis(100);
/// Back-off stops here, unless the round trip is known to be longer.
const MAX_RETRY: Duration = Duration::from_secs(2);
/// A cookie that is echoed this often in vain is stale or damaged, and we ask for another.
const ECHOES_PER_COOKIE: u32 = 6;
/// One reply without our extension may have been damaged. This many are the server's answer.
const PLAIN_REPLIES: u32 = 3;
const REMEMBERED_INITS: usize = 16;

/// What a reply led to.
#[derive(Debug)]
pub(crate) enum Progress {
    Continuing,
    Connected { session: Box<Session>, rtt: Duration },
    Failed(ConnectionError),
}

/// A request that carries our half of the key exchange, and is repeated unchanged.
#[derive(Debug)]
struct Request {
    datagram: Vec<u8>,
    tag: u32,
    noise: Initiator,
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
        rtt: Duration,
    },
    SimpleConnect {
        request: Request,
    },
}

#[derive(Debug)]
pub(crate) struct Dialer {
    own: Parameters,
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
        own: Parameters,
        two_way: bool,
        timeout: Option<Duration>,
    ) -> Self {
        let state = if two_way {
            let (tag, offer) = (new_tag(rng), Offer::ours().bytes());
            let request = Request::new(now, rng, own.clone(), (tag, Chunk::SimpleConnect), &offer);
            State::SimpleConnect { request }
        } else {
            State::Init { sent: Vec::new() }
        };
        let gives_up_at = timeout.map(|timeout| now + timeout);
        Self { own, state, gives_up_at, sends_at: now, tries: 0, plain_replies: 0, had_cookie: false }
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
        if matches!(self.state, State::CookieEcho { .. }) && self.tries == ECHOES_PER_COOKIE {
            self.enter(now, State::Init { sent: Vec::new() });
        }
        let (datagram, first_retry) = match &mut self.state {
            State::Init { sent } => {
                let tag = new_tag(rng);
                sent.insert(0, (tag, now));
                sent.truncate(REMEMBERED_INITS);
                let extension = Some(&Offer::ours().bytes()[..]);
                (Handshake { tag, chunk: Chunk::Init, extension }.to_bytes(), FIRST_RETRY)
            }
            State::CookieEcho { request, rtt } => {
                (request.datagram.clone(), MIN_RETRY.max(*rtt * 2))
            }
            State::SimpleConnect { request } => (request.datagram.clone(), FIRST_RETRY),
        };
        let backed_off = first_retry.mul_f64(1.5f64.powi(self.tries.min(16) as i32));
        self.sends_at = now + backed_off.min(MAX_RETRY.max(first_retry));
        self.tries += 1;
        Some(datagram)
    }

    pub(crate) fn handle_reply(
        &mut self,
        now: Instant,
        rng: &mut impl Rng,
        reply: Handshake<'_>,
    ) -> Result<Progress, Discard> {
        match (&mut self.state, reply.chunk) {
            (State::Init { sent }, Chunk::InitAck(cookie)) => {
                let asked = sent.iter().find(|(tag, _)| *tag == cookie.client_tag());
                let rtt = now - asked.ok_or(Discard::Stray)?.1;
                self.on_cookie(now, rng, cookie, rtt, reply.extension)
            }
            (State::CookieEcho { request, rtt }, Chunk::CookieAck { .. }) => {
                let session = request.finish(reply.extension.ok_or(Discard::Malformed)?)?;
                Ok(Progress::Connected { session, rtt: *rtt })
            }
            (State::SimpleConnect { request }, Chunk::SimpleConnectAck { cookie, .. })
                if cookie.client_tag() == request.tag =>
            {
                let Some(extension) = reply.extension else { return Ok(self.on_plain_reply(now)) };
                let session = request.finish(extension)?;
                Ok(Progress::Connected { session, rtt: now - request.first_sent })
            }
            (
                State::CookieEcho { request, .. } | State::SimpleConnect { request },
                Chunk::Abort,
            ) if reply.extension == Some(&request.tag.to_be_bytes()) => {
                Ok(Progress::Failed(ConnectionError::Refused))
            }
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
        let Some(extension) = extension else { return Ok(self.on_plain_reply(now)) };
        let answer = Answer::read(&mut Reader::new(extension))?;
        let terms = [Offer::ours().bytes(), answer.bytes()].concat();
        let head = (cookie.client_tag(), Chunk::CookieEcho(cookie));
        let request = Request::new(now, rng, self.own.clone(), head, &terms);
        self.had_cookie = true;
        self.enter(now, State::CookieEcho { request, rtt });
        Ok(Progress::Continuing)
    }

    fn on_plain_reply(&mut self, now: Instant) -> Progress {
        self.plain_replies += 1;
        self.sends_at = now;
        if self.plain_replies < PLAIN_REPLIES {
            Progress::Continuing
        } else {
            Progress::Failed(ConnectionError::WireMismatch)
        }
    }

    fn enter(&mut self, now: Instant, state: State) {
        (self.state, self.sends_at, self.tries, self.plain_replies) = (state, now, 0, 0);
    }
}

impl Request {
    /// `terms` is the offer, and the answer if we have had one.
    fn new(
        now: Instant,
        rng: &mut impl Rng,
        own: Parameters,
        (tag, chunk): (u32, Chunk),
        terms: &[u8],
    ) -> Self {
        let (noise, message) = Initiator::begin(rng, &chunk.prologue(terms), own);
        let extension = [terms, &message].concat();
        let datagram = Handshake { tag, chunk, extension: Some(&extension) }.to_bytes();
        Self { datagram, tag, noise, first_sent: now }
    }

    fn finish(&mut self, extension: &[u8]) -> Result<Box<Session>, Discard> {
        let mut reader = Reader::new(extension);
        self.noise.finish(Answer::read(&mut reader)?, reader.take_rest()).map(Box::new)
    }
}

pub(super) fn new_tag(rng: &mut impl Rng) -> u32 {
    rng.random_range(1..=u32::MAX)
}
