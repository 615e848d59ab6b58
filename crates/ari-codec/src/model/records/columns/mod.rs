//! Predicts the value of a field as its column's recipe says: from a list, as a number, or as text.

mod list;

use self::list::List;
use super::coder::FieldCoder;
use super::edges::BranchHistory;
use super::format_model::{ColumnFormats, FormatModel, NumberContext};
use super::gate::Gate;
use super::lookup::LastValues;
use super::mixer::MAX_CONTEXTS;
use super::recipe::{Attribute, Base, ColumnKind, Feature, MAX_COLUMNS, Operand, Recipe};
use super::state::{ColumnState, RecentValues};
use super::symbols::{ResidualContext, Stage};
use super::template::{self, Template};
use super::text::{Span, TextContext};
use super::{Depth, FieldSource, Shared};
use crate::Fault;
use crate::base::memory::filled;
use crate::model::common::hashing::{hash_bytes, hash_combine};

/// A value that has been coded.
#[derive(Clone, Copy)]
struct Value {
    span: Span,
    hash: u32,
    is_number: bool,
    number: i64,
}

impl Value {
    fn text(span: Span, hash: u32) -> Self {
        Self { span, hash, is_number: false, number: 0 }
    }

    fn string(span: Span, bytes: &[u8]) -> Self {
        Self::text(span, (hash_bytes(bytes) >> 32) as u32)
    }
}

#[derive(Default)]
struct Column {
    recipe: Recipe,
    list: List,
    formats: ColumnFormats,
    /// A byte for each of its last four values: how far it was from its prediction.
    surprises: u32,
    /// For a steady column: its last value, and how often in a row that has repeated.
    last: Option<i64>,
    run: u32,
    gate: Gate,
    /// For the flag that a new string bypasses the model of strings, and that it then fits the template.
    bypass_gate: Gate,
    template_gate: Gate,
    template: Template,
}

impl Column {
    /// With the longest recipe and template, and room to grow.
    const MEMORY: usize = 2 * size_of::<Self>() + 1024 + template::MAX_LEN;

    #[inline(always)]
    fn passes_gate(&mut self, coder: &mut impl FieldCoder, known: bool) -> Result<bool, Fault> {
        let passes = self.gate.continues(coder, self.run, known)?;
        self.run = if passes { self.run + 1 } else { 0 };
        Ok(passes)
    }
}

pub struct Columns {
    columns: Vec<Column>,
    states: Vec<ColumnState>,
    recent: RecentValues,
    /// For keyed bases, and for steady columns.
    last_values: LastValues,
    format_model: FormatModel,
    /// How many values all lists hold.
    listed: usize,
    depth: Depth,
}

/// The contexts and predictions for a value.
#[derive(Clone, Copy)]
struct ValueContext<'a> {
    column: usize,
    contexts: &'a [u64],
    predicted: i64,
    /// The context of a steady column.
    steady: Option<u64>,
    known: &'a [u8],
}

impl Columns {
    pub fn memory(len: usize) -> usize {
        let columns =
            len.min(MAX_COLUMNS) * Column::MEMORY + MAX_COLUMNS * size_of::<ColumnState>();
        columns + LastValues::memory(len) + FormatModel::memory(len) + list::memory(len)
    }

    pub fn new(len: usize, depth: Depth) -> Result<Self, Fault> {
        Ok(Self {
            columns: vec![Column::default()],
            states: filled(ColumnState::default(), MAX_COLUMNS)?,
            recent: RecentValues::default(),
            last_values: LastValues::new(len)?,
            format_model: FormatModel::new()?,
            listed: 0,
            depth,
        })
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    pub fn recent(&self) -> RecentValues {
        self.recent
    }

    /// Codes a value of `column`, which may be the next new one, and appends it.
    #[inline(always)]
    pub fn code<'a>(
        &mut self,
        shared: &mut Shared<impl FieldCoder>,
        column: usize,
        branch_history: BranchHistory,
        fields: &mut impl FieldSource<'a>,
        known: &[u8],
    ) -> Result<(), Fault> {
        if column == self.columns.len() {
            let recipe = Recipe::code(&mut shared.symbols, column, fields.recipe(column))?;
            self.columns.try_reserve(1)?;
            self.columns.push(Column { recipe, ..Column::default() });
        }
        let (recipe, mut contexts) = (&self.columns[column].recipe, [0; MAX_CONTEXTS]);
        let contexts = self.contexts(column, branch_history, &mut contexts);
        let steady = recipe.is_steady.then(|| contexts[recipe.contexts.len()]);

        let key = if let Base::Keyed(key) = &recipe.base {
            Some(self.hash(!contexts[0], key))
        } else {
            None
        };
        let base = match recipe.base {
            Base::Zero => 0,
            _ => key
                .and_then(|key| self.last_values.get(key))
                .unwrap_or(self.states[column].operand(Operand::Latest)),
        };
        let terms =
            recipe.terms.iter().map(|term| term.of(self.states[term.column].operand(term.operand)));
        let predicted = terms.fold(base, i64::wrapping_add);

        let mut value_context = ValueContext { column, contexts, predicted, steady, known };
        let mut number = None;
        if recipe.kind == ColumnKind::Numbers {
            number = self.number(shared, &value_context, fields)?;
            value_context.steady = None;
        }
        let value = match number {
            Some(number) => number,
            None => self.listed_value(shared, &value_context, fields)?,
        };

        let states = &mut self.states[column];
        states.span = value.span;
        if value.is_number {
            states.note_number(value.hash, value.number, predicted);
            key.inspect(|&key| self.last_values.set(key, value.number));
        } else {
            states.note_text(value.hash);
        }
        self.recent.push(states);
        let surprises = &mut self.columns[column].surprises;
        *surprises = *surprises << 8 | states.attribute(Attribute::Surprise) & 0xff;
        Ok(())
    }

