use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant as Clock;

use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token, Waker};
use mockets_proto::Instant;
use socket2::SockRef;

use crate::link::{Link, LinkCounters, Medium, Shape};

const FRONT: Token = Token(usize::MAX);
const STOP: Token = Token(usize::MAX - 1);
/// Each client takes a socket, so their number is bounded.
const MAX_CLIENTS: usize = 512;
/// Large, so that the model is the only thing that loses datagrams.
const SOCKET_BUFFER: usize = 4 << 20;

/// Towards the server, then back. Datagrams are labelled with their client's index.
type Links = [Link<usize>; 2];

#[derive(Debug)]
struct Control {
    links: Mutex<Links>,
    /// When the first datagram came. The links' clock stands at its epoch until then.
    started: OnceLock<Clock>,
    stopping: AtomicBool,
}

impl Control {
    fn links(&self) -> MutexGuard<'_, Links> {
        self.links.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now(&self) -> Instant {
        Instant::EPOCH + self.started.get().map(Clock::elapsed).unwrap_or_default()
    }
}

/// A loopback port that passes UDP to and from a server through a [`Link`] each way. All its
/// clients share the link. It runs on its own thread until dropped.
#[derive(Debug)]
pub struct Relay {
    address: SocketAddr,
    control: Arc<Control>,
    waker: Waker,
    thread: Option<JoinHandle<()>>,
}

impl Relay {
    /// Listens on a free port of the server's own address, which must be a loopback address.
    /// The link is perfect until it is reshaped.
    pub fn start(server: SocketAddr, seed: u64) -> io::Result<Self> {
        if !server.ip().is_loopback() {
            let reason = format!("a relay forwards only to loopback, not to {}", server.ip());
            return Err(io::Error::new(ErrorKind::InvalidInput, reason));
        }
        let poll = Poll::new()?;
        let waker = Waker::new(poll.registry(), STOP)?;
        let front = open_socket(&poll, server, FRONT)?;
        let address = front.local_addr()?;
        let links = Mutex::new([seed, !seed].map(|seed| Link::new(Shape::default(), seed)));
        let control =
            Arc::new(Control { links, started: OnceLock::new(), stopping: AtomicBool::new(false) });
        let forwarder = Forwarder { poll, front, server, clients: Vec::new() };
        let thread = thread::Builder::new().name("mockets-relay".into()).spawn({
            let control = control.clone();
            move || forwarder.run(&control)
        })?;
        Ok(Self { address, control, waker, thread: Some(thread) })
    }

    /// What clients should dial.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Lends the time and the links, towards the server and then back, to be changed or given a
    /// schedule. Time counts from the first datagram.
    pub fn reshape(&self, change: impl FnOnce(Instant, &mut Links)) {
        let (mut links, now) = (self.control.links(), self.control.now());
        links.iter_mut().for_each(|link| link.advance(now));
        change(now, &mut links);
    }

    /// Towards the server, then back.
    pub fn counters(&self) -> [LinkCounters; 2] {
        self.control.links().each_ref().map(Link::counters)
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.control.stopping.store(true, Ordering::Relaxed);
        if self.waker.wake().is_ok() {
            drop(self.thread.take().map(JoinHandle::join));
        }
    }
}

struct Forwarder {
    poll: Poll,
    front: UdpSocket,
    server: SocketAddr,
    /// Each client, and the socket that stands for it before the server.
    clients: Vec<(SocketAddr, UdpSocket)>,
}

impl Forwarder {
    fn run(mut self, control: &Control) {
        let now = || control.now();
        let mut medium = Medium::default();
        let (mut events, mut buffer) = (Events::with_capacity(64), vec![0; 64 << 10]);
        while !control.stopping.load(Ordering::Relaxed) {
            let next = medium.next_event(control.links().each_ref());
            if self.poll.poll(&mut events, next.map(|at| at - now())).is_err() {
                continue;
            }
            let [up, down] = &mut *control.links();
            for event in &events {
                if event.token() == FRONT {
                    while let Some((len, from)) = receive(&self.front, &mut buffer) {
                        if let Some(client) = self.client_index(from) {
                            up.send(now(), client, &buffer[..len]);
                            control.started.get_or_init(Clock::now);
                        }
                    }
                } else if let Some((_, socket)) = self.clients.get(event.token().0) {
                    while let Some((len, _)) = receive(socket, &mut buffer) {
                        down.send(now(), event.token().0, &buffer[..len]);
                    }
                }
            }
            medium.advance(now(), [up, down]);
            // A send that fails is one more loss.
            while let Some((client, datagram)) = up.receive(now()) {
                drop(self.clients[client].1.send_to(&datagram, self.server));
            }
            while let Some((client, datagram)) = down.receive(now()) {
                drop(self.front.send_to(&datagram, self.clients[client].0));
            }
        }
    }

    fn client_index(&mut self, address: SocketAddr) -> Option<usize> {
        self.clients.iter().position(|(known, _)| *known == address).or_else(|| {
            let index = Some(self.clients.len()).filter(|&count| count < MAX_CLIENTS)?;
            self.clients.push((address, open_socket(&self.poll, self.server, Token(index)).ok()?));
            Some(index)
        })
    }
}

fn open_socket(poll: &Poll, beside: SocketAddr, token: Token) -> io::Result<UdpSocket> {
    let mut socket = UdpSocket::bind(SocketAddr::new(beside.ip(), 0))?;
    drop(SockRef::from(&socket).set_recv_buffer_size(SOCKET_BUFFER));
    poll.registry().register(&mut socket, token, Interest::READABLE)?;
    Ok(socket)
}

fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> Option<(usize, SocketAddr)> {
    loop {
        match socket.recv_from(buffer) {
            // Windows reports an earlier send's unreachable port here.
            Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
            result => return result.ok(),
        }
    }
}
