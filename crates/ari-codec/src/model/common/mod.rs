//! The building blocks of bitwise context mixing, as in the PAQ family, that several models share.
//!
//! A context's hash (`hashing`) selects a slot (`slots`), which holds an adaptive probability
//! (`counter`) or a `bit_history` for each bit of a nibble. A `mixer` combines the predictions of
//! several contexts. `decision` assembles these into small models for flags and integers.
//!
//! Mixers that compute different results are not here, but stay with the model that they define.

pub mod bit_history;
pub mod counter;
pub mod decision;
pub mod hashing;
pub mod mixer;
pub mod slots;

/// As `clamp`, but a NaN becomes `low`, so that none can reach the coder.
#[inline(always)]
pub fn clamp_nan<T: PartialOrd>(value: T, low: T, high: T) -> T {
    let value = if value > low { value } else { low };
    if value < high { value } else { high }
}
