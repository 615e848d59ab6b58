//! The symbols that a token is split into, and the array that each goes to.
//!
//! A *command* packs a short literal count, the repeat rank and a short match length into one byte.
//! A new distance is a slot, extra bits and align bits, as in LZMA.

use super::token::{MIN_LEN, REPS};

/// A command holds a count of literals up to this; the rest goes to [`LITERAL_COUNTS`].
pub const INLINE_LITERALS: usize = 3;
/// In an array of counts or lengths, this says that the rest is in the raw bits.
pub const ESCAPE: usize = 255;
/// For each rank, how many lengths a command can hold. The last also stands for all longer ones.
const LENGTHS: [usize; REPS + 1] = [12, 8, 6, 6, 32];

pub const COMMAND_CONTEXTS: usize = 4;
pub const SLOT_CONTEXTS: usize = 5;
pub const LITERAL_CONTEXTS: usize = 16;

// The number of each array, or of the first of several that a context chooses among.
pub const COMMANDS: usize = 0;
pub const LITERAL_COUNTS: usize = COMMANDS + COMMAND_CONTEXTS;
/// One array for repeat matches, and one for new distances.
pub const LONG_LENGTHS: usize = LITERAL_COUNTS + 1;
pub const SLOTS: usize = LONG_LENGTHS + 2;
pub const ALIGN: usize = SLOTS + SLOT_CONTEXTS;
/// LZMA's matched literal: the first after a match, minus the byte that would have continued the
/// match.
pub const MATCHED_LITERALS: usize = ALIGN + 1;
pub const LITERALS: usize = MATCHED_LITERALS + 1;
pub const ARRAYS: usize = LITERALS + LITERAL_CONTEXTS;

/// The match in a command: the six bits above its literal count.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub struct MatchCode {
    /// The rank among the repeat distances, or [`REPS`] for a new distance.
    pub rank: u8,
    pub len: u8,
    /// Whether more length follows in an array.
    pub open: bool,
    /// Short matches are only worth having nearby, so length says much about distance.
    pub slot_context: u8,
    /// The context of the next command under [`CommandMode::Class`].
    pub class: u8,
}

pub static MATCH_CODES: [MatchCode; 64] = {
    let mut shapes = [MatchCode { rank: 0, len: 0, open: false, slot_context: 0, class: 0 }; 64];
    let (mut number, mut rank, mut step) = (0, 0, 0);
    while number < shapes.len() {
        let (len, open) = (MIN_LEN + step, step + 1 == LENGTHS[rank]);
        shapes[number] = MatchCode {
            rank: rank as u8,
            len: len as u8,
            open,
            slot_context: slot_context(len) as u8,
            class: class(rank, len) as u8,
        };
        (rank, step) = if open { (rank + 1, 0) } else { (rank, step + 1) };
        number += 1;
    }
    shapes
};

/// For each rank, its first match code.
pub const FIRST_CODES: [usize; REPS + 2] = {
    let (mut firsts, mut rank) = ([0; REPS + 2], 0);
    while rank <= REPS {
        firsts[rank + 1] = firsts[rank] + LENGTHS[rank];
        rank += 1;
    }
    firsts
};

#[inline(always)]
pub fn match_code(rank: usize, len: usize) -> usize {
    (FIRST_CODES[rank] + len - MIN_LEN).min(FIRST_CODES[rank + 1] - 1)
}

#[inline(always)]
pub const fn class(rank: usize, len: usize) -> usize {
    if rank == REPS { (len >= 12) as usize } else { 2 + (len >= 6) as usize }
}

/// All lengths from this on have the last context.
pub const LAST_SLOT_CONTEXT_LEN: usize = 12;
/// The least length in each slot context.
pub const SLOT_CONTEXT_LENS: [usize; SLOT_CONTEXTS] = [0, 4, 5, 7, LAST_SLOT_CONTEXT_LEN];

#[inline(always)]
pub const fn slot_context(len: usize) -> usize {
    (len >= SLOT_CONTEXT_LENS[1]) as usize
        + (len >= SLOT_CONTEXT_LENS[2]) as usize
        + (len >= SLOT_CONTEXT_LENS[3]) as usize
        + (len >= SLOT_CONTEXT_LENS[4]) as usize
}

/// Shorter distances have a slot each.
pub const DIRECT_SLOTS: usize = 64;
/// The lowest bits of other distances are modelled, as records and instructions align them.
pub const ALIGN_BITS: u32 = 4;
/// The longer distances have four slots to each doubling, up to the largest block.
pub const SLOT_COUNT: usize =
    DIRECT_SLOTS + 4 * (crate::MAX_BLOCK_SIZE / DIRECT_SLOTS).ilog2() as usize;

