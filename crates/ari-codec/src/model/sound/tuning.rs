//! The model's frozen settings.

/// How much work goes into each sample.
pub struct Tuning {
    pub schedule: UpdateSchedule,
    /// The cascade, first to last.
    pub filters: &'static [Filter],
}

/// How often the two least-squares fits are updated, in samples. Each is a power of two.
#[derive(Clone, Copy)]
pub struct UpdateSchedule {
    /// The short fit accumulates all samples, and is solved, this many at a time.
    pub short: usize,
    /// The long fit accumulates the last batch this often. Its window is wide enough to skip some.
    pub long: usize,
    pub long_solved: usize,
}

#[derive(Clone, Copy)]
pub struct Filter {
    /// A multiple of 16.
    pub taps: usize,
    pub rate: f32,
}

/// For samples of one byte, whose rounding noise hides what more work would find.
pub const LIGHT: u8 = 0;
pub const USUAL: u8 = 1;
pub const THOROUGH: u8 = 2;

pub const TUNINGS: [Tuning; 3] = [
    Tuning {
        schedule: UpdateSchedule { short: 64, long: 512, long_solved: 2048 },
        filters: &[Filter { taps: 32, rate: 0.02 }],
    },
    Tuning {
        schedule: UpdateSchedule { short: 64, long: 128, long_solved: 512 },
        filters: &[Filter { taps: 256, rate: 0.06 }],
    },
    Tuning {
        schedule: UpdateSchedule { short: 16, long: 64, long_solved: 64 },
        filters: &[
            Filter { taps: 2048, rate: 0.04 },
            Filter { taps: 256, rate: 0.06 },
            Filter { taps: 32, rate: 0.04 },
        ],
    },
];
