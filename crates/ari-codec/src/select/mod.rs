//! The encoder's choices: levels, detection and trials. None of it is part of the format, so all of
//! it may improve, and nothing that decodes imports it.

pub mod embedded;
mod levels;
pub mod models;
pub mod plan;

use self::embedded::Formats;
pub use self::levels::Level;
use crate::payload::simple::STORED;
use crate::payload::{Prior, prior};
use crate::{Coded, Context, Fault, Monitor, Unwatched};

/// A longer block teaches an ordinary codec as much as a prior could, and in less time.
const MAX_MESSAGE: usize = 1 << 20;

impl Level {
    /// The most that [`Level::encode`] takes for `len` bytes, besides them and the payload.
    pub fn memory(self, formats: &Formats, len: usize, has_prior: bool) -> u64 {
        let message = len.min(MAX_MESSAGE);
        let for_prior = prior::memory(message) + 8 * message as u64 + len as u64;
        match formats.is_empty() {
            true => self.model_memory(len) + if has_prior { for_prior } else { 0 },
            false => formats.memory(|len| self.model_memory(len)),
        }
    }

    /// Codes `block`, which is not empty, and in which a scan has found `formats`. The payload is
    /// never longer than the block.
    pub fn encode(self, block: &[u8], formats: &Formats, context: Context) -> Result<Coded, Fault> {
        if let Some(prior) = context.prior {
            return self.encode_with_prior(prior, block, context.monitor);
        }
        let plainly = |bytes: &[u8], monitor: &dyn Monitor| self.encode_plainly(bytes, monitor);
        let opened = embedded::pack(block, formats, &plainly, context.monitor)?;
        opened.map_or_else(|| plainly(block, context.monitor), Ok)
    }

    fn encode_plainly(self, bytes: &[u8], monitor: &dyn Monitor) -> Result<Coded, Fault> {
        self.model_for(bytes)?.code_or_store(bytes, monitor)
    }

    /// As a message or plainly, whichever is shorter. If that saves too little to pay for the
    /// prior's id, the block names no prior.
    fn encode_with_prior(
        self,
        prior: Prior,
        block: &[u8],
        monitor: &dyn Monitor,
    ) -> Result<Coded, Fault> {
        let is_message = block.len() <= MAX_MESSAGE;
        let message = is_message.then(|| prior.model.encode(block, monitor)).transpose()?;
        let plain = self.encode_plainly(block, if is_message { &Unwatched } else { monitor })?;
        let named = match message {
            Some(code) if code.len() <= plain.payload.len() + 2 => {
                prior::message(prior, &code, block.len())
            }
            _ if plain.coding.codec == STORED.id => return Ok(plain),
            _ => prior::wrap(prior, &plain)?,
        };
        Ok(if named.payload.len() <= block.len() { named } else { plain })
    }
}
