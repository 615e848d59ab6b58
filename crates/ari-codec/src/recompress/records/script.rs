//! Tells the model the fields of some text, and the plans for their columns.

use super::cut::{self, Fields, Passage};
use super::plan::{self, Budget};
use super::read::{Desk, Reader};
use crate::model::records::recipe::Recipe;
use crate::model::records::{self, Depth, Field, Reading};
use crate::{Fault, Monitor};

struct Script<'a> {
    fields: Fields<'a>,
    next: usize,
    recipes: Vec<Recipe>,
    readers: Vec<Option<Reader>>,
    desk: Box<Desk>,
}

impl<'a> records::Script<'a> for Script<'a> {
    #[inline(always)]
    fn next_field(&mut self) -> Field<'a> {
        self.next += 1;
        self.fields.get(self.next - 1).unwrap_or_default()
    }

    fn recipe(&self, column: usize) -> &Recipe {
        &self.recipes[column]
    }

    #[inline(always)]
    fn number(&mut self, column: usize, value: &[u8]) -> Option<Reading<'_>> {
        self.readers[column].as_mut()?.read(value, &mut self.desk)
    }
}

/// The most that coding `len` bytes takes. The plan is made before the model is.
pub fn memory(len: usize, depth: Depth) -> u64 {
    let model = records::memory(len, depth) + 2 * len as u64;
    cut::memory(len) as u64 + model.max(plan::memory(len) as u64)
}

/// Codes `text`, which is the `passages` end to end.
pub fn encode(
    text: &[u8],
    passages: &[Passage],
    depth: Depth,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let fields = cut::cut(text, passages)?;
    let plans = plan::plan(&fields, Budget::of(depth));
    let readers = plans.iter().map(|plan| plan.notation.map(Reader::new)).collect();
    let recipes = plans.into_iter().map(|plan| plan.recipe).collect();
    records::encode(
        text,
        &mut Script { fields, next: 0, recipes, readers, desk: Box::default() },
        depth,
        monitor,
    )
}
