//! Finds the formats that are compressed already, and takes apart those that gain by it.

mod extents;
mod formats;
mod pack;
mod photos;
mod scanner;
mod signature;
#[cfg(test)]
mod tests;

pub use self::formats::Formats;
pub use self::pack::pack;
pub use self::scanner::Scanner;
