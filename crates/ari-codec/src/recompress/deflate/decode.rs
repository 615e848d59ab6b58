//! The deflate recompressor's decoder: from inflated bytes and corrections to the original streams.

use ari_core::BinaryDecoder;

use super::sections::{CorrectionModel, RunStart};
use super::syntax::Section;
use super::writer::DeflateWriter;
use crate::{Fault, Monitor};

/// The `len` bytes of all runs, end to end. No argument is trusted.
pub fn decode(
    mut plain: &[u8],
    corrections: &[u8],
    len: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let (mut coder, mut model) = (BinaryDecoder::new(corrections), CorrectionModel::new()?);
    let (mut writer, mut section) = (DeflateWriter::default(), Section::default());
    writer.bits.reserve_exact(len)?;
    // Every section writes a bit or follows one that did, so this bounds the work.
    let mut runs_left = len;
    while let Some(RunStart { window, lead_len, lead }) = model.run_start(&mut coder, None)? {
        runs_left = runs_left.checked_sub(1).ok_or(Fault::Corrupt("too many streams"))?;
        writer.bits.put(lead as u32, lead_len as u32);
        let mut pos = window;
        while model.continues(&mut coder, false) {
            model.section(&mut coder, plain, pos, model.parameters(), &mut section)?;
            writer.section(&section, &plain[pos..pos + section.len])?;
            pos += section.len;
            if writer.bits.len() > len || coder.is_exhausted() {
                return Err(Fault::Corrupt("deflate length"));
            }
            monitor.progress(writer.bits.len(), len)?;
            if section.ends_stream() {
                writer.bits.pad(model.padding(&mut coder, 0));
                break;
            }
        }
        writer.bits.cut(&[]);
        plain = plain.get(pos..).ok_or(Fault::Corrupt("inflated length"))?;
    }
    coder.finish()?;
    if plain.is_empty() && writer.bits.len() == len {
        Ok(writer.bits.finish())
    } else {
        Err(Fault::Corrupt("deflate length"))
    }
}
