use std::net::SocketAddr;
use std::sync::Arc;

use mockets_io::Urgency;
use mockets_proto::{
    Admission, Bytes, Connection, Endpoint, Flow, Handle, Instant, SendError, Ticket, WireKind,
};
use napi::bindgen_prelude::{Uint8ArraySlice, Uint32ArraySlice};
use napi_derive::napi;

use crate::batch::Batch;
use crate::event::Copied;
use crate::mirrored::SubmitStatus;
use crate::options::{Options, limit};
use crate::statistics::{Counts, DiscardCounts, Figures};
use crate::{address_parts, socket_address, system_error};

type Address = (String, u16);
/// The remote and local addresses, whether the wire is sealed, and the largest message.
type ConnectionInfo = (Address, Address, bool, u32);

/// A UDP socket and its connections, which are named by handle.
///
/// After a panic every method acts as if there were no such connection: the failure reaches
/// JavaScript once, as an event.
#[napi]
pub struct Socket {
    inner: Arc<mockets_io::Socket>,
}

impl Socket {
    pub(crate) fn new(inner: Arc<mockets_io::Socket>) -> Self {
        Self { inner }
    }

    fn update<T>(
        &self,
        handle: f64,
        urgency: Urgency,
        change: impl FnOnce(&mut Connection, Instant) -> T,
    ) -> Option<T> {
        let change = |endpoint: &mut Endpoint, now| {
            endpoint.connection_mut(Handle(handle as u64)).map(|connection| change(connection, now))
        };
        self.inner.update(urgency, change).ok()?
    }

    fn inspect<T>(&self, handle: f64, look: impl FnOnce(&Connection) -> T) -> Option<T> {
        self.inner.inspect(|endpoint| endpoint.connection(Handle(handle as u64)).map(look)).ok()?
    }
}

#[napi]
impl Socket {
    #[napi(getter)]
    pub fn id(&self) -> f64 {
        self.inner.id() as f64
    }

    #[napi]
    pub fn local_address(&self) -> Address {
        address_parts(self.inner.local_address())
    }

    #[napi]
    pub fn listen(&self) {
        let port = self.inner.local_address().port();
        drop(self.inner.update(Urgency::Background, |endpoint, _| endpoint.listen(port)));
    }

    #[napi]
    pub fn set_accepting(&self, accepting: bool) {
        drop(
            self.inner.update(Urgency::Background, |endpoint, _| endpoint.set_accepting(accepting)),
        );
    }

    #[napi]
    pub fn report_closed_ports(&self, report: bool) {
        self.inner.report_closed_ports(report);
    }

    #[napi]
    pub fn connect(&self, ip: String, port: u16, timeout: f64) -> napi::Result<f64> {
        let remote = socket_address(&ip, port).map_err(system_error)?;
        let dial = |endpoint: &mut Endpoint, now| endpoint.connect(now, remote, limit(timeout));
        let handle = self.inner.update(Urgency::Inline, dial);
        handle.map(|handle| handle.0 as f64).map_err(|failure| napi::Error::from_reason(failure.0))
    }

    #[napi]
    pub fn rebind(&self, handle: f64, ip: String, port: u16) -> napi::Result<()> {
        let rebind = |address| self.inner.rebind(address, Handle(handle as u64));
        socket_address(&ip, port).and_then(rebind).map(drop).map_err(system_error)
    }

    #[napi]
    pub fn close(&self) {
        self.inner.close();
    }

    #[napi]
    pub fn discards(&self) -> DiscardCounts {
        self.inner.inspect(Endpoint::discards).unwrap_or_default().into()
    }

    #[napi]
    pub fn info(&self, handle: f64) -> Option<ConnectionInfo> {
        let bound = self.inner.local_address();
        let look = |endpoint: &Endpoint| {
            let connection = endpoint.connection(Handle(handle as u64))?;
            let route = connection.route();
            let local = SocketAddr::new(route.local_ip.unwrap_or(bound.ip()), bound.port());
            let is_sealed = connection.wire() == WireKind::Sealed;
            Some((route.remote, local, is_sealed, connection.max_message_size()))
        };
        let (remote, local, is_sealed, max_message_size) = self.inner.inspect(look).ok()??;
        Some((address_parts(remote), address_parts(local), is_sealed, max_message_size))
    }

    #[napi]
    pub fn channel_binding(&self, handle: f64) -> Option<Copied> {
        self.inspect(handle, |connection| {
            connection.channel_binding().map(|it| Copied(it.to_vec()))
        })?
    }

    #[napi]
    pub fn send_token(&self, handle: f64, token: &[u8], trust_peer: bool) {
        self.update(handle, Urgency::Inline, |connection, now| {
            connection.send_token(now, Bytes::copy_from_slice(token));
            if trust_peer {
                connection.trust_peer();
            }
        });
    }

    #[napi]
    pub fn reject_peer(&self, handle: f64) {
        self.update(handle, Urgency::BeforeReturn, |connection, _| connection.reject_peer());
    }

