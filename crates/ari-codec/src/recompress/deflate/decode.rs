//! From plain bytes and corrections back to deflate streams.

use ari_core::BinaryDecoder;

use super::sections::{CorrectionModel, Opening};
use super::syntax::Section;
use super::writer::Writer;
use crate::{Fault, Monitor};

/// The `len` bytes of the runs that were recorded, end to end. Nothing given is trusted.
pub fn decode(
    mut plain: &[u8],
    corrections: &[u8],
    len: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let (mut channel, mut model) = (BinaryDecoder::new(corrections), CorrectionModel::new()?);
    let (mut writer, mut section) = (Writer::default(), Section::default());
    writer.bits.reserve_exact(len)?;
    // Every section writes a bit or follows one that did, so this bounds the work.
    let mut runs_left = len;
    while let Some(Opening { window, lead_len, lead }) = model.opening(&mut channel, None)? {
        runs_left = runs_left.checked_sub(1).ok_or(Fault::Corrupt("too many streams"))?;
        writer.bits.put(lead as u32, lead_len as u32);
        let mut place = window;
        while model.goes_on(&mut channel, false) {
            model.section(&mut channel, plain, place, model.parameters(), &mut section)?;
            writer.section(&section, &plain[place..place + section.len])?;
            place += section.len;
            if writer.bits.len() > len || channel.is_exhausted() {
                return Err(Fault::Corrupt("deflate length"));
            }
            monitor.progress(writer.bits.len(), len)?;
            if section.ends_stream() {
                writer.bits.pad(model.padding(&mut channel, 0));
                break;
            }
        }
        writer.bits.cut(&[]);
        plain = plain.get(place..).ok_or(Fault::Corrupt("inflated length"))?;
    }
    channel.finish()?;
    if plain.is_empty() && writer.bits.len() == len {
        Ok(writer.bits.finish())
    } else {
        Err(Fault::Corrupt("deflate length"))
    }
}
