//! Byte histograms and order-0 entropy estimates, in fixed point so that every machine agrees.
//!
//! These are estimates for the encoders of this project, and no part of the API. No decoder may
//! depend on a cost.

/// How often each byte occurs.
pub type Counts = [u32; 256];

#[derive(Clone)]
pub struct Histogram {
    pub counts: Counts,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { counts: [0; 256] }
    }
}

impl Histogram {
    pub fn of(data: &[u8]) -> Self {
        let mut histogram = Self::default();
        histogram.add(data);
        histogram
    }

    pub fn add(&mut self, data: &[u8]) {
        // Clearing and summing the tables below would take longer than counting.
        if data.len() < 2048 {
            return data.iter().for_each(|&byte| self.counts[usize::from(byte)] += 1);
        }
        // Neighbours go to different tables, so that equal bytes do not wait on one counter. The
        // extra cells keep a byte's counters from lying a multiple of 4 KiB apart.
        let mut tables = [[0u32; 256 + 8]; 8];
        let (groups, rest) = data.as_chunks::<16>();
        for group in groups {
            for (index, &byte) in group.iter().enumerate() {
                tables[index % 8][usize::from(byte)] += 1;
            }
        }
        rest.iter().for_each(|&byte| self.counts[usize::from(byte)] += 1);
        for table in &tables {
            self.counts.iter_mut().zip(table).for_each(|(count, part)| *count += part);
        }
    }

    pub fn total(&self) -> usize {
        self.counts.iter().sum::<u32>() as usize
    }

    pub fn entropy_bytes(&self) -> u64 {
        self.bytes_under(&self.counts)
    }

    /// The entropy to within a few percent, with log2 interpolated linearly between powers of two.
    pub fn rough_entropy_bits(&self) -> u64 {
        let weighted = |count: u32| u64::from(count) * rough_log2(count.max(1));
        (weighted(self.total() as u32) - self.counts.into_iter().map(weighted).sum::<u64>()) >> 8
    }

    /// The cross-entropy of these bytes under the counts in `model`, in bytes.
    pub fn bytes_under(&self, model: &[u32]) -> u64 {
        let log_total = log2(model.iter().sum());
        let present = self.counts.iter().zip(model).filter(|(count, _)| **count > 0);
        let costs = present
            .map(|(&count, &model_count)| u64::from(count) * (log_total - log2(model_count)));
        costs.sum::<u64>() >> (FRACTION_BITS + 3)
    }
}

/// The fractional bits of a [`log2`].
pub const FRACTION_BITS: u32 = 20;

/// log2(1 + step/256). Squaring a number doubles its logarithm, which moves one more bit of the
/// logarithm in front of the point.
static LOG2_STEPS: [u64; 257] = {
    let mut table = [1 << FRACTION_BITS; 257];
    let mut step = 0;
    while step < 256 {
        let (mut value, mut log, mut bits) = ((256 + step as u64) << 22, 0, 0);
        while bits < FRACTION_BITS {
            value = (value * value) >> 30;
            log = log << 1 | value >> 31;
            value >>= log & 1;
            bits += 1;
        }
        table[step] = log;
        step += 1;
    }
    table
};

/// The base-2 logarithm of a non-zero `value`, in fixed point.
pub fn log2(value: u32) -> u64 {
    let mantissa = value << value.leading_zeros();
    let (step, remainder) = ((mantissa >> 23 & 0xff) as usize, u64::from(mantissa & 0x7f_ffff));
    let slope = LOG2_STEPS[step + 1] - LOG2_STEPS[step];
    (u64::from(value.ilog2()) << FRACTION_BITS) + LOG2_STEPS[step] + ((slope * remainder) >> 23)
}

/// A piecewise-linear log2, with 8 fractional bits.
fn rough_log2(value: u32) -> u64 {
    (u64::from(value.ilog2()) << 8) + (u64::from(value) << 8 >> value.ilog2()) - 256
}
