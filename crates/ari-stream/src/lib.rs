//! Reads and writes the `.ari` format.
//!
//! ```
//! use std::io::{Read, Write};
//! use ari_stream::{Decoder, Encoder};
//!
//! let text = "It was the best of times, it was the worst of times. ".repeat(100);
//!
//! let mut encoder = Encoder::new(Vec::new());
//! encoder.write_all(text.as_bytes())?;
//! let packed = encoder.finish()?;
//! assert!(packed.len() < 120);
//!
//! let mut restored = String::new();
//! Decoder::new(&packed[..]).read_to_string(&mut restored)?;
//! assert_eq!(restored, text);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | compress | [`Encoder`], with a [`Method`] in its [`EncodeOptions`] |
//! | decompress | [`Decoder`] |
//! | read part of a file | [`SeekableDecoder`] |
//! | see what a file holds | [`Listing`] |
//! | save what is left of a damaged file | [`recover`] |
//! | read or write the 1987 and 2014 formats | [`classic`] |
//!
//! A stream is a row of independent, checksummed blocks. The bytes written depend only on the
//! data, the method and the block size: never on threads or on the processor.

pub mod classic;
mod error;
mod format;
mod method;
mod options;
mod read;
mod runtime;
mod write;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub use ari_codec::internals;
pub use error::{Damage, Error};
pub use format::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE, is_ari};
pub use method::Method;
pub use options::{DecodeOptions, EncodeOptions};
pub use read::{BlockInfo, Decoder, Listing, Recovery, SeekableDecoder, recover};
pub use write::Encoder;
