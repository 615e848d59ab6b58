//! The samples of WAV and AIFF files, under a model of sound. Headers stay in the rest. There are no
//! children: the parameters hold each piece's format, and the code of each part.

mod format;
mod headers;
mod parts;
mod search;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::format::Format;
use self::parts::Run;
pub use self::search::Sequel;
use self::search::{Recording, search};
use super::{Check, Effort, Gain, Parts, Site, Step, TakenApart};
use crate::base::monitor::{SubProgress, par_map};
use crate::model::sound::MEMORY_PER_CHANNEL;
use crate::model::sound::tuning::{LIGHT, THOROUGH, TUNINGS, Tuning, USUAL};
use crate::{Fault, Monitor, varint};

pub const STEP: Step =
    Step { number: 1, find, take_apart, nests: false, check: Check::ByStep, rebuild, memory };

const MAX_PARTS: usize = 256;
/// Each part learns anew, at a cost of some hundred bytes. Less than this is one part.
const MIN_PARTED: usize = 256 << 10;
/// More is dealt out in pairs of parts of up to this length.
const MAX_PART: usize = 2 << 20;

/// The recording that goes on after `site`.
pub fn sequel(site: Site) -> Result<Option<Sequel>, Fault> {
    Ok(search(site.bytes, site.sequel)?.sequel)
}

fn find(site: Site) -> Result<Vec<Range<usize>>, Fault> {
    Ok(search(site.bytes, site.sequel)?.recordings.into_iter().map(|it| it.range).collect())
}

fn take_apart(
    site: Site,
    _: &[&[u8]],
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<TakenApart, Fault> {
    let (mut parameters, mut pieces) = (Vec::new(), Vec::new());
    let recordings = search(site.bytes, site.sequel)?.recordings;
    varint::try_write([recordings.len()], &mut parameters)?;
    pieces.try_reserve_exact(recordings.len())?;
    for Recording { range, format } in recordings {
        varint::try_write([format.to_number()], &mut parameters)?;
        pieces.push(Run { format, bytes: &site.bytes[range] });
    }
    let count = match parts::len(&pieces) {
        ..MIN_PARTED => 1,
        len => (2 * len.div_ceil(2 * MAX_PART)).min(MAX_PARTS),
    };
    let code = |part: Vec<_>, monitor: &dyn Monitor| encode_part(&part, effort, monitor);
    for (tuning, code) in par_map(monitor, parts::deal(pieces, count)?, code)? {
        varint::try_write([tuning.into()], &mut parameters)?;
        varint::write_slice(&code, &mut parameters)?;
    }
    let parts = Parts { parameters, children: Vec::new() };
    Ok(TakenApart { parts, kind: "sound", gain: Gain::Likely })
}

/// Returns the tuning and the code. More effort never makes it longer.
fn encode_part(
    part: &[Run<&[u8]>],
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<(u8, Vec<u8>), Fault> {
    let narrow = part.iter().filter(|run| run.format.encoding.width() == 1);
    let narrow: usize = narrow.map(|run| run.bytes.len()).sum();
    let usual = if 2 * narrow > parts::len(part) { LIGHT } else { USUAL };
    let encode = |tuning: u8, monitor: &dyn Monitor| {
        Ok::<_, Fault>((tuning, parts::encode(part, &TUNINGS[usize::from(tuning)], monitor)?))
    };
    if effort == Effort::Usual {
        return encode(usual, monitor);
    }
    let mut stages = SubProgress::start(monitor, 4);
    let (usual, thorough) = (encode(usual, &stages.next(1))?, encode(THOROUGH, &stages.next(3))?);
    Ok(if thorough.1.len() < usual.1.len() { thorough } else { usual })
}

/// The parameters, taken apart.
struct Layout<'a> {
    formats: Vec<Format>,
    codes: Vec<(&'static Tuning, &'a [u8])>,
}

impl<'a> Layout<'a> {
    fn read(mut parameters: &'a [u8]) -> Result<Self, Fault> {
        let (bytes, mut formats, mut codes) = (&mut parameters, Vec::new(), Vec::new());
        for _ in 0..varint::try_read(bytes, usize::MAX)? {
            formats.try_reserve(1)?;
            formats.push(Format::read(bytes).ok_or(Fault::Corrupt("sample format"))?);
        }
        while !bytes.is_empty() && codes.len() < MAX_PARTS {
            let tuning = &TUNINGS[varint::try_read(bytes, TUNINGS.len() - 1)?];
            codes.push((tuning, varint::read_slice(bytes)?));
        }
        let is_whole = bytes.is_empty() && !codes.is_empty();
        is_whole.then_some(Self { formats, codes }).ok_or(Fault::Corrupt("audio part table"))
    }
}

fn memory(parameters: &[u8], _: usize) -> u64 {
    /// For its entries in the lists of formats, of pieces and of runs, as those grow.
    const PER_PIECE: u64 = 256;
    let Ok(Layout { formats, codes }) = Layout::read(parameters) else { return 0 };
    // While a model is made, there is one channel more.
    let channels = formats.iter().map(|format| format.channels() + 1).max().unwrap_or(0);
    (codes.len() * channels) as u64 * MEMORY_PER_CHANNEL + formats.len() as u64 * PER_PIECE
}

fn rebuild(parts: &Parts, pieces: &mut [&mut [u8]], monitor: &dyn Monitor) -> Result<(), Fault> {
    let Layout { formats, codes } = Layout::read(&parts.parameters)?;
    let fits = |(format, piece): (&Format, &&mut [u8])| piece.len().is_multiple_of(format.frame());
    let all_fit = formats.len() == pieces.len() && formats.iter().zip(&*pieces).all(fits);
    if !all_fit || !parts.children.is_empty() {
        return Err(Fault::Corrupt("audio pieces"));
    }
    let mut runs = Vec::new();
    runs.try_reserve_exact(pieces.len())?;
    runs.extend(
        formats.into_iter().zip(pieces).map(|(format, it)| Run { format, bytes: &mut **it }),
    );
    let parts = parts::deal(runs, codes.len())?.into_iter().zip(codes);
    par_map(monitor, parts, |(mut part, (tuning, code)), monitor| {
        parts::decode(code, tuning, &mut part, monitor)
    })?;
    Ok(())
}
