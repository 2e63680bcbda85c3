//! A fast local path, whose receiver is now and then kept from reading its socket.

use crate::common::*;

const DELAY: Duration = Duration::from_micros(20);
const TICK: Duration = Duration::from_micros(50);
const STALL: Duration = Duration::from_millis(3);

fn local_pair() -> Pair {
    pair(Shape { delay: DELAY, ..link(4_000_000, 0) })
}

/// Floods through `count` stalls, each with as long a pause after it. In a stall, `buffer` bytes
/// wait and the rest are dropped. Returns the share of datagrams dropped, and the bytes delivered.
fn flood_through_stalls(pair: &mut Pair, count: u32, buffer: u64) -> (f64, usize) {
    let (payload, before) = (Bytes::from(message(1, 60_000)), pair.uplink.counters());
    let mut delivered = 0;
    for _ in 0..count {
        let (resumes_at, offered) = (pair.now() + STALL, pair.uplink.counters().offered_bytes);
        while pair.now() < resumes_at + STALL {
            let is_full = pair.uplink.counters().offered_bytes - offered > buffer;
            pair.uplink.shape.outage = is_full && pair.now() < resumes_at;
            pair.uplink.shape.delay = DELAY.max(resumes_at - pair.now());
            while pair.client.connection().send_room() > 0 {
                pair.client.send(payload.clone(), &on(RS));
            }
            pair.run_for(TICK);
            delivered += pair.server.received.drain(..).count() * payload.len();
        }
    }
    let after = pair.uplink.counters();
    ((after.lost - before.lost) as f64 / (after.offered - before.offered) as f64, delivered)
}

#[test]
fn a_sender_learns_not_to_overflow_a_small_buffer_and_speeds_up_when_it_grows() {
    let mut pair = local_pair();
    flood_through_stalls(&mut pair, 30, 400_000);
    let (dropped, with_small) = flood_through_stalls(&mut pair, 60, 400_000);
    assert!(dropped < 0.01, "{dropped}");

    flood_through_stalls(&mut pair, 300, 8_000_000);
    let (_, with_large) = flood_through_stalls(&mut pair, 60, 8_000_000);
    // The link could carry 180 MB in that time, and half of it between the stalls.
    assert!(with_small > 75_000_000, "{with_small}");
    assert!(with_large > 150_000_000, "{with_large}");
}
