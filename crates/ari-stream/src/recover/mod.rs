//! Saving what is left of a damaged file.
//!
//! | file | job |
//! |---|---|
//! | `scan.rs` | finds the *fragments*: stretches in which all records follow one another |
//! | `nested.rs` | drops those that are `.ari` data inside a damaged block |
//! | `show_through.rs` | drops those that lie inside damaged frames |
//! | `link.rs` | joins the others into streams |
//! | `gap.rs`, `survey.rs` | read the gaps between them, and give each block its place in the output |
//! | `wrong_byte.rs` | corrects single bytes by their CRC syndrome |
//! | `repair.rs`, `next_stream.rs` | other uses of the above |

#[cfg(test)]
mod bound_tests;
mod fragment;
mod gap;
mod link;
mod nested;
mod next_stream;
mod repair;
mod scan;
mod show_through;
mod survey;
#[cfg(test)]
mod tests;
mod wrong_byte;

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

pub use self::next_stream::whole_stream_after;
pub use self::repair::repair;
pub use self::survey::BadBlock;
use self::survey::Survey;
pub use self::wrong_byte::MendedByte;
use crate::protection::{FileView, SeekableFile};
use crate::read::decode_each;
use crate::{DecodeOptions, Error};

/// What [`recover`] could not restore, and what it corrected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The parts of the output that are zeros in place of lost data.
    pub lost: Vec<Range<u64>>,
    /// The same parts, block by block, with their places in the file.
    pub bad_blocks: Vec<BadBlock>,
    /// The places in the output where a stream's end is gone, so that more may be missing there.
    /// If one is not the end of the output, what follows it may belong at a later offset.
    pub open_ends: Vec<u64>,
    /// The bytes that were changed, one to a block.
    pub mended: Vec<MendedByte>,
    /// The length of the output.
    pub size: u64,
}

impl Recovery {
    /// Whether the output is known to be the whole original.
    pub fn is_complete(&self) -> bool {
        self.lost.is_empty()
            && self.open_ends.is_empty()
            && !self.mended.iter().any(|byte| byte.is_guess)
    }

    fn fill_to(&mut self, offset: u64, output: &mut dyn Write) -> io::Result<()> {
        if offset > self.size {
            io::copy(&mut io::repeat(0).take(offset - self.size), output)?;
            self.lost.push(self.size..offset);
            self.size = offset;
        }
        Ok(())
    }
}

/// Writes every undamaged block of `input` at its true offset, with zeros in the gaps.
///
/// It uses any parity that there is, and [can correct](DecodeOptions::mend_bytes) one wrong byte
/// without. It needs neither the stream's header nor its index. Damage is no error here, unless
/// nothing in the input is recognisable.
pub fn recover(
    input: impl Read + Seek,
    mut output: impl Write,
    options: &DecodeOptions,
) -> Result<Recovery, Error> {
    let mut file = FileView::open(input, options.flaw_listener.clone())?;
    recover_file(&mut file, &mut output, options).map_err(|error| file.reader.locate(error))
}

fn recover_file(
    file: &mut SeekableFile,
    output: &mut dyn Write,
    options: &DecodeOptions,
) -> Result<Recovery, Error> {
    let mut survey = Survey::of(file, options)?;
    let mut corrections = Vec::new();
    if options.mend_bytes {
        corrections = wrong_byte::correct_gaps(file, &survey, &options.resources)?;
    }
    if !corrections.is_empty() {
        survey = Survey::of(file, options)?;
    }
    survey.check_recognisable(file, options)?;
    Error::check_output(survey.size, options.output_limit.unwrap_or(u64::MAX))?;
    let Survey { blocks, holes, open_ends, size, flaws, .. } = survey;
    flaws.into_iter().for_each(|flaw| options.flaw_listener.tell(flaw));
    corrections.sort_unstable_by_key(|correction| correction.block.address);
    let mut recovery = Recovery { open_ends, bad_blocks: holes, ..Recovery::default() };
    decode_each(file, &blocks, &blocks, &options.resources, |block, outcome| {
        let original = block.offset..block.end();
        match outcome {
            Ok(bytes) => {
                recovery.fill_to(block.offset, output)?;
                recovery.size = block.end();
                let found = corrections.binary_search_by_key(&block.address, |it| it.block.address);
                recovery.mended.extend(found.ok().map(|at| corrections[at].report(original)));
                output.write_all(&bytes)?;
            }
            Err(Error::Damaged { .. }) => {
                recovery.bad_blocks.push(BadBlock { position: block.address, original });
            }
            Err(other) => return Err(other),
        }
        Ok(())
    })?;
    recovery.fill_to(size, output)?;
    output.flush()?;
    recovery.bad_blocks.sort_by_key(|block| block.original.start);
    let bad = recovery.bad_blocks.iter_mut().map(|block| &mut block.position);
    for position in bad.chain(recovery.mended.iter_mut().map(|byte| &mut byte.position)) {
        *position = file.reader.position_of(*position);
    }
    Ok(recovery)
}
