//! Writing a damaged file again as it was.

use std::io::{self, Read, Seek, SeekFrom, Write};

use super::{scan, wrong_byte};
use crate::format::frame::Geometry;
use crate::protection::Framer;
use crate::read::Aids;
use crate::read::blocks::{BlockReader, Sequel};
use crate::read::protected::{Part, View};
use crate::{Damage, DecodeOptions, Decoder, Error};

const READ_LEN: usize = 256 << 10;

/// Writes the file `input` as it was before it was damaged, and returns how long that is.
///
/// It mends what the parity of [protected](crate::EncodeOptions::protect) streams allows, and one
/// wrong byte in a block where that is no guess. If any damage is left, it fails before it writes.
///
/// ```
/// use ari_stream::{DecodeOptions, EncodeOptions};
///
/// let file = ari_stream::compress(b"to be kept", &EncodeOptions::new().protect(4))?;
/// let (mut damaged, mut repaired) = (file.clone(), Vec::new());
/// damaged[..40].fill(0);
/// ari_stream::repair(std::io::Cursor::new(damaged), &mut repaired, &DecodeOptions::new())?;
/// assert_eq!(repaired, file);
/// # Ok::<(), ari_stream::Error>(())
/// ```
pub fn repair(
    input: impl Read + Seek,
    mut output: impl Write,
    options: &DecodeOptions,
) -> Result<u64, Error> {
    let mut view = View::new(input, options.flaw_listener.clone());
    view.check_all_frames()?;
    if let Err(error) = check(&mut view, options) {
        let error = view.locate(error);
        let mut reader = BlockReader::new(view, Sequel::of_file(options));
        if !error.is_damage() || !mend_bytes(&mut reader, options)? {
            return Err(error);
        }
        view = reader.input.reader;
        check(&mut view, options).map_err(|error| view.locate(error))?;
    }
    let mut parts: Vec<Part> = view.parts().cloned().collect();
    if parts.is_empty() {
        parts.push(Part::plain(0..view.seek(SeekFrom::End(0))?));
    }
    check_each_framed(&mut view, &parts, options)?;
    view.rewind()?;
    let mut written = 0;
    for Part { len, frames, .. } in parts {
        let content = &mut view.by_ref().take(len);
        written += match frames {
            Some(frames) => frame_again(content, frames.geometry, &mut output)?,
            None => io::copy(content, &mut output)?,
        };
    }
    output.flush()?;
    Ok(written)
}

/// Fails unless every block is as it was stored. That takes no prior and no older version, except
/// for continuations, which only decoding can check.
fn check<R: Read + Seek>(view: &mut View<R>, options: &DecodeOptions) -> Result<(), Error> {
    view.rewind()?;
    let (mut reader, mut is_continued) =
        (BlockReader::new(&mut *view, Sequel::of_file(options)), false);
    while let Some(located) = reader.next_header_before(u64::MAX)? {
        is_continued |= reader.read_body(located)?.header.shape.continues;
        options
            .resources
            .progress
            .iter()
            .for_each(|report| report.0(located.header.shape.stored_len() as u64));
    }
    if let Some(&position) = reader.bad_indexes.first() {
        return Err(Damage::Index.at(position));
    }
    if is_continued {
        view.rewind()?;
        io::copy(
            &mut Decoder::with_options(view, &options.clone().single_stream(false)),
            &mut io::sink(),
        )?;
    }
    Ok(())
}

/// Frames that broke off and were found again may hold one stream between them. They would be framed
/// as two, so each part has to be whole by itself.
fn check_each_framed<R: Read + Seek>(
    view: &mut View<R>,
    parts: &[Part],
    options: &DecodeOptions,
) -> Result<(), Error> {
    let mut offset = 0;
    for Part { stored, len, frames } in parts {
        if frames.is_some() {
            view.seek(SeekFrom::Start(offset))?;
            let mut reader = BlockReader::new(view.by_ref().take(*len), Sequel::of_file(options));
            let mut walk = || {
                while let Some(located) = reader.next_header_before(u64::MAX)? {
                    reader.read_body(located)?;
                }
                Ok(())
            };
            walk().map_err(|error| match error {
                Error::Io(_) | Error::OutOfMemory => error,
                _ => Damage::Frames.at(stored.start),
            })?;
        }
        offset += len;
    }
    Ok(())
}

/// Returns whether some were mended, and none by a guess.
fn mend_bytes<R: Read + Seek>(
    reader: &mut BlockReader<View<R>>,
    options: &DecodeOptions,
) -> Result<bool, Error> {
    let survey = scan::survey(reader, Aids::of(&options.resources))?;
    let mends = wrong_byte::mend_gaps(reader, &survey.blocks, &options.resources)?;
    Ok(!mends.is_empty() && mends.iter().all(|mend| !mend.is_guess))
}

fn frame_again(
    mut stream: impl Read,
    geometry: Geometry,
    mut output: impl Write,
) -> Result<u64, Error> {
    let (mut framer, mut written) = (Framer::with_geometry(geometry), 0);
    let mut write =
        |frames: Vec<u8>| output.write_all(&frames).map(|()| written += frames.len() as u64);
    let mut part = Vec::new();
    while stream.by_ref().take(READ_LEN as u64).read_to_end(&mut part)? > 0 {
        write(framer.push(&part)?)?;
        part.clear();
    }
    write(framer.finish()?)?;
    Ok(written)
}
