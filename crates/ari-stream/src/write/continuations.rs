//! Decides which flushed bytes continue the block before them, and codes those.

use crate::block::{Run, VERIFIES_ALWAYS};
use crate::format::block::Block;
use crate::format::continuation::{MAX_LEN, MAX_RUN_LEN};
use crate::format::holds_a_header;
use crate::{EncodeOptions, Error};

/// Methods that are chosen for speed use the slow model only up to here, and so does noise.
const MAX_LINE: usize = 2 << 10;

pub struct ContinuationEncoder {
    /// The most bytes that open or continue a run. Zero if there can be none.
    max_len: usize,
    max_run_len: usize,
    verify: bool,
    run: Option<Run>,
    /// Decodes what `run` writes, if that is to be verified.
    check: Option<Run>,
}

impl ContinuationEncoder {
    pub fn new(options: &EncodeOptions, block_size: usize) -> Self {
        let memory = Run::MEMORY << u32::from(options.verify);
        let max_len = match options.method.codec() {
            _ if memory > options.resources.memory_limit || options.has_deltas() => 0,
            "bwt" | "cm" | "ppm" => MAX_LEN,
            _ => MAX_LINE,
        };
        let max_run_len = MAX_RUN_LEN.min(block_size);
        Self {
            max_len,
            max_run_len,
            verify: options.verify || VERIFIES_ALWAYS,
            run: None,
            check: None,
        }
    }

    /// Whether a block of `len` bytes might open a run.
    pub fn is_short(&self, len: usize) -> bool {
        len <= self.max_len
    }

    /// Opens a run after `block`, which is short and the last one written.
    pub fn open(&mut self, block: &Block, original: &[u8]) {
        let run = || Run::after(&block.header, original).filter(|_| !is_long_noise(block));
        (self.run, self.check) = (run(), self.verify.then(run).flatten());
    }

    pub fn close(&mut self) {
        (self.run, self.check) = (None, None);
    }

    /// The continuation for `original`, unless it has to be an ordinary block.
    pub fn encode(&mut self, original: &[u8]) -> Result<Option<Block>, Error> {
        let len = original.len();
        let fits = |run: &&mut Run| run.has_room(len) && run.len() + len <= self.max_run_len;
        let is_suited = self.is_short(len) && !holds_a_header(original);
        let Some(run) = self.run.as_mut().filter(fits).filter(|_| is_suited) else {
            return Ok(None);
        };
        let block = run.encode(original).map_err(|_| Error::OutOfMemory)?;
        match self.check.as_mut().map(|check| check.decode(&block, 0)) {
            Some(Err(Error::OutOfMemory)) => return Err(Error::OutOfMemory),
            Some(outcome) if !outcome.as_deref().is_ok_and(|decoded| decoded == original) => {
                return Err(Error::VerifyFailed { offset: block.header.shape.offset });
            }
            _ if is_long_noise(&block) => self.close(),
            _ => {}
        }
        Ok(Some(block))
    }
}

fn is_long_noise(block: &Block) -> bool {
    block.payload.len() > MAX_LINE && block.payload.len() == block.header.shape.original_len
}
