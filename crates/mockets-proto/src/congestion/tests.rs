use std::time::Duration;

use super::test_sender::{PACKET, TestSender, kbit};
use super::{Controller, RateTracker};

const RTT: Duration = Duration::from_millis(100);

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

#[test]
fn start_up_finds_the_rate_and_then_the_queue_is_short() {
    let mut sender = TestSender::new(RateTracker::new, 5000, RTT);
    assert_eq!(sender.run_for(secs(2)).phases[..2], ["startup", "cruise"]);
    assert!((0.95..1.05).contains(&sender.accuracy()), "{}", sender.accuracy());
    let report = sender.run_for(secs(5));
    assert!(report.utilisation > 0.95 && report.max_queue < RTT / 2, "{report:?}");
}

#[test]
fn random_loss_does_not_slow_it() {
    let mut sender = TestSender::new(RateTracker::new, 5000, RTT);
    sender.loses_one_in = Some(10);
    sender.run_for(secs(5));
    assert!(sender.run_for(secs(10)).utilisation > 0.9);
}

#[test]
fn a_quiet_application_does_not_lower_the_estimate() {
    let mut sender = TestSender::new(RateTracker::new, 5000, RTT);
    sender.run_for(secs(3));
    sender.offered = Some(kbit(200));
    sender.run_for(secs(20));
    assert!(sender.accuracy() > 0.9, "{}", sender.accuracy());
}

#[test]
fn a_long_link_is_full_in_the_third_round_trip_and_a_slow_one_is_not_flooded() {
    let rtt = Duration::from_millis(600);
    let mut sender = TestSender::new(RateTracker::new, 10_000, rtt);
    sender.run_for(rtt * 2 + rtt / 4);
    let report = sender.run_for(rtt);
    assert!(report.utilisation > 0.9, "{report:?}");

    let report = TestSender::new(RateTracker::new, 64, rtt).run_for(secs(20));
    assert!(report.max_queue < kbit(64).time_for(7 * u64::from(PACKET)), "{report:?}");
}

#[test]
fn the_estimate_follows_a_hundredfold_change_either_way() {
    let mut sender = TestSender::new(RateTracker::new, 20_000, RTT);
    sender.run_for(secs(3));
    for (kilobits, span) in [(200, secs(1)), (20_000, secs(4))] {
        sender.run_for(secs(20));
        sender.link_rate = kbit(kilobits);
        sender.run_for(span);
        assert!((0.8..1.2).contains(&sender.accuracy()), "{kilobits}: {}", sender.accuracy());
    }
}

#[test]
fn a_longer_path_is_learnt_and_not_taken_for_a_queue() {
    let mut sender = TestSender::new(RateTracker::new, 5000, RTT);
    sender.run_for(secs(3));
    sender.rtt = RTT * 3;
    sender.run_for(secs(12));
    assert!(sender.controller.estimate().min_rtt > RTT * 29 / 10);
    let report = sender.run_for(secs(5));
    assert!(report.utilisation > 0.95 && report.max_queue < RTT, "{report:?}");
}

#[test]
fn a_restart_forgets_the_path() {
    let mut sender = TestSender::new(RateTracker::new, 5000, RTT);
    sender.run_for(secs(3));
    sender.controller.restart(RTT);
    let estimate = sender.controller.estimate();
    assert_eq!((estimate.bandwidth, estimate.phase), (None, "startup"));
}
