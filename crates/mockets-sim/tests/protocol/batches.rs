//! Datagrams that are written or taken in together are the same as those handled one by one.

use crate::common::*;

/// A pair whose sender has learnt the link and has nothing in flight. Every call gives the same.
fn warm() -> Pair {
    let mut pair = pair(link(400_000, 1));
    flood(&mut pair, ms(100), 50_000, &on(RS), |_, _| ());
    pair.run_for(ms(200));
    pair.server.received.clear();
    pair
}

/// All that the client will send without waiting, in batches of at most `segments`.
fn datagrams(pair: &mut Pair, segments: usize) -> Vec<Vec<u8>> {
    let (now, mut buffer, mut all) = (pair.now(), vec![0; 64 << 10], Vec::new());
    let before = pair.client.connection().counters().clone();
    while let Some(batch) = pair.client.endpoint.poll_transmit(now, &mut buffer, segments) {
        assert!(batch.len.div_ceil(batch.segment) <= segments);
        all.extend(buffer[..batch.len].chunks(batch.segment).map(<[u8]>::to_vec));
    }
    let after = pair.client.connection().counters();
    assert_eq!(after.sent_packets - before.sent_packets, all.len() as u64);
    assert_eq!(after.sent_wire_bytes - before.sent_wire_bytes, all.concat().len() as u64);
    all
}

#[test]
fn the_size_of_a_batch_changes_no_byte_of_its_packets() {
    let alone = [(2_000_000, on(RS))];
    let tagged = [(2_000_000, SendParams { tag: 300, ..on(UU) })];
    let aging = [(2_000_000, at_priority(RU, 0)), (2_000_000, at_priority(RS, 6))];
    for sends in [&alone[..], &tagged, &aging] {
        let [single, few, many] = [1, 7, 64].map(|segments| {
            let mut pair = warm();
            for (size, params) in sends {
                pair.client.send(message(1, *size), params);
            }
            datagrams(&mut pair, segments)
        });
        // A batch may run a little ahead of the pacer.
        assert!(single.len() > 20, "{} packets", single.len());
        assert!(few.starts_with(&single) && many.starts_with(&single), "{sends:?}");
    }
}

#[test]
fn a_run_with_strays_in_it_is_taken_as_its_datagrams_would_be() {
    let [one_by_one, together] = [1, usize::MAX].map(|run_length| {
        let mut pair = warm();
        pair.client.send(message(1, 30_000), &on(RS));
        let mut run = datagrams(&mut pair, 64);
        let changed = |at: usize| {
            let mut datagram = run[5].clone();
            datagram[at] ^= 1;
            datagram
        };
        let (for_another, forged) = (changed(1), changed(100));
        let (replayed, too_long) = (run[2].clone(), run[5].repeat(2));
        run.swap(10, 12);
        run.splice(4..4, [for_another, forged, replayed, too_long, Vec::new()]);

        let (now, route) = (pair.now(), Route { remote: pair.client.address, local_ip: None });
        for run in run.chunks_mut(run_length) {
            pair.server.endpoint.handle_datagrams(now, route, run.iter_mut().map(|it| &mut it[..]));
        }
        pair.run_for(Duration::ZERO);
        assert_eq!(pair.server.messages(), [message(1, 30_000)]);
        let strays = pair.server.endpoint.discards().invalid;
        let counters = pair.server.connection().counters();
        assert_eq!((strays, counters.discards.invalid, counters.discards.duplicate), (3, 1, 1));
        counters.received_packets
    });
    assert_eq!(one_by_one, together);
}

#[test]
fn every_packet_that_is_sent_again_in_a_batch_is_counted() {
    const LOST: usize = 12;
    let mut pair = warm();
    let before = pair.client.connection().counters().retransmitted_packets;
    pair.client.send(message(1, 30_000), &on(RS));
    let mut run = datagrams(&mut pair, 64);
    let (now, route) = (pair.now(), Route { remote: pair.client.address, local_ip: None });
    pair.server.endpoint.handle_datagrams(now, route, run[LOST..].iter_mut().map(|it| &mut it[..]));
    pair.run_for(ms(200));
    assert_eq!(pair.server.messages(), [message(1, 30_000)]);
    assert_eq!(pair.client.connection().counters().retransmitted_packets - before, LOST as u64);
}
