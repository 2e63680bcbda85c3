//! The engine's side of each kernel. `bench/speed/kernels/kernels.mjs` has the baseline's, with the
//! same constants; the benchmark fails if their results differ.

use std::hint::black_box;
use std::time::Duration;

use mockets_proto::bench::{DataPacket, Queue};
use mockets_proto::{Deadlines, Flow, Instant, SendParams};

const NONE: u32 = (1 << 30) - 1;
static PAYLOAD: [u8; 1024] = [b'm'; 1024];
const WINDOW: u32 = 262_144;
const VALIDATION: u32 = 0x1234_5678;
const TIMEOUT: u32 = 3000;
const SEQUENCED: u32 = 0x100;

/// Gives the length.
pub(crate) fn encode(number: u32, datagram: &mut [u8]) -> u32 {
    // A payload that the compiler can see would be filled in, not copied.
    let (tag, payload) = (number as u16, black_box(&PAYLOAD[..]));
    let packet = DataPacket { window: WINDOW, validation: VALIDATION, number, tag, payload };
    packet.write(datagram) as u32
}

/// Gives a sum of the fields.
pub(crate) fn decode(_: u32, datagram: &mut [u8]) -> u32 {
    DataPacket::read(datagram).map_or(NONE, |(packet, acknowledged)| {
        packet.number + u32::from(packet.tag) + packet.payload.len() as u32 + acknowledged
    })
}

/// Takes the packet acknowledged, and gives the packet that has timed out.
pub(crate) fn timers() -> impl FnMut(u32, &mut [u8]) -> u32 {
    let at = |step: u32| Instant::EPOCH + Duration::from_millis(step.into());
    let slot = |packet: u32| (packet % (TIMEOUT + 1)) as usize;
    let (mut running, mut armed) = (Deadlines::default(), vec![None; TIMEOUT as usize + 1]);
    let mut now = 0;
    move |acknowledged, _| {
        running.set(now, &mut armed[slot(now)], Some(at(now + TIMEOUT)));
        if acknowledged != NONE {
            running.set(acknowledged, &mut armed[slot(acknowledged)], None);
        }
        let expired = running.due(at(now));
        if let Some(packet) = expired {
            running.set(packet, &mut armed[slot(packet)], None);
        }
        now += 1;
        expired.unwrap_or(NONE)
    }
}

/// Queues a message with the priority given, or takes one; gives its number.
pub(crate) fn queue() -> impl FnMut(u32, &mut [u8]) -> u32 {
    let (mut waiting, mut queued) = (Queue::default(), 0u32);
    move |input, _| {
        if input == NONE {
            let number = |payload: &[u8]| payload.try_into().map_or(NONE, u32::from_le_bytes);
            return waiting.pop(number).unwrap_or(NONE);
        }
        let sequenced = input & SEQUENCED != 0;
        let flow = if sequenced { Flow::ReliableSequenced } else { Flow::ReliableUnsequenced };
        let params = SendParams { flow, priority: input as u8, ..SendParams::default() };
        waiting.push(&queued.to_le_bytes(), &params);
        queued += 1;
        queued - 1
    }
}
