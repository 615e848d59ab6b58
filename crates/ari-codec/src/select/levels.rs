//! What each level and each named model stands for.

use super::models::Model;
use crate::payload::planned::Backend::{self, Bwt, Cm};
use crate::recompress::Effort;
use crate::{Fault, NoProgress};

const MIB: usize = 1 << 20;

/// A shorter block takes little time under either model.
const MIN_TRIED: usize = 4 * MIB;
/// The sample is one part in this many.
const SAMPLED: usize = 16;
/// The parts of a sample keep pixels and words in step.
const ALIGNMENT: usize = 12 << 10;
/// Block sorting gains more than light context mixing does from a longer text. So on a sample, the
/// usual model has to win by this many percent.
const MARGIN: usize = 3;

/// How blocks are to be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    /// What most blocks get.
    usual: Model,
    /// Takes over where a sample says that it does about as well.
    quicker: Option<Model>,
    /// The size of a block unless another is asked for, and that of a batch of inflated bytes.
    pub block_size: usize,
    /// Whether formats that are compressed already are taken apart.
    pub opens_formats: bool,
}

impl Level {
    /// Levels 1 to 9.
    pub const NUMBERED: [Self; 9] = [
        Self::planned(Bwt(0), 4 * MIB),
        Self::planned(Bwt(0), 16 * MIB),
        Self::opening(Bwt(1), 16 * MIB),
        Self::opening(Bwt(2), 16 * MIB),
        Self::opening(Bwt(2), 32 * MIB),
        Self::opening(Bwt(3), 64 * MIB),
        Self { quicker: Some(Model::Planned(Bwt(3))), ..Self::opening(Cm(0), 32 * MIB) },
        Self::opening(Cm(1), 64 * MIB),
        Self::opening(Cm(3), 64 * MIB),
    ];
    /// Fixed byte counts.
    pub const ORDER0: Self = Self::new(Model::Order0, MIB);
    /// Copying, at efforts 1 to 9. The first is level 0.
    pub const LZ: [Self; 9] = [
        Self::new(Model::Lz(0), 4 * MIB),
        Self::new(Model::Lz(1), 4 * MIB),
        Self::new(Model::Lz(2), 6 * MIB),
        Self::new(Model::Lz(3), 16 * MIB),
        Self::new(Model::Lz(4), 16 * MIB),
        Self::new(Model::Lz(5), 32 * MIB),
        Self::new(Model::Lz(6), 32 * MIB),
        Self::new(Model::Lz(7), 32 * MIB),
        Self::new(Model::Lz(8), 32 * MIB),
    ];

    /// Learned byte counts, of an order that the codec has.
    pub const fn adaptive(order: u8) -> Self {
        Self::new(Model::Adaptive(order), 16 * MIB)
    }

    /// Prediction by partial matching, likewise.
    pub const fn ppm(order: u8) -> Self {
        Self::new(Model::Ppm(order), 32 * MIB)
    }

    const fn new(usual: Model, block_size: usize) -> Self {
        Self { usual, quicker: None, block_size, opens_formats: false }
    }

    const fn planned(backend: Backend, block_size: usize) -> Self {
        Self::new(Model::Planned(backend), block_size)
    }

    const fn opening(backend: Backend, block_size: usize) -> Self {
        Self { opens_formats: true, ..Self::planned(backend, block_size) }
    }

    /// The name of the codec that most blocks get.
    pub fn codec(self) -> &'static str {
        self.usual.coding().name()
    }

    pub(super) fn effort_of_steps(self) -> Effort {
        if matches!(self.usual, Model::Planned(Cm(_))) { Effort::Thorough } else { Effort::Usual }
    }

    /// As [`Model::memory`], for whichever is chosen.
    pub(super) fn model_memory(self, len: usize) -> u64 {
        self.usual.memory(len).max(self.quicker.map_or(0, |quicker| quicker.memory(len)))
    }

    pub(super) fn model_for(self, block: &[u8]) -> Result<Model, Fault> {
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
            |model: Model| Ok::<_, Fault>(model.code_or_store(&sample, &NoProgress)?.payload.len());
        let pays = size(self.usual)? < size(quicker)? / 100 * (100 - MARGIN);
        Ok(if pays { self.usual } else { quicker })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_model_has_to_earn_its_time() {
        let (usual, quicker) = (Model::Adaptive(1), Model::Order0);
        let level = Level { quicker: Some(quicker), ..Level::adaptive(1) };
        let choice = |block: &[u8]| level.model_for(block).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let unrelated: Vec<u8> = (0..MIN_TRIED).map(|_| rng.u8(..16)).collect();
        let counting: Vec<u8> = (0..MIN_TRIED).map(|at| at as u8).collect();
        assert_eq!([&counting, &unrelated, &unrelated[1..]].map(choice), [usual, quicker, usual]);
    }
}
