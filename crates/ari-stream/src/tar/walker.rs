//! Follows an archive from member to member as its bytes go by.

use std::ops::Range;

use super::header::{self, Header, Kind, LEN};
use crate::Error;
use crate::format::member_index::SECTOR;

/// The most that a member's headers may take. Long names, attributes and sparse maps are among them.
const MAX_HEADERS_LEN: usize = 64 << 20;
/// No stream is longer, so that offsets never overflow.
const MAX_OFFSET: u64 = 1 << 63;

pub enum Event<'a> {
    Member(Member<'a>),
    /// More of the last member's data, or the padding after it.
    Data(&'a [u8]),
}

pub struct Member<'a> {
    /// None for a global pax header, which holds settings for all that follow.
    pub name: Option<&'a [u8]>,
    /// The member whose data this one shares.
    pub hard_link: Option<&'a [u8]>,
    pub headers: &'a [u8],
    /// Of the headers and the data.
    pub place: Range<u64>,
}

/// What the headers so far have said of the member to come.
#[derive(Default)]
struct Description {
    name: Option<Vec<u8>>,
    /// The true name of a sparse member, whose `name` is made up.
    sparse_name: Option<Vec<u8>>,
    link: Option<Vec<u8>>,
    size: Option<u64>,
    kind: Option<Kind>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Expecting {
    #[default]
    Header,
    /// As `Header`, but an archive has ended. Joined ones go on; other bytes there mean nothing.
    HeaderOrAnything,
    Nothing,
    /// The data of a header that describes the next member.
    Extension {
        kind: Kind,
        len: usize,
    },
    SparseMap,
    Data {
        left: u64,
    },
}

#[derive(Default)]
pub struct Walker {
    expecting: Expecting,
    offset: u64,
    /// The next member's headers, of which the first `parsed` bytes are dealt with.
    headers: Vec<u8>,
    parsed: usize,
    description: Description,
    has_members: bool,
}

impl Walker {
    pub fn push(
        &mut self,
        mut bytes: &[u8],
        mut visit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while !bytes.is_empty() && self.expecting != Expecting::Nothing {
            let wanted = match self.expecting {
                Expecting::Data { left } => left,
                Expecting::Extension { len, .. } => {
                    (self.parsed + len.next_multiple_of(LEN) - self.headers.len()) as u64
                }
                _ => (self.parsed + LEN - self.headers.len()) as u64,
            };
            let part;
            (part, bytes) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            self.offset += part.len() as u64;
            let left = wanted - part.len() as u64;
            if let Expecting::Data { .. } = self.expecting {
                self.expect_data(left);
                visit(Event::Data(part))?;
                continue;
            }
            self.headers.try_reserve(part.len())?;
            self.headers.extend(part);
            if left == 0 {
                self.parse().ok_or(self.refusal())?;
                self.announce(&mut visit)?;
            }
        }
        Ok(())
    }

    /// Fails if the bytes have ended inside a member.
    pub fn finish(&self) -> Result<(), Error> {
        match self.expecting {
            Expecting::Nothing | Expecting::HeaderOrAnything if self.has_members => Ok(()),
            Expecting::Header | Expecting::HeaderOrAnything
                if self.headers.is_empty() && self.offset > 0 =>
            {
                Ok(())
            }
            _ if self.has_members => Err(Error::NotTar { offset: self.offset }),
            _ => Err(self.refusal()),
        }
    }

    fn refusal(&self) -> Error {
        Error::NotTar {
            offset: if self.has_members { self.offset - self.headers.len() as u64 } else { 0 },
        }
    }

    fn expect_data(&mut self, left: u64) {
        self.expecting = if left == 0 { Expecting::Header } else { Expecting::Data { left } };
    }

    /// Deals with the sectors that were expected.
    fn parse(&mut self) -> Option<()> {
        let start = std::mem::replace(&mut self.parsed, self.headers.len());
        let (new, description) = (&self.headers[start..], &mut self.description);
        let sector = new.first_chunk()?;
        self.expecting = match (self.expecting, Header::parse(sector)) {
            (Expecting::Extension { kind, len }, _) => {
                description.extend(kind, &new[..len])?;
                Expecting::Header
            }
            (Expecting::SparseMap, _) if header::sparse_map_goes_on(sector) => Expecting::SparseMap,
            (Expecting::SparseMap, _) => Expecting::Header,
            (_, Some(header)) => description.add(header)?,
            (expecting, None) => {
                let is_end = start == 0 && *sector == [0; LEN];
                (is_end || expecting == Expecting::HeaderOrAnything && self.has_members)
                    .then_some(())?;
                (self.parsed, self.headers) = (0, Vec::new());
                if is_end { Expecting::HeaderOrAnything } else { Expecting::Nothing }
            }
        };
        (self.parsed <= MAX_HEADERS_LEN).then_some(())
    }

    /// Shows the member, if its headers are complete.
    fn announce(&mut self, visit: impl FnOnce(Event) -> Result<(), Error>) -> Result<(), Error> {
        if self.expecting != Expecting::Header || self.description.kind.is_none() {
            return Ok(());
        }
        let Description { name, sparse_name, link, size, kind } =
            std::mem::take(&mut self.description);
        let len = size.and_then(|size| size.checked_next_multiple_of(SECTOR));
        let len = len.filter(|&len| len < MAX_OFFSET - self.offset).ok_or(self.refusal())?;
        visit(Event::Member(Member {
            name: sparse_name.or(name).as_deref().filter(|_| kind != Some(Kind::GlobalPax)),
            hard_link: link.as_deref().filter(|_| kind == Some(Kind::HardLink)),
            headers: &self.headers,
            place: self.offset - self.headers.len() as u64..self.offset + len,
        }))?;
        self.headers.clear();
        (self.parsed, self.has_members) = (0, true);
        self.expect_data(len);
        Ok(())
    }
}

impl Description {
    /// Returns what follows the header, apart from a member's own data.
    fn add(&mut self, header: Header) -> Option<Expecting> {
        let (kind, size) = (header.kind(), header.size()?);
        if matches!(kind, Kind::LongName | Kind::LongLink | Kind::Pax) {
            let len = usize::try_from(size).ok().filter(|&len| len <= MAX_HEADERS_LEN)?;
            return Some(if len == 0 {
                Expecting::Header
            } else {
                Expecting::Extension { kind, len }
            });
        }
        // As GNU tar reads them.
        self.size = Some(match kind {
            Kind::Directory => 0,
            Kind::HardLink => self.size.unwrap_or(0),
            Kind::GlobalPax => size,
            _ => self.size.unwrap_or(size),
        });
        self.name.get_or_insert_with(|| header.name());
        self.link.get_or_insert_with(|| header.link().into());
        self.kind = Some(kind);
        Some(if header.has_longer_sparse_map() { Expecting::SparseMap } else { Expecting::Header })
    }

    fn extend(&mut self, kind: Kind, mut data: &[u8]) -> Option<()> {
        match kind {
            Kind::LongName => _ = self.name.get_or_insert_with(|| header::text(data).into()),
            Kind::LongLink => _ = self.link.get_or_insert_with(|| header::text(data).into()),
            _ => {
                while data.first().is_some_and(|&byte| byte != 0) {
                    match header::take_pax_record(&mut data)? {
                        [_, []] => {}
                        [b"path", name] => self.name = Some(name.into()),
                        [b"GNU.sparse.name", name] => self.sparse_name = Some(name.into()),
                        [b"linkpath", link] => self.link = Some(link.into()),
                        [b"size", size] => self.size = Some(header::decimal(size)?),
                        _ => {}
                    }
                }
            }
        }
        Some(())
    }
}
