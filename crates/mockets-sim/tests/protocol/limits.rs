//! What many clients can cost one server.

use std::net::SocketAddr;

use crate::common::*;

/// A server and its clients, joined by no link: what is sent in one millisecond comes in the next.
struct Crowd {
    now: Instant,
    server: Endpoint,
    clients: Vec<(Endpoint, Handle)>,
    accepted: Vec<Handle>,
    /// Everything read at the server.
    messages: Vec<Vec<u8>>,
}

fn route(index: u32) -> Route {
    Route { remote: SocketAddr::new(std::net::Ipv4Addr::from(index).into(), 9), local_ip: None }
}

fn datagrams(endpoint: &mut Endpoint, now: Instant) -> Vec<(Route, Vec<u8>)> {
    let mut buffer = [0; MAX_MTU as usize];
    endpoint.handle_timeout(now);
    let next = || {
        let transmit = endpoint.poll_transmit(now, &mut buffer, 1)?;
        Some((transmit.route, buffer[..transmit.len].to_vec()))
    };
    std::iter::from_fn(next).collect()
}

fn dialling(config: Config, now: Instant, index: u32) -> (Endpoint, Handle) {
    let mut seed = [1; 32];
    seed[..4].copy_from_slice(&index.to_be_bytes());
    let mut client = Endpoint::new(config, seed);
    let handle = client.connect(now, route(u32::MAX).remote, None);
    (client, handle)
}

impl Crowd {
    fn new(config: Config) -> Self {
        let mut server = Endpoint::new(config, [0; 32]);
        server.listen(9);
        Self {
            now: Instant::EPOCH,
            server,
            clients: Vec::new(),
            accepted: Vec::new(),
            messages: Vec::new(),
        }
    }

    fn dial(&mut self, config: Config) {
        self.clients.push(dialling(config, self.now, self.clients.len() as u32));
    }

    fn run_for(&mut self, millis: u32) {
        for _ in 0..millis {
            self.now += ms(1);
            for (index, (client, _)) in (0..).zip(&mut self.clients) {
                for (_, mut datagram) in datagrams(client, self.now) {
                    self.server.handle_datagram(self.now, route(index), &mut datagram);
                }
            }
            for (to, mut datagram) in datagrams(&mut self.server, self.now) {
                let mut clients = (0..).zip(&mut self.clients);
                if let Some((_, (client, _))) = clients.find(|(index, _)| route(*index) == to) {
                    client.handle_datagram(self.now, route(u32::MAX), &mut datagram);
                }
            }
            while let Some((handle, event)) = self.server.poll_event() {
                let handle = handle.unwrap();
                self.accepted.extend((event == Event::Accepted).then_some(handle));
                let queue = self.server.connection_mut(handle).unwrap().delivery();
                self.messages.extend(queue.take(usize::MAX).into_messages());
            }
        }
    }

    fn send(&mut self, client: usize, id: u32, size: usize) {
        let (client, handle) = &mut self.clients[client];
        let connection = client.connection_mut(*handle).unwrap();
        connection.send(self.now, message(id, size).into(), &on(RS)).unwrap();
    }

    fn receive_memory(&self) -> u64 {
        let connections = self.accepted.iter().map(|&it| self.server.connection(it).unwrap());
        connections.map(|it| it.statistics().receive_memory).sum()
    }
}

#[test]
fn a_hundred_thousand_openings_leave_little_behind_and_honest_clients_still_connect() {
    let kinds = WIRES.map(|wire| {
        [false, true].map(|two_way_handshake| Config {
            wire,
            two_way_handshake,
            ..Config::default()
        })
    });
    let openings = kinds.as_flattened().iter().map(|config| {
        datagrams(&mut dialling(config.clone(), Instant::EPOCH, u32::MAX).0, Instant::EPOCH)
            .remove(0)
            .1
    });
    let openings = Vec::from_iter(openings);
    let mut crowd = Crowd::new(Config::default());
    for (index, opening) in (1000..101_000).zip(openings.iter().cycle()) {
        crowd.server.handle_datagram(crowd.now, route(index), &mut opening.clone());
        if index % 100 == 0 {
            crowd.run_for(1);
            assert!(crowd.server.connection_count() <= 512 + crowd.clients.len());
        }
        if index % 10_000 == 0 {
            crowd.dial(kinds[0][crowd.clients.len() % 2].clone());
        }
    }
    assert_eq!((crowd.clients.len(), crowd.accepted.len()), (10, 10));
    crowd.server.handle_timeout(crowd.now + secs(31));
    assert_eq!(crowd.server.connection_count(), 10);
}

#[test]
fn clients_beyond_the_handshake_rate_are_refused_at_once_and_later_ones_are_not() {
    let mut crowd = Crowd::new(Config { max_handshake_rate: 10, ..Config::default() });
    (0..15).for_each(|_| crowd.dial(Config::default()));
    crowd.run_for(5);
    let refused = Event::Closed(Ending { error: Some(ConnectionError::Refused), undelivered: 0 });
    let events = crowd.clients.iter_mut().map(|(client, _)| client.poll_event().unwrap().1);
    assert_eq!((events.filter(|event| *event == refused).count(), crowd.accepted.len()), (5, 10));

    crowd.run_for(100);
    crowd.dial(Config::default());
    crowd.run_for(5);
    assert_eq!(crowd.accepted.len(), 11);
}

#[test]
fn large_messages_take_turns_within_the_reassembly_memory_and_small_ones_pass_them() {
    const SIZE: usize = 300_000;
    const LIMIT: u64 = 500_000;
    for wire in WIRES {
        let mut crowd = Crowd::new(Config { max_reassembly_memory: LIMIT, ..Config::default() });
        (0..13).for_each(|_| crowd.dial(Config { wire, ..Config::default() }));
        crowd.run_for(5);
        (0..12).for_each(|client| crowd.send(client, client as u32, SIZE));
        crowd.run_for(5);
        crowd.send(12, 12, 5000);
        for _ in 0..60_000 {
            crowd.run_for(1);
            let most = LIMIT + SIZE as u64 + 13 * (20 << 10);
            assert!(crowd.receive_memory() <= most, "{wire:?}: {}", crowd.receive_memory());
        }
        let ids = Vec::from_iter(crowd.messages.iter().map(|it| id_of(it)));
        assert!(ids.len() == 13 && ids[..3].contains(&12), "{wire:?}: {ids:?}");
    }
}

#[test]
fn a_lone_message_to_one_client_waits_for_no_flood_to_the_others() {
    let mut crowd = Crowd::new(Config::default());
    (0..20).for_each(|_| crowd.dial(Config::default()));
    crowd.run_for(100);
    let (now, mut buffer) = (crowd.now, [0; MAX_MTU as usize]);
    let mut send_and_poll = |client: usize, size| {
        let connection = crowd.server.connection_mut(crowd.accepted[client]).unwrap();
        connection.send(now, message(0, size).into(), &on(RS)).unwrap();
        let destination = connection.route();
        crowd.server.poll_transmit(now, &mut buffer, 1).unwrap().route == destination
    };
    assert!((0..19).all(|client| send_and_poll(client, 1_000_000)));
    assert!(send_and_poll(19, 10));
}
