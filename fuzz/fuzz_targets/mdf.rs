#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dopetest::fuzzing::mdf(bytes));
