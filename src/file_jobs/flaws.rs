//! The messages about damage that did not stop a reader.

use std::sync::{Arc, Mutex, PoisonError};

use ari_stream::Flaw;

/// So many of one kind are spelled out.
const SHOWN: usize = 3;

/// Flaws of one kind share a message.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Repaired,
    BeyondParity,
    Foreign,
    Cut,
    Index,
}

impl Kind {
    fn of(flaw: &Flaw) -> Self {
        match flaw {
            Flaw::Mended { .. } => Self::Repaired,
            Flaw::Foreign { .. } => Self::Foreign,
            Flaw::CutEnd { .. } | Flaw::CutStart { .. } => Self::Cut,
            Flaw::Index { .. } => Self::Index,
            _ => Self::BeyondParity,
        }
    }
}

/// The flaws of one input. Clones share them.
#[derive(Clone, Default)]
pub struct Flaws(Arc<Mutex<Vec<Flaw>>>);

impl Flaws {
    /// A callback for the library's `on_flaw`. It drops repeats, since an input may be read twice.
    pub fn listener(&self) -> impl Fn(Flaw) + Send + Sync + use<> {
        let flaws = self.0.clone();
        move |flaw| {
            let mut flaws = flaws.lock().unwrap_or_else(PoisonError::into_inner);
            if !flaws.iter().rev().take(1 << 10).any(|known| *known == flaw) {
                flaws.push(flaw);
            }
        }
    }

    fn describe(&self, kinds: &[Kind]) -> Option<String> {
        let flaws = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut wanted = flaws.iter().filter(|flaw| kinds.contains(&Kind::of(flaw)));
        let shown: Vec<_> = wanted.by_ref().take(SHOWN).map(Flaw::to_string).collect();
        let more = Some(wanted.count()).filter(|&more| more > 0);
        joined(shown.into_iter().chain(more.map(|more| format!("and {more} more such places"))))
    }

    /// The damage that was too much for the parity.
    pub fn beyond_parity(&self) -> Option<String> {
        self.describe(&[Kind::BeyondParity])
    }

    /// What a repaired file or a recovered original may lack, though it shows no damage itself.
    pub fn omissions(&self) -> Option<String> {
        joined([Kind::Foreign, Kind::Cut].into_iter().flat_map(|kind| self.describe(&[kind])))
    }

    /// The warning after a job that has given all that was asked of it.
    pub fn warning(&self) -> Option<String> {
        self.summary(|flaws| match (self.beyond_parity(), self.describe(&[Kind::Repaired])) {
            (None, Some(_)) => format!(
                "damaged, and mended on the way: {flaws}; decompress --repair restores the file"
            ),
            _ => format!("damaged: {flaws}"),
        })
    }

    /// The error after a test in which every block has passed.
    pub fn verdict(&self) -> Option<String> {
        self.summary(|flaws| format!("damaged: {flaws}; it can be mended with decompress --repair"))
    }

    fn summary(&self, of_frames: impl FnOnce(String) -> String) -> Option<String> {
        let frames = self.describe(&[Kind::Repaired, Kind::BeyondParity, Kind::Foreign]);
        let cuts = self.describe(&[Kind::Cut]);
        let reassurance = if cuts.is_none() { "; no data is lost" } else { "" };
        let indexes = self.describe(&[Kind::Index]).map(|flaws| flaws + reassurance);
        joined([frames.map(of_frames), indexes, cuts].into_iter().flatten())
    }
}

fn joined(parts: impl Iterator<Item = String>) -> Option<String> {
    parts.reduce(|one, other| format!("{one}; {other}"))
}
