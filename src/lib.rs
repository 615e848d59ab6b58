//! The implementation of `ari`, `compress`, `decompress`, `tester` and `fp_proto`.
//!
//! This crate has no API. To compress from Rust, use `ari-stream` (the `.ari` format) or
//! `ari-core` (coders and models).

mod coding;
mod file_jobs;
mod files;
mod program;
mod progress;
mod proto;
mod size;
mod stream_coding;
mod system;
mod tester;
mod text;

#[doc(hidden)]
pub use file_jobs::{ari, compress, decompress};
#[doc(hidden)]
pub use proto::main as fp_proto;
#[doc(hidden)]
pub use tester::main as tester;

/// Each program's command line, for making man pages and completions.
#[doc(hidden)]
pub fn commands() -> Vec<clap::Command> {
    use clap::CommandFactory;
    vec![
        file_jobs::compress_command("ari"),
        file_jobs::compress_command("compress"),
        file_jobs::decompress_command(),
        tester::Arguments::command(),
        proto::Arguments::command(),
    ]
}

/// Compiles and runs the examples in the manual's page on Rust.
#[cfg(doctest)]
#[doc = include_str!("../docs/guide/rust.md")]
struct RustGuide;
