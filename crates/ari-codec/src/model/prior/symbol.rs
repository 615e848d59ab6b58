//! What a prior predicts: the next byte of a message, or that there is none.

/// A byte's value, or [`END`].
pub type Symbol = usize;

pub const END: Symbol = 256;
pub const SYMBOLS: usize = END + 1;

/// The bytes of `message`, and then its end.
pub fn symbols(message: &[u8]) -> impl Iterator<Item = Symbol> {
    message.iter().map(|&byte| Symbol::from(byte)).chain([END])
}
