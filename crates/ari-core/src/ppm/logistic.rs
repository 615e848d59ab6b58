//! Logarithms and the logistic function in fixed point. Their unit is 1/256 of a bit.

/// One bit: the logarithm of 2, or odds of 2 to 1.
pub const BIT: i32 = 256;

/// Probabilities are fractions of this total.
pub const TOTAL: u32 = 1 << 16;

/// Log-odds beyond this would leave the other outcome less than one count of [`TOTAL`].
const MAX_LOG_ODDS: i32 = 16 * BIT - 1;

/// The probabilities are tabulated for every second value of the log-odds.
const ODDS_STEP: i32 = 2;

const LOG_TABLE_LEN: usize = 2048;

/// Numbers past the end of the table lose this many low bits to fit in it.
const COARSE_BITS: u32 = 6;

static LOGS: [u16; LOG_TABLE_LEN] = {
    let mut table = [0; LOG_TABLE_LEN];
    let mut value = 1;
    while value < LOG_TABLE_LEN {
        table[value] = exact_log(value as u32) as u16;
        value += 1;
    }
    table
};

const ODDS_TABLE_LEN: usize = (2 * MAX_LOG_ODDS / ODDS_STEP + 1) as usize;

/// The odds of one step, 2^(1/128), with 30 bits after the point.
const STEP_FACTOR: u128 = 1_079_572_136;

/// `odds / (odds + 1)` for odds from 2^-16 up to 2^16.
static PROBABILITIES: [u16; ODDS_TABLE_LEN] = {
    const EVEN_ODDS: u128 = 1 << 48;
    let mut table = [0; ODDS_TABLE_LEN];
    let mut odds = EVEN_ODDS / TOTAL as u128;
    let mut index = 0;
    while index < ODDS_TABLE_LEN {
        table[index] = (odds * TOTAL as u128).div_ceil(odds + EVEN_ODDS) as u16;
        odds = (odds * STEP_FACTOR) >> 30;
        index += 1;
    }
    table
};

/// Squaring a number doubles its logarithm, which brings the next binary digit into view.
const fn exact_log(value: u32) -> i32 {
    let mut log = value.ilog2();
    // From 1 up to 2, with 31 bits after the point.
    let mut mantissa = (value as u64) << (31 - log);
    let mut scale = 1;
    while scale < BIT {
        mantissa = (mantissa * mantissa) >> 31;
        let digit = (mantissa >> 32) as u32;
        mantissa >>= digit;
        log = 2 * log + digit;
        scale *= 2;
    }
    log as i32
}

/// The base-2 logarithm of a value below 2^17. That of 0 is taken as 0.
#[inline(always)]
pub fn log(value: u32) -> i32 {
    match LOGS.get(value as usize) {
        Some(&log) => log.into(),
        None => i32::from(LOGS[(value >> COARSE_BITS) as usize]) + COARSE_BITS as i32 * BIT,
    }
}

/// The logistic function: the probability that has these log-odds, never 0 and never [`TOTAL`].
#[inline(always)]
pub fn squash(log_odds: i32) -> u32 {
    let index = (log_odds.clamp(-MAX_LOG_ODDS, MAX_LOG_ODDS) + MAX_LOG_ODDS) / ODDS_STEP;
    PROBABILITIES[index as usize].into()
}
