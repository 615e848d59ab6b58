//! What headers say of rows. None is trusted: whatever bytes are taken for rows come back the same.

mod bmp;
pub mod pdf;
pub mod png;
mod pnm;
mod tiff;

use memchr::memmem;

use super::raster::Upcoming;

/// A picture that is stored with no compression.
pub struct Announced {
    /// Where its first row is.
    pub start: usize,
    pub rows: Upcoming,
}

/// Reads a file at the start of some bytes.
type Read = fn(&[u8]) -> Option<Announced>;

/// No more are looked at than one for this many bytes, and a few.
const MIN_SPACING: usize = 64;

/// The uncompressed pictures whose headers are in `bytes`, in order of their first rows.
pub fn uncompressed(bytes: &[u8]) -> Vec<Announced> {
    let marks: [(&[u8], Read); 5] = [
        (b"BM", bmp::read),
        (b"P4", pnm::read),
        (b"P5", pnm::read),
        (b"P6", pnm::read),
        (b"P7\n", pnm::read_pam),
    ];
    let (mut found, most) =
        (Vec::new(), super::parts::MAX_RASTERS.min(bytes.len() / MIN_SPACING + 4));
    let placed = |at: usize, Announced { start, rows }| {
        Some(Announced { start: at.checked_add(start).filter(|&start| start < bytes.len())?, rows })
    };
    for (mark, read) in marks {
        let pictures =
            memmem::find_iter(bytes, mark).filter_map(|at| placed(at, read(&bytes[at..])?));
        found.extend(pictures.take(most));
    }
    let mut budget = most;
    for at in tiff_starts(bytes) {
        let pages = tiff::pages(&bytes[at..]).take(budget).inspect(|_| budget -= 1);
        found.extend(pages.filter_map(|page| placed(at, page?)));
    }
    found.sort_by_key(|picture| picture.start);
    found
}

/// A TIFF file says what it holds only at its end, which may be out of sight.
pub fn tiff_starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    tiff::MARKS.into_iter().flat_map(|mark| memmem::find_iter(bytes, mark))
}

/// A number of `N` bytes at `at`.
fn number<const N: usize>(bytes: &[u8], at: usize, is_high_first: bool) -> Option<usize> {
    let bytes: &[u8; N] = bytes.get(at..)?.first_chunk()?;
    let append = |number, &byte| number << 8 | usize::from(byte);
    Some(if is_high_first { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) })
}

/// Moves `text` past white space and a decimal number.
fn decimal(text: &mut &[u8]) -> Option<usize> {
    *text = text.trim_ascii_start();
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    std::str::from_utf8(text.split_off(..digits)?).ok()?.parse().ok()
}

/// What follows the first `key` in `text`.
fn after<'a>(text: &'a [u8], key: &str) -> Option<&'a [u8]> {
    memmem::find(text, key.as_bytes()).map(|at| &text[at + key.len()..])
}
