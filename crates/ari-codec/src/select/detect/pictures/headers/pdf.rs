//! Parses a PDF image's dictionary, for the layout of the rows that its stream inflates to.

use memchr::memmem;

use super::{after, decimal};
use crate::recompress::pictures::layout::{Framing, RowLayout};
use crate::select::detect::pictures::raster::PendingRows;

/// A dictionary this long has room for an inline palette.
const MAX_DICTIONARY: usize = 4096;
/// Predictors from this one on are PNG's.
const PNG_PREDICTORS: usize = 10;

/// `before` ends where the stream starts. `inflated` is its length, if that is known.
pub fn rows(before: &[u8], inflated: Option<u64>) -> Option<PendingRows> {
    let before = &before[before.len().saturating_sub(MAX_DICTIONARY)..];
    let dictionary = &before[memmem::rfind(before, b" obj")?..];
    let field = |key| decimal(&mut after(dictionary, key)?);
    let has = |key| after(dictionary, key).is_some();
    // Tables of cross-references have predictors too, but no height.
    let (width, height) = (field("/Width")?, field("/Height")?);
    let depth = field("/BitsPerComponent").unwrap_or(if has("/ImageMask") { 1 } else { 8 });
    let layout = match field("/Predictor").unwrap_or(1) {
        PNG_PREDICTORS.. => {
            let columns = field("/Columns").unwrap_or(1);
            RowLayout::new(columns, field("/Colors").unwrap_or(1), depth, Framing::Filtered)?
        }
        // The colour space is often in another object, but the length tells as well.
        1 => {
            let with = |channels| RowLayout::new(width, channels, depth, Framing::BigEndian);
            let fits = |layout: &RowLayout| {
                (layout.stride() as u64).checked_mul(height as u64) == inflated
            };
            let named = if has("/Indexed") || has("/DeviceGray") {
                1
            } else if has("/DeviceCMYK") {
                4
            } else {
                3
            };
            (1..=4).filter_map(with).find(fits).or(with(named).filter(|_| inflated.is_none()))?
        }
        _ => return None,
    };
    Some(PendingRows::of(layout, height))
}
