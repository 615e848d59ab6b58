//! Priors: a model that is trained on samples, held by both sides, and only read while coding.
//!
//! For each byte, contexts and matches *vote* for the symbols that they have seen follow. Each kind
//! of vote has a trained weight, a symbol's weights add up to its score, and the scores give the
//! odds. `docs/priors.md` explains more.

mod ballot;
mod coder;
mod file;
mod followers;
mod message;
mod model;
mod odds;
mod predictor;
mod recall;
mod symbol;
mod terms;
mod train;

pub use self::model::PriorModel;
pub use self::train::{HeldOut, Samples, train};
