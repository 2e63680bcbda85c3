//! The link model does what its settings say.

use mockets_sim::workload::{Workload, run};
use mockets_sim::{Delays, Link, Medium, Policer, Recording, profile};

use crate::common::*;

const COUNT: u32 = 20_000;

type Arrivals = Vec<(Instant, u32, Vec<u8>)>;

fn at(millis: u64) -> Instant {
    Instant::EPOCH + ms(millis)
}

fn carry(shape: Shape) -> Arrivals {
    carry_over(&mut Link::new(shape, 1))
}

/// Offers a numbered datagram every millisecond, which makes 1 Mbit/s with its headers.
fn carry_over(link: &mut Link<u32>) -> Arrivals {
    for id in 0..COUNT {
        link.send(at(id.into()), id, &message(id, 97));
    }
    drain(link)
}

fn drain(link: &mut Link<u32>) -> Arrivals {
    std::iter::from_fn(|| {
        let at = link.next_arrival()?;
        link.receive(at).map(|(id, bytes)| (at, id, bytes))
    })
    .collect()
}

/// When each datagram arrives, in milliseconds.
fn times(link: &mut Link<u32>) -> Vec<u128> {
    drain(link).iter().map(|(at, ..)| (*at - Instant::EPOCH).as_millis()).collect()
}

/// Offers datagrams, each at a time and of a size that includes its headers.
fn offer(shape: Shape, datagrams: &[(u64, usize)]) -> Link<u32> {
    let mut link = Link::new(shape, 1);
    datagrams.iter().for_each(|&(time, size)| link.send(at(time), 0, &vec![0; size - 28]));
    link
}

fn recorded(text: &str) -> Shape {
    Shape { recording: Some(Recording::parse(text).unwrap()), queue: secs(1), ..Shape::default() }
}

