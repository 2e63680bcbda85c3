//! The recordings in `compat/samples`, to which the tests hold the sealed wire.

/// Lines of a name and its bytes in hex, among comments.
pub(crate) struct SampleFile(&'static str);

pub(crate) const HANDSHAKES: SampleFile =
    SampleFile(include_str!("../../../compat/samples/sealed-handshakes-1.txt"));
pub(crate) const PACKETS: SampleFile =
    SampleFile(include_str!("../../../compat/samples/sealed-packets-1.txt"));
pub(crate) const ACK_TIMING: SampleFile =
    SampleFile(include_str!("../../../compat/samples/sealed-ack-timing-1.txt"));
pub(crate) const PARITY: SampleFile =
    SampleFile(include_str!("../../../compat/samples/sealed-parity-1.txt"));

impl SampleFile {
    /// The samples whose names begin with `prefix`, in order, each with the rest of its name.
    pub(crate) fn under(&self, prefix: &str) -> Vec<(&'static str, Vec<u8>)> {
        let lines = self.0.lines().filter(|line| !line.starts_with('#'));
        let named = lines.filter_map(|line| line.strip_prefix(prefix)?.split_once(' '));
        let samples = Vec::from_iter(named.map(|(name, hex)| (name, from_hex(hex))));
        assert!(!samples.is_empty(), "no sample is named {prefix}");
        samples
    }

    /// Every sample of this name, in order.
    pub(crate) fn all(&self, name: &str) -> Vec<Vec<u8>> {
        let exact = self.under(name).into_iter().filter(|(rest, _)| rest.is_empty());
        exact.map(|(_, bytes)| bytes).collect()
    }

    pub(crate) fn one<const N: usize>(&self, name: &str) -> [u8; N] {
        self.all(name).concat().try_into().expect("one sample of that length")
    }
}

fn from_hex(hex: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).expect("samples are in hex");
    (0..hex.len()).step_by(2).map(byte).collect()
}
