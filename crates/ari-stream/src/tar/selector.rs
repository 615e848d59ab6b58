//! Extraction: copies the members that were asked for into a new tar archive.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use super::parser::{Event, Member, Parser};
use crate::Error;
use crate::format::member_index::SECTOR;

/// By default, tar pads an archive to a multiple of this.
pub const RECORD_LEN: u64 = 20 * SECTOR;

/// The names that were asked for. Each selects a member, or all under a directory.
#[derive(Clone)]
pub struct Selection<'a> {
    names: Vec<&'a [u8]>,
    /// For each normalized name, whether it has selected a member.
    found: HashMap<Vec<u8>, bool>,
}

impl<'a> Selection<'a> {
    pub fn new(names: impl Iterator<Item = &'a [u8]>) -> Self {
        let names: Vec<_> = names.collect();
        let nonempty = names.iter().filter(|name| !name.is_empty());
        Self { found: nonempty.map(|name| (normalized(name), false)).collect(), names }
    }

    fn includes(&self, member: &[u8]) -> bool {
        ancestors(&normalized(member)).any(|name| self.found.contains_key(name))
    }

    /// Returns whether the member is selected, and marks the names that select it as found.
    pub fn select(&mut self, member: &[u8]) -> bool {
        let mut is_selected = false;
        for name in ancestors(&normalized(member)) {
            if let Some(found) = self.found.get_mut(name) {
                (*found, is_selected) = (true, true);
            }
        }
        is_selected
    }

    /// Fails for the first name that has selected no member.
    pub fn check_found(&self) -> Result<(), Error> {
        let is_found = |name: &[u8]| !name.is_empty() && self.found[&normalized(name)];
        let missing = self.names.iter().find(|name| !is_found(name));
        missing.map_or(Ok(()), |name| Err(Error::NoMember { name: name.to_vec() }))
    }
}

/// Spells a path as its root (`.`, or `/` if it is absolute) and a `/` before each component that is
/// neither empty nor `.`. So `a/b` and `.//a/./b/` are both `./a/b`.
fn normalized(path: &[u8]) -> Vec<u8> {
    let root: &[u8] = if path.starts_with(b"/") { b"/" } else { b"." };
    let components = path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, [] | b"."));
    [root].into_iter().chain(components).collect::<Vec<_>>().join(&b'/')
}

/// A normalized path, and each directory above it.
fn ancestors(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]).chain([path])
}

/// A hard link: a member that has no data of its own, since it is another name for an earlier one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardLink {
    /// The member's name.
    pub name: Vec<u8>,
    /// The name of the member that has the data.
    pub target: Vec<u8>,
}

/// An extraction whose output is a complete archive, with a member for every name.
#[derive(Debug)]
pub struct Extraction {
    /// The selected hard links whose targets were not selected.
    pub dangling_links: Vec<HardLink>,
    /// An [`Error::NotTar`], if the input is invalid or cut elsewhere. Members may be lost there.
    pub input_error: Option<Error>,
}

/// A writer that takes a tar archive, or whole members of one, and passes on the selected members.
pub struct Selector<'a, W> {
    selection: Selection<'a>,
    output: W,
    written: u64,
    parser: Parser,
    /// Whether the current member goes to the output.
    is_selected: bool,
    dangling_links: Vec<HardLink>,
    dangling_targets: HashSet<Vec<u8>>,
}

impl<'a, W: Write> Selector<'a, W> {
    pub fn new(selection: Selection<'a>, output: W) -> Self {
        Self {
            selection,
            output,
            written: 0,
            parser: Parser::default(),
            is_selected: false,
            dangling_links: Vec::new(),
            dangling_targets: HashSet::new(),
        }
    }

    /// Writes the end-of-archive marker, unless a name is missing or a selected member is cut.
    pub fn finish(mut self) -> Result<Extraction, Error> {
        let found = self.selection.check_found();
        let is_cut = self.is_selected && self.parser.is_in_member_data();
        let input_error = match self.parser.finish() {
            Err(error) if is_cut || found.is_err() => return Err(error),
            outcome => found.map(|()| outcome.err())?,
        };
        let end = (self.written + 2 * SECTOR).next_multiple_of(RECORD_LEN);
        self.output.write_all(&vec![0; (end - self.written) as usize])?;
        self.output.flush()?;
        Ok(Extraction { dangling_links: self.dangling_links, input_error })
    }
}

impl<W: Write> Write for Selector<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.parser.push(bytes, |event| {
            let bytes = match event {
                Event::Data(bytes) => bytes,
                Event::Member(Member { name, hard_link, headers, .. }) => {
                    self.is_selected = name.is_none_or(|name| self.selection.select(name));
                    if let Some((name, target)) = name.zip(hard_link).filter(|_| self.is_selected)
                        && !self.selection.includes(target)
                        && self.dangling_targets.insert(target.into())
                    {
                        let link = HardLink { name: name.into(), target: target.into() };
                        self.dangling_links.push(link);
                    }
                    headers
                }
            };
            if self.is_selected {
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
