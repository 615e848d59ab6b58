//! The insides of `compress`, `decompress`, `tester` and `fp_proto`.
//!
//! This crate has no API. To compress from Rust, use `ari-stream` (the `.ari` format) or
//! `ari-core` (coders and models).

mod program;
mod proto;
mod text;

#[doc(hidden)]
pub use proto::main as fp_proto;
