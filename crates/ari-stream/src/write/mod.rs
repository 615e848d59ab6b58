//! Writing a stream: cutting the input into blocks, and encoding each. Also training priors.

mod auto_finish;
mod chunk_matcher;
mod continuations;
mod delta;
mod duplicates;
mod encoder;
mod index;
mod output_queue;
mod slice;
mod trainer;

pub use self::auto_finish::AutoFinishEncoder;
pub use self::encoder::Encoder;
pub use self::slice::{compress, compressed_bound};
pub use self::trainer::{Trained, Trainer};
