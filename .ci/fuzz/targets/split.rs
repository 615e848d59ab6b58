//! The `split` decoder, behind the checksums: floats, the filters for programs, routed regions and
//! the contexts for ARM64.
#![no_main]

use std::sync::LazyLock;

use ari_fuzz::samples::{self, Sample};

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let stored = samples::stored("split", &["v1.1/split-2", "v1.3/split-12", "v1.3/split-17"]);
    samples::samples("split", &[0, 2, 4, 7, 9, 13]).into_iter().chain(stored).collect()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| samples::decode("split", &SAMPLES, input));
