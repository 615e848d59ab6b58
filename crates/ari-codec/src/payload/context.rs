//! What travels with a block, down to every payload inside it.

use crate::Monitor;
use crate::model::prior::PriorModel;
use crate::recompress::reference::Reference;

/// All that coding a block draws on besides its bytes.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Follows the work, and lends it threads.
    pub monitor: &'a dyn Monitor,
    /// A decoder needs the one that the encoder had.
    pub prior: Option<Prior<'a>>,
    /// What deltas are decoded against. An encoder has that from `select/delta/`.
    pub reference: Option<&'a Reference>,
}

/// A trained model, and the id by which payloads name it.
#[derive(Clone, Copy)]
pub struct Prior<'a> {
    /// The checksum of its file.
    pub id: [u8; 4],
    /// What the file holds.
    pub model: &'a PriorModel,
}

impl<'a> Context<'a> {
    /// With nothing but a monitor.
    pub fn new(monitor: &'a dyn Monitor) -> Self {
        Self { monitor, prior: None, reference: None }
    }

    /// The same for one stage of the work.
    pub(crate) fn under(self, monitor: &'a dyn Monitor) -> Self {
        Self { monitor, ..self }
    }
}
