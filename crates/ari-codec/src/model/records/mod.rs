//! A model of tables, JSON and logs that predicts whole fields.
//!
//! The text is a row of *fields*. Each is an *edge*, which is some fixed text and the number of a
//! column, and then a value of that column. How the text is cut is the encoder's business, which a
//! [`FieldSource`] tells the model. A decoder knows nothing of commas, quotes or braces.

pub mod calendar;
mod columns;
mod edges;
mod facts;
pub mod form;
mod gate;
pub mod lookup;
mod mixer;
pub mod recipe;
mod spelling;
pub mod symbols;
#[cfg(test)]
mod tests;
mod text;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::columns::Columns;
use self::edges::Edges;
pub use self::edges::MAX_EDGES;
pub use self::facts::ColumnState;
use self::lookup::HashIndex;
use self::mixer::{Mixer, Storage};
use self::recipe::Recipe;
pub use self::spelling::MAX_FORMS;
use self::symbols::Symbols;
pub use self::text::MAX_TEXT_LEN;
use self::text::Text;
use crate::base::memory::Table;
use crate::base::monitor::PROGRESS_INTERVAL;
use crate::entropy::nibble::{DeferredEncoder, NibbleCoder};
use crate::{Fault, Monitor};

/// The column of fields that have no value.
pub const NO_VALUE: usize = 0;

/// How many contexts the model has besides those of the recipes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Usual,
    Thorough,
}

/// Edges and columns are numbered in the order in which they first come up.
#[derive(Clone, Copy, Default)]
pub struct Field<'a> {
    pub edge: usize,
    /// The edge's text.
    pub literal: &'a [u8],
    pub column: usize,
    pub value: &'a [u8],
}

/// A number, and how it is spelled. A column's forms are numbered as they first come up.
#[derive(Clone, Copy, Default)]
pub struct ParsedNumber<'a> {
    pub number: i64,
    pub form: usize,
    pub pattern: &'a [u8],
}

/// What the encoder has made of the text.
pub trait FieldSource<'a> {
    fn next_field(&mut self) -> Field<'a>;
    fn recipe(&self, column: usize) -> &Recipe;
    /// The number that a value of `column` spells, if it does, and how.
    fn number(&mut self, column: usize, value: &[u8]) -> Option<ParsedNumber<'_>>;
}

/// A decoder's script.
struct Blank(Recipe);

impl FieldSource<'static> for Blank {
    fn next_field(&mut self) -> Field<'static> {
        Field::default()
    }

    fn recipe(&self, _: usize) -> &Recipe {
        &self.0
    }

    fn number(&mut self, _: usize, _: &[u8]) -> Option<ParsedNumber<'_>> {
        None
    }
}

/// What the edges and the columns both use.
struct Shared<'a, C> {
    symbols: Symbols<'a, C>,
    text: Text<'a>,
    /// A decoder's is empty.
    directory: HashIndex,
}

struct Model<'a, C> {
    shared: Shared<'a, C>,
    edges: Edges,
    columns: Columns,
    len: usize,
}

/// The most that decoding `len` bytes takes, they included.
pub fn memory(len: usize, depth: Depth) -> u64 {
    (Storage::memory(len, depth) + Text::memory(len) + Edges::memory(len) + Columns::memory(len))
        as u64
}

impl<'b, C: NibbleCoder> Model<'b, C> {
    fn new(
        coder: C,
        storage: &'b mut Storage,
        room: &'b mut [u8],
        len: usize,
        depth: Depth,
    ) -> Result<Self, Fault> {
        let shared = Shared {
            symbols: Symbols { coder, mixer: Mixer::new(storage, depth) },
            text: Text::new(room, depth)?,
            directory: HashIndex::new(if C::IS_ENCODER { (len / 16).max(1 << 13) } else { 0 })?,
        };
        Ok(Self { shared, edges: Edges::new(depth), columns: Columns::new(len, depth)?, len })
    }

    /// Codes fields until there are at least `end` bytes.
    fn code_to<'a>(&mut self, end: usize, script: &mut impl FieldSource<'a>) -> Result<(), Fault> {
        let Self { shared, edges, columns, len } = self;
        let mut done = shared.text.len();
        while done < end.min(*len) {
            let known = script.next_field();
            let column = edges.code(shared, columns.count(), columns.recent(), &known)?;
            if shared.text.len() > *len {
                return Err(Fault::Corrupt("text too long"));
            }
            if column != NO_VALUE {
                columns.code(shared, column, edges.route(), script, known.value)?;
            }
            if !(done + 1..=*len).contains(&shared.text.len()) {
                return Err(Fault::Corrupt("field length"));
            }
            done = shared.text.len();
        }
        Ok(())
    }
}

/// Codes `text`, which has no zero byte, as `script` says. The model spells it again just as a
/// decoder will, and fails with `SelfCheck` if that gives other bytes.
pub fn encode<'a>(
    text: &[u8],
    script: &mut impl FieldSource<'a>,
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let (mut storage, mut room) =
        (Storage::new(text.len(), depth)?, Table::zeroed(Text::room(text.len()))?);
    let mut model = Model::new(
        DeferredEncoder::new(RangeEncoder::new()),
        &mut storage,
        &mut room,
        text.len(),
        depth,
    )?;
    for done in (0..text.len()).step_by(PROGRESS_INTERVAL / 8) {
        monitor.progress(done, text.len())?;
        model.code_to(done + PROGRESS_INTERVAL / 8, script)?;
        if model.shared.symbols.coder.catch_up()? >= text.len() {
            return Err(Fault::Incompressible);
        }
    }
    if *model.shared.text != *text {
        return Err(Fault::SelfCheck("records"));
    }
    model.shared.symbols.coder.finish()
}

/// The text is the first `len` bytes of the result.
pub fn decode(
    code: &[u8],
    len: usize,
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Fault> {
    let (mut storage, mut room) = (Storage::new(len, depth)?, Table::zeroed(Text::room(len))?);
    let mut model = Model::new(RangeDecoder::new(code), &mut storage, &mut room, len, depth)?;
    for done in (0..len).step_by(PROGRESS_INTERVAL) {
        monitor.progress(done, len)?;
        model.code_to(done + PROGRESS_INTERVAL, &mut Blank(Recipe::default()))?;
    }
    model.shared.symbols.coder.finish()?;
    Ok(room)
}
