//! The insides of `compress`, `decompress`, `tester` and `fp_proto`.
//!
//! This crate has no API. To compress from Rust, use `ari-stream` (the `.ari` format) or
//! `ari-core` (coders and models).

mod program;
mod text;
