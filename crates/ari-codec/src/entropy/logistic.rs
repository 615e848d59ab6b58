//! The logistic function and its inverse in fixed point: PAQ's *squash* and *stretch*.
//!
//! Predictions are mixed as logits, `ln(p / (1 - p))`, in 256ths. A probability `p` is that of a 1,
//! in 65,536ths.

/// Logits are limited to ±12, the range of a 16-bit probability.
pub const MAX_LOGIT: i32 = 12 * 256 - 1;
const LOGITS: usize = 2 * MAX_LOGIT as usize + 1;

/// e^(-1/256), with 32 bits after the point.
const STEP: u64 = 4_278_222_805;

static PROBABILITIES: [u16; LOGITS] = {
    let (mut table, mut logit, mut odds_against) = ([0; LOGITS], 0, 1u64 << 32);
    while logit <= MAX_LOGIT as usize {
        let rounded = ((1 << 49) / ((1 << 32) + odds_against)).div_ceil(2);
        let probability = if rounded > 65_535 { 65_535 } else { rounded };
        table[MAX_LOGIT as usize + logit] = probability as u16;
        table[MAX_LOGIT as usize - logit] = (65_536 - probability) as u16;
        odds_against = (odds_against * STEP) >> 32;
        logit += 1;
    }
    table
};

/// The logit at the middle of each of 4096 intervals of probability.
static LOGITS_BY_PROBABILITY: [i16; 4096] = {
    let (mut table, mut index, mut logit) = ([0; 4096], 0, 0);
    while index < table.len() {
        while (PROBABILITIES[logit] as usize) < 16 * index + 8 {
            logit += 1;
        }
        table[index] = (logit as i32 - MAX_LOGIT) as i16;
        index += 1;
    }
    table
};

#[inline(always)]
pub fn bounded(logit: i32) -> i32 {
    logit.clamp(-MAX_LOGIT, MAX_LOGIT)
}

/// Squash: from a logit to a probability.
#[inline(always)]
pub fn probability(logit: i32) -> i32 {
    PROBABILITIES[(bounded(logit) + MAX_LOGIT) as usize].into()
}

/// Stretch: from a probability to a logit.
#[inline(always)]
pub fn logit(probability: i32) -> i32 {
    LOGITS_BY_PROBABILITY[(probability >> 4) as usize % 4096].into()
}

/// The prediction error `bit - p`, in 65,536ths.
#[inline(always)]
pub fn error(bit: bool, probability: i32) -> i32 {
    (i32::from(bit) << 16) - probability
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_follow_the_logistic_curve() {
        for value in -MAX_LOGIT..=MAX_LOGIT {
            let exact = 65_536.0 / (1.0 + (-f64::from(value) / 256.0).exp());
            assert!((f64::from(probability(value)) - exact).abs() < 1.0, "{value}");
        }
        assert!((-1000..=1000).all(|value| (logit(probability(value)) - value).abs() <= 3));
    }
}
