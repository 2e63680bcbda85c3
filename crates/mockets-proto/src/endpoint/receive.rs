//! Finds each datagram's owner: a connection, a handshake of ours, or the listener.

use super::openings::Opening;
use super::{Endpoint, Handle, Route, Stage};
use crate::config::MAX_MTU;
use crate::connection::Connection;
use crate::error::Discard;
use crate::handshake::{Application, Handshake, Response};
use crate::time::Instant;
use crate::wire::sealed::{ConnectionId, Parameters, RESET_LEN, Sealed, connection_id};

/// Answers to strangers are dropped, not queued, when the socket cannot keep up.
const MAX_QUEUED_REPLIES: usize = 1024;
/// No address is sent more than this many times what came from it, until it is proven.
const MAX_AMPLIFICATION: usize = 3;

impl Endpoint {
    /// Takes in one datagram, which it may overwrite.
    pub fn handle_datagram(&mut self, now: Instant, route: Route, datagram: &mut [u8]) {
        if let Err(discard) = self.dispatch(now, route, datagram) {
            self.discards.count(discard);
        }
    }

    fn dispatch(&mut self, now: Instant, route: Route, datagram: &mut [u8]) -> Result<(), Discard> {
        if datagram.len() > MAX_MTU.into() {
            return Err(Discard::Malformed);
        }
        let id = connection_id(datagram);
        let by_id = id.and_then(|id| self.by_id.get(&id));
        match (by_id.or_else(|| self.by_address.get(&route.remote)), id) {
            (Some(&handle), _) => self.pass_to(now, handle, route, datagram),
            (None, Some(id)) => self.answer_unknown_packet(route, id, datagram.len()),
            (None, None) => self.answer_request(now, route, datagram),
        }
    }

    fn pass_to(
        &mut self,
        now: Instant,
        handle: Handle,
        route: Route,
        datagram: &mut [u8],
    ) -> Result<(), Discard> {
        self.wake(handle);
        let slot = self.slots.get_mut(&handle).ok_or(Discard::Stray)?;
        match &mut slot.stage {
            Stage::Established(connection) if connection.is_unproven() => {
                // Proof from anywhere else would say nothing about the address we answer to.
                if route.remote != slot.route.remote {
                    return Err(Discard::Stray);
                }
                connection.handle_datagram(now, datagram);
                if !connection.is_unproven() {
                    self.openings.on_proven(handle);
                }
            }
            Stage::Established(connection) => connection.handle_datagram(now, datagram),
            Stage::Dialling(dialer) => {
                let progress =
                    dialer.handle_reply(now, &mut self.rng, Handshake::read(datagram)?)?;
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
        if let Some(listener) = self.listener.as_ref().filter(|_| len > RESET_LEN) {
            self.reply(route, listener.resets.datagram(id, route.remote), len);
        }
        Err(Discard::Stray)
    }

    fn answer_request(&mut self, now: Instant, route: Route, bytes: &[u8]) -> Result<(), Discard> {
        let request = Handshake::read(bytes)?;
        let listener = self.listener.as_ref().ok_or(Discard::Stray)?;
        let reply =
            match listener.acceptor.handle_request(now, &mut self.rng, route.remote, request)? {
                Response::Reply(reply) => reply,
                Response::Application(application) => {
                    let opening = Opening::new(route.remote, bytes);
                    if self.openings.contains(&opening) {
                        self.openings.reply_to(&opening).ok_or(Discard::Replayed)?.to_vec()
                    } else if listener.accepting
                        && self.openings.proven_count() < self.config.max_connections
                    {
                        self.admit(now, route, opening, &application)?
                    } else {
                        application.refusal()
                    }
                }
            };
        self.reply(route, reply, bytes.len());
        Ok(())
    }

    /// Opens an unproven connection, and returns the reply.
    fn admit(
        &mut self,
        now: Instant,
        route: Route,
        opening: Opening,
        application: &Application<'_>,
    ) -> Result<Vec<u8>, Discard> {
        let id = self.unused_id();
        let listener = self.listener.as_ref().ok_or(Discard::Stray)?;
        let reset_token = Some(listener.resets.token(id, route.remote));
        let own = Parameters { reset_token, ..Parameters::new(&self.config, id) };
        let (session, reply) = listener.acceptor.admit(&mut self.rng, application, own)?;
        let wire = Box::new(Sealed::new(session, self.config.first_number));
        let connection = Box::new(Connection::answered(now, self.config.clone(), wire));
        let handle = self.insert(Stage::Established(connection), route, id, Some(opening));
        self.openings.insert(now, opening, handle, application.address_proven, reply.clone());
        self.release_overdue(now);
        Ok(reply)
    }

    fn reply(&mut self, route: Route, reply: Vec<u8>, request_len: usize) {
        if self.replies.len() < MAX_QUEUED_REPLIES && reply.len() <= MAX_AMPLIFICATION * request_len
        {
            self.replies.push_back((route, reply));
        }
    }
}
