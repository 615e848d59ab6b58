//! The encoder of the step for PCM audio: chooses the number of parts, and a tuning for each.

#[cfg(test)]
mod tests;

use ari_core::{Encoder, RangeEncoder};

use super::job::{Encoded, Job};
use crate::base::memory::filled;
use crate::base::monitor::{SubProgress, par_map};
use crate::entropy::reserve_code;
use crate::model::sound::CHUNK;
use crate::model::sound::tuning::{LIGHT, THOROUGH, TUNINGS, Tuning, USUAL};
use crate::recompress::StepData;
use crate::recompress::sound::MAX_PARTS;
use crate::recompress::sound::format::SampleFormat;
use crate::recompress::sound::parts::{self, Frames};
use crate::select::detect::Span;
use crate::select::estimate::{Candidate, decode_ns};
use crate::select::levels::Effort;
use crate::{Fault, Monitor, varint};

/// Each part learns anew, at a cost of some hundred bytes, so less than this is one part.
const MIN_PARTED: usize = 256 << 10;
/// More is divided into pairs of parts of up to this length.
const MAX_PART: usize = 2 << 20;

pub fn encode(job: Job, recordings: &[Span<SampleFormat>]) -> Result<Encoded, Fault> {
    let (mut parameters, mut pieces) = (Vec::new(), Vec::new());
    varint::try_write([recordings.len()], &mut parameters)?;
    pieces.try_reserve_exact(recordings.len())?;
    for &Span { ref range, format } in recordings {
        varint::try_write([format.to_number()], &mut parameters)?;
        pieces.push(Frames { format, bytes: &job.bytes[range.clone()] });
    }
    let count = match parts::len(&pieces) {
        ..MIN_PARTED => 1,
        len => (2 * len.div_ceil(2 * MAX_PART)).min(MAX_PARTS),
    };
    let code = |part: Vec<_>, monitor: &dyn Monitor| encode_part(&part, job.effort, monitor);
    for (tuning, code) in par_map(job.monitor, parts::distribute(pieces, count)?, code)? {
        varint::try_write([tuning.into()], &mut parameters)?;
        varint::write_slice(&code, &mut parameters)?;
    }
    let data = StepData { parameters, children: Vec::new() };
    let (candidate, decode_ns) = (Candidate::Signal, decode_ns::SOUND);
    Ok(Encoded { data, kind: "sound", candidate, decode_ns })
}

/// Returns the tuning and the code. More effort never makes it longer.
fn encode_part(
    part: &[Frames<&[u8]>],
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<(u8, Vec<u8>), Fault> {
    let narrow = part.iter().filter(|run| run.format.encoding.width() == 1);
    let narrow: usize = narrow.map(|run| run.bytes.len()).sum();
    let usual = if 2 * narrow > parts::len(part) { LIGHT } else { USUAL };
    let encode = |tuning: u8, monitor: &dyn Monitor| {
        Ok::<_, Fault>((tuning, encode_samples(part, &TUNINGS[usize::from(tuning)], monitor)?))
    };
    if effort == Effort::Usual {
        return encode(usual, monitor);
    }
    let mut stages = SubProgress::start(monitor, 4);
    let (usual, thorough) = (encode(usual, &stages.next(1))?, encode(THOROUGH, &stages.next(3))?);
    Ok(if thorough.1.len() < usual.1.len() { thorough } else { usual })
}

/// Codes a part. It writes back the samples that the model returns, just as a decoder will, and
/// fails its self-check if that gives other bytes.
fn encode_samples(
    part: &[Frames<&[u8]>],
    tuning: &Tuning,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let (mut code, mut done, whole) = (Vec::new(), 0, parts::len(part));
    let limit = reserve_code(&mut code, whole)?;
    let mut encoder = RangeEncoder::appending_to(code);
    for runs in part.chunk_by(|one, other| one.format == other.format) {
        let format = runs[0].format;
        let (mut model, mut samples) = parts::prepare(format, tuning)?;
        let mut written = filled(0, CHUNK * format.frame())?;
        for bytes in runs.iter().flat_map(|run| run.bytes.chunks(CHUNK * format.frame())) {
            let samples = &mut samples[..bytes.len() / format.encoding.width()];
            format.encoding.read(bytes, samples);
            model.code(&mut encoder, samples)?;
            format.encoding.write(samples, &mut written);
            if written[..bytes.len()] != *bytes {
                return Err(Fault::SelfCheck("audio samples"));
            }
            if encoder.buffered() >= limit {
                return Err(Fault::Incompressible);
            }
            done += bytes.len();
            monitor.progress(done, whole)?;
        }
    }
    Ok(encoder.finish())
}
