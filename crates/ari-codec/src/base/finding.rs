//! What a block was found to hold.

/// The bytes of one kind in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    /// For users, such as "ARM64 code".
    pub kind: &'static str,
    /// How many there were.
    pub len: usize,
    /// What they came to.
    pub coded_len: usize,
}

/// The kind of bytes that are stored as they are.
pub const NOISE: &str = "incompressible";
/// The kind of bytes that get no treatment of their own.
pub const OTHER: &str = "text and other data";
/// The kind of a block whose first coding a decoder would have refused. No input is known to give it.
pub const OVER_A_LIMIT: &str = "data coded plainly, to keep to the format's limits";
