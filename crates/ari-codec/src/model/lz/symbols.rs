//! The symbols that stand for a token, and which array each goes to.

use super::token::{MIN_LEN, RECENT};

/// A command holds a count of literals up to this; the rest goes to [`LITERAL_COUNTS`].
pub const FEW_LITERALS: usize = 3;
/// In an array of counts or lengths, this says that the rest is in the raw bits.
pub const ESCAPE: usize = 255;
/// By rank, how many lengths a command can name. The last stands for all longer ones too.
const LENGTHS: [usize; RECENT + 1] = [12, 8, 6, 6, 32];

pub const COMMAND_CONTEXTS: usize = 4;
pub const SLOT_CONTEXTS: usize = 5;
pub const LITERAL_CONTEXTS: usize = 16;

// The number of each array, or of the first of several that a context chooses among.
pub const COMMANDS: usize = 0;
pub const LITERAL_COUNTS: usize = COMMANDS + COMMAND_CONTEXTS;
/// For recent distances, and for new ones.
pub const LONG_LENGTHS: usize = LITERAL_COUNTS + 1;
pub const SLOTS: usize = LONG_LENGTHS + 2;
pub const LOW_BITS: usize = SLOTS + SLOT_CONTEXTS;
/// The first literal after a match, less the byte that the match would have gone on with.
pub const LEADS: usize = LOW_BITS + 1;
pub const LITERALS: usize = LEADS + 1;
pub const ARRAYS: usize = LITERALS + LITERAL_CONTEXTS;

/// What a command says of its match: the six bits above its count of literals.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub struct Shape {
    /// Among the recent distances, or [`RECENT`] for a new one.
    pub rank: u8,
    pub len: u8,
    /// Whether more length follows in an array.
    pub open: bool,
    /// Short matches are only worth having nearby, so length says much about distance.
    pub slot_context: u8,
    /// The context of the next command, where place does not give it.
    pub class: u8,
}

