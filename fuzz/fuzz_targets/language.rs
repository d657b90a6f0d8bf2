#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    dopetest::fuzzing::model(bytes);
    dopetest::fuzzing::expression(bytes);
});
