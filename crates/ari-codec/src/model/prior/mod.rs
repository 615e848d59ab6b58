//! Priors: a static context-mixing model for short messages, trained on samples and held by both
//! sides. `docs/how-it-works/priors.md` is an introduction.
//!
//! It is a log-linear (maximum-entropy) model of whole bytes. Contexts and match models each name
//! the symbols that they have seen follow. Each such *input* has a trained weight, a symbol's
//! weights add up to its score, and a softmax of the scores gives the distribution.

mod cdf;
mod coder;
mod context_table;
mod features;
mod file;
mod inputs;
mod matcher;
mod message;
mod model;
mod predictor;
mod symbol;
mod train;

pub use self::model::PriorModel;
pub use self::train::{HeldOut, Samples, train};
