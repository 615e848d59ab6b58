//! The fields of a 512-byte tar header. Tar calls that unit a block; here it is a sector, since a
//! block is what ari compresses.

use std::ops::Range;

pub const SECTOR_LEN: usize = crate::format::member_index::SECTOR as usize;

const NAME: Range<usize> = 0..100;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE_FLAG: usize = 156;
const LINK_NAME: Range<usize> = 157..257;
const MAGIC: Range<usize> = 257..263;
const PREFIX: Range<usize> = 345..500;
/// The `isextended` flag, which says that another sector of sparse map follows: in a GNU header,
/// in a header of star, and in a sector of the map.
const GNU_IS_EXTENDED: usize = 482;
const STAR_IS_EXTENDED: usize = 355;
const MAP_IS_EXTENDED: usize = 504;
/// Star stores two times where ustar's prefix ends, and GNU tar recognizes its headers by them.
const STAR_TIMES: Range<usize> = 475..500;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryType {
    Extension(Extension),
    HardLink,
    Directory,
    Other,
}

/// An entry whose data describes later members.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    GnuLongName,
    GnuLongLink,
    Pax,
    GlobalPax,
}

/// A sector with a valid checksum and size.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    sector: &'a [u8; SECTOR_LEN],
    pub size: u64,
}

impl<'a> Header<'a> {
    pub fn parse(sector: &'a [u8; SECTOR_LEN]) -> Option<Self> {
        let checksum = parse_number(&sector[CHECKSUM])?.try_into().ok()?;
        let summed =
            sector[..CHECKSUM.start].iter().chain(b"        ").chain(&sector[CHECKSUM.end..]);
        // Some old writers summed signed bytes.
        let sums = summed.fold([0; 2], |[unsigned, signed], &byte| {
            [unsigned + i64::from(byte), signed + i64::from(byte as i8)]
        });
        // GNU tar does not read a hard link's size field.
        let size = if sector[TYPE_FLAG] == b'1' { 0 } else { parse_number(&sector[SIZE])? };
        sums.contains(&checksum).then_some(Self { sector, size })
    }

    pub fn entry_type(self) -> EntryType {
        match self.sector[TYPE_FLAG] {
            b'L' => EntryType::Extension(Extension::GnuLongName),
            b'K' => EntryType::Extension(Extension::GnuLongLink),
            b'x' | b'X' => EntryType::Extension(Extension::Pax),
            b'g' => EntryType::Extension(Extension::GlobalPax),
            b'1' => EntryType::HardLink,
            b'5' => EntryType::Directory,
            _ => EntryType::Other,
        }
    }

    /// Whether the header has a prefix field. GNU's format has other fields in its place.
    pub fn is_ustar(self) -> bool {
        self.sector[MAGIC] == *b"ustar\0"
    }

    pub fn name(self) -> Vec<u8> {
        let name = until_nul(&self.sector[NAME]);
        match until_nul(&self.sector[PREFIX]) {
            prefix @ [_, ..] if self.is_ustar() => [prefix, name].join(&b'/'),
            _ => name.into(),
        }
    }

    pub fn link_name(self) -> &'a [u8] {
        until_nul(&self.sector[LINK_NAME])
    }

    /// Whether sectors of sparse map lie between this header and the member's data.
    pub fn has_extended_sparse_map(self) -> bool {
        let is_time = |field: &[u8]| matches!(field, [b'0'..=b'7', .., b' ']);
        let is_star =
            matches!(&self.sector[STAR_TIMES], [0, times @ ..] if times.chunks(12).all(is_time));
        self.sector[TYPE_FLAG] == b'S'
            && match self.is_ustar() {
                true => is_star && self.sector[STAR_IS_EXTENDED] != 0,
                false => self.sector[GNU_IS_EXTENDED] != 0,
            }
    }
}

pub fn sparse_map_continues(sector: &[u8; SECTOR_LEN]) -> bool {
    sector[MAP_IS_EXTENDED] != 0
}

pub fn until_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Parses octal digits up to a space or a NUL, or GNU's big-endian base 256 after a byte of 0x80.
fn parse_number(field: &[u8]) -> Option<u64> {
    let append = |base, high: u64, digit: u8| high.checked_mul(base)?.checked_add(u64::from(digit));
    if let [0x80, bytes @ ..] = field {
        return bytes.iter().try_fold(0, |high, &digit| append(256, high, digit));
    }
    // Some old writers let the previous field's NUL overflow into this one.
    let text = until_nul(field.strip_prefix(b"\0").unwrap_or(field)).trim_ascii_start();
    let mut digits = text.iter().take_while(|byte| !byte.is_ascii_whitespace());
    digits.try_fold(0, |high, &digit| append(8, high, char::from(digit).to_digit(8)? as u8))
}
