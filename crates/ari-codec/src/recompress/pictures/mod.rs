//! Rows of pixels: what the streams of PNG files and of PDF images inflate to, and BMP, PNM and TIFF
//! files as they are. The parameters hold the code of the pixels, and the one child all else.

mod encode;
mod filters;
pub mod headers;
mod layout;
mod notes;
mod packing;
mod parts;
mod raster;
mod rows;

#[cfg(test)]
mod tests;
mod values;

use std::ops::Range;

use memchr::memmem;

pub use self::encode::memory as encoding_memory;
use self::headers::Announced;
use self::parts::{MAX_PARTS, MAX_RASTERS};
pub use self::raster::{Raster, Upcoming};
use super::{Check, Effort, Gain, Site, Step, TakenApart};
use crate::{Fault, Monitor};

pub const STEP: Step = Step {
    number: 2,
    find: |site| Ok(pieces(&locate(site).rasters)),
    take_apart,
    nests: false,
    check: Check::ByStep,
    rebuild: parts::rebuild,
    memory: parts::memory,
};

/// What users are told of.
pub const KIND: &str = "pixels";

/// Fewer bytes in a row would not pay for their place in the layout.
const MIN_PIECE: usize = 32;
/// Pictures that shrink more than this may be gradients or patterns, whose filtered rows can sort
/// better. Up to a length, it is worth finding out.
const SYNTHETIC_RATIO: usize = 3;
const MAX_DOUBTED: usize = 1 << 20;
/// Where its mark lies in the header of a tar archive's member.
const TAR_MARK: usize = 257;

pub struct Located {
    /// In order and apart.
    rasters: Vec<Raster>,
    /// What is left of an uncompressed picture that goes on past the end.
    pub cut: Option<Upcoming>,
}

/// The rasters that `site` knows of, and those that headers between them announce.
pub fn locate(site: Site) -> Located {
    let mut located = Located { rasters: Vec::new(), cut: None };
    let mut from = 0;
    for known in site.rasters {
        if known.start >= from {
            located.search(&site.bytes[..known.start], from);
            located.rasters.push(known.clone());
            from = known.range().end;
        }
    }
    located.cut = None;
    located.search(site.bytes, from);
    // Each part may cut one in two.
    located.rasters.truncate(MAX_RASTERS - MAX_PARTS);
    let pieces = pieces(&located.rasters);
    let mut pieces = pieces.iter().peekable();
    located.rasters.retain(|raster| {
        while pieces.next_if(|piece| piece.end <= raster.start).is_some() {}
        pieces.peek().is_some_and(|piece| piece.start <= raster.start)
    });
    located
}

impl Located {
    fn search(&mut self, bytes: &[u8], from: usize) {
        let mut free = from;
        for Announced { start, mut rows } in headers::uncompressed(&bytes[from..]) {
            let start = from + start;
            if start < free {
                continue;
            }
            let promised = &bytes[start..][..rows.len().min((bytes.len() - start) as u64) as usize];
            // A file that is cut short must not swallow the next ones in its archive.
            let next_file = memmem::find(promised, b"ustar").map(|at| at.saturating_sub(TAR_MARK));
            free = start + next_file.unwrap_or(promised.len());
            self.rasters.extend(rows.rasters(&bytes[..free], start));
            if free == bytes.len() {
                rows.pass(promised);
                self.cut = (!rows.is_over()).then_some(rows);
            }
        }
    }
}

/// Rasters that touch make one piece.
fn pieces(rasters: &[Raster]) -> Vec<Range<usize>> {
    let runs = rasters.chunk_by(|one, next| one.range().end == next.start);
    let pieces = runs.map(|run| run[0].start..run[run.len() - 1].range().end);
    pieces.filter(|piece| piece.len() >= MIN_PIECE).collect()
}

fn take_apart(
    site: Site,
    pieces: &[&[u8]],
    _: Effort,
    monitor: &dyn Monitor,
) -> Result<TakenApart, Fault> {
    let parts = encode::encode(site.bytes, &locate(site).rasters, monitor)?;
    let len: usize = pieces.iter().map(|piece| piece.len()).sum();
    let is_doubtful = len <= MAX_DOUBTED && parts.parameters.len() < len / SYNTHETIC_RATIO;
    Ok(TakenApart {
        parts,
        kind: KIND,
        gain: if is_doubtful { Gain::Unknown } else { Gain::Likely },
    })
}