    #[inline(always)]
    fn hash(&self, seed: u64, context: &[Feature]) -> u64 {
        context.iter().fold(seed, |hash, fact| {
            hash_combine(hash, self.states[fact.column].attribute(fact.attribute))
        })
    }

    /// The column alone, then the recipe's contexts, and then those of the depth.
    #[inline(always)]
    fn contexts<'a>(
        &self,
        column: usize,
        branch_history: BranchHistory,
        room: &'a mut [u64; MAX_CONTEXTS],
    ) -> &'a [u64] {
        let Column { recipe, surprises, .. } = &self.columns[column];
        let alone = hash_combine(Stage::Value.seed(), column as u32);
        room[0] = alone;
        let mut count = 1;
        for context in &recipe.contexts {
            room[count] = self.hash(alone.wrapping_add(count as u64), context);
            count += 1;
        }
        if self.depth == Depth::Thorough {
            let recent = self.recent;
            for context in [
                surprises & 0xffff,
                branch_history.branches[1] ^ recent.surprises & 0xff,
                recent.values(2),
                recent.values(8),
            ] {
                room[count] = hash_combine(alone.wrapping_add(count as u64), context);
                count += 1;
            }
        }
        &room[..count]
    }

    /// What a steady column last had in its context: a residual, or an index into its list.
    #[inline(always)]
    fn usual(&self, value_context: &ValueContext) -> Option<i64> {
        let (context, own) = (value_context.steady?, &self.columns[value_context.column]);
        if own.recipe.contexts.is_empty() { own.last } else { self.last_values.get(context) }
    }

    #[inline(always)]
    fn remember(&mut self, value_context: &ValueContext, last: i64) {
        match (value_context.steady, &mut self.columns[value_context.column]) {
            (None, _) => {}
            (Some(_), own) if own.recipe.contexts.is_empty() => own.last = Some(last),
            (Some(context), _) => self.last_values.set(context, last),
        }
    }

    /// Codes and appends a value that is in no list.
    fn new_value<'a>(
        &mut self,
        shared: &mut Shared<impl FieldCoder>,
        value_context: &ValueContext,
        fields: &mut impl FieldSource<'a>,
    ) -> Result<Value, Fault> {
        let &ValueContext { column, contexts, known, .. } = value_context;
        if self.columns[column].recipe.kind == ColumnKind::ListedNumbers
            && let Some(value) =
                self.number(shared, &ValueContext { steady: None, ..*value_context }, fields)?
        {
            return Ok(value);
        }
        let Column { recipe, bypass_gate, template_gate, template, .. } = &mut self.columns[column];
        if let Some(aside) = &mut shared.aside {
            let (coder, mut room) = (&mut shared.symbols.coder, [0; template::MAX_LEN]);
            let fitting = fields.template(column).filter(|template| template.fits(known));
            let bypasses = fitting.is_some() || fields.sets_aside(column) && aside.has_room();
            if bypass_gate.continues(coder, 0, bypasses)? {
                let string = if template_gate.continues(coder, 0, fitting.is_some())? {
                    if template.0.is_empty() {
                        *template = Template::code(coder, fitting.map_or(&[], |known| &known.0))?;
                    }
                    aside.note_identifier(shared.text.len(), template)?;
                    template.code_value(coder, known, &mut room)?
                } else {
                    aside.next(shared.text.len(), known)?
                };
                return Ok(Value::string(shared.text.append(string), string));
            }
        }
        let parent = if recipe.contexts.is_empty() { !contexts[0] } else { contexts[1] };
        let [kind, parent] = [contexts[0], parent].map(|context| hash_combine(context, u32::MAX));
        let templates = [Some(column), recipe.source].map(|column| Some(self.states[column?].span));
        let span = shared.text.code_string(
            &mut shared.symbols,
            &TextContext { column, kind, parent, templates },
            known,
        )?;
        Ok(Value::string(span, &shared.text[span.range()]))
    }

    /// Codes whether the value is a number, and if so codes and appends it.
    fn number<'a>(
        &mut self,
        shared: &mut Shared<impl FieldCoder>,
        value_context: &ValueContext,
        fields: &mut impl FieldSource<'a>,
    ) -> Result<Option<Value>, Fault> {
        let &ValueContext { column, contexts, predicted, known, .. } = value_context;
        let known = fields.number(column, known);
        let residual = known.map(|known| known.number.wrapping_sub(predicted));
        let (usual, own) = (self.usual(value_context), &mut self.columns[column]);
        let residual = match usual {
            Some(usual)
                if own.passes_gate(&mut shared.symbols.coder, residual == Some(usual))? =>
            {
                usual
            }
            _ => {
                let estimate = ResidualContext {
                    column,
                    contexts,
                    predicted,
                    precision: own.recipe.precision,
                };
                let Some(residual) = shared.symbols.residual(estimate, residual)? else {
                    return Ok(None);
                };
                self.remember(value_context, residual);
                residual
            }
        };
        let (number, own) = (predicted.wrapping_add(residual), &mut self.columns[column]);
        let number_context = NumberContext {
            number,
            column,
            decimals: own.recipe.decimals,
            before: self.recent.value,
        };
        let span = self.format_model.print(
            shared,
            &mut own.formats,
            number_context,
            known.unwrap_or_default(),
        )?;
        Ok(Some(Value {
            span,
            hash: (hash_combine(number as u64, 0) >> 32) as u32,
            is_number: true,
            number,
        }))
    }
}
