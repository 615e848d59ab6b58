//! Writing a stream: cutting the input into blocks, and packing each.

mod encoder;
mod packer;

pub use self::encoder::Encoder;
