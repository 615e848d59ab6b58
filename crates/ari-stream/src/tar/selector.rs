//! Makes an archive of some members of another.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use super::walker::{Event, Member, Walker};
use crate::Error;
use crate::format::member_index::SECTOR;

/// Tar writes whole records of this many bytes.
const RECORD: u64 = 20 * SECTOR;

/// The names that were asked for. Each stands for a member, or for all under a directory.
#[derive(Clone)]
pub struct Selection<'a> {
    names: Vec<&'a [u8]>,
    /// Whether each, in its plainest spelling, has been met.
    found: HashMap<&'a [u8], bool>,
}

impl<'a> Selection<'a> {
    pub fn new(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let names: Vec<_> = names.collect();
        let found = names
            .iter()
            .filter(|name| !name.is_empty())
            .map(|name| (plainest(name), false))
            .collect();
        Self { names, found }
    }

    pub fn includes(&mut self, member: &[u8]) -> bool {
        let member = plainest(member);
        let directories = memchr::memchr_iter(b'/', member).map(|slash| &member[..slash.max(1)]);
        let here = (!member.starts_with(b"/")).then_some(&b"."[..]);
        let mut is_included = false;
        for name in directories.chain([member]).chain(here) {
            if let Some(found) = self.found.get_mut(name) {
                (*found, is_included) = (true, true);
            }
        }
        is_included
    }

    /// Fails for the first name that no member has answered to.
    pub fn check_found(&self) -> Result<(), Error> {
        let is_found = |name: &[u8]| !name.is_empty() && self.found[plainest(name)];
        let missing = self.names.iter().find(|name| !is_found(name));
        missing.map_or(Ok(()), |name| Err(Error::NoMember { name: name.to_vec() }))
    }
}

/// `./a/b/` is `a/b`.
fn plainest(mut name: &[u8]) -> &[u8] {
    while let [b'.', b'/', rest @ ..] = name
        && !rest.is_empty()
    {
        name = rest;
    }
    while let [rest @ .., b'/'] = name
        && !rest.is_empty()
    {
        name = rest;
    }
    name
}

/// A member that has no data of its own, since it is another name for an earlier one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardLink {
    /// The member's name.
    pub name: Vec<u8>,
    /// That of the member with the data.
    pub target: Vec<u8>,
}

/// Takes whole members, and passes on those that are selected.
pub struct Selector<'a, W> {
    selection: Selection<'a>,
    output: W,
    written: u64,
    walker: Walker,
    is_passing: bool,
    /// Selected links whose targets are not.
    dangling: Vec<HardLink>,
    dangling_targets: HashSet<Vec<u8>>,
}

impl<'a, W: Write> Selector<'a, W> {
    pub fn new(selection: Selection<'a>, output: W) -> Self {
        Self {
            selection,
            output,
            written: 0,
            walker: Walker::default(),
            is_passing: false,
            dangling: Vec::new(),
            dangling_targets: HashSet::new(),
        }
    }

    /// Ends the archive, unless a name is missing.
    pub fn finish(mut self) -> Result<Vec<HardLink>, Error> {
        self.walker.finish()?;
        self.selection.check_found()?;
        let end = (self.written + 2 * SECTOR).next_multiple_of(RECORD);
        self.output.write_all(&vec![0; (end - self.written) as usize])?;
        self.output.flush()?;
        Ok(self.dangling)
    }
}

impl<W: Write> Write for Selector<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.walker.push(bytes, |event| {
            let bytes = match event {
                Event::Data(bytes) => bytes,
                Event::Member(Member { name, hard_link, headers, .. }) => {
                    self.is_passing = name.is_none_or(|name| self.selection.includes(name));
                    if let Some((name, target)) = name.zip(hard_link).filter(|_| self.is_passing)
                        && !self.selection.includes(target)
                        && self.dangling_targets.insert(target.into())
                    {
                        self.dangling.push(HardLink { name: name.into(), target: target.into() });
                    }
                    headers
                }
            };
            if self.is_passing {
                self.written += bytes.len() as u64;
                self.output.write_all(bytes)?;
            }
            Ok(())
        })?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
