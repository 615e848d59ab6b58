//! A push parser for tar archives. It takes the bytes in pieces of any size, and after an invalid
//! header it resynchronizes on the next valid one, as GNU tar does.

use std::mem;
use std::ops::Range;

use super::header::{self, EntryType, Extension, Header, SECTOR_LEN};
use super::pax::PaxRecords;
use crate::Error;
use crate::format::member_index::SECTOR;

/// The limit on a member's headers, which include long names, attributes and sparse maps.
const MAX_HEADERS_LEN: usize = 64 << 20;
/// No stream is longer, so offsets never overflow.
const MAX_OFFSET: u64 = 1 << 63;

pub enum Event<'a> {
    Member(Member<'a>),
    /// More of the last member's data, or the padding after it.
    Data(&'a [u8]),
}

pub struct Member<'a> {
    /// `None` for a global pax header, which applies to all later members.
    pub name: Option<&'a [u8]>,
    /// The target, if the member is a hard link.
    pub hard_link: Option<&'a [u8]>,
    /// A pax volume label. `tar -t` lists one, before the next member that has a pax header.
    pub volume_label: Option<&'a [u8]>,
    pub headers: &'a [u8],
    /// The offsets of the headers and the data.
    pub range: Range<u64>,
}

/// What the extension headers say of the next member. Of each type only the last counts.
#[derive(Default)]
struct Overrides {
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
    pax: Option<PaxRecords>,
}

/// The part of the archive that comes next.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Header,
    /// `len` bytes of data of the extension header that starts at `header` in the buffer.
    ExtensionData {
        extension: Extension,
        header: usize,
        len: usize,
    },
    /// More sparse map of the member whose header starts at `header` in the buffer.
    SparseMap {
        header: usize,
    },
    MemberData {
        left: u64,
    },
}

#[derive(Default)]
pub struct Parser {
    state: State,
    offset: u64,
    /// The next member's headers so far, of which the first `parsed` bytes have been interpreted.
    headers: Vec<u8>,
    parsed: usize,
    overrides: Overrides,
    global: PaxRecords,
    volume_label: Option<Vec<u8>>,
    has_listed_label: bool,
    has_members: bool,
    /// Whether no valid header has come since an end-of-archive marker.
    is_after_end: bool,
    /// Where other bytes start after that marker. They are an error only if a header follows them.
    trailing_data: Option<u64>,
    /// The offset of the first invalid header.
    first_error: Option<u64>,
}

impl Parser {
    /// Fails only if `visit` does, or for lack of memory. [`Parser::check`] reports invalid headers.
    pub fn push(
        &mut self,
        mut bytes: &[u8],
        mut visit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while !bytes.is_empty() {
            let until = |len: usize| (self.parsed + len - self.headers.len()) as u64;
            let wanted = match self.state {
                State::MemberData { left } => left,
                State::ExtensionData { len, .. } => until(len.next_multiple_of(SECTOR_LEN)),
                State::Header | State::SparseMap { .. } => until(SECTOR_LEN),
            };
            let piece;
            (piece, bytes) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            self.offset += piece.len() as u64;
            let left = wanted - piece.len() as u64;
            if self.is_in_member_data() {
                self.expect_data(left);
                visit(Event::Data(piece))?;
                continue;
            }
            self.headers.try_reserve(piece.len())?;
            self.headers.extend(piece);
            if left == 0 {
                self.parse_buffered(&mut visit)?;
            }
        }
        Ok(())
    }

    pub fn is_in_member_data(&self) -> bool {
        matches!(self.state, State::MemberData { .. })
    }

    /// Whether a volume label has been read, and waits for a member to be listed with.
    pub fn has_pending_label(&self) -> bool {
        self.volume_label.is_some()
    }

    /// Fails if a header so far was invalid.
    pub fn check(&self) -> Result<(), Error> {
        self.first_error.map_or(Ok(()), |offset| Err(self.error_at(offset)))
    }

    /// As [`Parser::check`], and fails if the archive is empty or ends inside a member.
    pub fn finish(&self) -> Result<(), Error> {
        self.check()?;
        let is_at_boundary = self.state == State::Header && self.headers.is_empty();
        let is_complete =
            is_at_boundary && self.offset > 0 || self.is_after_end && self.has_members;
        if is_complete { Ok(()) } else { Err(self.error_at(self.offset)) }
    }

    fn error_at(&self, offset: u64) -> Error {
        Error::NotTar { offset: if self.has_members { offset } else { 0 } }
    }

    fn headers_offset(&self) -> u64 {
        self.offset - self.headers.len() as u64
    }

    fn expect_data(&mut self, left: u64) {
        self.state = if left == 0 { State::Header } else { State::MemberData { left } };
    }

    /// Drops the headers so far, and expects those of another member.
    fn reset(&mut self) {
        self.headers.clear();
        (self.parsed, self.overrides, self.state) = Default::default();
    }

    fn note_error(&mut self) {
        self.first_error = self.first_error.or(Some(self.headers_offset()));
    }

