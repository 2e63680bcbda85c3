use std::cell::{Cell, RefCell};
use std::time::Duration;

use mockets_proto::{Bytes, Config, Endpoint, Event, Instant, SendParams};

use super::*;

const EIO: i32 = 5;
const EINVAL: i32 = 22;

/// Claims to offload segmentation, and then fails in whatever way the test sets.
#[derive(Default)]
struct MockSink {
    batch_error: Cell<Option<i32>>,
    unreachable: Cell<Option<(Route, ErrorKind)>>,
    /// Sends that succeed before the socket is full.
    room: Cell<Option<usize>>,
    sent: RefCell<Vec<Vec<u8>>>,
    batches: Cell<usize>,
}

impl DatagramSink for MockSink {
    fn max_segments(&self) -> usize {
        64
    }

    fn send(&self, route: Route, contents: &[u8], segment_size: Option<usize>) -> io::Result<()> {
        assert!(
            segment_size.is_none_or(|size| size < contents.len()),
            "a lone datagram has a size"
        );
        if let Some((_, kind)) = self.unreachable.get().filter(|(failing, _)| *failing == route) {
            return Err(kind.into());
        }
        if let (Some(_), Some(code)) = (segment_size, self.batch_error.get()) {
            return Err(io::Error::from_raw_os_error(code));
        }
        if let Some(room) = self.room.get() {
            self.room.set(Some(room.checked_sub(1).ok_or(ErrorKind::WouldBlock)?));
        }
        self.batches.set(self.batches.get() + usize::from(segment_size.is_some()));
        let datagrams = contents.chunks(segment_size.unwrap_or(contents.len()));
        self.sent.borrow_mut().extend(datagrams.map(<[u8]>::to_vec));
        Ok(())
    }

    fn sendmmsg(&self, batch: &SendmmsgBatch) -> usize {
        batch.iter().take_while(|(it, bytes)| self.send(it.route, bytes, None).is_ok()).count()
    }
}

fn route() -> Route {
    Route { remote: "127.0.0.1:9".parse().unwrap(), local_ip: None }
}

fn send_three(transmitter: &mut Transmitter, sink: &MockSink) {
    transmitter.send(
        sink,
        Transmit { route: route(), len: 5, segment: 2, may_fragment: false },
        b"aabbc",
    );
}

const THREE: [&[u8]; 3] = [b"aa", b"bb", b"c"];

#[test]
fn a_refused_batch_goes_again_singly_and_offload_stays_off() {
    for code in [EIO, EINVAL] {
        let (mut transmitter, sink) = (Transmitter::new(true), MockSink::default());
        sink.batch_error.set(Some(code));
        send_three(&mut transmitter, &sink);
        assert_eq!(sink.sent.take(), THREE);
        assert_eq!(transmitter.max_segments(&sink), 1);
    }
}

#[test]
fn an_unreachable_route_does_not_turn_offload_off() {
    let (mut transmitter, sink) = (Transmitter::new(true), MockSink::default());
    sink.unreachable.set(Some((route(), ErrorKind::NetworkUnreachable)));
    send_three(&mut transmitter, &sink);
    assert_eq!(transmitter.max_segments(&sink), 64);
    assert!(!transmitter.is_blocked());
}

#[test]
fn a_full_socket_loses_and_repeats_nothing() {
    for (offload, room) in [(true, 0), (false, 0), (false, 2)] {
        let (mut transmitter, sink) = (Transmitter::new(offload), MockSink::default());
        sink.room.set(Some(room));
        send_three(&mut transmitter, &sink);
        assert!(transmitter.is_blocked());
        sink.room.set(None);
        transmitter.resume(&sink);
        assert!(!transmitter.is_blocked());
        assert_eq!(sink.sent.take(), THREE);
    }
}

fn single(port: u16, len: usize) -> Transmit {
    let route = Route { remote: ([127, 0, 0, 1], port).into(), local_ip: None };
    Transmit { route, len, segment: len, may_fragment: false }
}

fn three_gathered() -> SendmmsgBatch {
    let mut batch = SendmmsgBatch::default();
    for (port, contents) in (1..).zip(THREE) {
        batch.push(single(port, contents.len()), contents);
    }
    batch
}

#[test]
fn an_unreachable_peer_costs_the_rest_of_a_batch_nothing() {
    let (mut transmitter, sink) = (Transmitter::new(true), MockSink::default());
    sink.unreachable.set(Some((single(2, 0).route, ErrorKind::HostUnreachable)));
    transmitter.sendmmsg(&sink, &three_gathered());
    assert_eq!(sink.sent.take(), [THREE[0], THREE[2]]);
}

#[test]
fn gathered_datagrams_wait_out_a_full_socket_in_order() {
    for room in 0..3 {
        let (mut transmitter, sink) = (Transmitter::new(true), MockSink::default());
        sink.room.set(Some(room));
        transmitter.sendmmsg(&sink, &three_gathered());
        sink.room.set(None);
        send_three(&mut transmitter, &sink);
        transmitter.resume(&sink);
        assert_eq!(sink.sent.take(), [THREE, THREE].concat());
    }
}

#[test]
fn only_small_lone_datagrams_that_leave_the_same_way_are_gathered() {
    let mut elsewhere = single(9, 2);
    elsewhere.route.local_ip = Some([127, 0, 0, 2].into());
    let batch = Transmit { segment: 1, ..single(9, 2) };
    let fragmenting = Transmit { may_fragment: true, ..single(9, 2) };
    for other in [elsewhere, batch, fragmenting, single(9, 1200)] {
        assert!(!three_gathered().has_room_for(&other), "{other:?}");
    }
}

