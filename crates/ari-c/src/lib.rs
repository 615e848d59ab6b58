//! libari: the C bindings of `ari-stream`. `include/ari.h` documents every function.
//!
//! Only `exports` and `buffers` handle raw pointers.

#[cfg(panic = "abort")]
compile_error!("libari turns a panic into a status, so it needs panic = \"unwind\"");

mod buffers;
mod exports;
mod options;
mod status;
mod stream;
