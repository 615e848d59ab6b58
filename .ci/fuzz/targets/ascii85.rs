//! The step for ASCII85, and the payload that composes steps.
#![no_main]

ari_fuzz::fuzz_codec!("step", |_| 0);
