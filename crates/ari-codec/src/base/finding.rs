//! Statistics on the kinds of data in a block, for the reports that users see.

/// The bytes of one kind in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    /// For users, such as "ARM64 code".
    pub kind: &'static str,
    /// Their original length.
    pub len: usize,
    /// Their compressed length.
    pub coded_len: usize,
}

/// The kind of bytes that are stored as they are.
pub const NOISE: &str = "incompressible";
/// The kind of bytes that no special model or filter applies to.
pub const OTHER: &str = "text and other data";
/// The kind of a block whose first coding a decoder would have refused. No input is known to give it.
pub const OVER_A_LIMIT: &str = "data coded plainly, to keep to the format's limits";
