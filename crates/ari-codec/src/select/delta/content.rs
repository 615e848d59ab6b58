//! Classifies the content of a delta's segments as x86 code, ARM64 code, text or other data.

use crate::model::delta::CodeKind;

/// Content is judged in stretches of this length.
pub const STRETCH: usize = 4 << 10;

/// Where programs start in `bytes`: ELF and 64-bit Mach-O files.
pub fn origins(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let mut found: Vec<_> = [b"\x7fELF", b"\xcf\xfa\xed\xfe"]
        .into_iter()
        .flat_map(|magic| memchr::memmem::find_iter(bytes, magic).take(1 + bytes.len() / STRETCH))
        .collect();
    found.sort_unstable();
    found.into_iter()
}

/// What `stretch` holds, by how often it has the commonest instructions. Its words are aligned.
pub fn judge(stretch: &[u8]) -> CodeKind {
    let is_arm64 = |word: &&[u8; 4]| {
        matches!(
            word[3],
            0x97 | 0x94
                | 0xf9
                | 0xa9
                | 0xaa
                | 0x91
                | 0x54
                | 0xb9
                | 0x52
                | 0xd6
                | 0x6e
                | 0x4e
                | 0x1e
                | 0x3d
        )
    };
    let arm64 = stretch.as_chunks().0.iter().filter(is_arm64).count();
    let is_x86 = |pair: &&[u8]| match **pair {
        [0x48 | 0x49 | 0x4c | 0x4d, second] => matches!(second, 0x83 | 0x85 | 0x89 | 0x8b | 0x8d),
        [0x0f, second] => matches!(second, 0x10 | 0x11 | 0x28 | 0x29 | 0x6f | 0x84 | 0x85 | 0xb6),
        [0x89 | 0x8b, second] => matches!(second, 0x44 | 0x45 | 0x4d | 0x55),
        _ => false,
    };
    if arm64 > stretch.len() / 16 && !stretch.is_ascii() {
        CodeKind::Arm64
    } else if stretch.windows(2).filter(is_x86).count() > stretch.len() / 128 {
        CodeKind::X86
    } else {
        CodeKind::Data
    }
}

/// Whether it has hardly any control characters but zeros, as in the header of a tar.
pub fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().filter(|byte| matches!(byte, 1..9 | 14..32 | 0xf8..)).count() <= bytes.len() / 64
}

/// Whether an order-0 model would gain nothing.
pub fn is_noise(bytes: &[u8]) -> bool {
    let mut counts = [0u64; 256];
    bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    // In noise, two bytes are equal one time in 256.
    let (pairs, len) = (
        counts.iter().map(|count| count * count.saturating_sub(1)).sum::<u64>(),
        bytes.len() as u64,
    );
    pairs < len * len / 230
}
