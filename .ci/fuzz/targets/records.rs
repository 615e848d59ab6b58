//! The step for records. The input is a dialect and depth, a change to make to the code, and text; the
//! target `step` has raw payloads and the search for records.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, low, high, change, ref text @ ..] = input else { return };
    let text: Vec<u8> = text.iter().map(|&byte| byte.max(1)).collect();
    let place = usize::from(u16::from_le_bytes([low, high]));
    let comes_back = ari_stream::internals::records::recodes(&text, choice, |code| {
        let place = place % code.len();
        code[place] ^= change;
    });
    assert!(comes_back || change != 0);
});
