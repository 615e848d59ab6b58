//! Opening inputs and writing outputs so that nothing is ever lost.

mod input;
mod output;
mod replay;
mod sparse;
mod staged;
mod temporary;
mod walk;

use std::path::Path;

pub use self::input::Input;
pub use self::output::Output;
pub use self::replay::Replay;
pub use self::staged::Replace;
pub use self::walk::walk;

/// Whether the name stands for stdin or stdout.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}
