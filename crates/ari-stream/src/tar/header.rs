//! One sector of header, and the records of a pax header.

use std::ops::Range;

pub const LEN: usize = crate::format::member_index::SECTOR as usize;

const NAME: Range<usize> = 0..100;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const LINK: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;
/// In a GNU sparse header, and in each sector that continues its map: whether another follows.
const MAP_GOES_ON: usize = 482;
const MAP_GOES_ON_AGAIN: usize = 504;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Its data is the next member's name, or its link's.
    LongName,
    LongLink,
    /// Its data is records about the next member, or about all later ones.
    Pax,
    GlobalPax,
    HardLink,
    Directory,
    Other,
}

/// A sector whose checksum is right.
#[derive(Clone, Copy)]
pub struct Header<'a>(&'a [u8; LEN]);

impl<'a> Header<'a> {
    pub fn parse(sector: &'a [u8; LEN]) -> Option<Self> {
        let counted =
            sector[..CHECKSUM.start].iter().chain(b"        ").chain(&sector[CHECKSUM.end..]);
        // Some old writers summed signed bytes.
        let sums = counted.fold([0; 2], |[unsigned, signed], &byte| {
            [unsigned + i64::from(byte), signed + i64::from(byte as i8)]
        });
        sums.contains(&number(&sector[CHECKSUM])?.try_into().ok()?).then_some(Self(sector))
    }

    pub fn kind(self) -> Kind {
        match self.0[TYPE] {
            b'L' => Kind::LongName,
            b'K' => Kind::LongLink,
            b'x' | b'X' => Kind::Pax,
            b'g' => Kind::GlobalPax,
            b'1' => Kind::HardLink,
            b'5' => Kind::Directory,
            _ => Kind::Other,
        }
    }

    pub fn size(self) -> Option<u64> {
        number(&self.0[SIZE])
    }

    pub fn name(self) -> Vec<u8> {
        match text(&self.0[PREFIX]) {
            // GNU's format has other fields there.
            prefix @ [_, ..] if self.0[MAGIC] == *b"ustar\0" => {
                [prefix, text(&self.0[NAME])].join(&b'/')
            }
            _ => text(&self.0[NAME]).into(),
        }
    }

    pub fn link(self) -> &'a [u8] {
        text(&self.0[LINK])
    }

    pub fn has_longer_sparse_map(self) -> bool {
        self.0[TYPE] == b'S' && self.0[MAP_GOES_ON] != 0
    }
}

pub fn sparse_map_goes_on(sector: &[u8; LEN]) -> bool {
    sector[MAP_GOES_ON_AGAIN] != 0
}

/// Up to the first zero.
pub fn text(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Octal digits, or after a byte of 0x80, binary with the high byte first.
fn number(field: &[u8]) -> Option<u64> {
    if let [0x80, bytes @ ..] = field {
        return bytes
            .iter()
            .try_fold(0u64, |high, &low| Some(high.checked_mul(256)? | u64::from(low)));
    }
    match text(field).trim_ascii() {
        [] => Some(0),
        digits => u64::from_str_radix(str::from_utf8(digits).ok()?, 8).ok(),
    }
}

pub fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Takes the record `LENGTH KEY=VALUE\n` off `records`, and returns its key and value.
pub fn take_pax_record<'a>(records: &mut &'a [u8]) -> Option<[&'a [u8]; 2]> {
    let digits = memchr::memchr(b' ', records)?;
    let len = decimal(&records[..digits])?.try_into().ok()?;
    let record = records.split_off(..len)?.get(digits + 1..)?.strip_suffix(b"\n")?;
    let (key, value) = record.split_at(memchr::memchr(b'=', record)?);
    Some([key, &value[1..]])
}
