//! The encoder's choice of phrases, and its parse of the text into them.

mod bpe;
mod parser;

pub use self::bpe::phrases;
pub use self::parser::Parser;
