use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use mockets_proto::Instant;
use mockets_sim::{Link, LinkCounters, Medium, Shape};

use crate::settings::Settings;
use crate::sys;

/// A [`Link`] charges each datagram for this many bytes of headers, which an IP packet already
/// has. So a packet's first bytes ride as its label, and it is charged for exactly its length.
const HEADERS: usize = 28;
/// A packet handed over later than this shows that the machine was too busy.
const LATE: Duration = Duration::from_millis(1);

/// On the standard input, this starts the recordings.
const PLAY: u8 = b'p';

/// The way from one device to the other.
struct Direction<'a> {
    from: &'a File,
    to: &'a File,
    link: Link<[u8; HEADERS]>,
    late: u64,
}

/// Carries packets until the standard input ends.
pub(crate) fn run(settings: &Settings) -> io::Result<()> {
    let (near, far) = (sys::create_tun("near")?, sys::create_tun("far")?);
    let mut directions = [(&near, &far, 0), (&far, &near, 1)].map(|(from, to, stream)| {
        let shape = steady(&settings.shapes[stream]);
        let link = Link::new(shape, u64::from(settings.seed) * 2 + stream as u64);
        Direction { from, to, link, late: 0 }
    });
    let mut medium = Medium::default();
    let began = std::time::Instant::now();
    let now = || Instant::EPOCH + began.elapsed();
    let mut input = io::stdin();
    let mut buffer = vec![0; usize::from(u16::MAX)];
    report(&directions)?;
    loop {
        let next = medium.next_event(directions.each_ref().map(|direction| &direction.link));
        let sources = [near.as_fd(), far.as_fd(), input.as_fd()];
        let [readable @ .., asked] = sys::wait_readable(sources, next.map(|at| at - now()))?;
        for (direction, readable) in directions.iter_mut().zip(readable) {
            if readable {
                direction.admit(now(), &mut buffer)?;
            }
        }
        medium.advance(now(), directions.each_mut().map(|direction| &mut direction.link));
        directions.iter_mut().try_for_each(|direction| direction.deliver(now()))?;
        if asked {
            let len = input.read(&mut buffer)?;
            if len == 0 {
                return Ok(());
            }
            for &request in &buffer[..len] {
                if request == PLAY {
                    for (direction, shape) in directions.iter_mut().zip(&settings.shapes) {
                        direction.link.shape = playing_from(now(), shape);
                    }
                }
                report(&directions)?;
            }
        }
    }
}

/// Until the recordings start, a recorded link runs at its mean rate.
fn steady(shape: &Shape) -> Shape {
    Shape { bits_per_second: shape.mean_rate(), recording: None, ..shape.clone() }
}

fn playing_from(start: Instant, shape: &Shape) -> Shape {
    Shape {
        recording: shape.recording.as_ref().map(|it| it.starting_at(start)),
        delays: shape.delays.as_ref().map(|it| it.starting_at(start)),
        ..shape.clone()
    }
}

fn report([forward, back]: &[Direction<'_>; 2]) -> io::Result<()> {
    writeln!(io::stdout(), r#"{{"forward":{},"back":{}}}"#, forward.to_json(), back.to_json())
}

impl Direction<'_> {
    /// Takes one packet, so that a burst cannot hold up those that are due.
    fn admit(&mut self, now: Instant, buffer: &mut [u8]) -> io::Result<()> {
        let len = match self.from.read(buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            result => result?,
        };
        // No UDP or TCP packet is shorter than the label.
        if let Some((headers, rest)) = buffer[..len].split_first_chunk() {
            self.link.send(now, *headers, rest);
        }
        Ok(())
    }

    fn deliver(&mut self, now: Instant) -> io::Result<()> {
        while let Some(due) = self.link.next_arrival()
            && let Some((headers, rest)) = self.link.receive(now)
        {
            self.late += u64::from(now - due > LATE);
            match self.to.write_all(&[&headers[..], &rest].concat()) {
                // A device that is down loses the packet, as a real one would.
                Err(error) if error.raw_os_error() == Some(libc::EIO) => {}
                result => result?,
            }
        }
        Ok(())
    }

    fn to_json(&self) -> String {
        let LinkCounters { offered, overflowed, policed, lost, .. } = self.link.counters();
        let (dropped, late) = (overflowed + policed, self.late);
        format!(r#"{{"offered":{offered},"dropped":{dropped},"lost":{lost},"late":{late}}}"#)
    }
}
