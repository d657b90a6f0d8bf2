#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    dopetest::fuzzing::streams(bytes);
    dopetest::fuzzing::solver_answer(bytes);
});