    /// Returns the room left in the queue or, unless the last record was queued, its status negated.
    #[napi]
    pub fn submit(
        &self,
        handle: f64,
        records: &[u8],
        len: u32,
        apart: Option<&[u8]>,
        inline: bool,
    ) -> f64 {
        let batch = Batch::copy_from(&records[..records.len().min(len as usize)], apart);
        let urgency = if inline { Urgency::Reply } else { Urgency::Background };
        let submit = |connection: &mut Connection, now| {
            let mut last = Ok(Admission::Queued);
            for record in batch {
                last = record.send(connection, now);
            }
            match last {
                Ok(Admission::Queued) => connection.send_room() as f64,
                Ok(Admission::Waiting) => negated(SubmitStatus::Waiting),
                Err(SendError::TooMuchWaiting(_)) => negated(SubmitStatus::TooMuchWaiting),
                Err(_) => negated(SubmitStatus::Refused),
            }
        };
        self.update(handle, urgency, submit).unwrap_or(negated(SubmitStatus::Refused))
    }

    #[napi]
    pub fn cancel(&self, handle: f64, flow: u8, tag: u16) -> f64 {
        let flow = Flow::from_bits(flow);
        self.update(handle, Urgency::Background, |it, _| it.cancel(flow, tag)).unwrap_or(0) as f64
    }

    #[napi]
    pub fn withdraw(&self, handle: f64, ticket: u32) -> bool {
        self.update(handle, Urgency::Background, |it, _| it.withdraw(Ticket(ticket))) == Some(true)
    }

    #[napi]
    pub fn flush(&self, handle: f64, ticket: u32) {
        self.update(handle, Urgency::Inline, |connection, _| connection.flush(Ticket(ticket)));
    }

    #[napi]
    pub fn set_cross_sequencing(&self, handle: f64, enabled: bool) -> bool {
        let set =
            self.update(handle, Urgency::Background, |it, _| it.set_cross_sequencing(enabled));
        set.is_none_or(|result| result.is_ok())
    }

    #[napi]
    pub fn reconfigure(&self, handle: Option<f64>, options: Options<'_>) {
        drop(self.inner.reconfigure(handle.map(|handle| Handle(handle as u64)), options.config()));
    }

    #[napi]
    pub fn send_room(&self, handle: f64) -> f64 {
        self.inspect(handle, Connection::send_room).unwrap_or(0) as f64
    }

    #[napi]
    pub fn readable_bytes(&self, handle: f64) -> f64 {
        self.inspect(handle, Connection::readable_bytes).unwrap_or(0) as f64
    }

    /// Writes a list of messages into `slab` from `offset`. `outcome` gets its length, and then the
    /// room that the next read needs, or 0 if nothing is left.
    #[napi]
    pub fn read(
        &self,
        handle: f64,
        mut slab: Uint8ArraySlice<'_>,
        offset: u32,
        mut outcome: Uint32ArraySlice<'_>,
    ) {
        let (slab, outcome) = writable(&mut slab, &mut outcome);
        let (Some(room), [written, needed]) = (slab.get_mut(offset as usize..), outcome) else {
            return;
        };
        let taken = self.update(handle, Urgency::Inline, |connection, _| {
            let queue = connection.delivery();
            (queue.take(room.len()), queue.room_needed())
        });
        // The copy is made outside the lock.
        let (delivery, room_needed) = taken.unwrap_or_default();
        *written = delivery.write_list(room) as u32;
        *needed = room_needed as u32;
    }

    #[napi]
    pub fn end(&self, handle: f64, linger: f64) {
        self.update(handle, Urgency::Inline, |connection, now| {
            connection.close(now, limit(linger))
        });
    }

    #[napi]
    pub fn destroy(&self, handle: f64) -> f64 {
        self.update(handle, Urgency::BeforeReturn, |it, _| it.destroy()).unwrap_or(0) as f64
    }

    /// Lets a closed connection say its last words, then forgets it.
    #[napi]
    pub fn release(&self, handle: f64) {
        self.update(handle, Urgency::BeforeReturn, |_, _| ());
        drop(self.inner.update(Urgency::Inline, |it, _| it.release(Handle(handle as u64))));
    }

    #[napi]
    pub fn figures(&self, handle: f64) -> Option<Figures> {
        self.inspect(handle, |connection| connection.into())
    }

    /// The overall counts, then each tag's from `first` to `last`.
    #[napi]
    pub fn counts(&self, handle: f64, first: u16, last: u16) -> Vec<Counts> {
        let look = |connection: &Connection| {
            let counters = connection.counters();
            let tags = counters.by_tag.range(first..=last.max(first));
            let tagged = tags.map(|(&tag, counts)| Counts::new(Some(tag), counts));
            std::iter::once(Counts::new(None, &counters.messages)).chain(tagged).collect()
        };
        self.inspect(handle, look).unwrap_or_default()
    }
}

fn negated(status: SubmitStatus) -> f64 {
    -f64::from(status as u8)
}

#[expect(unsafe_code, reason = "writing into JavaScript's memory saves a copy")]
fn writable<'a>(
    slab: &'a mut Uint8ArraySlice<'_>,
    outcome: &'a mut Uint32ArraySlice<'_>,
) -> (&'a mut [u8], &'a mut [u32]) {
    // SAFETY: the arrays are distinct and unshared, and no JavaScript runs during a native call.
    unsafe { (slab.as_mut(), outcome.as_mut()) }
}
