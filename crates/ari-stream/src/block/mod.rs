//! Encoding and decoding one block, and what a block takes over from earlier ones of its stream.

mod decode;
mod encode;
mod run;
mod stream;

pub use self::decode::{
    SideInputs, decode, decode_into, decode_sources, is_valid_source, sources_of,
};
pub use self::encode::{BlockEncoder, DeltaBase, DeltaSearch, VERIFIES_ALWAYS};
pub use self::run::Run;
pub use self::stream::StreamState;
