#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    dopetest::fuzzing::binding(bytes);
    dopetest::fuzzing::elf_exports(bytes);
});
