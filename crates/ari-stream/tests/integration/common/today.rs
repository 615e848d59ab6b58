//! Small stand-ins for programs and model weights. Fixtures hold them, so they never change.

use super::corpus;

/// Not from a crate, whose numbers might change.
pub fn draws(seed: u64) -> impl Iterator<Item = u32> {
    let step = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(seed), step).skip(1).map(|state| (state >> 33) as u32)
}

/// Idioms of compiled ARM64 code, which call 16 functions and address 4 pages.
pub fn arm64(len: usize) -> Vec<u8> {
    let mut words: Vec<u32> = Vec::new();
    for draw in draws(64) {
        let (here, register, small) = (words.len() as u32, 19 + draw % 4, draw >> 8 & 7);
        let call = 0x9400_0000 | (977 * (draw >> 12 & 15)).wrapping_sub(here + 1) & 0x3ff_ffff;
        let page = (300 + (draw >> 16 & 3)).wrapping_sub(here / 1024);
        words.extend(match draw >> 20 & 3 {
            0 => [0xaa00_03e0 | register << 16, call],
            1 => [
                0x9000_0000 | (page & 3) << 29 | (page & 0x1f_fffc) << 3,
                0x9100_0000 | small << 13,
            ],
            2 => [0xf940_03e0 | small << 10 | register, 0xb400_0000 | small << 5 | register],
            _ => [0x7100_001f | small << 10 | register << 5, 0x5400_0001 | small << 5],
        });
        if 4 * words.len() >= len {
            break;
        }
    }
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

pub fn x86_64() -> Vec<u8> {
    corpus("binary/x86-64.bin")
}

/// The same without the prefixes that mark 64-bit code.
pub fn x86_32() -> Vec<u8> {
    x86_64().into_iter().filter(|byte| byte & 0xf8 != 0x48).collect()
}

#[derive(Clone, Copy, Debug)]
pub enum Float {
    F16,
    Bf16,
    F32,
    F64,
}

/// `len` bytes of numbers that are spread like a bell. The arithmetic is exact everywhere.
pub fn weights(format: Float, len: usize) -> Vec<u8> {
    let mut draws = draws(format as u64 + 1).map(|draw| f64::from(draw) - f64::from(1 << 30));
    let mut bytes = Vec::new();
    while bytes.len() < len {
        let value = draws.by_ref().take(4).sum::<f64>() / 7e10;
        let single = (value as f32).to_bits();
        let half = single >> 16 & 0x8000 | (single >> 13 & 0x3_ffff).saturating_sub(112 << 10);
        match format {
            Float::F16 => bytes.extend((half as u16).to_le_bytes()),
            Float::Bf16 => bytes.extend(&single.to_le_bytes()[2..]),
            Float::F32 => bytes.extend(single.to_le_bytes()),
            Float::F64 => bytes.extend(value.to_le_bytes()),
        }
    }
    bytes
}

/// Bytes that each say much about the next, and seldom repeat at length.
pub fn chained(len: usize) -> Vec<u8> {
    let step = |last: &mut u8, draw: u32| {
        *last = (*last % 8 * 32) ^ (draw % 32) as u8;
        Some(*last)
    };
    draws(2).take(len).scan(0, step).collect()
}

/// Rows of 64 bytes. Two in every four drift from those above, each at its own pace.
pub fn drifting(len: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = draws(3).take(64).map(|draw| draw as u8).collect();
    bytes.extend_from_within(..);
    for (at, draw) in (bytes.len()..len).zip(draws(4)) {
        let step = [draw % 3 + 1, draw % 3 + 9, 0, 0][at % 4];
        bytes.push(bytes[at - 64].wrapping_add(step as u8));
    }
    bytes
}
