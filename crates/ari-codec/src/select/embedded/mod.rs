//! Finds the formats that are compressed already, and takes apart those that gain by it.

mod batches;
mod extents;
mod formats;
mod novel;
mod pack;
mod photos;
mod pictures;
mod rival;
mod scanner;
pub(super) mod signature;
mod steps;
#[cfg(test)]
mod tests;
mod waste;

pub(super) use self::extents::Chunk;
pub use self::formats::Formats;
pub use self::scanner::Scanner;
use super::Level;
use crate::payload::{Nesting, max_inflated};
use crate::recompress::pictures::Raster;
use crate::recompress::sound::Sequel;
use crate::recompress::{STEPS, Step};
use crate::{Coded, Context, Fault, Monitor};

/// Codes bytes as if there were no older version.
pub type Plainly<'a> = &'a dyn Fn(&[u8], &dyn Monitor) -> Result<Coded, Fault>;

/// An older version, which changes what is worth opening and how bytes are coded.
pub trait DeltaCoder {
    /// Those of the `formats` in `bytes` that it does not have as they are.
    fn sift(
        &self,
        bytes: &[u8],
        formats: &Formats,
        monitor: &dyn Monitor,
    ) -> Result<Formats, Fault>;
    fn code(&self, bytes: &[u8], plainly: Plainly, monitor: &dyn Monitor) -> Result<Coded, Fault>;
}

/// Codes a block, with the `formats` that a scan has found in it.
pub fn open(
    level: Level,
    block: &[u8],
    formats: &Formats,
    against: Option<&dyn DeltaCoder>,
    context: Context,
) -> Result<Coded, Fault> {
    let allowance = max_inflated(block.len()).into();
    let opener = Opener {
        level,
        against,
        nesting: Nesting::of_block(&allowance),
        steps: if formats.may_have_steps() { STEPS } else { &[] },
        sequel: None,
        rasters: &[],
        nested_photo_memory: formats.nested_photo_memory(),
        max_step_len: formats.max_step_len(),
    };
    opener.open(block, formats, context)
}

/// What may still be opened at one place in a block.
#[derive(Clone, Copy)]
struct Opener<'a> {
    level: Level,
    against: Option<&'a dyn DeltaCoder>,
    nesting: Nesting<'a>,
    /// Those that are yet to be tried.
    steps: &'static [Step],
    /// The recording that the bytes start in the middle of.
    sequel: Option<Sequel>,
    /// The rows of pixels that are known to lie in them.
    rasters: &'a [Raster],
    nested_photo_memory: u64,
    max_step_len: usize,
}

impl Opener<'_> {
    fn open(self, bytes: &[u8], formats: &Formats, context: Context) -> Result<Coded, Fault> {
        let opener = Opener { sequel: formats.sequel, rasters: &formats.rasters, ..self };
        let sifted =
            self.against.map(|older| older.sift(bytes, formats, context.monitor)).transpose()?;
        let formats = sifted.as_ref().unwrap_or(formats);
        pack::pack(bytes, formats, opener, context)?.map_or_else(|| opener.code(bytes, context), Ok)
    }

    /// Codes bytes in which no deflate streams and JPEG files are looked for.
    fn code(mut self, bytes: &[u8], context: Context) -> Result<Coded, Fault> {
        // A step would hide what the bytes share with an older version, so it gets what they do not.
        if let Some(older) = self.against.take() {
            let plainly = |aside: &[u8], monitor: &dyn Monitor| {
                let rasters = if aside.len() == bytes.len() { self.rasters } else { &[] };
                Opener { rasters, ..self }.code(aside, context.under(monitor))
            };
            return older.code(bytes, &plainly, context.monitor);
        }
        while let Some(step) = self.steps.split_off_first() {
            if let Some(coded) = steps::apply(step, bytes, self, context)? {
                return Ok(coded);
            }
        }
        self.level.encode_plainly(bytes, context.monitor)
    }
}
