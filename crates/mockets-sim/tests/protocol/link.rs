//! The link model does what its settings say.

use mockets_sim::Link;

use crate::common::*;

const COUNT: u32 = 20_000;

/// Offers a numbered datagram every millisecond. Returns the arrivals.
fn carry(shape: Shape) -> Vec<(Instant, u32, Vec<u8>)> {
    let mut link = Link::new(shape, 1);
    for id in 0..COUNT {
        link.send(Instant::EPOCH + ms(id.into()), id, &message(id, 97));
    }
    std::iter::from_fn(|| {
        let at = link.next_arrival()?;
        link.receive(at).map(|(id, bytes)| (at, id, bytes))
    })
    .collect()
}

fn assert_share(count: usize, expected: f64) {
    let share = count as f64 / f64::from(COUNT);
    assert!((share / expected - 1.0).abs() < 0.1, "{share} is not about {expected}");
}

#[test]
fn the_rate_counts_headers_and_the_queue_bounds_the_wait() {
    let arrivals = carry(Shape { queue: ms(100), ..link(500, 30) });
    assert_share(arrivals.len(), 0.5);
    let (at, id, _) = arrivals.last().unwrap();
    let transit = *at - (Instant::EPOCH + ms((*id).into()));
    assert!((ms(130)..=ms(132)).contains(&transit), "{transit:?}");
}

#[test]
fn losses_have_the_given_share_and_run_length() {
    for (burst, run) in [(1.0, 1.0 / 0.9), (4.0, 4.0)] {
        let arrivals = carry(Shape { loss: 0.1, burst, ..Shape::default() });
        assert_share(COUNT as usize - arrivals.len(), 0.1);
        assert_share(arrivals.windows(2).filter(|two| two[1].1 > two[0].1 + 1).count(), 0.1 / run);
    }
}

#[test]
fn jitter_keeps_order_and_reordering_does_not() {
    let jittery = carry(Shape { delay: ms(30), jitter: ms(10), ..Shape::default() });
    assert!(jittery.is_sorted_by_key(|(_, id, _)| *id));
    let transits = jittery.iter().map(|(at, id, _)| *at - (Instant::EPOCH + ms((*id).into())));
    assert!(transits.clone().min() < Some(ms(30)) && transits.max() > Some(ms(39)));

    let reordered = carry(Shape { reorder: 0.1, reorder_delay: ms(5), ..Shape::default() });
    let held = reordered.iter().filter(|(at, id, _)| *at > Instant::EPOCH + ms((*id).into()));
    assert_share(held.count(), 0.1);
    assert!(!reordered.is_sorted_by_key(|(_, id, _)| *id));
}

#[test]
fn duplication_corruption_outage_and_mtu() {
    assert_share(carry(Shape { duplicate: 0.2, ..Shape::default() }).len() - COUNT as usize, 0.2);
    let corrupted = carry(Shape { corrupt: 0.2, ..Shape::default() });
    assert_share(corrupted.iter().filter(|(_, id, bytes)| *bytes != message(*id, 97)).count(), 0.2);
    assert!(carry(Shape { outage: true, ..Shape::default() }).is_empty());
    assert!(carry(Shape { mtu: Some(96), ..Shape::default() }).is_empty());
    assert_eq!(carry(Shape { mtu: Some(97), ..Shape::default() }).len(), COUNT as usize);
}
