//! The side inputs that are passed down to every payload in a block.

use crate::Monitor;
use crate::model::prior::PriorModel;
use crate::recompress::reference::Reference;

/// What coding a block needs besides its bytes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Receives progress, and lends threads.
    pub monitor: &'a dyn Monitor,
    /// The prior, which must be the one that the encoder had.
    pub prior: Option<Prior<'a>>,
    /// The reference that deltas are decoded against. An encoder has it from `select/delta/`.
    pub reference: Option<&'a Reference>,
}

/// A trained model, and the id by which payloads name it.
#[derive(Clone, Copy)]
pub struct Prior<'a> {
    /// The checksum of its file.
    pub id: [u8; 4],
    /// The parsed file.
    pub model: &'a PriorModel,
}

impl<'a> Context<'a> {
    /// A context with only a monitor.
    pub fn new(monitor: &'a dyn Monitor) -> Self {
        Self { monitor, prior: None, reference: None }
    }

    /// This context with the monitor of one stage.
    pub(crate) fn under(self, monitor: &'a dyn Monitor) -> Self {
        Self { monitor, ..self }
    }
}
