//! Sets of coefficients in a block, a bit for each. Most coefficients are 0, and testing all 64 at
//! once is much quicker than a branch for each.

use std::ops::{BitAnd, Range, Sub};

use crate::model::jpeg::frame::Block;

/// Yields its places in order.
#[derive(Clone, Copy)]
pub struct Places(u64);

impl Places {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn within(range: Range<usize>) -> Self {
        let before = |place| !u64::MAX.unbounded_shl(place as u32);
        Self(before(range.end) & !before(range.start))
    }

    /// Those whose magnitude is at least `1 << bit`.
    #[inline(always)]
    pub fn reaching(block: &Block, bit: u8) -> Self {
        let (high, mut flags) = (u16::MAX << bit, [0; 64]);
        for (flag, value) in flags.iter_mut().zip(block) {
            *flag = u8::from(value.unsigned_abs() & high != 0);
        }
        // The product gathers the lowest bits of eight bytes in its top byte.
        let gather = |flags| u64::from_le_bytes(flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        Self(flags.as_chunks().0.iter().rfold(0, |places, &flags| places << 8 | gather(flags)))
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn size(self) -> usize {
        self.0.count_ones() as usize
    }

    /// The place after the last, or 0.
    #[inline(always)]
    pub fn end(self) -> usize {
        64 - self.0.leading_zeros() as usize
    }
}

impl Iterator for Places {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(place)
    }
}

impl BitAnd for Places {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Places {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
