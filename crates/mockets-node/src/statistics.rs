//! Statistics, as plain JavaScript objects.

use mockets_proto::{Connection, Discards, Flow, Limit, MessageCounts};
use napi_derive::napi;

use crate::mirrored::LimitedBy;
use crate::options::to_millis;

#[napi(object, object_from_js = false)]
pub struct Figures {
    pub sent_packet_count: f64,
    pub sent_byte_count: f64,
    pub sent_wire_byte_count: f64,
    pub retransmitted_packet_count: f64,
    pub repair_byte_count: f64,
    pub lost_packet_count: f64,
    pub received_packet_count: f64,
    pub received_byte_count: f64,
    pub duplicated_discarded_packet_count: f64,
    pub no_room_discarded_packet_count: f64,
    pub invalid_discarded_packet_count: f64,
    pub reassembly_skipped_discarded_packet_count: f64,
    #[napi(js_name = "estimatedRTT")]
    pub estimated_rtt: f64,
    pub estimated_bandwidth: f64,
    pub loss_rate: f64,
    pub limited_by: LimitedBy,
    pub mtu: f64,
    pub congestion_window: f64,
    pub bytes_in_flight: f64,
    pub pending_data_size: f64,
    pub pending_packet_queue_size: f64,
    pub reliable_sequenced_data_size: f64,
    pub reliable_sequenced_packet_queue_size: f64,
    pub reliable_unsequenced_data_size: f64,
    pub reliable_unsequenced_packet_queue_size: f64,
    pub receive_memory: f64,
    #[napi(js_name = "minimumRTT")]
    pub minimum_rtt: f64,
    pub pacing_rate: f64,
    pub congestion_phase: &'static str,
}

impl From<&Connection> for Figures {
    fn from(connection: &Connection) -> Self {
        let (counters, state) = (connection.counters(), connection.statistics());
        let sequenced = state.unacknowledged[Flow::ReliableSequenced.index()];
        let unsequenced = state.unacknowledged[Flow::ReliableUnsequenced.index()];
        Self {
            sent_packet_count: counters.sent_packets as f64,
            sent_byte_count: counters.sent_bytes as f64,
            sent_wire_byte_count: counters.sent_wire_bytes as f64,
            retransmitted_packet_count: counters.retransmitted_packets as f64,
            repair_byte_count: counters.repair_bytes as f64,
            lost_packet_count: counters.lost_packets as f64,
            received_packet_count: counters.received_packets as f64,
            received_byte_count: counters.received_bytes as f64,
            duplicated_discarded_packet_count: counters.discards.duplicate as f64,
            no_room_discarded_packet_count: counters.discards.no_room as f64,
            invalid_discarded_packet_count: counters.discards.invalid as f64,
            reassembly_skipped_discarded_packet_count: counters.reassembly_skipped as f64,
            estimated_rtt: state.rtt.map_or(-1.0, to_millis),
            estimated_bandwidth: state.bandwidth.unwrap_or(-1.0),
            loss_rate: state.loss_rate,
            limited_by: match state.limit {
                Limit::Application => LimitedBy::Application,
                Limit::Network => LimitedBy::Network,
                Limit::ReceiveWindow => LimitedBy::ReceiveWindow,
                Limit::RateLimit => LimitedBy::RateLimit,
            },
            mtu: state.mtu as f64,
            congestion_window: state.congestion_window as f64,
            bytes_in_flight: state.bytes_in_flight as f64,
            pending_data_size: state.pending.bytes as f64,
            pending_packet_queue_size: state.pending.messages as f64,
            reliable_sequenced_data_size: sequenced.bytes as f64,
            reliable_sequenced_packet_queue_size: sequenced.messages as f64,
            reliable_unsequenced_data_size: unsequenced.bytes as f64,
            reliable_unsequenced_packet_queue_size: unsequenced.messages as f64,
            receive_memory: state.receive_memory as f64,
            minimum_rtt: state.min_rtt.map_or(-1.0, to_millis),
            pacing_rate: state.pacing_rate,
            congestion_phase: state.phase,
        }
    }
}

/// Counts for one tag, or for all if there is none. Arrays are by flow.
#[napi(object, object_from_js = false)]
pub struct Counts {
    pub tag: Option<u16>,
    pub sent: Vec<f64>,
    pub received: Vec<f64>,
    pub cancelled: f64,
    pub expired: f64,
}

impl Counts {
    pub(crate) fn new(tag: Option<u16>, counts: &MessageCounts) -> Self {
        Self {
            tag,
            sent: counts.sent.map(|count| count as f64).to_vec(),
            received: counts.received.map(|count| count as f64).to_vec(),
            cancelled: counts.cancelled as f64,
            expired: counts.expired as f64,
        }
    }
}

#[napi(object, object_from_js = false)]
pub struct DiscardCounts {
    pub invalid: f64,
    pub duplicate: f64,
}

impl From<Discards> for DiscardCounts {
    fn from(discards: Discards) -> Self {
        Self { invalid: discards.invalid as f64, duplicate: discards.duplicate as f64 }
    }
}