/// A range of distances.
#[derive(Clone, Copy)]
pub struct DistanceSlot {
    pub base: u32,
    /// The number of extra bits between the slot and the align bits. They are stored raw.
    pub raw_bits: u32,
}

impl DistanceSlot {
    #[inline(always)]
    pub fn number(distance: u32) -> usize {
        let below = (distance | DIRECT_SLOTS as u32).ilog2() - 2;
        let far =
            DIRECT_SLOTS + 4 * (below - ALIGN_BITS) as usize + (distance >> below & 3) as usize;
        std::hint::select_unpredictable((distance as usize) < DIRECT_SLOTS, distance as usize, far)
    }
}

/// An invalid slot maps to a distance before the start, which decoders reject.
pub static SLOT_RANGES: [DistanceSlot; 256] = {
    let (mut slots, mut number) = ([DistanceSlot { base: 1 << 30, raw_bits: 0 }; 256], 0);
    while number < SLOT_COUNT {
        slots[number] = if number < DIRECT_SLOTS {
            DistanceSlot { base: number as u32, raw_bits: 0 }
        } else {
            let raw_bits = (number - DIRECT_SLOTS) as u32 / 4;
            DistanceSlot { base: (4 + number as u32 % 4) << (raw_bits + ALIGN_BITS), raw_bits }
        };
        number += 1;
    }
    slots
};

/// The context that selects the array for a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CommandMode {
    /// The class of the previous command.
    #[default]
    Class,
    /// Its position, modulo 4.
    Position,
}

impl CommandMode {
    pub const ALL: [Self; 2] = [Self::Class, Self::Position];

    #[inline(always)]
    pub fn context(self, class: usize, position: usize) -> usize {
        if self == Self::Position { position % COMMAND_CONTEXTS } else { class }
    }
}

/// The context that selects the array for a literal, and what is subtracted from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LiteralMode {
    /// All go to one array, from which the decoder copies them whole.
    #[default]
    Plain,
    /// The same, minus the byte at the last distance.
    Difference,
    /// By position, modulo 4.
    Position,
    PositionDifference,
    /// By the cluster of the previous byte: an order-1 context.
    Previous,
}

/// A context map: for each value of the previous byte, the literal array to use.
pub type Clusters = [u8; 256];

impl LiteralMode {
    pub const ALL: [Self; 5] =
        [Self::Plain, Self::Difference, Self::Position, Self::PositionDifference, Self::Previous];

    /// How many arrays it uses.
    pub fn contexts(self) -> usize {
        match self {
            Self::Plain | Self::Difference => 1,
            Self::Position | Self::PositionDifference => 4,
            Self::Previous => LITERAL_CONTEXTS,
        }
    }

    /// For the literal at `at`, after the byte `previous`.
    #[inline(always)]
    pub fn context(self, clusters: &Clusters, previous: u8, at: usize) -> usize {
        match self {
            Self::Plain | Self::Difference => 0,
            Self::Position | Self::PositionDifference => at % 4,
            Self::Previous => usize::from(clusters[usize::from(previous)]) % LITERAL_CONTEXTS,
        }
    }
}

/// The byte `distance` before `at`, or 0 before the start.
#[inline(always)]
pub fn before(bytes: &[u8], at: usize, distance: usize) -> u8 {
    bytes.get(at.wrapping_sub(distance)).copied().unwrap_or(0)
}

/// Which contexts choose the arrays for a section's symbols.
#[derive(Clone, Copy)]
pub struct ContextModes {
    pub commands: CommandMode,
    pub literals: LiteralMode,
    /// Whether the first of each run of literals goes to [`MATCHED_LITERALS`] instead.
    pub matched_literals: bool,
    pub clusters: Clusters,
}

impl Default for ContextModes {
    fn default() -> Self {
        Self {
            commands: CommandMode::Class,
            literals: LiteralMode::Plain,
            matched_literals: false,
            clusters: [0; 256],
        }
    }
}

/// A literal is the next symbol of an array, plus a prediction.
pub struct LiteralSource {
    pub array: usize,
    pub prediction: u8,
}

impl ContextModes {
    /// For the literal at `at`, which may be the `first` of its run.
    #[inline(always)]
    pub fn source(
        &self,
        bytes: &[u8],
        at: usize,
        first: bool,
        last_distance: u32,
    ) -> LiteralSource {
        let is_matched = self.matched_literals & first;
        let subtracts =
            matches!(self.literals, LiteralMode::Difference | LiteralMode::PositionDifference);
        let array = LITERALS + self.literals.context(&self.clusters, before(bytes, at, 1), at);
        let expected = before(bytes, at, last_distance as usize);
        LiteralSource {
            array: std::hint::select_unpredictable(is_matched, MATCHED_LITERALS, array),
            prediction: std::hint::select_unpredictable(is_matched | subtracts, expected, 0),
        }
    }
}
