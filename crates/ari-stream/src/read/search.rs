//! Looking for a pattern in a stretch of a file.

use std::io::{Read, Seek};
use std::ops::Range;

use crate::Error;
use crate::format::header::{self, Header, SYNC};
use crate::read::blocks::{BlockReader, Located};

const WINDOW: usize = 64 << 10;

/// The first place in `range` where `pattern` stands and `accept` likes the bytes from there.
pub fn find<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    range: Range<u64>,
    pattern: &[u8],
    accept: impl Fn(&[u8]) -> bool,
) -> Result<Option<u64>, Error> {
    find_where(reader, range, [pattern[0]; 2], |bytes| bytes.starts_with(pattern) && accept(bytes))
}

/// The same for either of two bytes.
pub fn find_where<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    mut range: Range<u64>,
    [one, other]: [u8; 2],
    accept: impl Fn(&[u8]) -> bool,
) -> Result<Option<u64>, Error> {
    // Start small: in an undamaged stretch the next block is right here.
    let mut step = header::MAX_LEN;
    while !range.is_empty() {
        let window = reader.bytes_at(range.start, step + header::MAX_LEN)?;
        let places = memchr::memchr2_iter(one, other, &window).take_while(|&at| at < step);
        if let Some(at) = places.into_iter().find(|&at| accept(&window[at..])) {
            return Ok(Some(range.start + at as u64).filter(|at| range.contains(at)));
        }
        range.start += step as u64;
        step = WINDOW.min(4 * step);
    }
    Ok(None)
}

/// The first valid header that starts in `range`. The reader is left at its body.
pub fn find_header<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    range: Range<u64>,
) -> Result<Option<Located>, Error> {
    let found = find(reader, range, &SYNC, |bytes| Header::parse(bytes, 0).is_ok())?;
    found.map(|position| reader.header_at(position, 0)).transpose()
}
