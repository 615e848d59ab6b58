//! A columnar context-mixing model of tables, JSON and logs, which predicts whole fields.
//! `docs/how-it-works/records.md` is an introduction.
//!
//! The text is a sequence of *fields*. Each is an *edge* of a finite automaton, which holds literal
//! text and the number of a column, and then a value of that column. The encoder tokenizes the text
//! as it likes, and gives the model the fields through a [`FieldSource`]. A decoder knows nothing
//! of commas, quotes or braces.

mod aside;
pub mod calendar;
mod coder;
mod columns;
mod edges;
pub mod format;
mod format_model;
mod gate;
pub mod lookup;
mod mixer;
pub mod recipe;
mod state;
pub mod symbols;
pub mod template;
#[cfg(test)]
mod tests;
mod text;

use ari_core::{Decoder, RangeDecoder};

use self::aside::Aside;
pub use self::aside::Bypassed;
use self::coder::{FieldCoder, QueuedEncoder};
use self::columns::Columns;
use self::edges::Edges;
pub use self::edges::MAX_EDGES;
pub use self::format_model::MAX_FORMATS;
use self::lookup::HashIndex;
use self::mixer::{Mixer, Storage};
use self::recipe::Recipe;
pub use self::state::ColumnState;
use self::symbols::SymbolCoder;
use self::template::Template;
pub use self::text::MAX_TEXT_LEN;
use self::text::Text;
use crate::base::memory::Table;
use crate::base::monitor::PROGRESS_INTERVAL;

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

/// A number, and its format. A column's formats are numbered in order of first use.
#[derive(Clone, Copy, Default)]
pub struct ParsedNumber<'a> {
    pub number: i64,
    pub format: usize,
    pub pattern: &'a [u8],
}

/// The encoder's tokenization of the text.
pub trait FieldSource<'a> {
    fn next_field(&mut self) -> Field<'a>;
    fn recipe(&self, column: usize) -> &Recipe;
    /// Whether the new strings of `column` are to be set aside.
    fn sets_aside(&self, _column: usize) -> bool {
        false
    }
    /// The template that the new strings of `column` are likely to fit. It never changes.
    fn template(&self, _column: usize) -> Option<&Template> {
        None
    }
    /// Parses a value of `column` as a number, if it is one.
    fn number(&mut self, column: usize, value: &[u8]) -> Option<ParsedNumber<'_>>;
}

/// A decoder's source, which knows nothing.
struct NoFields(Recipe);

impl FieldSource<'static> for NoFields {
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
    symbols: SymbolCoder<'a, C>,
    text: Text<'a>,
    /// None if no string may bypass the model of strings.
    aside: Option<Aside<'a>>,
    /// A decoder's is empty.
    directory: HashIndex,
}

struct Model<'a, C> {
    shared: Shared<'a, C>,
    edges: Edges,
    columns: Columns,
    len: usize,
}

/// The most memory that decoding `len` bytes takes, including those bytes.
pub fn memory(len: usize, depth: Depth) -> u64 {
    (Storage::memory(len, depth) + Text::memory(len) + Edges::memory(len) + Columns::memory(len))
        as u64
}

impl<'b, C: FieldCoder> Model<'b, C> {
    fn new(
        coder: C,
        storage: &'b mut Storage,
        room: &'b mut [u8],
        aside: Option<Aside<'b>>,
        len: usize,
        depth: Depth,
    ) -> Result<Self, Fault> {
        let shared = Shared {
            symbols: SymbolCoder { coder, mixer: Mixer::new(storage, depth) },
            aside,
            text: Text::new(room, depth)?,
            directory: HashIndex::new(if C::IS_ENCODER { (len / 16).max(1 << 13) } else { 0 })?,
        };
        Ok(Self { shared, edges: Edges::new(depth), columns: Columns::new(len, depth)?, len })
    }

    /// Codes fields until there are at least `end` bytes.
    fn code_to<'a>(&mut self, end: usize, fields: &mut impl FieldSource<'a>) -> Result<(), Fault> {
        let Self { shared, edges, columns, len } = self;
        let mut done = shared.text.len();
        while done < end.min(*len) {
            let known = fields.next_field();
            let column = edges.code(shared, columns.count(), columns.recent(), &known)?;
            if shared.text.len() > *len {
                return Err(Fault::Corrupt("text too long"));
            }
            if column != NO_VALUE {
                columns.code(shared, column, edges.branch_history(), fields, known.value)?;
            }
            if !(done + 1..=*len).contains(&shared.text.len()) {
                return Err(Fault::Corrupt("field length"));
            }
            done = shared.text.len();
        }
        Ok(())
    }
}

/// The result of [`encode`].
pub struct RecordsCode {
    pub code: Vec<u8>,
    /// A decoder has to be given those that are set aside, each with a zero after it.
    pub aside: Option<Vec<Bypassed>>,
    /// How many nibbles went through the mixer, which takes most of the time.
    pub nibbles: usize,
}

/// Codes `text`, which has no zero byte, as the fields of `source`. The model reconstructs the text
/// as a decoder will, and fails if that gives other bytes.
pub fn encode<'a>(
    text: &[u8],
    fields: &mut impl FieldSource<'a>,
    depth: Depth,
    has_aside: bool,
    monitor: &dyn Monitor,
) -> Result<RecordsCode, Fault> {
    let (mut storage, mut room) =
        (Storage::new(text.len(), depth)?, Table::zeroed(Text::room(text.len()))?);
    let mut model = Model::new(
        QueuedEncoder::new(),
        &mut storage,
        &mut room,
        has_aside.then(|| Aside::for_encoder(text.len())),
        text.len(),
        depth,
    )?;
    for done in (0..text.len()).step_by(PROGRESS_INTERVAL / 8) {
        monitor.progress(done, text.len())?;
        model.code_to(done + PROGRESS_INTERVAL / 8, fields)?;
        let SymbolCoder { coder, mixer } = &mut model.shared.symbols;
        coder.settle(mixer)?;
        if coder.encoder.flush()? >= text.len() {
            return Err(Fault::Incompressible);
        }
    }
    if *model.shared.text != *text {
        return Err(Fault::SelfCheck("records"));
    }
    let Shared { symbols: SymbolCoder { coder, .. }, aside, .. } = model.shared;
    let aside = aside.map(|aside| aside.strings);
    Ok(RecordsCode { code: coder.encoder.finish()?, aside, nibbles: coder.mixed })
}

/// The text is the first `len` bytes of the result.
pub fn decode(
    code: &[u8],
    aside: Option<&[u8]>,
    len: usize,
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Table<u8>, Fault> {
    let (mut storage, mut room) = (Storage::new(len, depth)?, Table::zeroed(Text::room(len))?);
    let aside = aside.map(Aside::for_decoder);
    let mut model =
        Model::new(RangeDecoder::new(code), &mut storage, &mut room, aside, len, depth)?;
    for done in (0..len).step_by(PROGRESS_INTERVAL) {
        monitor.progress(done, len)?;
        model.code_to(done + PROGRESS_INTERVAL, &mut NoFields(Recipe::default()))?;
    }
    if model.shared.aside.is_some_and(|aside| !aside.unread.is_empty()) {
        return Err(Fault::Corrupt("trailing bytes"));
    }
    model.shared.symbols.coder.finish()?;
    Ok(room)
}
