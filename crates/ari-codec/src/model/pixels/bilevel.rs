//! Codes a pixel of a bilevel image by mixing template contexts, as in JBIG2's generic regions.

use super::canvas::{Neighbours, array_at};
use super::pixel::{GREEN, Pixel};
use super::pixel_mode::NeighbourModes;
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::binary::BitCoder;
use crate::model::common::decision::FlagModel;

const BITS: u32 = 18;
/// The widest template has this many columns of the rows above, enough to recognize a glyph.
const COLUMNS: usize = 8;

pub struct Bilevel {
    /// Allocated when the first bilevel picture comes.
    decision: Option<FlagModel<4>>,
    /// For each column, its last eight pixels. There are more to each side.
    columns: Vec<u8>,
}

impl Bilevel {
    pub const NEW: Self = Self { decision: None, columns: Vec::new() };

    pub fn memory(width: usize) -> u64 {
        FlagModel::<4>::memory(BITS) + 2 * width as u64
    }

    pub fn begin_picture(&mut self, stride: usize) -> Result<(), Fault> {
        if self.decision.is_none() {
            self.decision = Some(FlagModel::new(BITS, 1, [1023, 1023, 255, 255])?);
        }
        self.columns = filled(0, stride + COLUMNS)?;
        Ok(())
    }

    /// `above` has its margins.
    #[inline(always)]
    pub fn begin_row(&mut self, above: &[Pixel]) {
        for (column, pixel) in self.columns[COLUMNS / 2..].iter_mut().zip(above) {
            *column = *column << 1 | u8::from(pixel.0 != 0);
        }
    }

    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        neighbours: &Neighbours,
        x: usize,
        modes: NeighbourModes,
        known: Pixel,
    ) -> Pixel {
        let Neighbours { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee } = *neighbours;
        let template = [nnee, nnw, nww, nne, nee, nn, ww, nw, ne, n, w];
        let pattern = template.iter().fold(0, |bits, near| bits << 1 | u32::from(near.0 != 0));
        let wide = Pixel(u64::from_le_bytes(array_at(&self.columns, x))).hash(0) >> 32;
        let contexts =
            [pattern & 63, pattern, pattern << 8 | u32::from(modes.0), wide as u32 ^ pattern];
        let known = known.channel(GREEN) != 0;
        let is_set = self.decision.as_mut().is_some_and(|it| it.code(coder, contexts, 0, known));
        Pixel::new([0, is_set.into(), 0, 0])
    }
}
