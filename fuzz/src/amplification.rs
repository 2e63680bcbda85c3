use std::collections::BTreeMap;
use std::net::SocketAddr;

/// Checks that no address is sent over three times what came from it. Only for unproven ones.
#[derive(Default)]
pub(crate) struct Amplification {
    allowances: BTreeMap<SocketAddr, usize>,
}

impl Amplification {
    pub(crate) fn on_received(&mut self, from: SocketAddr, len: usize) {
        *self.allowances.entry(from).or_default() += 3 * len;
    }

    pub(crate) fn on_sent(&mut self, to: SocketAddr, len: usize) {
        let allowance = self.allowances.entry(to).or_default();
        assert!(len <= *allowance, "{len} bytes went to {to}, which had paid for {allowance}");
        *allowance -= len;
    }
}
