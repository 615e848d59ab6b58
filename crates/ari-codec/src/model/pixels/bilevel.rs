//! Codes a pixel of a picture that has two colours, by the pattern of its neighbours.

use super::canvas::Around;
use super::origin::Setting;
use super::pixel::{GREEN, Pixel};
use crate::Fault;
use crate::entropy::binary::BitCoder;
use crate::model::delta::decision::Decision;

const BITS: u32 = 16;

pub struct Bilevel(Decision<3>);

impl Bilevel {
    pub const MEMORY: u64 = Decision::<3>::memory(BITS);

    pub fn new() -> Result<Self, Fault> {
        Decision::new(BITS, 1, [1023, 1023, 255]).map(Self)
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        around: &Around,
        setting: Setting,
        known: Pixel,
    ) -> Pixel {
        let Around { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee } = *around;
        let neighbours = [nnee, nnw, nww, nne, nee, nn, ww, nw, ne, n, w];
        let pattern = neighbours.iter().fold(0, |bits, near| bits << 1 | u32::from(near.0 != 0));
        let contexts = [pattern & 63, pattern, pattern << 8 | u32::from(setting.0)];
        let is_set = self.0.code(coder, contexts, 0, known.channel(GREEN) != 0);
        Pixel::new([0, is_set.into(), 0, 0])
    }
}
