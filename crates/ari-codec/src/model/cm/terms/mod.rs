//! Facts about the place of the next byte. A context is a list of them, hashed together.

mod arm64;
mod gradient;
mod layout;
mod least_squares;
mod letters;
mod recent;
pub mod samples;
mod text;
mod x86;

pub use self::arm64::Words;
pub use self::layout::Layout;
pub use self::letters::Letters;
pub use self::recent::Recent;
pub use self::text::Text;
pub use self::x86::Instructions;
use crate::model::common::hashing::hash_combine;

pub type Context = &'static [Term];

/// Each has a 32-bit value. Those that select mixer weights say something in their low byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    // For any bytes: see `recent.rs`.
    /// The last so many bytes.
    Order1,
    Order2,
    Order3,
    Order4,
    Order6,
    Order8,
    Order12,
    /// One byte, so far back.
    Byte2,
    Byte3,
    Byte4,
    /// The four bytes before the last four.
    Bytes5To8,
    /// The high nibbles of the last four bytes.
    HighNibbles,
    /// The last two bytes that followed the last one, two or three bytes before.
    After1,
    After2,
    After3,
    /// The place in the block, modulo 4.
    Alignment,
    /// The byte that each match model expects.
    Expected,
    Expected2,
    /// How sure the first is.
    Confidence,

    // For lines of text and for tables.
    /// The place in the line or record.
    Column,
    /// The bytes at and beside that place in the one before, and at it in the one before that.
    Above,
    AboveLeft,
    AboveRight,
    Above2,
    /// What the two above would lead to, if they are a counter.
    Trend,

    // For text: see `text.rs`.
    /// The letters of the word so far, in lower case, and of the words before it.
    Word,
    Word2,
    Word3,
    /// All since the last space.
    Token,
    /// The kinds of the last characters, with runs of a kind counted once.
    Shape,
    /// The last characters that were not letters or digits.
    Punctuation,
    /// The innermost open bracket or quote.
    Bracket,
    /// The word before that bracket, or the name of the open XML element.
    Scope,
    /// How many separators the line has had.
    Field,
    /// The character at the same place in that field of the line before.
    FieldAbove,

    // For text, with the letters read apart from the rest: see `letters.rs`.
    /// The last so many letters.
    Letters1,
    Letters2,
    Letters3,
    /// The letters of the word so far, and of the one before, passing over short gaps.
    Spelling,
    Spelling2,
    /// The last word that began with a capital.
    Name,
    /// All since the last letter; and that with all digits alike, and all white space.
    Gap,
    GapShape,
    /// How long the run of letters, the gap and the run of digits are.
    Lengths,

    // For source code and loose records: see `layout.rs`.
    /// The line after its indent; or until then, how much deeper it is than the one before.
    Line,
    /// The second of those alone.
    Indent,
    /// The number so far, with its point; or else the last byte.
    Figure,
    /// How the line before began.
    StartAbove,
    /// The last two bytes below 32, and how far back the later is.
    Controls,
    SinceControl,
    /// Whether each of the last twelve bytes was zero, a control, printable or past ASCII.
    Classes,

    // For x86 code: see `x86.rs`.
    /// Which part of an instruction comes next.
    Part,
    /// That, with the prefixes, opcode and operand byte so far.
    Operation,
    /// All bytes of the instruction so far.
    Instruction,
    /// The opcodes and operand bytes of the last one, two and three instructions.
    Operation1,
    Operation2,
    Operation3,
    /// Those of the last but one alone.
    SecondOperation,
    /// The opcodes alone of the last four, and of the last two.
    Opcodes,
    Opcodes2,

    // For ARM64 code, with those for x86 and the two above: see `arm64.rs`.
    /// The last instruction, which x86 has too, and the one before it.
    Instruction1,
    Instruction2,
    /// The registers that those two wrote.
    Results,
    /// The byte at this place in the last instruction that began as this one does.
    Alike,

    // For images and sounds, which code the error of a prediction: see `samples.rs`.
    /// The channel, and the error's high byte if that has been coded.
    Plane,
    /// How large the errors nearby are, and those further off.
    Activity,
    WideActivity,
    /// How large they are over a wider area still, in finer steps.
    Spread,
    /// What rounding took from the prediction, in quarters.
    Fraction,
    /// The size of the predicted value, and the value itself.
    Level,
    Prediction,
    /// The errors just before and just above.
    ErrorLeft,
    ErrorAbove,
    /// How neighbours, and other ways to predict, differ from the prediction.
    ToLeft,
    ToAbove,
    ToAboveRight,
    ToPlane,
    ToSlow,
}

/// Whether a context takes no more than some tens of thousands of values.
pub fn is_small(context: Context) -> bool {
    use Term::*;
    let bits = |term: &Term| match term {
        Alignment | Plane | Fraction => 2,
        Confidence | Bracket | Field | Part => 4,
        Activity | WideActivity | Spread | Level | ErrorLeft | ErrorAbove => 5,
        ToLeft | ToAbove | ToAboveRight | ToPlane | ToSlow => 5,
        Order1 | Byte2 | Byte3 | Byte4 | Expected | Expected2 | Prediction | Letters1 | Lengths
        | SinceControl => 8,
        Column | Above | AboveLeft | AboveRight | Above2 | Trend | FieldAbove => 8,
        Order2 | Operation => 16,
        _ => 32,
    };
    context.iter().map(bits).sum::<u32>() <= 16
}

pub struct Terms([u32; Term::ToSlow as usize + 1]);

impl Terms {
    pub fn new() -> Self {
        Self([0; Term::ToSlow as usize + 1])
    }

    #[inline(always)]
    pub fn set(&mut self, term: Term, value: impl Into<u32>) {
        self.0[term as usize] = value.into();
    }

    #[inline(always)]
    pub fn small(&self, term: Term) -> usize {
        self.0[term as usize] as usize & 0xff
    }

    /// `number` keeps contexts with equal values apart.
    #[inline(always)]
    pub fn hash(&self, number: u32, context: Context) -> u64 {
        context.iter().fold(u64::from(number + 1) << 40, |hash, &term| {
            hash_combine(hash, self.0[term as usize])
        })
    }
}

/// As [`hash_combine`], for a hash that is itself a term.
#[inline(always)]
fn extended(hash: u32, value: impl Into<u32>) -> u32 {
    (hash.rotate_left(11) ^ (value.into() ^ 0x100)).wrapping_mul(0x2c9277b5)
}

/// The byte `distance` back, or 0 before the start.
#[inline(always)]
fn back(past: &[u8], distance: usize) -> u8 {
    past.get(past.len().wrapping_sub(distance)).copied().unwrap_or(0)
}

/// Sets the terms for what lies above, one row of `len` bytes back and one of `earlier_len` more.
#[inline(always)]
pub fn describe_rows(terms: &mut Terms, past: &[u8], len: usize, earlier_len: usize) {
    let (above, above2) = (back(past, len), back(past, len + earlier_len));
    terms.set(Term::Above, above);
    terms.set(Term::AboveLeft, back(past, len + 1));
    terms.set(Term::AboveRight, back(past, len.wrapping_sub(1)));
    terms.set(Term::Above2, above2);
    terms.set(Term::Trend, above.wrapping_add(above).wrapping_sub(above2));
}
