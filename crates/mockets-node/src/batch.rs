//! Reads the sends that `ts/mocket/staging.ts` has written. The layout is described there.

use mockets_proto::{Admission, Bytes, Connection, Flow, Instant, SendError, SendParams, Ticket};

use crate::mirrored::{HAS_TIMES, IS_LIST, PAYLOAD_APART, REPLACES, REPORTS_OUTCOME};
use crate::options::limit;

/// One send, or a list of them with the same parameters.
pub(crate) struct Record {
    payload: Bytes,
    params: SendParams,
    is_list: bool,
}

impl Record {
    pub(crate) fn send(
        self,
        connection: &mut Connection,
        now: Instant,
    ) -> Result<Admission, SendError> {
        let SendParams { flow, tag, priority, .. } = self.params;
        if self.is_list {
            connection.send_list(now, self.payload, flow, tag, priority).map(|()| Admission::Queued)
        } else {
            connection.send(now, self.payload, &self.params)
        }
    }
}

/// Sends, in the order of their calls. Payloads share the batch's one copy.
pub(crate) struct Batch {
    records: Bytes,
    position: usize,
    /// The payload of the last record, if it was too large to stage.
    apart: Option<Bytes>,
}

impl Batch {
    pub(crate) fn copy_from(records: &[u8], apart: Option<&[u8]>) -> Self {
        let apart = apart.map(Bytes::copy_from_slice);
        Self { records: Bytes::copy_from_slice(records), position: 0, apart }
    }

    fn field<const N: usize>(&mut self) -> Option<[u8; N]> {
        let field = *self.records[self.position..].first_chunk()?;
        self.position += N;
        Some(field)
    }
}

impl Iterator for Batch {
    type Item = Record;

    fn next(&mut self) -> Option<Self::Item> {
        let len = u32::from_le_bytes(self.field()?) as usize;
        let ticket = u32::from_le_bytes(self.field()?);
        let tag = u16::from_le_bytes(self.field()?);
        let old_tag = u16::from_le_bytes(self.field()?);
        let [priority, flags] = self.field()?;
        let mut params = SendParams {
            flow: Flow::from_bits(flags),
            tag,
            priority,
            replaces: (flags & REPLACES != 0).then_some(old_tag),
            ticket: (ticket != 0).then_some(Ticket(ticket)),
            report_outcome: flags & REPORTS_OUTCOME != 0,
            ..SendParams::default()
        };
        if flags & HAS_TIMES != 0 {
            params.enqueue_timeout = limit(f64::from_le_bytes(self.field()?));
            params.retry_timeout = limit(f64::from_le_bytes(self.field()?));
            params.ttl = limit(f64::from_le_bytes(self.field()?));
        }
        let payload = if flags & PAYLOAD_APART != 0 {
            self.apart.take()?
        } else {
            self.position += len;
            self.records.slice(self.position - len..self.position)
        };
        Some(Record { payload, params, is_list: flags & IS_LIST != 0 })
    }
}