pub static SHAPES: [Shape; 64] = {
    let mut shapes = [Shape { rank: 0, len: 0, open: false, slot_context: 0, class: 0 }; 64];
    let (mut number, mut rank, mut step) = (0, 0, 0);
    while number < shapes.len() {
        let (len, open) = (MIN_LEN + step, step + 1 == LENGTHS[rank]);
        shapes[number] = Shape {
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

/// By rank, the number of the first shape.
pub const FIRST_SHAPES: [usize; RECENT + 2] = {
    let (mut firsts, mut rank) = ([0; RECENT + 2], 0);
    while rank <= RECENT {
        firsts[rank + 1] = firsts[rank] + LENGTHS[rank];
        rank += 1;
    }
    firsts
};

#[inline(always)]
pub fn shape_number(rank: usize, len: usize) -> usize {
    (FIRST_SHAPES[rank] + len - MIN_LEN).min(FIRST_SHAPES[rank + 1] - 1)
}

#[inline(always)]
pub const fn class(rank: usize, len: usize) -> usize {
    if rank == RECENT { (len >= 12) as usize } else { 2 + (len >= 6) as usize }
}

/// All lengths from this on have the last context.
pub const LAST_SLOT_CONTEXT_LEN: usize = 12;
/// The least length of each.
pub const SLOT_CONTEXT_LENS: [usize; SLOT_CONTEXTS] = [0, 4, 5, 7, LAST_SLOT_CONTEXT_LEN];

#[inline(always)]
pub const fn slot_context(len: usize) -> usize {
    (len >= SLOT_CONTEXT_LENS[1]) as usize
        + (len >= SLOT_CONTEXT_LENS[2]) as usize
        + (len >= SLOT_CONTEXT_LENS[3]) as usize
        + (len >= SLOT_CONTEXT_LENS[4]) as usize
}

/// Shorter distances have a slot each.
pub const NEAR: usize = 64;
/// The lowest bits of other distances are modelled, as records and instructions align them.
pub const LOW: u32 = 4;
/// Then there are four slots to each doubling, up to the largest block.
pub const SLOT_COUNT: usize = NEAR + 4 * (crate::MAX_BLOCK_SIZE / NEAR).ilog2() as usize;

/// A range of distances.
#[derive(Clone, Copy)]
pub struct Slot {
    pub base: u32,
    /// How many bits lie between the slot and the [`LOW`] ones. They are stored as they are.
    pub raw_bits: u32,
}

impl Slot {
    #[inline(always)]
    pub fn number(distance: u32) -> usize {
        let below = (distance | NEAR as u32).ilog2() - 2;
        let far = NEAR + 4 * (below - LOW) as usize + (distance >> below & 3) as usize;
        std::hint::select_unpredictable((distance as usize) < NEAR, distance as usize, far)
    }
}

/// A number that names no slot gets a distance before the start, which decoders refuse.
pub static SLOT_RANGES: [Slot; 256] = {
    let (mut slots, mut number) = ([Slot { base: 1 << 30, raw_bits: 0 }; 256], 0);
    while number < SLOT_COUNT {
        slots[number] = if number < NEAR {
            Slot { base: number as u32, raw_bits: 0 }
        } else {
            let raw_bits = (number - NEAR) as u32 / 4;
            Slot { base: (4 + number as u32 % 4) << (raw_bits + LOW), raw_bits }
        };
        number += 1;
    }
    slots
};

/// What chooses the array for a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CommandMode {
    /// The class of the one before.
    #[default]
    Class,
    /// Its place, modulo 4.
    Place,
}

impl CommandMode {
    pub const ALL: [Self; 2] = [Self::Class, Self::Place];

    #[inline(always)]
    pub fn context(self, class: usize, place: usize) -> usize {
        if self == Self::Place { place % COMMAND_CONTEXTS } else { class }
    }
}

/// What chooses the array for a literal, and what is put there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LiteralMode {
    /// All go to one array, from which the decoder copies them whole.
    #[default]
    Plain,
    /// As that, less the byte at the last distance.
    Difference,
    /// By place, modulo 4.
    Place,
    PlaceDifference,
    /// By the group of the byte before.
    Previous,
}

/// For each byte, the literal array that serves after it.
pub type Groups = [u8; 256];

impl LiteralMode {
    pub const ALL: [Self; 5] =
        [Self::Plain, Self::Difference, Self::Place, Self::PlaceDifference, Self::Previous];

    /// How many arrays it uses.
    pub fn contexts(self) -> usize {
        match self {
            Self::Plain | Self::Difference => 1,
            Self::Place | Self::PlaceDifference => 4,
            Self::Previous => LITERAL_CONTEXTS,
        }
    }

    /// For the literal at `at`, after the byte `previous`.
    #[inline(always)]
    pub fn context(self, groups: &Groups, previous: u8, at: usize) -> usize {
        match self {
            Self::Plain | Self::Difference => 0,
            Self::Place | Self::PlaceDifference => at % 4,
            Self::Previous => usize::from(groups[usize::from(previous)]) % LITERAL_CONTEXTS,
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
    /// Whether the first of each run of literals goes to [`LEADS`] instead.
    pub leads: bool,
    pub groups: Groups,
}

impl Default for ContextModes {
    fn default() -> Self {
        Self {
            commands: CommandMode::Class,
            literals: LiteralMode::Plain,
            leads: false,
            groups: [0; 256],
        }
    }
}

/// A literal is the next symbol of an array, plus a prediction.
pub struct Source {
    pub array: usize,
    pub prediction: u8,
}

impl ContextModes {
    /// For the literal at `at`, which may be the `first` of its run.
    #[inline(always)]
    pub fn source(&self, bytes: &[u8], at: usize, first: bool, last_distance: u32) -> Source {
        let is_lead = self.leads & first;
        let subtracts =
            matches!(self.literals, LiteralMode::Difference | LiteralMode::PlaceDifference);
        let array = LITERALS + self.literals.context(&self.groups, before(bytes, at, 1), at);
        let expected = before(bytes, at, last_distance as usize);
        Source {
            array: std::hint::select_unpredictable(is_lead, LEADS, array),
            prediction: std::hint::select_unpredictable(is_lead | subtracts, expected, 0),
        }
    }
}
