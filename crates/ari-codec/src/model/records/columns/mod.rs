//! Predicts the value of a field as its column's recipe says: from a list, as a number, or as text.

mod list;

use self::list::List;
use super::edges::Route;
use super::facts::{ColumnState, Recent};
use super::gate::Gate;
use super::lookup::Memos;
use super::mixer::MAX_CONTEXTS;
use super::recipe::{Attribute, Base, ColumnKind, Feature, MAX_COLUMNS, Operand, Recipe};
use super::spelling::{FormModel, Forms, Numeral};
use super::symbols::{Estimate, Stage};
use super::text::{Setting, Span};
use super::{Depth, FieldSource, Shared};
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::nibble::NibbleCoder;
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
}

#[derive(Default)]
struct Column {
    recipe: Recipe,
    list: List,
    forms: Forms,
    /// A byte for each of its last four values.
    surprises: u32,
    /// If it is steady: what it had last, and how often in a row its gate has been passed.
    last: Option<i64>,
    run: u32,
    gate: Gate,
}

impl Column {
    /// With the longest recipe, and room to grow.
    const MEMORY: usize = 2 * size_of::<Self>() + 1024;

    #[inline(always)]
    fn passes_gate(&mut self, coder: &mut impl NibbleCoder, known: bool) -> Result<bool, Fault> {
        let passes = self.gate.goes_on(coder, self.run, known)?;
        self.run = if passes { self.run + 1 } else { 0 };
        Ok(passes)
    }
}

pub struct Columns {
    columns: Vec<Column>,
    facts: Vec<ColumnState>,
    recent: Recent,
    /// For keyed bases, and for steady columns.
    memos: Memos,
    form_model: FormModel,
    /// How many values all lists hold.
    listed: usize,
    depth: Depth,
}

