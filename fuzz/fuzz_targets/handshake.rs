#![no_main]

libfuzzer_sys::fuzz_target!(|script: mockets_fuzz::handshake::Script| script.run());
