//! Parses the headers of Windows and OS/2 BMP files.

use super::{StoredImage, number};
use crate::recompress::pictures::layout::{Framing, RowLayout};
use crate::select::detect::pictures::raster::PendingRows;

/// The compression types `BI_RGB`, `BI_BITFIELDS` and `BI_ALPHABITFIELDS`.
const UNCOMPRESSED: [usize; 3] = [0, 3, 6];

pub fn read(file: &[u8]) -> Option<StoredImage> {
    let (short, long) = (|at| number::<2>(file, at, false), |at| number::<4>(file, at, false));
    let (width, height, planes, bits) = match long(14)? {
        12 => (short(18)?, short(20)?, short(22)?, short(24)?),
        40 | 52 | 56 | 64 | 108 | 124 if UNCOMPRESSED.contains(&long(30)?) => {
            // A negative height only says that the top row comes first.
            (long(18)?, (long(22)? as i32).unsigned_abs() as usize, short(26)?, short(28)?)
        }
        _ => return None,
    };
    let (channels, depth) = match (planes, bits) {
        (1, 1 | 2 | 4 | 8) => (1, bits),
        (1, 24 | 32) => (bits / 8, 8),
        (1, 64) => (4, 16),
        _ => return None,
    };
    let padding = width.checked_mul(bits)?.div_ceil(8).wrapping_neg() % 4;
    let layout = RowLayout::new(width, channels, depth, Framing::LittleEndian { padding })?;
    Some(StoredImage { start: long(10)?, rows: PendingRows::of(layout, height) })
}