    fn skip_invalid(&mut self) {
        self.note_error();
        self.reset();
    }

    /// Interprets the sectors that the state was waiting for.
    fn parse_buffered(
        &mut self,
        visit: impl FnOnce(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let start = mem::replace(&mut self.parsed, self.headers.len());
        let sector = sector_at(&self.headers, start);
        match self.state {
            _ if self.parsed > MAX_HEADERS_LEN => self.skip_invalid(),
            State::ExtensionData { extension, header, .. } => {
                return self.apply(extension, header, visit);
            }
            State::SparseMap { .. } if header::sparse_map_continues(sector) => {}
            State::SparseMap { header } => return self.emit_member(header, visit),
            _ => match Header::parse(sector) {
                Some(header) => {
                    self.is_after_end = false;
                    self.first_error = self.first_error.or(self.trailing_data.take());
                    match (header.entry_type(), usize::try_from(header.size)) {
                        (EntryType::Extension(extension), Ok(0)) => {
                            return self.apply(extension, start, visit);
                        }
                        (EntryType::Extension(extension), Ok(len @ ..=MAX_HEADERS_LEN)) => {
                            self.state = State::ExtensionData { extension, header: start, len };
                        }
                        (EntryType::Extension(_), _) => self.skip_invalid(),
                        _ if header.has_extended_sparse_map() => {
                            self.state = State::SparseMap { header: start };
                        }
                        _ => return self.emit_member(start, visit),
                    }
                }
                None if start == 0 && *sector == [0; SECTOR_LEN] => {
                    self.is_after_end = true;
                    self.reset();
                }
                None if self.is_after_end && self.has_members => {
                    self.trailing_data = self.trailing_data.or(Some(self.headers_offset()));
                    self.reset();
                }
                None => self.skip_invalid(),
            },
        }
        Ok(())
    }

    /// Takes in the extension whose header starts at `header` in the buffer.
    fn apply(
        &mut self,
        extension: Extension,
        header: usize,
        visit: impl FnOnce(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let len = match mem::take(&mut self.state) {
            State::ExtensionData { len, .. } => len,
            _ => 0,
        };
        let data = &self.headers[header + SECTOR_LEN..][..len];
        match extension {
            Extension::GnuLongName => {
                self.overrides.long_name = Some(header::until_nul(data).into())
            }
            Extension::GnuLongLink => {
                self.overrides.long_link = Some(header::until_nul(data).into())
            }
            Extension::Pax => self.overrides.pax = (len > 0).then(|| PaxRecords::parse(data)),
            // Among a member's own headers, a global one is passed on with that member.
            Extension::GlobalPax if header > 0 => self.global = PaxRecords::parse(data),
            Extension::GlobalPax => {
                self.global = PaxRecords::parse(data);
                let label = self.global.volume_label.take().filter(|_| !self.has_listed_label);
                self.volume_label = label.or(self.volume_label.take());
                visit(Event::Member(Member {
                    name: None,
                    hard_link: None,
                    volume_label: None,
                    headers: &self.headers,
                    range: self.headers_offset()..self.offset,
                }))?;
                self.has_members = true;
                self.reset();
            }
        }
        Ok(())
    }

    /// Reports the member whose own header starts at `header` in the buffer.
    fn emit_member(
        &mut self,
        header: usize,
        visit: impl FnOnce(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Overrides { long_name, long_link, pax } = mem::take(&mut self.overrides);
        let has_pax = pax.is_some();
        let pax = pax.unwrap_or_default();
        if pax.is_malformed {
            self.note_error();
        }
        let header = Header::parse(sector_at(&self.headers, header)).expect("it was parsed before");
        let (global, entry_type) = (&self.global, header.entry_type());
        let size = match entry_type {
            EntryType::Directory => 0,
            _ => pax.size.or(global.size).unwrap_or(header.size),
        };
        let len = size.checked_next_multiple_of(SECTOR);
        let Some(len) = len.filter(|&len| len < MAX_OFFSET - self.offset) else {
            self.skip_invalid();
            return Ok(());
        };
        let name = pax.sparse_name.or(pax.path).or_else(|| global.path.clone()).or(long_name);
        let link = pax.link_path.or_else(|| global.link_path.clone()).or(long_link);
        let volume_label = self.volume_label.take_if(|_| has_pax && header.is_ustar());
        self.has_listed_label |= volume_label.is_some();
        visit(Event::Member(Member {
            name: Some(&name.unwrap_or_else(|| header.name())),
            hard_link: (entry_type == EntryType::HardLink)
                .then(|| link.as_deref().unwrap_or(header.link_name())),
            volume_label: volume_label.as_deref(),
            headers: &self.headers,
            range: self.headers_offset()..self.offset + len,
        }))?;
        self.has_members = true;
        self.reset();
        self.expect_data(len);
        Ok(())
    }
}

fn sector_at(headers: &[u8], start: usize) -> &[u8; SECTOR_LEN] {
    &headers.as_chunks().0[start / SECTOR_LEN]
}
