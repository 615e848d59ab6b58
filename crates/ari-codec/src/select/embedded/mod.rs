//! Finds the formats that are compressed already, and takes apart those that gain by it.

mod extents;
mod formats;
mod pack;
mod photos;
mod rival;
mod scanner;
mod signature;
mod steps;
#[cfg(test)]
mod tests;
mod waste;

pub use self::formats::Formats;
pub use self::scanner::Scanner;
use super::Level;
use crate::payload::{Nesting, max_inflated};
use crate::recompress::{STEPS, Step};
use crate::{Coded, Context, Fault};

/// Codes a block, with the `formats` that a scan has found in it.
pub fn open(
    level: Level,
    block: &[u8],
    formats: &Formats,
    context: Context,
) -> Result<Coded, Fault> {
    let allowance = max_inflated(block.len()).into();
    let opener = Opener {
        level,
        nesting: Nesting::of_block(&allowance),
        steps: if formats.has_steps { STEPS } else { &[] },
        nested_photo_memory: formats.nested_photo_memory(),
    };
    opener.open(block, formats, context)
}

/// What may still be opened at one place in a block.
#[derive(Clone, Copy)]
struct Opener<'a> {
    level: Level,
    nesting: Nesting<'a>,
    /// Those that are yet to be tried.
    steps: &'static [Step],
    nested_photo_memory: u64,
}

impl Opener<'_> {
    fn open(self, bytes: &[u8], formats: &Formats, context: Context) -> Result<Coded, Fault> {
        pack::pack(bytes, formats, self, context)?.map_or_else(|| self.code(bytes, context), Ok)
    }

    /// Codes bytes in which no deflate streams and JPEG files are looked for.
    fn code(mut self, bytes: &[u8], context: Context) -> Result<Coded, Fault> {
        while let Some(step) = self.steps.split_off_first() {
            if let Some(coded) = steps::apply(step, bytes, self, context)? {
                return Ok(coded);
            }
        }
        self.level.encode_plainly(bytes, context.monitor)
    }
}
