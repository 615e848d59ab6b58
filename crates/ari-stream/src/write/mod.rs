//! Writing a stream: cutting the input into blocks, and packing each. Also training priors.

mod auto_finish;
mod continuer;
mod differ;
mod encoder;
mod index;
mod outbox;
mod packer;
mod slice;
mod trainer;

pub use self::auto_finish::AutoFinishEncoder;
pub use self::encoder::Encoder;
pub use self::slice::{compress, compressed_bound};
pub use self::trainer::{Trained, Trainer};
