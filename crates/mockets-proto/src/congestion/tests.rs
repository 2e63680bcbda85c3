use std::time::Duration;

use super::test_sender::{TestSender, kbit};
use super::{Bbr, Controller};

const RTT: Duration = Duration::from_millis(100);

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

#[test]
fn start_up_finds_the_rate_and_drains_its_queue() {
    let mut sender = TestSender::new(Bbr::new, 5000, RTT);
    assert_eq!(sender.run_for(secs(2)).phases[..3], ["startup", "drain", "cruise"]);
    assert!((0.95..1.05).contains(&sender.accuracy()), "{}", sender.accuracy());
    let report = sender.run_for(secs(5));
    assert!(report.utilisation > 0.95 && report.max_queue < RTT / 2, "{report:?}");
}

#[test]
fn random_loss_does_not_slow_it() {
    let mut sender = TestSender::new(Bbr::new, 5000, RTT);
    sender.loses_one_in = Some(10);
    sender.run_for(secs(5));
    assert!(sender.run_for(secs(10)).utilisation > 0.9);
}

#[test]
fn a_quiet_application_does_not_lower_the_estimate() {
    let mut sender = TestSender::new(Bbr::new, 5000, RTT);
    sender.run_for(secs(3));
    sender.offered = Some(kbit(200));
    sender.run_for(secs(20));
    assert!(sender.accuracy() > 0.9, "{}", sender.accuracy());
}

#[test]
fn a_restart_forgets_the_path() {
    let mut sender = TestSender::new(Bbr::new, 5000, RTT);
    sender.run_for(secs(3));
    sender.controller.restart(RTT);
    let estimate = sender.controller.estimate();
    assert_eq!((estimate.bandwidth, estimate.phase), (None, "startup"));
}
