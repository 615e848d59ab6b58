//! Writing a stream: cutting the input into blocks, and packing each.

mod auto_finish;
mod encoder;
mod outbox;
mod packer;

pub use self::auto_finish::AutoFinishEncoder;
pub use self::encoder::Encoder;
