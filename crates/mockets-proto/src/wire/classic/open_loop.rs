//! Sending to a peer that has said Shutdown.
//!
//! An original still takes data then, but acknowledges only with each repeat of its Shutdown: five,
//! two seconds apart, of which every duplicate uses one up. So data goes at the rate known so far,
//! up to the peer's window, and is sent again only when a Shutdown shows that it was lost.

use crate::congestion::Rate;
use crate::path::Path;
use crate::time::Instant;

/// With no acknowledgements to pace it, anything faster would overflow the peer's socket.
const MAX_BYTES_PER_SECOND: f64 = 2e6;
/// One SAck without a Shutdown may have been overtaken by it. More show a peer that is no original.
const PROMPT_SACKS: u8 = 2;

#[derive(Debug, Default)]
pub(super) struct OpenLoop {
    prompt_sacks: u8,
}

impl OpenLoop {
    /// Call it after taking in the Shutdown's SAck.
    pub(super) fn on_shutdown(&self, now: Instant, path: &mut Path) {
        if self.prompt_sacks >= PROMPT_SACKS {
            return;
        }
        if !path.is_open_loop() {
            let rate = path.pacing_rate().max(path.link_rate());
            path.set_open_loop(Some(rate.min(Rate::from_bytes_per_second(MAX_BYTES_PER_SECOND))));
        }
        let patience = path.recovery.rtt.probe_timeout();
        let overdue =
            path.recovery.in_flight().take_while(|it| it.delivery.sent_at + patience < now);
        for number in Vec::from_iter(overdue.map(|packet| packet.number)) {
            path.recovery.write_off(now, number);
        }
    }

    /// A SAck has come in a packet that is no Shutdown.
    pub(super) fn on_prompt_sack(&mut self, path: &mut Path) {
        self.prompt_sacks += u8::from(path.is_open_loop());
        if self.prompt_sacks >= PROMPT_SACKS {
            path.set_open_loop(None);
        }
    }
}
