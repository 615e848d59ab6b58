//! What is said of damage that reading has gone on from.

use std::sync::{Arc, Mutex, PoisonError};

use ari_stream::Flaw;

/// So many are spelled out.
const SHOWN: usize = 3;

/// Those of one input. Clones share them.
#[derive(Clone, Default)]
pub struct Flaws(Arc<Mutex<Vec<Flaw>>>);

impl Flaws {
    /// A callback for the library's `on_flaw`. An input may be read twice.
    pub fn listener(&self) -> impl Fn(Flaw) + Send + Sync + use<> {
        let flaws = self.0.clone();
        move |flaw| {
            let mut flaws = flaws.lock().unwrap_or_else(PoisonError::into_inner);
            if !flaws.iter().rev().take(1 << 10).any(|known| *known == flaw) {
                flaws.push(flaw);
            }
        }
    }

    fn those(&self, is_wanted: impl Fn(&Flaw) -> bool) -> Option<String> {
        let flaws = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut wanted = flaws.iter().filter(|flaw| is_wanted(flaw));
        let mut shown: Vec<_> = wanted.by_ref().take(SHOWN).map(Flaw::to_string).collect();
        shown.extend(
            Some(wanted.count())
                .filter(|&more| more > 0)
                .map(|more| format!("and {more} more such places")),
        );
        (!shown.is_empty()).then(|| shown.join("; "))
    }

    /// The damage that was too much for the parity.
    pub fn unmended(&self) -> Option<String> {
        self.those(|flaw| matches!(flaw, Flaw::BeyondParity { .. } | Flaw::ParityGone { .. }))
    }

    fn of_frames(&self) -> Option<String> {
        self.those(|flaw| !is_of_index(flaw))
    }

    /// After a job that has given all that was asked of it.
    pub fn warning(&self) -> Option<String> {
        let frames = self.of_frames().map(|flaws| match self.unmended() {
            Some(_) => format!("damaged: {flaws}"),
            None => format!(
                "damaged, and mended on the way: {flaws}; decompress --repair restores the file"
            ),
        });
        joined(frames, self.those(is_of_index).map(|flaws| format!("{flaws}; no data is lost")))
    }

    /// After a test in which every block has passed.
    pub fn verdict(&self) -> Option<String> {
        let frames = self
            .of_frames()
            .map(|flaws| format!("damaged: {flaws}; it can be mended with decompress --repair"));
        joined(frames, self.those(is_of_index).map(|flaws| format!("{flaws}; no data is lost")))
    }
}

fn is_of_index(flaw: &Flaw) -> bool {
    matches!(flaw, Flaw::Index { .. })
}

fn joined(one: Option<String>, other: Option<String>) -> Option<String> {
    one.into_iter().chain(other).reduce(|one, other| format!("{one}; {other}"))
}
