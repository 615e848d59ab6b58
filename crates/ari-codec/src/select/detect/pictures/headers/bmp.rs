//! Windows and OS/2 bitmaps.

use super::{Announced, number};
use crate::recompress::pictures::layout::{Framing, Layout};
use crate::select::detect::pictures::raster::Upcoming;

/// Of the ways to compress: none, and none but with masks for the channels.
const UNCOMPRESSED: [usize; 3] = [0, 3, 6];

pub fn read(file: &[u8]) -> Option<Announced> {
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
    let layout = Layout::new(width, channels, depth, Framing::LowFirst { padding })?;
    Some(Announced { start: long(10)?, rows: Upcoming::of(layout, height) })
}
