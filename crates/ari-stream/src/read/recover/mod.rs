//! Saving what is left of a damaged file.

mod aftermath;
mod repair;
mod scan;
mod wrong_byte;

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

pub use self::aftermath::{BadBlock, whole_stream_after};
pub use self::repair::repair;
pub use self::wrong_byte::MendedByte;
use crate::read::Aids;
use crate::read::blocks::{BlockReader, Sequel};
use crate::read::protected::View;
use crate::read::seek::unpack_each;
use crate::{DecodeOptions, Error};

/// What [`recover`] could not restore, and what it mended.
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

    fn fill_to(&mut self, offset: u64, output: &mut impl Write) -> io::Result<()> {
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
/// It uses any parity that there is, and [can mend](DecodeOptions::mend_bytes) one wrong byte without.
/// It needs neither the stream's header nor its index. Damage is no error here, unless nothing in the
/// input is recognisable.
pub fn recover(
    input: impl Read + Seek,
    mut output: impl Write,
    options: &DecodeOptions,
) -> Result<Recovery, Error> {
    let mut view = View::new(input, options.flaw_listener.clone());
    view.check_all_frames()?;
    let (mut reader, aids) =
        (BlockReader::new(view, Sequel::of_file(options)), Aids::of(&options.resources));
    // A file whose only block has a wrong byte may show nothing at first.
    let mut survey = scan::survey(&mut reader, aids);
    let mut mends = Vec::new();
    if options.mend_bytes && !matches!(survey, Err(Error::Io(_))) {
        let intact = survey.as_ref().map_or(&[][..], |survey| &survey.blocks);
        mends = wrong_byte::mend_gaps(&mut reader, intact, &options.resources)?;
    }
    if !mends.is_empty() {
        survey = scan::survey(&mut reader, aids);
    }
    let survey = survey.map_err(|error| reader.input.reader.locate(error))?;
    Error::check_output(survey.size, options.output_limit.unwrap_or(u64::MAX))?;
    let mut recovery = Recovery { open_ends: survey.open_ends, ..Recovery::default() };
    let mut good = Vec::new();
    good.try_reserve_exact(survey.blocks.len())?;
    unpack_each(&mut reader, &survey.blocks, &options.resources, |block, outcome| match outcome {
        Ok(original) if block.offset >= recovery.size => {
            recovery.fill_to(block.offset, &mut output)?;
            recovery.size = block.end();
            good.push(*block);
            if let Ok(found) =
                mends.binary_search_by_key(&block.position, |mend| mend.block.position)
            {
                let (position, is_guess) = (mends[found].position, mends[found].is_guess);
                recovery.mended.push(MendedByte {
                    position,
                    original: block.offset..block.end(),
                    is_guess,
                });
            }
            Ok(output.write_all(&original)?)
        }
        Ok(_) | Err(Error::Damaged { .. }) => Ok(()),
        Err(other) => Err(other),
    })?;
    recovery.fill_to(survey.size, &mut output)?;
    output.flush()?;
    for lost in &recovery.lost {
        let (before, after) =
            good.split_at(good.partition_point(|block| block.offset < lost.start));
        let blocks =
            aftermath::bad_blocks(&mut reader, lost.clone(), before.last(), after.first())?;
        recovery.bad_blocks.extend(blocks);
    }
    let bad = recovery.bad_blocks.iter_mut().map(|block| &mut block.position);
    for position in bad.chain(recovery.mended.iter_mut().map(|byte| &mut byte.position)) {
        *position = reader.input.reader.position_of(*position);
    }
    Ok(recovery)
}
