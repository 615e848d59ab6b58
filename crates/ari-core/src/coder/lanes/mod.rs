//! The interleaved range coder.
