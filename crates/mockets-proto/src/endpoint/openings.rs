//! The requests that opened a listener's connections, so that a repeat opens no second one.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use aws_lc_rs::digest;

use super::Handle;
use crate::time::Instant;

/// How long a client has to prove itself, and how many may be trying at once.
#[derive(Clone, Copy, Debug)]
struct Allowance {
    lifetime: Duration,
    count: usize,
}

/// Anyone can forge a request that brought no cookie back, so those get less.
const WITHOUT_COOKIE: Allowance = Allowance { lifetime: Duration::from_secs(30), count: 512 };
const WITH_COOKIE: Allowance = Allowance { lifetime: Duration::from_secs(60), count: 4096 };
const ALLOWANCES: [Allowance; 2] = [WITHOUT_COOKIE, WITH_COOKIE];

const REMEMBERED_OPENINGS: usize = 4096;

/// A request is known by all its bytes, so that a damaged copy does not shadow the real one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Opening {
    client: SocketAddr,
    digest: [u8; 16],
}

impl Opening {
    pub(super) fn new(client: SocketAddr, request: &[u8]) -> Self {
        let digest = digest::digest(&digest::SHA256, request);
        Self { client, digest: *digest.as_ref().first_chunk().expect("SHA-256 gives 32 bytes") }
    }

    /// What holds the place of a connection that has ended, so that its request can open another.
    pub(super) fn retired(&self, handle: Handle) -> Self {
        Self::new(self.client, &handle.0.to_be_bytes())
    }
}

#[derive(Debug)]
struct Unproven {
    expires_at: Instant,
    reply: Vec<u8>,
}

#[derive(Debug, Default)]
pub(super) struct Openings {
    handles: HashMap<Opening, Handle>,
    /// Without a cookie, and with one. Handles rise, so the first is the oldest.
    unproven: [BTreeMap<Handle, Unproven>; 2],
    /// The openings of the latest connections to end, whose cookies may still be valid.
    spent: HashSet<Opening>,
    spent_order: VecDeque<Opening>,
}

impl Openings {
    pub(super) fn insert(
        &mut self,
        now: Instant,
        opening: Opening,
        handle: Handle,
        address_proven: bool,
        reply: Vec<u8>,
    ) {
        let class = usize::from(address_proven);
        self.handles.insert(opening, handle);
        let expires_at = now + ALLOWANCES[class].lifetime;
        self.unproven[class].insert(handle, Unproven { expires_at, reply });
    }

    pub(super) fn replace(&mut self, old: &Opening, new: Opening) {
        if let Some(handle) = self.handles.remove(old) {
            self.handles.insert(new, handle);
        }
    }

    pub(super) fn is_open(&self, opening: &Opening) -> bool {
        self.handles.contains_key(opening)
    }

    pub(super) fn was_open(&self, opening: &Opening) -> bool {
        self.spent.contains(opening)
    }

    /// The reply to send again, for as long as the client may have missed it.
    pub(super) fn reply_to(&self, opening: &Opening) -> Option<&[u8]> {
        let handle = self.handles.get(opening)?;
        self.unproven.iter().find_map(|class| class.get(handle)).map(|it| it.reply.as_slice())
    }

    pub(super) fn on_proven(&mut self, handle: Handle) {
        self.unproven.iter_mut().for_each(|class| drop(class.remove(&handle)));
    }

    pub(super) fn remove(&mut self, opening: &Opening) {
        let Some(handle) = self.handles.remove(opening) else { return };
        let was_proven = self.unproven.iter().all(|class| !class.contains_key(&handle));
        self.on_proven(handle);
        if was_proven && self.spent.insert(*opening) {
            self.spent_order.push_back(*opening);
        }
        if self.spent.len() > REMEMBERED_OPENINGS
            && let Some(oldest) = self.spent_order.pop_front()
        {
            self.spent.remove(&oldest);
        }
    }

    /// The connections that count against the limit: all but those anyone could have forged.
    pub(super) fn places_taken(&self) -> usize {
        self.handles.len() - self.unproven[0].len()
    }

    /// Whether more clients without a cookie would soon push others out.
    pub(super) fn is_crowded(&self) -> bool {
        self.unproven[0].len() >= WITHOUT_COOKIE.count / 2
    }

    pub(super) fn next_timeout(&self) -> Option<Instant> {
        self.unproven.iter().filter_map(|class| Some(class.values().next()?.expires_at)).min()
    }

    /// An unproven connection that is too old, or the oldest of too many.
    pub(super) fn overdue(&self, now: Instant) -> Option<Handle> {
        self.unproven.iter().zip(ALLOWANCES).find_map(|(class, allowance)| {
            let (&handle, oldest) = class.first_key_value()?;
            (oldest.expires_at <= now || class.len() > allowance.count).then_some(handle)
        })
    }
}
