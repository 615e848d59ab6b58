//! File input and atomic output: a failure or a signal never harms an existing file.

mod input;
mod output;
mod replay;
mod source;
mod sparse;
mod spool;
mod staged;
mod temporary;
mod walk;

use std::path::Path;

pub use self::input::Input;
pub use self::output::Output;
pub use self::replay::Replay;
pub use self::source::Source;
pub use self::spool::Spool;
pub use self::staged::Replace;
pub use self::walk::walk;

/// Whether the name stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}
