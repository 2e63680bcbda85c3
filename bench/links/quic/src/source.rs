//! Sends a workload, in the messages of ../traffic/messages.mjs. The receiver checks every byte.

use std::sync::LazyLock;
use std::time::Duration;

use quinn::Connection;
use rustix::time::{ClockId, clock_gettime};
use serde::Deserialize;
use sha3::Shake256;
use sha3::digest::ExtendableOutput;

use crate::Result;
use crate::sink::PREFIX;

const BULK: u8 = 0xff;
const URGENT: u8 = 0xfe;
const HEADER: usize = 5;
const OFFSETS: usize = 4093;

static NOISE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut noise = vec![0; OFFSETS + 65_536];
    Shake256::digest_xof([], &mut noise);
    noise
});

/// Times are milliseconds on the monotonic clock.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Plan {
    start: f64,
    end: f64,
    /// How often urgent messages and updates are due.
    period: f64,
    bulk_size: Option<u16>,
    urgent_size: Option<u16>,
    tracks: u8,
    update_size: u16,
}

impl Plan {
    fn due(&self, serial: u32) -> f64 {
        self.start + f64::from(serial) * self.period
    }
}

pub async fn run(connection: &Connection, plan: &Plan) -> Result {
    LazyLock::force(&NOISE);
    sleep_until(plan.start).await;
    tokio::try_join!(urgent(connection, plan), update(connection, plan), flood(connection, plan))?;
    Ok(())
}

async fn flood(connection: &Connection, plan: &Plan) -> Result {
    let Some(size) = plan.bulk_size else { return Ok(()) };
    let mut stream = connection.open_uni().await?;
    for serial in (0..).take_while(|_| now() < plan.end) {
        stream.write_all(&compose(BULK, serial, size)).await?;
        // A write that finds room does not yield, and the connection shares this thread.
        tokio::task::consume_budget().await;
    }
    Ok(())
}

/// Each message has a stream of its own, above the flood's, so that none waits for another's loss.
async fn urgent(connection: &Connection, plan: &Plan) -> Result {
    let Some(size) = plan.urgent_size else { return Ok(()) };
    for serial in (0..).take_while(|&serial| plan.due(serial) < plan.end) {
        sleep_until(plan.due(serial)).await;
        let mut stream = connection.open_uni().await?;
        // The older goes first, so that frames are not all late together. Turning off quinn's
        // fairness would do that too, but then nothing could interrupt the flood.
        stream.set_priority(i32::MAX - i32::try_from(serial)?)?;
        stream.write_all(&compose(URGENT, serial, size)).await?;
        stream.finish()?;
    }
    Ok(())
}

/// The tracks take turns. Each sends its newest update as a datagram when there is room for one.
async fn update(connection: &Connection, plan: &Plan) -> Result {
    let mut unsent = vec![0; plan.tracks.into()];
    // Each round starts one track later, or a full queue would always drop the same ones.
    let rounds = (0..plan.tracks).cycle();
    let turns = rounds.flat_map(|first| (first..plan.tracks).chain(0..first));
    for track in turns.take_while(|_| now() < plan.end) {
        let unsent = &mut unsent[usize::from(track)];
        sleep_until(plan.due(*unsent)).await;
        let newest = (((now() - plan.start) / plan.period) as u32).max(*unsent);
        *unsent = newest + 1;
        connection.send_datagram_wait(compose(track, newest, plan.update_size).into()).await?;
    }
    Ok(())
}

/// A message behind its length.
fn compose(channel: u8, serial: u32, size: u16) -> Vec<u8> {
    let offset = (serial as usize * 257 + usize::from(channel)) % OFFSETS;
    let mut framed = Vec::with_capacity(PREFIX + usize::from(size));
    framed.extend(size.to_be_bytes());
    framed.push(channel);
    framed.extend(serial.to_be_bytes());
    framed.extend(&NOISE[offset..][..usize::from(size) - HEADER]);
    framed
}

fn now() -> f64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

async fn sleep_until(moment: f64) {
    if let Ok(wait) = Duration::try_from_secs_f64((moment - now()) / 1e3) {
        tokio::time::sleep(wait).await;
    }
}
