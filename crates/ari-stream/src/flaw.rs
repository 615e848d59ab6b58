//! Damage that a reader reports without failing.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Damage that need not cost any data. If it does, an error follows. Positions count bytes of the
/// file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// Frames of a protected stream were damaged or missing, and their group's parity made up for it.
    Mended {
        /// From the first of them to the last.
        range: Range<u64>,
        /// How many there were.
        frames: u64,
    },
    /// A group has more bad frames than parity frames. What is left of them is read as it is.
    BeyondParity {
        /// From the first of them to the last.
        range: Range<u64>,
        /// How many there are.
        frames: u64,
        /// How many could have been mended.
        parity: u64,
    },
    /// A protected stream breaks off, so that the parity of its last frames is gone.
    ParityGone {
        /// Where its last good frame ends.
        position: u64,
    },
    /// A protected stream has lost its first bytes. Parity may restore it, but if other streams were
    /// joined before it, they may have gone with them.
    CutStart {
        /// Where the bytes are missing.
        position: u64,
    },
    /// A stream has lost the last bytes of its parity or its index. Its data may still be whole, but
    /// if other streams were joined after it, they may have gone with them.
    CutEnd {
        /// Where the bytes are missing.
        position: u64,
    },
    /// Bytes belong to no stream, as if they were inserted or appended, and are passed over.
    Foreign {
        /// Where they are.
        range: Range<u64>,
    },
    /// An index of tar members is damaged, and is not used.
    Index {
        /// Where it starts.
        position: u64,
    },
}

impl fmt::Display for Flaw {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bad = |frames: &u64, Range { start, end }: &Range<u64>| {
            let are = if *frames == 1 { "frame is" } else { "frames are" };
            match start < end {
                true => format!("{frames} {are} bad between bytes {start} and {end}"),
                false => format!("{frames} {are} missing at byte {start}"),
            }
        };
        match self {
            Self::Mended { range, frames } => formatter.write_str(&bad(frames, range)),
            Self::BeyondParity { range, frames, parity } => {
                write!(formatter, "{}, and the parity mends only {parity}", bad(frames, range))
            }
            Self::ParityGone { position } => {
                write!(formatter, "the frames break off at byte {position}, before their parity")
            }
            Self::CutStart { position } => write!(
                formatter,
                "a stream's start is cut off at byte {position}, and anything cut with it is lost"
            ),
            Self::CutEnd { position } => {
                write!(
                    formatter,
                    "the file is cut at byte {position}, and anything after the cut is lost"
                )
            }
            Self::Foreign { range: Range { start, end } } => {
                let (len, s) = (end - start, if end - start == 1 { "" } else { "s" });
                write!(formatter, "dropped {len} foreign byte{s} at byte {start}")
            }
            Self::Index { position } => {
                write!(formatter, "the index of members at byte {position} is damaged")
            }
        }
    }
}

/// The caller's callback for flaws, if there is one.
#[derive(Clone, Default)]
pub(crate) struct FlawListener(pub Option<Arc<dyn Fn(Flaw) + Send + Sync>>);

impl FlawListener {
    pub fn tell(&self, flaw: Flaw) {
        self.0.as_ref().inspect(|report| report(flaw));
    }
}

impl fmt::Debug for FlawListener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("FlawListener")
    }
}
