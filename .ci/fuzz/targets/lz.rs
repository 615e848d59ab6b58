//! The `lz` decoder's arrays, models and copies, behind the checksums.
#![no_main]

use std::sync::LazyLock;

use ari_fuzz::samples::{self, Sample};

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let stored = samples::stored("lz", &["v1.1/lz-1", "v1.3/lz-2"]);
    samples::samples("lz", &[0, 2]).into_iter().chain(stored).collect()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| samples::decode("lz", &SAMPLES, input));
