//! The encoder's search for a parse: match finders, parsers, prices and block splitting.
//!
//! `effort` chooses between the greedy and lazy parsers in `fast`, and `parser`, which runs the
//! match `finder` and the `optimal` parser under `prices` that it takes from `histograms`.

mod cost;
pub mod effort;
mod emit;
pub mod fast;
mod finder;
pub mod histograms;
mod literals;
mod optimal;
pub mod parser;
mod prices;
pub mod sections;
