//! Formats that are compressed already, taken apart so that a better model can code what they hold.
//!
//! A [`Scout`] finds them. `pack` cuts them out of the block, and `layout` says where they were.
//! What comes out of deflate streams is coded in batches, each of which may hold formats again.

mod extents;
mod layout;
mod pack;
mod photos;
mod scout;
mod signature;
mod survey;
#[cfg(test)]
mod tests;
mod unpack;

pub(crate) use self::pack::pack;
pub use self::scout::Scout;
pub use self::survey::Survey;
pub(super) use self::unpack::needs;
use super::{Codec, Coded, Coding};
use crate::{Fault, Monitor};

/// Its memory depends on the payload: see [`Coding::needs`].
pub const EMBEDDED: Codec = Codec {
    id: CODING.codec,
    name: "embedded",
    is_model: false,
    tunings: 0..=0,
    encode,
    decode: |_, payload, original, monitor| unpack::unpack(payload, original, monitor),
    memory: |_, _| 0,
    decoding_memory: None,
};

const CODING: Coding = Coding { codec: super::NESTING, tuning: 0 };

/// How many payloads of this codec may lie one inside another.
const MAX_DEPTH: usize = 3;
/// The most plain bytes in one batch.
const MAX_BATCH: usize = 64 << 20;

/// The most plain bytes in all the batches of a block of `len` bytes, at all depths. It bounds the
/// time that a block can take.
fn max_inflated(len: usize) -> u64 {
    128 * len as u64 + (4 << 20)
}

/// For a block on its own, with the quickest block sorting inside. A strategy has its own choice.
fn encode(_: u8, original: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
    let sorting = Coding { codec: super::BWT.id, tuning: 0 };
    let inner = |bytes: &[u8], monitor: &dyn Monitor| {
        Coded::new(sorting, crate::finding::OTHER, bytes, monitor)
    };
    let survey = Scout::new(MAX_BATCH).survey(original)?;
    let coded = pack(original, &survey, &inner, monitor)?;
    coded.map(|coded| coded.payload).ok_or(Fault::Incompressible)
}

/// Passes on the progress of one step, as `len` of the `whole` bytes, after `done` others.
#[derive(Clone, Copy)]
struct Stage<'a> {
    monitor: &'a dyn Monitor,
    done: usize,
    len: usize,
    whole: usize,
}

impl<'a> Stage<'a> {
    fn first(monitor: &'a dyn Monitor, whole: usize) -> Self {
        Self { monitor, done: 0, len: 0, whole }
    }

    /// Moves on to a step for the next `len` bytes.
    fn next(&mut self, len: usize) -> Self {
        let step = Self { len, ..*self };
        self.done += len;
        step
    }
}

impl Monitor for Stage<'_> {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        let share = self.len as u64 * done as u64 / whole.max(1) as u64;
        self.monitor.reach((self.done + share as usize).min(self.whole), self.whole)
    }

    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        self.monitor.run(count, task);
    }

    fn width(&self) -> usize {
        self.monitor.width()
    }
}
