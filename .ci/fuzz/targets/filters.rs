//! Plans, repeats and the undoing of every filter.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let &[_, low, high, ref payload @ ..] = input {
        ari_stream::internals::unfilter(
            payload,
            usize::from(u16::from_le_bytes([low, high])).max(1),
        );
    }
});
