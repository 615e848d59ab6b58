//! What an encoder tells its caller about the input.

use std::fmt;
use std::sync::Arc;

/// Bytes of one kind that an encoder has met in a block, and what they cost.
///
/// What comes out of a deflate stream is reported again, by its own kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// For people to read, such as "ARM64 programs" or "floats". The names may change.
    pub kind: &'static str,
    /// How many bytes there were.
    pub size: u64,
    /// How many they take in the stream.
    pub compressed_size: u64,
}

impl Finding {
    /// Whether these are bytes in which nothing in particular was found.
    pub fn is_plain(&self) -> bool {
        self.kind == ari_codec::OTHER
    }
}

#[derive(Clone)]
pub struct Listener(pub Arc<dyn Fn(Finding) + Send + Sync>);

impl Listener {
    pub fn tell(&self, findings: &[ari_codec::Finding]) {
        for &ari_codec::Finding { kind, len, coded_len } in findings {
            self.0(Finding { kind, size: len as u64, compressed_size: coded_len as u64 });
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Listener")
    }
}
