//! The decoders of records with free text set aside and of sound in wide samples, on stored
//! payloads. Those are longer than any that the other targets encode.
#![no_main]

use std::sync::LazyLock;

use ari_fuzz::samples::{self, Sample};

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    samples::stored("step", &["v1.3/embedded/records-text", "v1.3/embedded/sound-wide"])
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| samples::decode("step", &SAMPLES, input));
