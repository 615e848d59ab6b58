//! The gate: where a match is nearly certain to go on, one flag is coded in place of two nibbles.

use super::match_model::MatchModel;
use super::weights::{GATES, Weights};

/// The gate is open below this probability of a miss, which is 25%.
const OPEN_BELOW: u16 = 1 << 14;
const ADAPTATION_SHIFT: u32 = 6;

/// Adaptive probabilities that the match model misses, in 65,536ths.
pub struct Gates(Box<[u16; GATES]>);

impl Gates {
    #[inline(always)]
    pub fn new(weights: &Weights) -> Self {
        let mut gates = bytemuck::zeroed_box::<[u16; GATES]>();
        for (gate, &root) in gates.iter_mut().zip(&weights.gates) {
            *gate = u16::from(root) * u16::from(root);
        }
        Self(gates)
    }

    /// A match is safest inside a token, so the context has the classes of the bytes on either side.
    #[inline(always)]
    pub fn context(model: &MatchModel, last_byte: u8) -> usize {
        let class = |byte: u8| usize::from(CLASSES[usize::from(byte)]);
        (64 * model.state() + 8 * class(last_byte) + class(model.expected)) % GATES
    }

    /// The probability of a miss, if the gate is open.
    #[inline(always)]
    pub fn open(&self, context: usize) -> Option<u16> {
        (self.0[context] < OPEN_BELOW).then_some(self.0[context].max(16))
    }

    #[inline(always)]
    pub fn update(&mut self, context: usize, is_miss: bool) {
        let probability = &mut self.0[context];
        *probability -= *probability >> ADAPTATION_SHIFT;
        *probability += u16::from(is_miss) * (u16::MAX >> ADAPTATION_SHIFT);
    }
}

static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' => 0,
            b'A'..=b'Z' => 1,
            b'0'..=b'9' => 2,
            b' ' | b'\t' => 3,
            b'\n' | b'\r' | 0 => 4,
            0x80..0xc0 => 5,
            0xc0.. => 6,
            _ => 7,
        };
        byte += 1;
    }
    classes
};
