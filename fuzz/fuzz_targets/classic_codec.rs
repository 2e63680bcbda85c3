#![no_main]

use arbitrary::{Arbitrary, Unstructured};
use mockets_fuzz::classic::Datagram;
use mockets_fuzz::values::{Content, Context, as_datagram};
use mockets_proto::fuzzing::check_classic_codec;

// Each input serves twice: as it is, and as the description of a datagram.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check_classic_codec(as_datagram(bytes));
    if let Ok(datagram) = Datagram::arbitrary_take_rest(Unstructured::new(bytes)) {
        check_classic_codec(as_datagram(&datagram.to_bytes(&Context::default())));
    }
});
