//! A short cut past the mixer, for what nearly always comes again.

use crate::Fault;
use crate::entropy::nibble::NibbleCoder;

/// Codes whether a run goes on, by how often runs of about its length have.
#[derive(Default)]
pub struct Gate {
    by_length: [Tally; 16],
}

#[derive(Clone, Copy, Default)]
struct Tally {
    trials: u32,
    ends: u16,
    /// The chance of an end in 65,536ths, as it was last worked out, or 0.
    chance: u16,
}

impl Gate {
    #[inline(always)]
    pub fn goes_on(
        &mut self,
        coder: &mut impl NibbleCoder,
        run: u32,
        known: bool,
    ) -> Result<bool, Fault> {
        let class = (run | 1).ilog2().min(self.by_length.len() as u32 - 1);
        let tally = &mut self.by_length[class as usize];
        if tally.chance == 0 || tally.trials < 64 || tally.trials.is_multiple_of(32) {
            // Before any tally, a run is expected to last as long again.
            let chance =
                ((2 * u32::from(tally.ends) + 1) << 15) / (tally.trials + (1 << class) + 1);
            tally.chance = chance.clamp(1, 60_000) as u16;
        }
        let goes_on = coder.flag(tally.chance, known)?;
        tally.trials += 1;
        if !goes_on {
            let halvings = u32::from(tally.ends == 255);
            *tally = Tally {
                trials: tally.trials >> halvings,
                ends: (tally.ends + 1) >> halvings,
                chance: 0,
            };
        }
        Ok(goes_on)
    }
}
