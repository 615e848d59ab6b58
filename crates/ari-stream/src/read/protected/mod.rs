//! Reading files in which some streams may be protected, as if none were.

mod layout;
#[cfg(test)]
mod tests;
mod unwrapper;
mod view;

pub use self::layout::{Part, by_search as parts_by_search};
pub use self::unwrapper::Unwrapper;
pub use self::view::View;
use crate::{Damage, Error};

/// The first good frame is looked for this far. Other data gets its error no later.
const SEARCH_LEN: usize = 8 << 20;

/// A file with frames in it is ours, whatever is left of its start.
fn as_damage(error: Error) -> Error {
    if matches!(error, Error::NotAri { .. }) { Damage::Header.at(0) } else { error }
}