/// Sends a megabyte through a mock socket that starts refusing batches at `failing_step`.
/// Returns how many batches it took before then.
fn transfer_with_offload_failing_at(failing_step: usize, code: i32) -> usize {
    let mut ends = [1, 2].map(|seed| Endpoint::new(Config::default(), [seed; 32]));
    let mut outboxes = [Transmitter::new(true), Transmitter::new(true)];
    let (sink, mut buffer, mut now) = (MockSink::default(), vec![0; 65_507], Instant::EPOCH);
    let payload: Vec<u8> = (0..1 << 20).map(|index: u32| (index % 251) as u8).collect();
    ends[1].listen(9);
    let client = ends[0].connect(now, route().remote, None);

    for step in 0..1000 {
        sink.batch_error.set((step >= failing_step).then_some(code));
        now += Duration::from_micros(500);
        let (from, to) = (step % 2, 1 - step % 2);
        ends[from].handle_timeout(now);
        while let Some(transmit) =
            ends[from].poll_transmit(now, &mut buffer, outboxes[from].max_segments(&sink))
        {
            outboxes[from].send(&sink, transmit, &buffer[..transmit.len]);
        }
        for mut datagram in sink.sent.take() {
            ends[to].handle_datagram(now, route(), &mut datagram);
        }
        while let Some((handle, event)) = ends[from].poll_event() {
            let connection = ends[from].connection_mut(handle.unwrap()).unwrap();
            if event == Event::Connected {
                connection.send(now, Bytes::from(payload.clone()), &SendParams::default()).unwrap();
            } else if event == Event::Readable {
                assert!(connection.delivery().take(usize::MAX).into_messages() == [&payload[..]]);
                assert_eq!(outboxes[0].max_segments(&sink), 1);
                assert_eq!(ends[0].connection(client).unwrap().counters().lost_packets, 0);
                return sink.batches.get();
            }
        }
    }
    panic!("the message never arrived");
}

#[test]
fn a_transfer_loses_nothing_when_offload_fails_from_the_handshake_on() {
    assert_eq!(transfer_with_offload_failing_at(0, EIO), 0);
}

#[test]
fn a_transfer_loses_nothing_when_offload_fails_midway() {
    assert!(transfer_with_offload_failing_at(14, EINVAL) > 0);
}

#[test]
fn sends_to_one_peer_that_fail_for_ten_seconds_hold_up_that_peer_alone() {
    for kind in [ErrorKind::NetworkUnreachable, ErrorKind::HostUnreachable] {
        let mut server = Endpoint::new(Config::default(), [0; 32]);
        let mut clients = [1, 2].map(|port| {
            let route = Route { remote: ([127, 0, 0, 1], port).into(), local_ip: None };
            (Endpoint::new(Config::default(), [port as u8; 32]), route, Vec::new())
        });
        let (mut transmitter, sink, mut buffer) =
            (Transmitter::new(true), MockSink::default(), vec![0; 65_507]);
        let mut accepted = Vec::new();
        server.listen(9);
        let handles = clients
            .each_mut()
            .map(|(client, ..)| client.connect(Instant::EPOCH, route().remote, None));

        // One tick is 10 ms. The first client is cut off from the 100th to the 1100th.
        for tick in 0..1400u32 {
            let now = Instant::EPOCH + Duration::from_millis(10) * tick;
            sink.unreachable.set((100..1100).contains(&tick).then_some((clients[0].1, kind)));
            for &handle in accepted.iter().filter(|_| (50..1200).contains(&tick)) {
                let connection = server.connection_mut(handle).unwrap();
                connection
                    .send(now, tick.to_be_bytes().to_vec().into(), &SendParams::default())
                    .unwrap();
            }
            server.handle_timeout(now);
            while let Some(transmit) = server.poll_transmit(now, &mut buffer, 64) {
                transmitter.send(&sink, transmit, &buffer[..transmit.len]);
                let (client, ..) = clients.iter_mut().find(|it| it.1 == transmit.route).unwrap();
                for mut datagram in sink.sent.take() {
                    client.handle_datagram(now, route(), &mut datagram);
                }
            }
            let events = std::iter::from_fn(|| server.poll_event());
            accepted.extend(events.filter(|it| it.1 == Event::Accepted).filter_map(|it| it.0));
            for ((client, from, arrivals), handle) in clients.iter_mut().zip(handles) {
                client.handle_timeout(now);
                let taken = client.connection_mut(handle).map(|it| it.delivery().take(usize::MAX));
                for message in taken.unwrap_or_default().into_messages() {
                    arrivals.push((u32::from_be_bytes(message.try_into().unwrap()), tick));
                }
                while let Some(transmit) = client.poll_transmit(now, &mut buffer, 1) {
                    server.handle_datagram(now, *from, &mut buffer[..transmit.len]);
                }
            }
        }
        let [(.., cut_off), (.., other)] = clients;
        assert!(cut_off.iter().map(|(sent, _)| *sent).eq(50..1200));
        assert!(other.into_iter().eq((50..1200).map(|tick| (tick, tick))));
        assert_eq!(transmitter.max_segments(&sink), 64);
    }
}
