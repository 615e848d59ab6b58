//! Lists and extracts the members of a compressed tar archive: through its member index if it has a
//! valid one, and otherwise by decoding all of it.

use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crate::format::STREAM_HEADER;
use crate::format::member_index::{self, Entry, MAX_TABLE_LEN, SECTOR, Table};
use crate::tar::{Event, Extraction, HardLink, Member, Parser, RECORD_LEN, Selection, Selector};
use crate::{DecodeOptions, Decoder, Error, SeekableDecoder};

/// Calls `visit` with each name that `tar -t` lists for the archive in `input`, in order. After an
/// invalid header it goes on from the next valid one, and in the end fails with [`Error::NotTar`].
///
/// With an [index](crate::EncodeOptions::index) it needs no block, and decodes one only to look at a
/// global pax header or at unusually long padding. Joined archives count as one.
pub fn members(
    mut input: impl Read + Seek,
    options: &DecodeOptions,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> Result<(), Error> {
    if let Some(IndexedArchive { mut decoder, tables }) = IndexedArchive::open(&mut input, options)?
    {
        // The index has no volume label, so the headers that decide on one are parsed.
        let mut parser = Some(Parser::default());
        for Entry { name, place } in entries(&tables) {
            let is_needed = |parser: &&mut Parser| name.is_none() || parser.has_pending_label();
            if let Some(in_use) = parser.as_mut().filter(is_needed) {
                let label_of = |member: Member| member.volume_label.map(<[u8]>::to_vec);
                let label = find_in(&mut decoder, place, in_use, label_of);
                parser.take_if(|_| !matches!(label, Ok(None)));
                ignore_unreadable(label)?.as_deref().into_iter().try_for_each(&mut visit)?;
            }
            name.into_iter().try_for_each(&mut visit)?;
        }
        return Ok(());
    }
    let mut parser = Parser::default();
    decode_all(input, options, |bytes| {
        parser.push(bytes, |event| match event {
            Event::Member(Member { volume_label, name, .. }) => {
                Ok(volume_label.into_iter().chain(name).try_for_each(&mut visit)?)
            }
            Event::Data(_) => Ok(()),
        })
    })?;
    parser.finish()
}

/// Writes a tar archive of the members of the one in `input` that have these `names`, or lie under
/// directories that have them. A name that is not there is [`Error::NoMember`].
///
/// With an [index](crate::EncodeOptions::index) it decodes only the blocks that hold them. It returns
/// the extracted hard links whose targets were left out. After an invalid header it goes on from the
/// next valid one, and in the end fails with [`Error::NotTar`].
///
/// ```no_run
/// let backup = std::fs::File::open("home.tar.ari")?;
/// let part = std::fs::File::create("letters.tar")?;
/// ari_stream::extract(backup, &["home/letters"], part, &Default::default())?;
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub fn extract(
    input: impl Read + Seek,
    names: &[impl AsRef<[u8]>],
    output: impl Write,
    options: &DecodeOptions,
) -> Result<Vec<HardLink>, Error> {
    let Extraction { dangling_links, input_error } = extract_intact(input, names, output, options)?;
    input_error.map_or(Ok(dangling_links), Err)
}

/// As [`extract`], but succeeds whenever the output is a complete archive, even if the input is
/// invalid elsewhere.
pub fn extract_intact(
    mut input: impl Read + Seek,
    names: &[impl AsRef<[u8]>],
    output: impl Write,
    options: &DecodeOptions,
) -> Result<Extraction, Error> {
    let selection = Selection::new(names.iter().map(AsRef::as_ref));
    // The selector parses what the index leads to, so no member is given under a wrong name.
    let mut selector = Selector::new(selection.clone(), output);
    if let Some(mut archive) = IndexedArchive::open(&mut input, options)? {
        let ranges = selected_ranges(&archive.tables, selection)?;
        archive.decoder.copy_ranges(&ranges, &mut selector)?;
        return selector.finish();
    }
    decode_all(input, options, |bytes| Ok(selector.write_all(bytes)?))?;
    selector.finish()
}

fn decode_all(
    mut input: impl Read + Seek,
    options: &DecodeOptions,
    consume: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    input.rewind()?;
    let options = options.clone().single_stream(false).always_read_ahead(true);
    Decoder::with_options(input, &options).for_each_block(consume)
}

/// A file in which every stream has a valid member index.
struct IndexedArchive<R> {
    decoder: SeekableDecoder<R>,
    tables: Vec<Table>,
}

impl<R: Read + Seek> IndexedArchive<R> {
    fn open(input: R, options: &DecodeOptions) -> Result<Option<Self>, Error> {
        let mut decoder = match SeekableDecoder::with_options(input, options) {
            // Decoding reports the same error, after all that comes before the damage.
            Err(error) if error.is_damage() => return Ok(None),
            opened => opened?,
        };
        let size = decoder.listing().original_size();
        let tables = read_tables(&mut decoder, options)?.filter(|tables| {
            tables.iter().try_fold(0u64, |sum, table| sum.checked_add(table.original_len))
                == Some(size)
        });
        let Some(tables) = tables else { return Ok(None) };
        let mut archive = Self { decoder, tables };
        Ok((!archive.has_unindexed_members()?).then_some(archive))
    }

    /// Release 1.2 stopped indexing at other data after a sector of zeros, as a header that was
    /// zeroed leaves. That shows as more bytes after the last entry than tar's padding explains.
    fn has_unindexed_members(&mut self) -> Result<bool, Error> {
        let mut base = 0;
        for table in &self.tables {
            let last_end = table.entries().last().map_or(0, |entry| entry.place.end);
            let tail = base + last_end..base + table.original_len;
            base = tail.end;
            if tail.end - tail.start > SECTOR + RECORD_LEN {
                let found = find_in(&mut self.decoder, tail, &mut Parser::default(), |_| Some(()));
                if ignore_unreadable(found)?.is_some() {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// The entries of all streams, with offsets in the whole original.
fn entries(tables: &[Table]) -> impl Iterator<Item = Entry<'_>> {
    let mut end = 0;
    tables.iter().flat_map(move |table| {
        let base = end;
        end += table.original_len;
        table.entries().map(move |Entry { name, place }| Entry {
            name,
            place: base + place.start..base + place.end,
        })
    })
}

/// The ranges of the selected members, and of the global pax headers before them.
fn selected_ranges(tables: &[Table], mut selection: Selection) -> Result<Vec<Range<u64>>, Error> {
    let (mut ranges, mut needed) = (Vec::new(), 0);
    for entry in
        entries(tables).filter(|entry| entry.name.is_none_or(|name| selection.select(name)))
    {
        ranges.try_reserve(1)?;
        ranges.push(entry.place);
        needed = if entry.name.is_some() { ranges.len() } else { needed };
    }
    ranges.truncate(needed);
    selection.check_found().map(|()| ranges)
}

/// Parses a range of the original until `find` returns something for a member.
fn find_in<T>(
    decoder: &mut SeekableDecoder<impl Read + Seek>,
    range: Range<u64>,
    parser: &mut Parser,
    find: impl Fn(Member) -> Option<T>,
) -> Result<Option<T>, Error> {
    decoder.seek(SeekFrom::Start(range.start))?;
    let (mut rest, mut found) = (decoder.take(range.end - range.start), None);
    while found.is_none()
        && let bytes @ [_, ..] = rest.fill_buf()?
    {
        let len = bytes.len();
        parser.push(bytes, |event| {
            if let (Event::Member(member), None) = (event, &found) {
                found = find(member);
            }
            Ok(())
        })?;
        rest.consume(len);
    }
    Ok(found)
}

/// An index has to serve even if the blocks are damaged, over a limit or part of a patch, so a
/// search in blocks that cannot be decoded finds nothing.
fn ignore_unreadable<T>(found: Result<Option<T>, Error>) -> Result<Option<T>, Error> {
    match found {
        Err(Error::Cancelled) => found,
        _ => Ok(found.unwrap_or(None)),
    }
}

/// The table of each stream, if every stream has an intact one.
pub(super) fn read_tables(
    decoder: &mut SeekableDecoder<impl Read + Seek>,
    options: &DecodeOptions,
) -> Result<Option<Vec<Table>>, Error> {
    let (mut tables, indexes) = (Vec::new(), decoder.listing().indexes.clone());
    let mut room = options.resources.memory_limit.min(MAX_TABLE_LEN as u64);
    if indexes.len() != decoder.listing().streams() {
        return Ok(None);
    }
    for index in indexes {
        let limits =
            DecodeOptions::new().output_limit(room).memory_limit(options.resources.memory_limit);
        let stream = member_index::stream_in(decoder.file().first_of(&index, usize::MAX)?);
        let bytes = stream.and_then(|stream| crate::decompress(&stream, &limits).ok());
        room -= bytes.as_ref().map_or(0, Vec::len) as u64;
        let Some(table) = bytes.and_then(Table::parse) else { return Ok(None) };
        let Some(start) = index.start.checked_sub(table.stream_len) else { return Ok(None) };
        if decoder.file().bytes_at(start, STREAM_HEADER.len())? != STREAM_HEADER {
            return Ok(None);
        }
        tables.push(table);
    }
    Ok(Some(tables))
}
