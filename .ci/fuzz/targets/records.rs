//! The search for records, and their step at either effort. Some originals also go straight to the
//! model, in any dialect, whether or not they look like records.
#![no_main]

use ari_fuzz::payloads;

const STEP: fn(u8) -> u8 = |choice| choice & 128 | 3;

libfuzzer_sys::fuzz_target!(|input: &[u8]| match input {
    &[choice, 0, 0, ref text @ ..] if choice & 64 != 0 => {
        let text: Vec<u8> = text.iter().map(|&byte| byte.max(1)).collect();
        assert!(ari_stream::internals::records::recodes(&text, choice));
    }
    _ => payloads::run("step", STEP, input),
});

libfuzzer_sys::fuzz_mutator!(|room: &mut [u8], len: usize, max_len: usize, seed: u32| {
    let len = payloads::sometimes_encode("step", STEP, room, len, seed);
    libfuzzer_sys::fuzzer_mutate(room, len, max_len)
});
