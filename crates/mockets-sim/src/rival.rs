use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mockets_proto::{Instant, Route};

use crate::link::Link;

const PACKET: usize = 1472;
/// CUBIC's constants, from RFC 9438.
const BETA: f64 = 0.7;
const SCALE: f64 = 0.4;
const RENO_GROWTH: f64 = 3.0 * (1.0 - BETA) / (1.0 + BETA);
/// Silence for this long is taken as the loss of everything in flight.
const TIMEOUT: Duration = Duration::from_millis(500);

/// A bulk flow that shares a pair's uplink and behaves as TCP CUBIC does. Its acknowledgements
/// take the link's delay and are never lost.
#[derive(Debug)]
pub struct Rival {
    /// How many bytes have arrived.
    pub delivered: u64,
    /// In packets, like the next two.
    window: f64,
    reno_window: f64,
    /// The window at the last loss, and when that was. None is slow start.
    peak: Option<(f64, Instant)>,
    next_number: u64,
    acknowledged: u64,
    /// Losses below this number have been answered.
    recovered: u64,
    acks: VecDeque<(Instant, u64)>,
    last_heard: Instant,
}

impl Rival {
    pub(crate) const ADDRESS: SocketAddr =
        SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 3000);

    /// A flow that begins at `now`.
    pub fn new(now: Instant) -> Self {
        Self {
            delivered: 0,
            window: 10.0,
            reno_window: 0.0,
            peak: None,
            next_number: 0,
            acknowledged: 0,
            recovered: 0,
            acks: VecDeque::new(),
            last_heard: now,
        }
    }

    pub(crate) fn next_timeout(&self) -> Instant {
        self.acks.front().map_or(self.last_heard + TIMEOUT, |&(at, _)| at)
    }

    pub(crate) fn on_arrival(&mut self, ack_at: Instant, datagram: &[u8]) {
        self.delivered += datagram.len() as u64;
        self.acks
            .extend(datagram.first_chunk().map(|number| (ack_at, u64::from_be_bytes(*number))));
    }

    pub(crate) fn drive(&mut self, now: Instant, link: &mut Link<(SocketAddr, Route)>) {
        while self.next_timeout() <= now {
            let number = self.acks.pop_front().map_or(self.next_number, |(_, number)| number);
            if number > self.acknowledged && self.acknowledged >= self.recovered {
                self.back_off(now);
            } else {
                self.grow(now);
            }
            self.acknowledged = self.acknowledged.max(number + 1).min(self.next_number);
            self.last_heard = now;
        }
        while ((self.next_number - self.acknowledged) as f64) < self.window {
            let mut datagram = [0; PACKET];
            datagram[..8].copy_from_slice(&self.next_number.to_be_bytes());
            link.send(
                now,
                (Self::ADDRESS, Route { remote: Self::ADDRESS, local_ip: None }),
                &datagram,
            );
            self.next_number += 1;
        }
    }

    fn back_off(&mut self, now: Instant) {
        self.peak = Some((self.window, now));
        self.window = (self.window * BETA).max(2.0);
        self.reno_window = self.window;
        self.recovered = self.next_number;
    }

    fn grow(&mut self, now: Instant) {
        let Some((peak, at)) = self.peak else {
            self.window += 1.0;
            return;
        };
        let time_to_peak = (peak * (1.0 - BETA) / SCALE).cbrt();
        let cubic = peak + SCALE * ((now - at).as_secs_f64() - time_to_peak).powi(3);
        self.reno_window += RENO_GROWTH / self.window;
        self.window = cubic.max(self.reno_window).clamp(self.window, self.window + 0.5);
    }
}
