#![no_main]

use arbitrary::{Arbitrary, Unstructured};
use mockets_fuzz::sealed::{Frame, parameters};
use mockets_fuzz::values::{Content, Context, as_datagram, list_of};
use mockets_proto::fuzzing::check_sealed_codec;

#[derive(Arbitrary)]
enum Description {
    Frames(Vec<Frame>),
    Parameters(Vec<(u8, Vec<u8>)>),
    List(Vec<u8>),
}

// Each input serves twice: as it is, and as a description.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check_sealed_codec(as_datagram(bytes));
    let described = match Description::arbitrary_take_rest(Unstructured::new(bytes)) {
        Ok(Description::Frames(frames)) => frames.to_bytes(&Context::default()),
        Ok(Description::Parameters(entries)) => parameters(&entries),
        Ok(Description::List(lengths)) => list_of(&lengths[..lengths.len().min(16)]),
        Err(_) => return,
    };
    check_sealed_codec(as_datagram(&described));
});
