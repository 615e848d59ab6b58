//! Code that is not linked yet has offsets of zero, which the filters for programs best leave so.

use std::ops::BitXor;

/// Exchanges the target that an offset of zero leads to with target zero, and so undoes itself.
#[inline(always)]
pub fn keeping_zero<T: Copy + Default + Eq + BitXor<Output = T>>(target: T, here: T) -> T {
    if (target == T::default()) | (target == here) { target ^ here } else { target }
}