/// What is known before a value.
#[derive(Clone, Copy)]
struct Case<'a> {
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
        columns + Memos::memory(len) + FormModel::memory(len) + list::memory(len)
    }

    pub fn new(len: usize, depth: Depth) -> Result<Self, Fault> {
        Ok(Self {
            columns: vec![Column::default()],
            facts: filled(ColumnState::default(), MAX_COLUMNS)?,
            recent: Recent::default(),
            memos: Memos::new(len)?,
            form_model: FormModel::new()?,
            listed: 0,
            depth,
        })
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    pub fn recent(&self) -> Recent {
        self.recent
    }

    /// Codes a value of `column`, which may be the next new one, and appends it.
    #[inline(always)]
    pub fn code<'a>(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        column: usize,
        route: Route,
        script: &mut impl FieldSource<'a>,
        known: &[u8],
    ) -> Result<(), Fault> {
        if column == self.columns.len() {
            let recipe = Recipe::code(&mut shared.symbols, column, script.recipe(column))?;
            self.columns.try_reserve(1)?;
            self.columns.push(Column { recipe, ..Column::default() });
        }
        let (recipe, mut contexts) = (&self.columns[column].recipe, [0; MAX_CONTEXTS]);
        let contexts = self.contexts(column, route, &mut contexts);
        let steady = recipe.is_steady.then(|| contexts[recipe.contexts.len()]);

        let key = if let Base::Keyed(key) = &recipe.base {
            Some(self.hash(!contexts[0], key))
        } else {
            None
        };
        let base = match recipe.base {
            Base::Zero => 0,
            _ => key
                .and_then(|key| self.memos.get(key))
                .unwrap_or(self.facts[column].operand(Operand::Latest)),
        };
        let terms =
            recipe.terms.iter().map(|term| term.of(self.facts[term.column].operand(term.operand)));
        let predicted = terms.fold(base, i64::wrapping_add);

        let mut case = Case { column, contexts, predicted, steady, known };
        let mut number = None;
        if recipe.kind == ColumnKind::Numbers {
            number = self.number(shared, &case, script)?;
            case.steady = None;
        }
        let value = match number {
            Some(number) => number,
            None => self.listed_value(shared, &case, script)?,
        };

        let facts = &mut self.facts[column];
        facts.span = value.span;
        if value.is_number {
            facts.note_number(value.hash, value.number, predicted);
            key.inspect(|&key| self.memos.set(key, value.number));
        } else {
            facts.note_text(value.hash);
        }
        self.recent.push(facts);
        let surprises = &mut self.columns[column].surprises;
        *surprises = *surprises << 8 | facts.attribute(Attribute::Surprise) & 0xff;
        Ok(())
    }

    #[inline(always)]
    fn hash(&self, seed: u64, context: &[Feature]) -> u64 {
        context.iter().fold(seed, |hash, fact| {
            hash_combine(hash, self.facts[fact.column].attribute(fact.attribute))
        })
    }

    /// The column alone, then the recipe's contexts, and then those of the depth.
    #[inline(always)]
    fn contexts<'a>(
        &self,
        column: usize,
        route: Route,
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
                route.turns[1] ^ recent.surprises & 0xff,
                recent.values(2),
                recent.values(8),
            ] {
                room[count] = hash_combine(alone.wrapping_add(count as u64), context);
                count += 1;
            }
        }
        &room[..count]
    }

    /// What a steady column last had in its context: a residual, or a place in its list.
    #[inline(always)]
    fn usual(&self, case: &Case) -> Option<i64> {
        let (context, own) = (case.steady?, &self.columns[case.column]);
        if own.recipe.contexts.is_empty() { own.last } else { self.memos.get(context) }
    }

    #[inline(always)]
    fn remember(&mut self, case: &Case, last: i64) {
        match (case.steady, &mut self.columns[case.column]) {
            (None, _) => {}
            (Some(_), own) if own.recipe.contexts.is_empty() => own.last = Some(last),
            (Some(context), _) => self.memos.set(context, last),
        }
    }

    /// Codes and appends a value that is in no list.
    fn new_value<'a>(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        case: &Case,
        script: &mut impl FieldSource<'a>,
    ) -> Result<Value, Fault> {
        let &Case { column, contexts, known, .. } = case;
        if self.columns[column].recipe.kind == ColumnKind::ListedNumbers
            && let Some(value) = self.number(shared, &Case { steady: None, ..*case }, script)?
        {
            return Ok(value);
        }
        let recipe = &self.columns[column].recipe;
        let parent = if recipe.contexts.is_empty() { !contexts[0] } else { contexts[1] };
        let [kind, parent] = [contexts[0], parent].map(|context| hash_combine(context, u32::MAX));
        let likenesses = [Some(column), recipe.source].map(|column| Some(self.facts[column?].span));
        let span = shared.text.spell(
            &mut shared.symbols,
            &Setting { column, kind, parent, likenesses },
            known,
        )?;
        Ok(Value::text(span, (hash_bytes(&shared.text[span.range()]) >> 32) as u32))
    }

    /// Codes whether the value is a number, and if so codes and appends it.
    fn number<'a>(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        case: &Case,
        script: &mut impl FieldSource<'a>,
    ) -> Result<Option<Value>, Fault> {
        let &Case { column, contexts, predicted, known, .. } = case;
        let known = script.number(column, known);
        let residual = known.map(|known| known.number.wrapping_sub(predicted));
        let (usual, own) = (self.usual(case), &mut self.columns[column]);
        let residual = match usual {
            Some(usual)
                if own.passes_gate(&mut shared.symbols.coder, residual == Some(usual))? =>
            {
                usual
            }
            _ => {
                let estimate =
                    Estimate { column, contexts, predicted, precision: own.recipe.precision };
                let Some(residual) = shared.symbols.residual(estimate, residual)? else {
                    return Ok(None);
                };
                self.remember(case, residual);
                residual
            }
        };
        let (number, own) = (predicted.wrapping_add(residual), &mut self.columns[column]);
        let numeral =
            Numeral { number, column, decimals: own.recipe.decimals, before: self.recent.value };
        let span =
            self.form_model.spell(shared, &mut own.forms, numeral, known.unwrap_or_default())?;
        Ok(Some(Value {
            span,
            hash: (hash_combine(number as u64, 0) >> 32) as u32,
            is_number: true,
            number,
        }))
    }
}
