//! Finds each datagram's owner: a connection, a handshake of ours, or the listener.

use std::iter;
use std::time::Duration;

use super::openings::Opening;
use super::{Endpoint, Handle, Stage};
use crate::config::MAX_MTU;
use crate::connection::Connection;
use crate::error::{ConnectionError, Discard, Feature};
use crate::event::Event;
use crate::handshake::{Handshake, Incoming, Response, is_dtls};
use crate::route::Route;
use crate::time::Instant;
use crate::wire::sealed::{ConnectionId, Parameters, RESET_LEN, connection_id};

/// Answers to strangers are dropped, not queued, when the socket cannot keep up.
const MAX_QUEUED_REPLIES: usize = 1024;
/// No address is sent more than this many times what came from it, until it is proven.
const MAX_AMPLIFICATION: usize = 3;
/// Strangers can make us turn them away at will, so the application hears of it only this often.
const TURN_AWAY_REPORT_SPACING: Duration = Duration::from_secs(1);

impl Endpoint {
    /// Takes in one datagram, which it may overwrite.
    pub fn handle_datagram(&mut self, now: Instant, route: Route, datagram: &mut [u8]) {
        self.handle_datagrams(now, route, [datagram]);
    }

    /// The same for several that came together. Their connection is looked up once for them all.
    pub fn handle_datagrams<'a>(
        &mut self,
        now: Instant,
        route: Route,
        datagrams: impl IntoIterator<Item = &'a mut [u8]>,
    ) {
        let mut datagrams = datagrams.into_iter().peekable();
        while let Some(datagram) = datagrams.next() {
            let id = connection_id(datagram);
            let is_alike = |next: &&mut [u8]| {
                id.is_some() && connection_id(next) == id && next.len() <= MAX_MTU.into()
            };
            let followers = iter::from_fn(|| datagrams.next_if(is_alike));
            if let Err(discard) = self.dispatch(now, route, datagram, followers) {
                self.discards.count(discard);
            }
        }
    }

    /// The `followers` are for the same sealed connection. Only a proven one takes them.
    fn dispatch<'a>(
        &mut self,
        now: Instant,
        route: Route,
        datagram: &'a mut [u8],
        followers: impl Iterator<Item = &'a mut [u8]>,
    ) -> Result<(), Discard> {
        if datagram.len() > MAX_MTU.into() {
            return Err(Discard::Malformed);
        }
        if let Some(id) = connection_id(datagram) {
            return match self.by_id.get(&id) {
                Some(&handle) => self.pass_to(now, handle, route, datagram, followers),
                None => self.answer_unknown_packet(route, id, datagram.len()),
            };
        }
        if self.listener.is_some() {
            if let Some(request) = Handshake::read(datagram).ok().filter(Handshake::is_request) {
                return self.answer_request(now, route, request, datagram);
            }
            if is_dtls(datagram) {
                return self.turn_away(now, route, ConnectionError::Unsupported(Feature::Dtls));
            }
        }
        let handle = *self.by_address.get(&route.remote).ok_or(Discard::Stray)?;
        self.pass_to(now, handle, route, datagram, followers)
    }

    fn pass_to<'a>(
        &mut self,
        now: Instant,
        handle: Handle,
        route: Route,
        datagram: &'a mut [u8],
        followers: impl Iterator<Item = &'a mut [u8]>,
    ) -> Result<(), Discard> {
        self.wake(handle);
        let slot = self.slots.get_mut(&handle).ok_or(Discard::Stray)?;
        match &mut slot.stage {
            // Proof from anywhere else would say nothing about the address we answer to.
            Stage::Established(it) if it.is_unproven() && route.remote != slot.route.remote => {
                return Err(Discard::Stray);
            }
            Stage::Established(connection) => {
                let (was_unproven, old_route) = (connection.is_unproven(), connection.route());
                connection.allow_reassembly(self.reassembly.allowance(handle));
                connection.handle_datagram(now, &mut self.rng, route, datagram);
                if !was_unproven {
                    for datagram in followers {
                        connection.handle_datagram(now, &mut self.rng, route, datagram);
                    }
                }
                let before =
                    std::mem::replace(&mut slot.reassembling, connection.reassembly_memory());
                let limit = self.config.max_reassembly_memory;
                self.reassembly.update(handle, before, slot.reassembling, limit);

                if connection.route() != old_route
                    && let Some(listener) = &self.listener
                {
                    connection.renew_reset_token(listener.resets.token(slot.id, route.remote));
                }
                if was_unproven && !connection.is_unproven() {
                    self.openings.on_proven(handle);
                    // Clients without a cookie hold no place until now.
                    if self.openings.places_taken() > self.config.max_connections {
                        connection.destroy();
                        slot.is_unwanted = true;
                    }
                }
            }
            Stage::Dialling(dialer) => {
                let progress = dialer.handle_datagram(now, &mut self.rng, datagram)?;
                self.on_progress(now, handle, progress);
            }
            Stage::Failed => return Err(Discard::Stray),
        }
        Ok(())
    }

    fn answer_unknown_packet(
        &mut self,
        route: Route,
        id: ConnectionId,
        len: usize,
    ) -> Result<(), Discard> {
        if len > RESET_LEN
            && let Some(listener) = &self.listener
        {
            self.reply(route, listener.resets.datagram(id, route.remote), len);
        }
        Err(Discard::Stray)
    }

    fn answer_request(
        &mut self,
        now: Instant,
        route: Route,
        request: Handshake<'_>,
        datagram: &[u8],
    ) -> Result<(), Discard> {
        let acceptor = &self.listener.as_ref().ok_or(Discard::Stray)?.acceptor;
        let reply = match acceptor.handle_request(now, &mut self.rng, route.remote, request)? {
            Response::Reply(reply) => reply,
            Response::Incoming(incoming) => self.consider(now, route, &incoming, datagram)?,
            Response::TurnAway(error, reply) => {
                reply.into_iter().for_each(|reply| self.reply(route, reply, datagram.len()));
                return self.turn_away(now, route, error);
            }
        };
        self.reply(route, reply, datagram.len());
        Ok(())
    }

    /// Opens a connection if the request is new and there is room. Returns the reply.
    fn consider(
        &mut self,
        now: Instant,
        route: Route,
        incoming: &Incoming<'_>,
        datagram: &[u8],
    ) -> Result<Vec<u8>, Discard> {
        let id = self.unused_id();
        let opening = Opening::new(route.remote, incoming.identity(datagram));
        if incoming.is_classic() {
            self.tell_occupant(now, route, &opening, incoming.cookie_age.is_some());
        }
        let listener = self.listener.as_mut().ok_or(Discard::Stray)?;
        if self.openings.is_open(&opening) {
            let cached = self.openings.reply_to(&opening).map(<[u8]>::to_vec);
            return cached
                .or_else(|| listener.acceptor.welcome_again(incoming))
                .ok_or(Discard::Replayed);
        }
        let has_cookie = incoming.cookie_age.is_some();
        if has_cookie && self.openings.was_open(&opening) {
            return Err(Discard::Replayed);
        }
        // Anyone can send these from any address, and each would cost a key exchange.
        if !has_cookie && !incoming.is_classic() && self.openings.is_crowded() {
            return Ok(listener.acceptor.ask_for_cookie(incoming));
        }
        // Nor may forged classic ones, which cost little, use up the rate.
        let is_counted = has_cookie || !incoming.is_classic();
        if !listener.accepting
            || self.openings.places_taken() >= self.config.max_connections
            || (is_counted && !listener.handshakes.admit(now, self.config.max_handshake_rate))
        {
            return Ok(listener.acceptor.refuse(incoming));
        }

        let reset_token = Some(listener.resets.token(id, route.remote));
        let own = Parameters { reset_token, ..Parameters::new(&self.config, id) };
        let (agreement, reply) = listener.acceptor.admit(&mut self.rng, incoming, own)?;
        if incoming.is_classic() {
            self.vacate(route, has_cookie)?;
        }
        let wire = agreement.into_wire(now, &self.config);
        let rtt = incoming.cookie_age.unwrap_or_default();
        let connection = Connection::new(now, self.config.clone(), wire, route, rtt);
        let is_proven = !connection.is_unproven();
        let handle =
            self.insert(Stage::Established(Box::new(connection)), route, id, Some(opening));
        self.openings.insert(now, opening, handle, has_cookie, reply.clone());
        if incoming.is_classic() {
            self.by_address.insert(route.remote, handle);
        }
        if is_proven {
            self.openings.on_proven(handle);
            self.events.push_back((Some(handle), Event::Accepted));
        }
        self.release_overdue(now);
        Ok(reply)
    }

    /// Lets the classic connection that has a request's address know of it.
    fn tell_occupant(&mut self, now: Instant, route: Route, opening: &Opening, has_cookie: bool) {
        let Some(&handle) = self.by_address.get(&route.remote) else { return };
        let Some(slot) = self.wake(handle) else { return };
        let Stage::Established(occupant) = &mut slot.stage else { return };
        let is_repeat = slot.opening.as_ref() == Some(opening);
        if has_cookie && is_repeat {
            occupant.on_cookie_repeated(now);
        } else if !has_cookie && !occupant.is_unproven() {
            if !occupant.is_closed() {
                occupant.on_two_way_request(now);
            }
            if occupant.is_closed() && is_repeat {
                let retired = opening.retired(handle);
                slot.opening = Some(retired);
                self.openings.replace(opening, retired);
            }
        }
    }

    /// Classic connections are told apart by address, so a client that starts again from the same
    /// one ends its old connection, provided that it has proven the address.
    fn vacate(&mut self, route: Route, address_proven: bool) -> Result<(), Discard> {
        let Some(&handle) = self.by_address.get(&route.remote) else { return Ok(()) };
        match self.connection_mut(handle) {
            Some(old) if old.is_unproven() => self.release(handle),
            Some(old) if address_proven || old.is_closed() => {
                old.on_peer_gone(Some(ConnectionError::Reset))
            }
            _ => return Err(Discard::Stray),
        }
        Ok(())
    }

    fn turn_away(
        &mut self,
        now: Instant,
        route: Route,
        error: ConnectionError,
    ) -> Result<(), Discard> {
        if let Some(listener) = self.listener.as_mut().filter(|it| it.reports_from <= now) {
            listener.reports_from = now + TURN_AWAY_REPORT_SPACING;
            self.events.push_back((None, Event::TurnedAway(route.remote, error)));
        }
        Err(Discard::Stray)
    }

    fn reply(&mut self, route: Route, reply: Vec<u8>, request_len: usize) {
        if self.replies.len() < MAX_QUEUED_REPLIES && reply.len() <= MAX_AMPLIFICATION * request_len
        {
            self.replies.push_back((route, reply));
        }
    }
}
