//! The standard form of each distribution, as straight segments between integers.
//!
//! An approximation of `erf` or `exp` in floating point can fall by a last bit where it should
//! rise, and leave a symbol without a count. Integers on straight lines cannot. The segments are
//! short enough to cost under 0.0001 bits a symbol. They are worked out by the compiler.

const SEGMENT_BITS: u32 = 10;
const SEGMENTS: usize = 1 << SEGMENT_BITS;
/// A segment is this many bits of steps long.
const STEP_BITS: u32 = 32;
/// The steps from either end of the curve to its middle.
const HALF_WIDTH: i64 = 1 << (SEGMENT_BITS + STEP_BITS - 1);
/// A probability of 1 has this many zero bits.
const HEIGHT_BITS: u32 = 31;

// Each reaches so many scales from the mean that under 2^-23 of the probability lies beyond.
pub static GAUSSIAN: Curve = Curve::new(Density::Gaussian, 8.0);
pub static LAPLACE: Curve = Curve::new(Density::Laplace, 16.0);
pub static LOGISTIC: Curve = Curve::new(Density::Logistic, 20.0);

pub struct Curve {
    pub steps_per_scale: f64,
    /// The cumulative probability at the ends of the segments.
    heights: [u32; SEGMENTS + 1],
    /// The inverse, in scales from the mean, at evenly spaced probabilities.
    quantiles: [f32; SEGMENTS + 1],
}

impl Curve {
    const fn new(density: Density, reach: f64) -> Self {
        let width = 2.0 * reach / SEGMENTS as f64;
        let heights = integrate(density, reach, width);
        let quantiles = invert(&heights, reach, width);
        Self { steps_per_scale: HALF_WIDTH as f64 / reach, heights, quantiles }
    }

    /// How many of `counts` lie below a place, given in steps from the mean.
    #[inline(always)]
    pub fn share_below(&self, steps: i64, counts: u32) -> u32 {
        let place = (steps.clamp(-HALF_WIDTH, HALF_WIDTH - 1) + HALF_WIDTH) as u64;
        let (segment, along) = ((place >> STEP_BITS) as usize, place % (1 << STEP_BITS));
        let (low, high) = (u64::from(self.heights[segment]), u64::from(self.heights[segment + 1]));
        let height = low + (((high - low) * along) >> STEP_BITS);
        ((height * u64::from(counts)) >> HEIGHT_BITS) as u32
    }

    /// About where the curve reaches `fraction / 2^32`. It only tells a decoder where to look first.
    #[inline(always)]
    pub fn quantile(&self, fraction: u32) -> f64 {
        const BETWEEN: u32 = 1 << (32 - SEGMENT_BITS);
        let (point, along) = ((fraction / BETWEEN) as usize, fraction % BETWEEN);
        let (low, high) = (self.quantiles[point], self.quantiles[point + 1]);
        f64::from(low + (high - low) * (along as f32 / BETWEEN as f32))
    }
}

#[derive(Clone, Copy)]
enum Density {
    Gaussian,
    Laplace,
    Logistic,
}

impl Density {
    /// Up to a constant factor.
    const fn at(self, z: f64) -> f64 {
        match self {
            Self::Gaussian => exp(-z * z / 2.0),
            Self::Laplace => exp(-z.abs()),
            Self::Logistic => 1.0 / (exp(z) + 2.0 + exp(-z)),
        }
    }
}

/// The power series at `x / 64`, where it converges quickly, squared six times.
const fn exp(x: f64) -> f64 {
    let (mut result, mut term) = (1.0, 12);
    while term > 0 {
        result = 1.0 + result * x / (64 * term) as f64;
        term -= 1;
    }
    let mut power = 1;
    while power < 64 {
        result *= result;
        power *= 2;
    }
    result
}

/// By the midpoint rule.
const fn integrate(density: Density, reach: f64, width: f64) -> [u32; SEGMENTS + 1] {
    let (mut areas, mut segment) = ([0.0; SEGMENTS + 1], 0);
    while segment < SEGMENTS {
        areas[segment + 1] = areas[segment] + density.at((segment as f64 + 0.5) * width - reach);
        segment += 1;
    }
    let (mut heights, mut end) = ([0; SEGMENTS + 1], 0);
    while end <= SEGMENTS {
        heights[end] = (areas[end] / areas[SEGMENTS] * (1u32 << HEIGHT_BITS) as f64 + 0.5) as u32;
        end += 1;
    }
    heights
}

const fn invert(heights: &[u32; SEGMENTS + 1], reach: f64, width: f64) -> [f32; SEGMENTS + 1] {
    let (mut quantiles, mut point, mut segment) = ([0.0; SEGMENTS + 1], 1, 0);
    while point < SEGMENTS {
        let height = (point as u32) << (HEIGHT_BITS - SEGMENT_BITS);
        while heights[segment + 1] <= height {
            segment += 1;
        }
        let rise = heights[segment + 1] - heights[segment];
        let along = (height - heights[segment]) as f64 / rise as f64;
        quantiles[point] = ((segment as f64 + along) * width - reach) as f32;
        point += 1;
    }
    // The true ends are infinite, and most of a tail lies near its start.
    quantiles[0] = 2.0 * quantiles[1] - quantiles[3];
    quantiles[SEGMENTS] = -quantiles[0];
    quantiles
}

#[cfg(test)]
mod tests {
    use super::*;

    fn probability_below(curve: &Curve, z: f64) -> f64 {
        let counts = 1 << 29;
        f64::from(curve.share_below((z * curve.steps_per_scale) as i64, counts)) / f64::from(counts)
    }

    #[test]
    fn the_curves_follow_their_distributions() {
        for (z, expected) in
            [(-3.0, 0.001_349_9), (0.0, 0.5), (1.0, 0.841_344_7), (1.96, 0.975_002)]
        {
            assert!((probability_below(&GAUSSIAN, z) - expected).abs() < 2e-5, "{z}");
        }
        for z in (-300..300).map(|tenths| f64::from(tenths) / 10.0) {
            let laplace = 0.5 + z.signum() * 0.5 * (1.0 - (-z.abs()).exp());
            assert!((probability_below(&LAPLACE, z) - laplace).abs() < 1e-4, "{z}");
            assert!(
                (probability_below(&LOGISTIC, z) - 1.0 / (1.0 + (-z).exp())).abs() < 1e-4,
                "{z}"
            );
        }
    }

    #[test]
    fn quantiles_invert_the_curves() {
        for curve in [&GAUSSIAN, &LAPLACE, &LOGISTIC] {
            for percent in 1..100 {
                let z = curve.quantile(u32::MAX / 100 * percent);
                assert!((probability_below(curve, z) - f64::from(percent) / 100.0).abs() < 1e-4);
            }
        }
    }
}
