//! The driver on real loopback sockets.

use std::collections::VecDeque;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use mockets_proto::{Config, Event, Handle, SendParams};

use super::*;

/// Only a limit for a hung test.
const PATIENCE: Duration = Duration::from_secs(60);

struct Bench {
    driver: Driver,
    wakes: mpsc::Receiver<()>,
    events: VecDeque<SocketEvent>,
}

impl Bench {
    fn new() -> Self {
        let (wake, wakes) = mpsc::channel();
        let driver = Driver::start(move || wake.send(()).unwrap_or(())).unwrap();
        Self { driver, wakes, events: VecDeque::new() }
    }

    fn bind(&self) -> Arc<Socket> {
        let options = UdpOptions { segmentation_offload: true, ..UdpOptions::default() };
        self.driver.bind(([127, 0, 0, 1], 0).into(), Config::default(), options).unwrap()
    }

    fn listen(&self) -> Arc<Socket> {
        let server = self.bind();
        let port = server.local_address().port();
        server.update(Urgency::Inline, |endpoint, _| endpoint.listen(port)).unwrap();
        server
    }

    /// Returns the client, and the connection's handles at the client and at the server.
    fn connect(&mut self, server: &Socket) -> (Arc<Socket>, Handle, Handle) {
        let (client, address) = (self.bind(), server.local_address());
        client
            .update(Urgency::Inline, |endpoint, now| endpoint.connect(now, address, None))
            .unwrap();
        let near = self.expect(&client, &Event::Connected);
        (client, near, self.expect(server, &Event::Accepted))
    }

    fn next_event(&mut self) -> SocketEvent {
        while self.events.is_empty() {
            self.wakes.recv_timeout(PATIENCE).expect("an event comes");
            self.events.extend(self.driver.take_events(usize::MAX));
        }
        self.events.pop_front().unwrap()
    }

    fn expect(&mut self, socket: &Socket, wanted: &Event) -> Handle {
        loop {
            match self.next_event() {
                SocketEvent::Endpoint(id, Some(handle), event)
                    if (id, &event) == (socket.id(), wanted) =>
                {
                    return handle;
                }
                _ => {}
            }
        }
    }
}

fn send(socket: &Arc<Socket>, handle: Handle) {
    let send = |endpoint: &mut mockets_proto::Endpoint, now| {
        endpoint.connection_mut(handle).unwrap().send(
            now,
            vec![1; 100].into(),
            &SendParams::default(),
        )
    };
    socket.update(Urgency::BeforeReturn, send).unwrap().unwrap();
}

#[test]
fn a_receive_that_fails_for_a_vanished_client_stops_no_reading_or_accepting() {
    let mut bench = Bench::new();
    let server = bench.listen();
    server.report_closed_ports(true);
    let (vanishing, _, to_vanished) = bench.connect(&server);
    *vanishing.udp_mut() = None;
    for _ in 0..10 {
        send(&server, to_vanished);
        let (client, near, far) = bench.connect(&server);
        send(&client, near);
        assert_eq!(bench.expect(&server, &Event::Readable), far);
    }
}

#[test]
fn a_panic_fails_its_own_socket_and_no_other() {
    let mut bench = Bench::new();
    let (doomed, server) = (bench.listen(), bench.listen());
    let failure = Failure("a bug".into());
    assert_eq!(
        doomed.update(Urgency::Inline, |_, _| panic!("a bug")),
        Err::<(), _>(failure.clone())
    );
    assert_eq!(bench.next_event(), SocketEvent::Failed(doomed.id(), failure.clone()));
    assert_eq!(doomed.inspect(|_| ()), Err(failure));

    let (client, near, far) = bench.connect(&server);
    send(&client, near);
    assert_eq!(bench.expect(&server, &Event::Readable), far);
}
