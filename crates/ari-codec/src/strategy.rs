//! Which coding a block gets. Only the encoder decides, so this is no part of the format.

use crate::codec::{BWT, LZ, STORED, bwt, embedded, lz, split};
use crate::finding::{NOISE, OTHER};
use crate::{Coded, Coding, Fault, Monitor, Survey, Unwatched};

/// A shorter block takes little time either way.
const MIN_TRIED: usize = 4 << 20;
/// The sample is one part in this many.
const SAMPLED: usize = 16;
/// The parts of a sample keep pixels and words in step.
const ALIGNMENT: usize = 12 << 10;
/// Block sorting gains more than light context mixing does from a longer text. So on a sample, the
/// usual coding has to win by this many percent.
const MARGIN: usize = 3;
/// A block up to this length, with a code up to this length, is tried both split and whole.
const MAX_TRIED_WHOLE: usize = 1 << 20;
const MAX_TRIED_CODE: usize = 24 << 10;

/// The codings that a block may get.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strategy {
    /// What most blocks get.
    pub usual: Coding,
    /// Takes over where a sample says that it does about as well.
    pub quicker: Option<Coding>,
}

impl Strategy {
    /// As [`Coding::memory`], for whichever is chosen.
    pub fn memory(self, len: usize) -> u64 {
        self.usual.memory(len).max(self.quicker.map_or(0, |quicker| quicker.memory(len)))
    }

    /// Codes `block`, which is not empty. The payload is never longer than the block.
    pub fn encode(self, block: &[u8], monitor: &dyn Monitor) -> Result<Coded, Fault> {
        code_or_store(self.choose(block)?, block, monitor)
    }

    fn choose(self, block: &[u8]) -> Result<Coding, Fault> {
        let Some(quicker) = self.quicker.filter(|_| block.len() >= MIN_TRIED) else {
            return Ok(self.usual);
        };
        // An archive's content changes along the way, so the middle of each quarter gives a part.
        let (mut sample, part) = (Vec::new(), block.len() / 4 / SAMPLED / ALIGNMENT * ALIGNMENT);
        sample.try_reserve_exact(4 * part)?;
        for bytes in block.chunks_exact(part).skip(SAMPLED / 2).step_by(SAMPLED).take(4) {
            sample.extend_from_slice(bytes);
        }
        let size =
            |coding| code_or_store(coding, &sample, &Unwatched).map(|coded| coded.payload.len());
        let pays = size(self.usual)? < size(quicker)? / 100 * (100 - MARGIN);
        Ok(if pays { self.usual } else { quicker })
    }
}

/// With the embedded formats that a survey of the block has found.
impl Strategy {
    /// As [`Strategy::memory`].
    pub fn memory_with(self, survey: &Survey, len: usize) -> u64 {
        if survey.is_empty() { self.memory(len) } else { survey.memory(|len| self.memory(len)) }
    }

    /// As [`Strategy::encode`], which gets what comes out of the formats, and what is left.
    pub fn encode_with(
        self,
        survey: &Survey,
        block: &[u8],
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        embedded::pack(block, survey, &|bytes, monitor| self.encode(bytes, monitor), monitor)?
            .map_or_else(|| self.encode(block, monitor), Ok)
    }
}

fn code_or_store(coding: Coding, block: &[u8], monitor: &dyn Monitor) -> Result<Coded, Fault> {
    let coding = bwt::suited_to(block.len(), coding);
    let coded = match split::tuning_for(coding) {
        Some(tuning) => split_if_it_pays(tuning, coding, block, monitor),
        None if coding.codec == LZ.id && block.len() < lz::FEW_BYTES => {
            Coded::new(Coding { tuning: lz::MODELLED, ..coding }, OTHER, block, monitor)
        }
        None => Coded::new(coding, OTHER, block, monitor),
    };
    let shorter = |coded: Coded| {
        if coded.payload.len() < block.len() { Ok(coded) } else { Err(Fault::Incompressible) }
    };
    match coded.and_then(shorter) {
        Err(Fault::Incompressible) => {
            Coded::new(Coding { codec: STORED.id, tuning: 0 }, NOISE, block, monitor)
        }
        outcome => outcome,
    }
}

/// Sorting learns faster than the model of programs does, so a short block tries both.
fn split_if_it_pays(
    tuning: u8,
    general: Coding,
    block: &[u8],
    monitor: &dyn Monitor,
) -> Result<Coded, Fault> {
    let split = split::encode(tuning, block, monitor)?;
    let is_short = block.len() <= MAX_TRIED_WHOLE && split.payload.len() <= MAX_TRIED_CODE;
    if split.coding == general || general.codec != BWT.id || !is_short {
        return Ok(split);
    }
    match Coded::new(general, OTHER, block, &Unwatched) {
        Ok(whole) if whole.payload.len() <= split.payload.len() => Ok(whole),
        Ok(_) | Err(Fault::Incompressible) => Ok(split),
        Err(fault) => Err(fault),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{ADAPTIVE, ORDER0};

    #[test]
    fn the_usual_coding_has_to_earn_its_time() {
        let usual = Coding { codec: ADAPTIVE.id, tuning: 1 };
        let quicker = Coding { codec: ORDER0.id, tuning: 0 };
        let choice =
            |block: &[u8]| Strategy { usual, quicker: Some(quicker) }.choose(block).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let unrelated: Vec<u8> = (0..MIN_TRIED).map(|_| rng.u8(..16)).collect();
        let counting: Vec<u8> = (0..MIN_TRIED).map(|at| at as u8).collect();
        assert_eq!([&counting, &unrelated, &unrelated[1..]].map(choice), [usual, quicker, usual]);
    }
}
