//! The step for sound. The input is a format, a change to make to the payload, and samples; the
//! target `step` has raw payloads and headers.
#![no_main]

const STEP: u8 = 1;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[channels, width, place, change, _, ref samples @ ..] = input else { return };
    let format = [
        1,
        0,
        channels % 8 + 1,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        0,
        [16, 24, 8][usize::from(width) % 3],
        0,
    ];
    let header = [&b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0"[..], &format, b"data\0\0\0\0"].concat();
    ari_fuzz::decode("step", &[&[STEP, 0, 0, place, change], &header[..], samples].concat());
});
