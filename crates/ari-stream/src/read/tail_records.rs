//! The records that can be read from their ends: a long trailer, and an index of tar members.

use std::ops::Range;

use crate::Error;
use crate::format::member_index;
use crate::format::trailer::{self, LongTrailer};
use crate::protection::SeekableFile;

pub struct PlacedTrailer {
    pub trailer: LongTrailer,
    pub address: u64,
}

/// The undamaged long trailer that `range` ends with, if there is one.
pub fn trailer_ending(
    file: &mut SeekableFile,
    range: &Range<u64>,
) -> Result<Option<PlacedTrailer>, Error> {
    let len = file.last_of(range, trailer::FOOTER_LEN)?.first_chunk().and_then(trailer::long_len);
    let Some(len) = len.filter(|&len| len as u64 <= range.end - range.start) else {
        return Ok(None);
    };
    let trailer = trailer::parse_long(file.last_of(range, len)?);
    Ok(trailer.map(|trailer| PlacedTrailer { trailer, address: range.end - len as u64 }))
}

/// Where the index starts that `range` ends with, by its footer alone.
pub fn index_ending(file: &mut SeekableFile, range: &Range<u64>) -> Result<Option<u64>, Error> {
    let footer = file.last_of(range, member_index::FOOTER_LEN)?;
    let len = footer.first_chunk().and_then(member_index::len_by_footer);
    Ok(len.filter(|&len| len <= range.end - range.start).map(|len| range.end - len))
}
