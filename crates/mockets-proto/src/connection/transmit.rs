//! Datagrams out. The wire builds each packet, and the path paces, tracks and counts it.

use std::slice::ChunksExactMut;

use super::{Connection, Lifecycle};
use crate::config::MAX_MTU;
use crate::packet::BuiltPacket;
use crate::route::Transmit;
use crate::send::Conditions;
use crate::state::State;
use crate::time::Instant;
use crate::wire::{Control, ForcedSend, Request};

impl Connection {
    /// Writes up to `max_segments` datagrams into `buffer`, which must hold at least one.
    pub(crate) fn poll_transmit(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        max_segments: usize,
    ) -> Option<Transmit> {
        if matches!(self.lifecycle, Lifecycle::Live) {
            self.state.send.handle_timeout(now, &mut self.state.reports);
            self.advance_closing(now);
        }
        let path = self.paths.active_mut();
        let (mut route, mut size) = (path.route, path.packet_size());
        let control = match &mut self.lifecycle {
            Lifecycle::Unproven { .. } => Control::AddressChallenge,
            Lifecycle::Closed { code, repeats_left } => {
                *repeats_left = repeats_left.checked_sub(1)?;
                Control::Close(*code)
            }
            Lifecycle::Live => {
                if let Some((candidate, token)) = path.validation.poll_challenge(now) {
                    route = candidate;
                    Control::PathChallenge(token)
                } else if let Some(token) = path.validation.response_due.take() {
                    Control::PathResponse(token)
                // With data behind it, a lost probe is soon known to be lost.
                } else if self.state.send.has_work()
                    && let Some(probe_size) = path.begin_mtu_probe(now)
                {
                    size = probe_size;
                    Control::MtuProbe
                } else {
                    return self.send_batch(now, buffer, max_segments);
                }
            }
        };
        let room = &mut buffer[..size];
        let packet = self.wire.build_control(now, &mut self.state, path, control, room)?;
        let len = packet.len;
        self.on_packet_built(now, packet);
        self.liveness.on_sent(now);
        self.is_drained = false;
        Some(Transmit { route, len, segment: len, may_fragment: !self.capabilities.can_recut })
    }

    fn send_batch(&mut self, now: Instant, buffer: &mut [u8], max: usize) -> Option<Transmit> {
        let (route, may_fragment) = (self.route(), !self.capabilities.can_recut);
        let mut batch = Transmit { route, len: 0, segment: MAX_MTU.into(), may_fragment };
        self.paths.active_mut().on_turn(now);
        let is_probe = self.forced == ForcedSend::Probe;
        let mut count = 0;
        while count < max
            && let Some(room) = buffer.get_mut(batch.len..batch.len + batch.segment)
        {
            let path = self.paths.active_mut();
            let (forced, continues_batch) = (std::mem::take(&mut self.forced), count > 0);
            let data = forced == ForcedSend::Probe || path.allows_data(now, continues_batch);
            let mut request = Request { forced, data, min_priority: 0, continues_batch };
            if !data
                && self.capabilities.can_expedite
                && path.allows_expedited()
                && let Some(min_priority) = self.state.send.overtaking_priority()
            {
                request = Request { data: true, min_priority, ..request };
            }
            let Some(packet) = self.wire.build(now, &mut self.state, path, request, room) else {
                break;
            };
            let len = packet.len;
            self.on_packet_built(now, packet);
            count += 1;
            batch.len += len;
            if !continues_batch {
                batch.segment = len;
            } else if len < batch.segment {
                break;
            }
            if len == self.paths.active().packet_size() {
                let end = buffer.len().min(max.saturating_mul(len));
                count += self.send_middle(now, buffer[batch.len..end].chunks_exact_mut(len));
                batch.len = count * len;
            }
        }
        if count > 0 {
            self.liveness.on_sent(now);
        }
        if is_probe && self.paths.active().may_lose_a_run() {
            // Two packets are likelier to outlast it.
            self.forced = ForcedSend::Ping;
        }
        self.on_batch_sent(now);
        (count > 0).then_some(batch)
    }

    /// A short way through the middle of a large message, with the choice of what to send made once
    /// for all of `datagrams`. Returns how many it has filled.
    fn send_middle(&mut self, now: Instant, datagrams: ChunksExactMut<'_, u8>) -> usize {
        let State { send, control, repair, reports, .. } = &mut self.state;
        let path = self.paths.active_mut();
        if path.space.received.due_at().is_some() || !control.is_empty() || repair.is_due() {
            return 0;
        }
        let Some(next) = send.peek_unrivalled() else { return 0 };
        let (mut rest, mut count) = (send.view_of(&next), 0);
        for datagram in datagrams {
            if !path.allows_data(now, true) {
                break;
            }
            let Some(mut packet) = self.wire.build_middle(path, &mut rest, datagram) else { break };
            packet.is_retransmission = next.is_retransmission;
            path.on_packet_sent(now, packet, &mut reports.counters);
            count += 1;
        }
        if count > 0 {
            send.take(now, &next, rest.header.offset - next.header.offset, reports);
        }
        count
    }

    fn on_packet_built(&mut self, now: Instant, packet: BuiltPacket) {
        let State { send, repair, reports, .. } = &mut self.state;
        let path = self.paths.active_mut();
        repair.plan(now, send, path, &packet.frames, &reports.counters);
        path.on_packet_sent(now, packet, &mut reports.counters);
    }

    fn on_batch_sent(&mut self, now: Instant) {
        self.act_on_outcomes();
        let has_data = self.has_data();
        let State { send, closing, reports, .. } = &mut self.state;
        let path = self.paths.active_mut();
        path.on_stopped(now, has_data);
        path.set_bulk(send.is_plain_bulk(now));
        let estimate = path.estimate();
        let conditions = Conditions {
            bytes_per_second: path.link_rate().bytes_per_second(),
            is_measured: estimate.has_filled_link || path.is_rate_limited(),
            is_backlogged: has_data,
            rtt: path.recovery.rtt.smoothed(),
            loss_rate: path.losses.rate(),
            packet_size: path.packet_size() as u32,
        };
        send.observe(now, conditions);
        let bandwidth = estimate.bandwidth.map_or(0.0, |rate| rate.bytes_per_second());
        send.admit_waiting(now, bandwidth, reports);
        self.is_drained =
            send.is_empty() && closing.is_open() && !has_data && self.forced == ForcedSend::None;
    }
}