/// Offers 1000 bytes, which take 100 ms, at each time in each direction. Keying takes 50 ms.
fn take_turns(queue: Duration, offers: [&[u64]; 2]) -> [Vec<u128>; 2] {
    let shape = Shape { turnaround: Some(ms(50)), queue, ..link(80, 0) };
    let mut links = [1, 2].map(|seed| Link::new(shape.clone(), seed));
    let mut medium = Medium::default();
    for now in 0..10_000 {
        for (link, times) in links.iter_mut().zip(offers) {
            times.iter().filter(|&&it| it == now).for_each(|_| link.send(at(now), 0, &[0; 972]));
        }
        medium.advance(at(now), links.each_mut());
    }
    links.each_mut().map(times)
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

#[test]
fn a_recording_shares_splits_and_wastes_its_opportunities_and_repeats() {
    let times = |offers: &[_]| times(&mut offer(recorded("0\n10\n10\n40\n"), offers));
    assert_eq!(times(&[(0, 1500); 9]), [0, 10, 10, 40, 40, 50, 50, 80, 80]);
    assert_eq!(times(&[(0, 500); 4]), [0, 0, 0, 10]);
    assert_eq!(times(&[(1, 1000), (1, 1000), (10, 1000), (10, 1000)]), [10, 10, 10, 40]);
    assert_eq!(times(&[(1, 100), (11, 1500), (4001, 4000)]), [10, 40, 4040]);

    let recording = recorded("10\n40\n").recording.map(|it| it.starting_at(at(1003)));
    let mut link = offer(Shape { recording, ..recorded("1") }, &[(1003, 1500); 3]);
    assert_eq!(self::times(&mut link), [1013, 1043, 1053]);
}

#[test]
fn a_recorded_queue_holds_bytes_however_long_the_link_stalls() {
    // 15 kB a second on average, all of it after ten seconds.
    let mut link = offer(recorded(&"10000\n".repeat(100)), &[(0, 1500); 20]);
    assert_eq!(link.shape.mean_rate(), Some(120e3));
    // One is being sent, ten fill the queue, and one more is taken before it counts as full.
    assert_eq!(times(&mut link), [10_000; 12]);
    assert_eq!((link.counters().overflowed, link.counters().dropped_bytes), (8, 8 * 1472));
}

#[test]
fn recorded_delays_hold_for_ten_milliseconds_each_and_keep_order() {
    let delays = Some(Delays::parse("5\n40.5\n7\n").unwrap());
    let shape = Shape { delays, delay: ms(100), ..Shape::default() };
    let offers = [0, 9, 10, 20, 60].map(|time| (time, 100));
    assert_eq!(times(&mut offer(shape, &offers)), [105, 114, 150, 150, 165]);
}

#[test]
fn a_bad_recording_is_refused_with_its_line() {
    for (text, complaint) in [
        ("", "it is empty"),
        ("0\n0\n", "its length, is 0"),
        ("1\n\n2.5\n", "line 3 is \"2.5\", but must be a whole number"),
        ("-1\n", "line 1"),
        ("5\n4\n", "line 2 is \"4\", but must be a time that is not before the previous one, 5"),
    ] {
        let error = Recording::parse(text).unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
    for text in ["", "NaN", "-1", "1e99", "1,5"] {
        assert!(Delays::parse(text).is_err(), "{text}");
    }
    assert_eq!(Recording::parse("\u{feff}1\r\n 2 \r\n\r\n").unwrap().mean_rate(), 12e6);
}

#[test]
fn a_scheduled_rate_applies_to_the_queue_and_the_wait_stays_bounded() {
    let mut link = Link::new(Shape { queue: ms(500), ..link(800, 0) }, 1);
    link.schedule(at(10_000), |shape| shape.bits_per_second = Some(800e3));
    link.schedule(at(5000), |shape| shape.bits_per_second = Some(8e3));
    let arrivals = carry_over(&mut link);
    let count = |from, to| arrivals.iter().filter(|it| (at(from)..at(to)).contains(&it.0)).count();
    assert_eq!([count(4000, 5000), count(5001, 9001), count(10_200, 11_200)], [800, 32, 800]);
    // The longest wait, and then 125 ms to send at the low rate.
    assert!(arrivals.iter().all(|(arrival, id, _)| *arrival - at((*id).into()) <= ms(625)));
}

#[test]
fn delay_loss_and_outages_follow_a_schedule() {
    let mut link = Link::new(Shape::default(), 1);
    link.schedule(at(1000), |shape| (shape.delay, shape.outage) = (ms(70), true));
    link.schedule(at(2000), |shape| shape.outage = false);
    link.schedule(at(10_000), |shape| shape.loss = 0.5);
    let arrivals = carry_over(&mut link);
    assert_eq!([arrivals[999].0, arrivals[1000].0], [at(999), at(2070)]);
    assert_eq!(arrivals[8999].1, 9999);
    assert_share(arrivals.len() - 9000, 0.25);
}

#[test]
fn a_policer_passes_one_bucket_and_then_its_rate_without_delay() {
    let policer = Some(Policer { bits_per_second: 250e3, bucket: 5000 });
    let shape = Shape { policer, ..Shape::default() };
    let mut link = Link::new(shape.clone(), 1);
    let arrivals = carry_over(&mut link);
    assert_share(arrivals.len(), 0.25);
    assert_eq!(link.counters().policed, u64::from(COUNT) - arrivals.len() as u64);
    assert!(arrivals.iter().all(|(arrival, id, _)| *arrival == at((*id).into())));
    assert_eq!(times(&mut offer(shape, &[(60_000, 1000); 9])), [60_000; 5]);
}

#[test]
fn batches_arrive_together() {
    let shape = Shape { batch: ms(20), delay: ms(3), ..Shape::default() };
    let offers = [0, 9, 17, 18, 50].map(|time| (time, 100));
    assert_eq!(times(&mut offer(shape, &offers)), [20, 20, 20, 40, 60]);
}

#[test]
fn half_duplex_keys_the_transmitter_for_each_turn_and_the_other_side_waits() {
    assert_eq!(take_turns(secs(9), [&[0, 140, 900], &[10]]), [vec![150, 250, 1050], vec![400]]);
}

#[test]
fn half_duplex_gives_way_after_two_seconds_and_bounds_its_queue() {
    let [busy, other] = take_turns(secs(9), [&[0; 30], &[10]]);
    assert_eq!((&busy[20..22], &other[..]), (&[2150, 2450][..], &[2300][..]));
    assert_eq!(take_turns(ms(500), [&[0; 30], &[]])[0].len(), 6);
}

#[test]
fn a_pair_takes_turns_and_has_its_own_way_back() {
    let turnaround = Some(ms(100));
    let shapes = [10, 300].map(|delay| Shape { turnaround, ..link(10_000, delay) });
    let mut pair = Pair::connected_over(shapes, Config::default(), 1);
    pair.run_for(secs(10));
    let sent = pair.now();
    pair.server.send(message(1, 100), &on(UU));
    pair.run_for(secs(1));
    assert_eq!((arrival_of(&pair.client, 1).unwrap() - sent).as_millis(), 400);
}

#[test]
fn the_figures_show_an_outage_and_a_policer() {
    let mut pair = pair(link(2000, 20));
    pair.schedule(secs(4), |shape| shape.outage = true);
    pair.schedule(secs(5), |shape| shape.outage = false);
    let figures = run(&mut pair, Workload { flood: Some(1024), ..Workload::video(1000) }, secs(10));
    assert!((secs(1)..secs(3)).contains(&figures.longest_stall), "{figures:?}");
    assert!(figures.urgent_p50 < ms(300) && figures.urgent_p95 > ms(500), "{figures:?}");

    let mut pair = Pair::connected_over(profile::modelled("policed"), Config::default(), 1);
    let figures = run(&mut pair, Workload::FLOOD, secs(5));
    assert!(figures.dropped > 0.0 && figures.overflow == 0.0, "{figures:?}");
    assert!(figures.goodput < 2.05e6, "{figures:?}");
}
