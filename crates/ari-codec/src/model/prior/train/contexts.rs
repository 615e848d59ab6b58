//! Which contexts a prior gets. Its file lists them, so a later trainer may choose others.

use crate::model::prior::features::Context;
use crate::model::prior::features::Feature::{self, *};

pub type Contexts = [Context; 10];

const fn of(first: Feature, second: Feature, third: Feature) -> Context {
    [first as u8, second as u8, third as u8]
}

const fn only(feature: Feature) -> Context {
    of(feature, Nothing, Nothing)
}

/// The first two are the gates.
const TEXT: Contexts = [
    of(Last3, Key, Nothing),
    only(Last6),
    only(Last4),
    only(Last2),
    only(Last1),
    of(Word, PreviousWord, Nothing),
    of(Shape, Run, Key),
    of(Word, Key, Nothing),
    of(FirstWord, Field, Run),
    only(Line),
];

/// Binary records have their fields at fixed positions.
const BINARY: Contexts = {
    let mut contexts = TEXT;
    contexts[7] = only(Sparse);
    contexts[8] = only(Position);
    contexts[9] = of(Position, Last1, Nothing);
    contexts
};

/// Chooses the contexts for samples with this histogram of bytes.
pub fn for_histogram(counts: &[usize; 256]) -> &'static Contexts {
    let controls: usize = counts[..usize::from(b'\t')].iter().sum();
    if controls * 64 > counts.iter().sum() { &BINARY } else { &TEXT }
}
