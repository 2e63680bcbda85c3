use crate::common::*;

const URGENT: u32 = 1_000_000;

/// The longest that a small urgent message, sent every 200 ms beside 256 KB ones, took.
fn worst_urgent_delay(bulk_flow: Flow) -> Duration {
    let mut pair = pair(link(1000, 25));
    let mut sent_at = Vec::new();
    flood(&mut pair, secs(20), 256_000, &at_priority(bulk_flow, 1), |pair, tick| {
        // Start-up overfills the link's queue, where nothing can overtake.
        if tick >= 3000 && tick % 200 == 0 {
            let params = SendParams { ticket: Some(Ticket(1)), ..at_priority(RU, 255) };
            let admission = pair.client.send(message(URGENT + sent_at.len() as u32, 100), &params);
            assert_eq!(admission, Admission::Queued, "bulk data held back an urgent send");
            sent_at.push(pair.now());
        }
    });
    assert!(ids(&pair.server).iter().filter(|&&id| id < URGENT).count() >= 8);
    let delays = sent_at.iter().zip(URGENT..);
    delays.map(|(&at, id)| arrival_of(&pair.server, id).unwrap() - at).max().unwrap()
}

#[test]
fn an_urgent_message_goes_between_the_fragments_of_large_ones() {
    // One large message takes two seconds.
    for bulk_flow in [RS, RU] {
        let worst = worst_urgent_delay(bulk_flow);
        assert!(worst < ms(120), "{worst:?} beside {bulk_flow:?}");
    }
}

#[test]
fn nothing_starves_under_a_flood_at_the_highest_priority() {
    let mut pair = pair(link(1000, 25));
    let flooded = flood(&mut pair, secs(10), 1000, &at_priority(RU, 255), |pair, tick| {
        if tick == 1000 {
            pair.client.send(message(URGENT, 100), &at_priority(RS, 0));
        }
    });
    assert!(flooded > 1000);
    assert!(arrival_of(&pair.server, URGENT).unwrap() < Instant::EPOCH + secs(5));
}

#[test]
fn the_rate_limit_is_kept_and_named() {
    let config = Config { transmit_rate_limit: Some(50_000), ..Config::default() };
    let mut pair = Pair::connected(link(10_000, 10), config, 1);
    flood(&mut pair, secs(10), 1000, &on(RS), |_, _| {});
    let sent = pair.uplink.counters();
    let rate = (sent.offered_bytes + 28 * sent.offered) / 10;
    assert!((47_500..=52_500).contains(&rate), "{rate}");
    assert_eq!(pair.client.connection().statistics().limit, Limit::RateLimit);
}
