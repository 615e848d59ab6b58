//! The headers of PNG, BMP, PNM and TIFF files, and the step for pixels.
#![no_main]

ari_fuzz::fuzz_codec!("step", |_| 2);
