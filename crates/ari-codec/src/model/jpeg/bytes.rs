//! Codes the few bytes that are no coefficients: notes, and the tables of later scans.

use super::odds::{Odds, Schedule};
use crate::Fault;
use crate::entropy::binary::BitCoder;

const RATE: Schedule = Schedule { lasting: 150, extra: 2000, half_life: 300 };

/// Encodes `bytes`, or decodes into them. Each half of a byte is a path through a tree of fifteen
/// questions, in the context of nothing, of the last byte, and of the one before.
pub fn code_bytes(coder: &mut impl BitCoder, bytes: &mut [u8]) -> Result<(), Fault> {
    let mut odds = Odds::<3, 16>::new([17, 512, 512], |_| [0; _]);
    let (mut last, mut before) = (0, 0);
    for (age, byte) in bytes.iter_mut().enumerate() {
        let (known, rate) = (usize::from(*byte), RATE.at(age as i32));
        let mut half = |contexts, known: usize| {
            let mut situation = odds.situation(contexts, rate);
            let step = |node, bit: u32| {
                2 * node + usize::from(situation.ask(coder, node, known >> bit & 1 == 1))
            };
            (0..4).rfold(1, step) - 16
        };
        let high = half([16, 256 + last, 256 + before], known >> 4);
        let low = half([high, 16 * high + last % 16, 16 * high + before % 16], known);
        (last, before) = (16 * high + low, last);
        *byte = last as u8;
        coder.check()?;
    }
    Ok(())
}
