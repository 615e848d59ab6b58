//! Codes a pixel of a picture that has two colours, by the pattern of its neighbours.

use super::canvas::{Around, several};
use super::origin::Setting;
use super::pixel::{GREEN, Pixel};
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::binary::BitCoder;
use crate::model::common::decision::Decision;

const BITS: u32 = 18;
/// The widest pattern has this many columns of the rows above, enough to know a letter again.
const COLUMNS: usize = 8;

pub struct Bilevel {
    /// It is made when the first such picture comes.
    decision: Option<Decision<4>>,
    /// For each column, its last eight pixels. There are more to each side.
    columns: Vec<u8>,
}

impl Bilevel {
    pub const NEW: Self = Self { decision: None, columns: Vec::new() };

    pub fn memory(width: usize) -> u64 {
        Decision::<4>::memory(BITS) + 2 * width as u64
    }

    pub fn begin_picture(&mut self, stride: usize) -> Result<(), Fault> {
        if self.decision.is_none() {
            self.decision = Some(Decision::new(BITS, 1, [1023, 1023, 255, 255])?);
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
        around: &Around,
        x: usize,
        setting: Setting,
        known: Pixel,
    ) -> Pixel {
        let Around { w, ww, nww, nw, n, ne, nee, nnw, nn, nne, nnee } = *around;
        let neighbours = [nnee, nnw, nww, nne, nee, nn, ww, nw, ne, n, w];
        let pattern = neighbours.iter().fold(0, |bits, near| bits << 1 | u32::from(near.0 != 0));
        let wide = Pixel(u64::from_le_bytes(several(&self.columns, x))).hash(0) >> 32;
        let contexts =
            [pattern & 63, pattern, pattern << 8 | u32::from(setting.0), wide as u32 ^ pattern];
        let known = known.channel(GREEN) != 0;
        let is_set = self.decision.as_mut().is_some_and(|it| it.code(coder, contexts, 0, known));
        Pixel::new([0, is_set.into(), 0, 0])
    }
}
