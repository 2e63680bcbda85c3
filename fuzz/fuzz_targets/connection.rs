#![no_main]

libfuzzer_sys::fuzz_target!(|script: mockets_fuzz::connection::Script| script.run());
