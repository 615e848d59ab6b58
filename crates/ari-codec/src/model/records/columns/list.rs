//! Codes a value by its place among those that its column, or another, has had.

use super::super::lookup::same;
use super::super::recipe::{Attribute, ColumnKind};
use super::super::symbols::{Guess, Guesses, MAX_LISTED, Origin, Stage};
use super::super::{Depth, FieldSource, NO_VALUE, Shared};
use super::{Case, Columns, Value};
use crate::Fault;
use crate::entropy::nibble::NibbleCoder;
use crate::model::common::hashing::{hash_bytes, hash_combine};

/// No more values are listed, in all lists together.
const MAX_VALUES: usize = 4 * MAX_LISTED;
/// A shorter word, or number, is cheaper to code anew than to borrow.
const MIN_BORROWED_WORD: usize = 5;
const MIN_BORROWED_NUMBER: usize = 8;

pub fn memory(len: usize) -> usize {
    len.min(MAX_VALUES) * 2 * size_of::<Value>()
}

#[derive(Default)]
pub struct List {
    values: Vec<Value>,
    /// The places of the last two different ones.
    recent: [usize; 2],
    /// For those and the newest, a bit for each time that it has been right.
    hits: [u8; 3],
}

/// A value in another column's list.
#[derive(Clone, Copy, Default)]
struct Loan {
    lender: usize,
    /// How many have come after it there.
    later: usize,
}

impl Columns {
    /// Codes and appends a value, and lists it if it is new.
    #[inline(always)]
    pub(super) fn listed_value<'a, C: NibbleCoder>(
        &mut self,
        shared: &mut Shared<C>,
        case: &Case,
        script: &mut impl FieldSource<'a>,
    ) -> Result<Value, Fault> {
        let (usual, own) = (self.usual(case), &mut self.columns[case.column]);
        if let Some(&value) = usual.and_then(|place| own.list.values.get(place as usize)) {
            let is_usual = C::IS_ENCODER && same(&shared.text[value.span.range()], case.known);
            if own.passes_gate(&mut shared.symbols.coder, is_usual)? {
                shared.text.repeat(value.span);
                return Ok(value);
            }
        }
        self.unusual_value(shared, case, script)
    }

    fn unusual_value<'a, C: NibbleCoder>(
        &mut self,
        shared: &mut Shared<C>,
        case: &Case,
        script: &mut impl FieldSource<'a>,
    ) -> Result<Value, Fault> {
        let column = case.column;
        let hash = if C::IS_ENCODER { hash_bytes(case.known) } else { 0 };
        let (origin, loan) = if C::IS_ENCODER {
            self.look_up(shared, case, hash)
        } else {
            (Origin::New, Loan::default())
        };
        let origin = self.origin(shared, case, origin)?;
        let own = &self.columns[column];
        let (value, place) = match origin {
            Origin::Listed(place) => {
                (*own.list.values.get(place).ok_or(Fault::Corrupt("value index"))?, Some(place))
            }
            Origin::Copied => {
                let source =
                    &self.facts[own.recipe.source.ok_or(Fault::Corrupt("source column"))?];
                shared.text.repeat(source.span);
                return Ok(Value::text(source.span, source.attribute(Attribute::Value)));
            }
            Origin::Borrowed => (self.borrow(shared, column, loan)?, None),
            Origin::New => (self.new_value(shared, case, script)?, None),
        };
        if origin != Origin::New {
            shared.text.repeat(value.span);
        }

        let list = &mut self.columns[column].list;
        let place = match place {
            Some(place) => place,
            None if self.listed == MAX_VALUES || list.values.len() == MAX_LISTED => {
                return Ok(value);
            }
            None => {
                let place = list.values.len();
                list.values.try_reserve(1)?;
                list.values.push(value);
                self.listed += 1;
                if C::IS_ENCODER {
                    shared.directory.set(hash_combine(hash, column as u32), place);
                    shared.directory.set(hash, column);
                }
                place
            }
        };
        if place != list.recent[0] {
            list.recent = [place, list.recent[0]];
        }
        self.remember(case, place as i64);
        Ok(value)
    }

    /// Where the encoder finds the known value, which has this `hash`.
    #[inline(always)]
    fn look_up<C>(
        &self,
        shared: &Shared<C>,
        &Case { column, known, .. }: &Case,
        hash: u64,
    ) -> (Origin, Loan) {
        let place_in = |column: usize| {
            let place = shared.directory.get(hash_combine(hash, column as u32))?;
            let value = self.columns.get(column)?.list.values.get(place)?;
            same(&shared.text[value.span.range()], known).then_some(place)
        };
        let recipe = &self.columns[column].recipe;
        let least =
            if recipe.kind == ColumnKind::Words { MIN_BORROWED_WORD } else { MIN_BORROWED_NUMBER };
        if recipe
            .source
            .is_some_and(|source| same(&shared.text[self.facts[source].span.range()], known))
        {
            (Origin::Copied, Loan::default())
        } else if let Some(place) = place_in(column) {
            (Origin::Listed(place), Loan::default())
        } else if known.len() >= least
            && let Some(lender) = shared.directory.get(hash)
            && let Some(place) = place_in(lender)
        {
            (
                Origin::Borrowed,
                Loan { lender, later: self.columns[lender].list.values.len() - 1 - place },
            )
        } else {
            (Origin::New, Loan::default())
        }
    }

    #[inline(always)]
    fn origin(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        case: &Case,
        known: Origin,
    ) -> Result<Origin, Fault> {
        let list = &mut self.columns[case.column].list;
        let Some(newest) = list.values.len().checked_sub(1) else {
            // All columns start alike.
            return shared.symbols.origin(
                Stage::Value,
                NO_VALUE,
                &[Stage::Value.seed()],
                Guesses::default(),
                known,
            );
        };
        let places = [list.recent[0], list.recent[1], newest];
        let guess =
            |input: usize| Some(Guess { place: places[input], trust: list.hits[input] % 16 });
        let guesses = [guess(0), guess(1), guess(2).filter(|_| self.depth == Depth::Thorough)];
        let origin =
            shared.symbols.origin(Stage::Value, case.column, case.contexts, guesses, known)?;
        for (hits, place) in list.hits.iter_mut().zip(places) {
            *hits = *hits << 1 | u8::from(origin == Origin::Listed(place));
        }
        Ok(origin)
    }

    fn borrow(
        &self,
        shared: &mut Shared<impl NibbleCoder>,
        column: usize,
        known: Loan,
    ) -> Result<Value, Fault> {
        let [any, alone] =
            [u32::MAX, column as u32].map(|column| hash_combine(Stage::Loan.seed(), column));
        let lender = shared.symbols.count(Stage::Loan, column, &[any, alone], known.lender)?;
        let contexts = [!any, !alone, hash_combine(alone, lender as u32)];
        let later = shared.symbols.count(Stage::Loan, column, &contexts, known.later)?;
        let values = &self.columns.get(lender).ok_or(Fault::Corrupt("column index"))?.list.values;
        values.iter().nth_back(later).copied().ok_or(Fault::Corrupt("value index"))
    }
}
