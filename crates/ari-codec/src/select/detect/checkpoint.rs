//! Checkpoints from which a deflate stream can be inflated further.

use crate::Fault;
use crate::recompress::deflate::{Reader, Section, WINDOW};

/// A batch needs more free space than this for a run of a stream to be worth starting in it.
pub const MIN_ROOM: usize = 2 * WINDOW;

/// A position in a deflate stream, with the state to resume there. The default is the start.
#[derive(Clone, Default)]
pub struct Checkpoint {
    pub reader: Reader,
    /// The inflated bytes that precede it.
    pub window: Vec<u8>,
}

impl Checkpoint {
    /// The checkpoint of `reader`, which has inflated up to the end of `plain`.
    pub fn after(reader: Reader, plain: &[u8]) -> Self {
        Self { reader, window: plain[plain.len().saturating_sub(WINDOW)..].to_vec() }
    }

    /// Moves to where the deflate encoder would end if `wanted` were its only limit. Returns how
    /// many inflated bytes it has passed.
    pub fn skip(&mut self, input: &[u8], wanted: usize) -> Result<usize, Fault> {
        let (mut section, mut passed) = (Section::default(), 0);
        while passed < wanted && self.reader.stop().is_none() {
            let (history, enough) = (self.window.len(), (wanted - passed).min(8 * WINDOW));
            self.reader.read(input, &mut section, &mut self.window, history, enough)?;
            self.window.drain(..self.window.len().saturating_sub(WINDOW));
            passed += section.len;
        }
        Ok(passed)
    }
}
