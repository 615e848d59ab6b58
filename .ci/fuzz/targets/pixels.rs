//! The step for pixels. The input is a layout, a change to make to the payload, and samples; the
//! target `step` has raw payloads.
#![no_main]

const STEP: u8 = 2;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[width, kind, place, change, _, ref samples @ ..] = input else { return };
    let (width, channels, max) =
        (usize::from(width) + 1, kind % 4 + 1, if kind & 4 == 0 { 255 } else { 65_535 });
    let header = match kind {
        ..128 => {
            format!("P7\nWIDTH {width}\nHEIGHT 9999\nDEPTH {channels}\nMAXVAL {max}\nENDHDR\n")
        }
        _ => format!("P4 {width} 9999\n"),
    };
    ari_fuzz::decode("step", &[&[STEP, 0, 0, place, change], header.as_bytes(), samples].concat());
});
