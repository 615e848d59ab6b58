//! Parsers for the headers of image files. They are only hints: any bytes that are taken for rows
//! round-trip.

mod bmp;
pub mod pdf;
pub mod png;
mod pnm;
mod tiff;

use memchr::memmem;

use super::raster::PendingRows;
use crate::base::prefilter::candidate_positions;

/// A picture that is stored with no compression.
pub struct StoredImage {
    /// Where its first row is.
    pub start: usize,
    pub rows: PendingRows,
}

/// At most one header is parsed for this many bytes, plus a few.
const MIN_SPACING: usize = 64;

#[inline(always)]
fn is_mark([first, second, third]: [u8; 3]) -> bool {
    let bmp = (first == b'B') & (second == b'M');
    let pnm = (first == b'P') & (second & !3 == b'4') & (third <= b' ');
    let tiff =
        (first == second) & ((first == b'I') & (third == b'*') | (first == b'M') & (third == 0));
    bmp | pnm | tiff
}

/// The uncompressed pictures whose headers are in `bytes`, in order of their first rows.
pub fn uncompressed(bytes: &[u8]) -> Vec<StoredImage> {
    let headers = candidate_positions(bytes, 0, is_mark).flat_map(|at| {
        let file = &bytes[at..];
        let (only, pages) = match file {
            [b'B', ..] => (bmp::read(file), None),
            [b'P', b'7', ..] => (pnm::read_pam(file), None),
            [b'P', ..] => (pnm::read(file), None),
            _ => (
                None,
                tiff::MARKS.iter().any(|mark| file.starts_with(mark)).then(|| tiff::pages(file)),
            ),
        };
        only.map(Some).into_iter().chain(pages.into_iter().flatten()).map(move |picture| {
            let StoredImage { start, rows } =
                picture.filter(|picture| picture.start < file.len())?;
            Some(StoredImage { start: at + start, rows })
        })
    });
    let most = crate::recompress::pictures::parts::MAX_RASTERS.min(bytes.len() / MIN_SPACING + 4);
    let mut found: Vec<_> = headers.take(most).flatten().collect();
    found.sort_by_key(|picture| picture.start);
    found
}

/// Where TIFF files start. Their directory may come last, beyond the end of `bytes`.
pub fn tiff_starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    tiff::MARKS.into_iter().flat_map(|mark| memmem::find_iter(bytes, mark))
}

/// A number of `N` bytes at `at`.
fn number<const N: usize>(bytes: &[u8], at: usize, is_big_endian: bool) -> Option<usize> {
    let bytes: &[u8; N] = bytes.get(at..)?.first_chunk()?;
    let append = |number, &byte| number << 8 | usize::from(byte);
    Some(if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) })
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
