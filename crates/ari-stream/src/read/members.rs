//! The members of a compressed tar archive: by its index if it has a good one, else by decoding all.

use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::Range;

use super::blocks::BlockReader;
use crate::format::STREAM_HEADER;
use crate::format::member_index::{MAX_TABLE_LEN, Table};
use crate::tar::{Event, HardLink, Member, Selection, Selector, Walker};
use crate::{DecodeOptions, Decoder, Error, SeekableDecoder};

/// Shows `visit` the name of each member of the tar archive in `input`, in order.
///
/// With an [index](crate::EncodeOptions::index) it decodes no block. Joined archives count as one.
pub fn members(
    mut input: impl Read + Seek,
    options: &DecodeOptions,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> Result<(), Error> {
    if let Some(Indexed { tables, .. }) = Indexed::open(&mut input, options)? {
        let entries = tables.iter().flat_map(Table::entries);
        return Ok(entries.filter_map(|entry| entry.name).try_for_each(visit)?);
    }
    let mut walker = Walker::default();
    decode_all(input, options, |bytes| {
        walker.push(bytes, |event| match event {
            Event::Member(Member { name: Some(name), .. }) => Ok(visit(name)?),
            _ => Ok(()),
        })
    })?;
    walker.finish()
}

/// Writes a tar archive of the members of the one in `input` that have these `names`, or lie under
/// directories that have them. A name that is not there is [`Error::NoMember`].
///
/// With an [index](crate::EncodeOptions::index) it decodes only the blocks that hold them. It returns
/// a hard link for each member that was left out, but has the data of one that was not.
///
/// ```no_run
/// let backup = std::fs::File::open("home.tar.ari")?;
/// let part = std::fs::File::create("letters.tar")?;
/// ari_stream::extract(backup, &["home/letters"], part, &Default::default())?;
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub fn extract(
    mut input: impl Read + Seek,
    names: &[impl AsRef<[u8]>],
    output: impl Write,
    options: &DecodeOptions,
) -> Result<Vec<HardLink>, Error> {
    let selection = Selection::new(names.iter().map(AsRef::as_ref));
    let mut selector = Selector::new(selection.clone(), output);
    if let Some(mut indexed) = Indexed::open(&mut input, options)? {
        let places = indexed.places(selection)?;
        indexed.decoder.copy_ranges(&places, &mut selector)?;
        return selector.finish();
    }
    decode_all(input, options, |bytes| Ok(selector.write_all(bytes)?))?;
    selector.finish()
}

fn decode_all(
    mut input: impl Read + Seek,
    options: &DecodeOptions,
    mut take: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    input.rewind()?;
    let options = options.clone().single_stream(false).always_read_ahead(true);
    let mut decoder = Decoder::with_options(input, &options);
    while let block @ [_, ..] = decoder.fill_buf()? {
        let len = block.len();
        take(block)?;
        decoder.consume(len);
    }
    Ok(())
}

/// A file in which every stream has a good index.
struct Indexed<R> {
    decoder: SeekableDecoder<R>,
    tables: Vec<Table>,
}

impl<R: Read + Seek> Indexed<R> {
    fn open(input: R, options: &DecodeOptions) -> Result<Option<Self>, Error> {
        let mut decoder = match SeekableDecoder::with_options(input, options) {
            // Decoding says the same, after all that comes before the damage.
            Err(error) if error.is_damage() => return Ok(None),
            opened => opened?,
        };
        let size = decoder.listing().original_size();
        let tables = read_tables(decoder.block_reader(), options)?.filter(|tables| {
            tables.iter().try_fold(0u64, |sum, table| sum.checked_add(table.original_len))
                == Some(size)
        });
        Ok(tables.map(|tables| Self { decoder, tables }))
    }

    /// Where in the original the selected members lie, and the settings that come before them.
    fn places(&self, mut selection: Selection) -> Result<Vec<Range<u64>>, Error> {
        let (mut places, mut base, mut needed) = (Vec::new(), 0, 0);
        for table in &self.tables {
            for entry in table
                .entries()
                .filter(|entry| entry.name.is_none_or(|name| selection.includes(name)))
            {
                places.try_reserve(1)?;
                places.push(base + entry.place.start..base + entry.place.end);
                needed = if entry.name.is_some() { places.len() } else { needed };
            }
            base += table.original_len;
        }
        places.truncate(needed);
        selection.check_found().map(|()| places)
    }
}

fn read_tables<R: Read + Seek>(
    reader: &mut BlockReader<R>,
    options: &DecodeOptions,
) -> Result<Option<Vec<Table>>, Error> {
    let (mut tables, mut end) = (Vec::new(), reader.measure()?);
    let mut room = options.resources.memory_limit.min(MAX_TABLE_LEN as u64);
    while end > 0 {
        end = reader.padding_start(0..end)?;
        let Some(start) = reader.index_ending(0..end)? else { return Ok(None) };
        let limits =
            DecodeOptions::new().output_limit(room).memory_limit(options.resources.memory_limit);
        let bytes = reader
            .index_stream(start..end)?
            .and_then(|stream| crate::decompress(&stream, &limits).ok());
        room -= bytes.as_ref().map_or(0, Vec::len) as u64;
        let Some(table) = bytes.and_then(Table::parse).filter(|table| table.stream_len <= start)
        else {
            return Ok(None);
        };
        end = start - table.stream_len;
        if reader.bytes_at(end, STREAM_HEADER.len())? != STREAM_HEADER {
            return Ok(None);
        }
        tables.push(table);
    }
    tables.reverse();
    Ok(Some(tables))
}
