//! Chooses the columns of free text, whose new strings go to the ordinary codec.

use super::super::split::Fields;
use super::ColumnPlan;
use super::sample::{ColumnSample, Series};
use crate::Fault;
use crate::model::common::hashing::hash_bytes;
use crate::select::encode::bitmap::HashBitmap;

/// The model of strings is so slow that it may have only one byte in this many.
const MODELLED_SHARE: usize = 10;

/// Marks the columns with the most new text, until the others have little. All fields are counted,
/// since values are new more often in a sample.
pub fn choose(
    fields: &Fields,
    sample: &ColumnSample,
    plans: &mut [ColumnPlan],
) -> Result<(), Fault> {
    let may_have_text = |(plan, series): (&ColumnPlan, &Series)| {
        plan.notation.is_none() && 32 * series.distinct >= series.len()
    };
    let is_counted: Vec<_> = plans.iter().zip(&sample.series).map(may_have_text).collect();
    let (mut seen, mut new_lens) = (HashBitmap::new(fields.len() / 2)?, vec![0; plans.len()]);
    for field in (0..fields.len()).filter_map(|index| fields.get(index)) {
        if is_counted[field.column] && !plans[field.column].template.fits(field.value) {
            let is_new = seen.insert(hash_bytes(field.value));
            new_lens[field.column] += usize::from(is_new) * field.value.len();
        }
    }
    let mut columns: Vec<_> = (0..plans.len()).collect();
    columns.sort_by_key(|&column| new_lens[column]);
    let mut modelled = 0;
    for column in columns {
        modelled += new_lens[column];
        plans[column].is_free_text = modelled > fields.text.len() / MODELLED_SHARE;
    }
    Ok(())
}
