//! Parses the headers of binary PBM, PGM, PPM and PAM files.

use super::{StoredImage, after, decimal};
use crate::recompress::pictures::layout::{Framing, RowLayout};
use crate::select::detect::pictures::raster::PendingRows;

/// A longer header is taken for something else.
const MAX_HEADER: usize = 1024;
/// Text about these formats often quotes a header. What follows that is text again.
const SURELY_TEXT: usize = 256;

pub fn read(file: &[u8]) -> Option<StoredImage> {
    let header = &file[..file.len().min(MAX_HEADER)];
    let mut text =
        header.get(2..).filter(|text| text.first().is_some_and(u8::is_ascii_whitespace))?;
    let mut field = || {
        while let [b'#', comment @ ..] = text.trim_ascii_start() {
            text = &comment[memchr::memchr2(b'\n', b'\r', comment)?..];
        }
        decimal(&mut text)
    };
    let (width, height) = (field()?, field()?);
    let depth = if file[1] == b'4' { 1 } else { depth_for(field()?)? };
    let layout =
        RowLayout::new(width, if file[1] == b'6' { 3 } else { 1 }, depth, Framing::BigEndian)?;
    text.first().filter(|byte| byte.is_ascii_whitespace())?;
    stored_image(file, header.len() - text.len() + 1, layout, height)
}

pub fn read_pam(file: &[u8]) -> Option<StoredImage> {
    let header = &file[..file.len().min(MAX_HEADER / 4)];
    let start = header.len() - after(header, "ENDHDR\n")?.len();
    let field = |key| decimal(&mut after(header, key)?);
    let layout = RowLayout::new(
        field("WIDTH")?,
        field("DEPTH")?,
        depth_for(field("MAXVAL")?)?,
        Framing::BigEndian,
    )?;
    stored_image(file, start, layout, field("HEIGHT")?)
}

fn depth_for(max: usize) -> Option<usize> {
    (1..1 << 16).contains(&max).then_some(if max < 256 { 8 } else { 16 })
}

fn stored_image(
    file: &[u8],
    start: usize,
    layout: RowLayout,
    height: usize,
) -> Option<StoredImage> {
    let first = &file[start..file.len().min(start + SURELY_TEXT)];
    let is_text = first.contains(&b'\n')
        && first.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    (!is_text).then(|| StoredImage { start, rows: PendingRows::of(layout, height) })
}
