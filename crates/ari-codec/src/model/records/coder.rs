//! Encoding and decoding of mixed nibbles and flags behind one trait.
//!
//! The mixer mostly waits for memory. An encoder knows its symbols before they are mixed, so it
//! queues them, and prefetches the statistics of a whole batch.

use ari_core::{RangeDecoder, RangeEncoder};

use super::mixer::{MAX_CONTEXTS, Mixer, NibbleContexts};
use crate::Fault;
use crate::base::simd::{Isa, dispatch_wide};
use crate::entropy::nibble::{DeferredEncoder, NibbleCoder};

/// So many nibbles are mixed at a time, and their frequencies are prefetched so many ahead.
const BATCH: usize = 64;
const AHEAD: usize = 4;

/// Encodes or decodes. Each method returns the value, which an encoder takes from `known`.
pub trait FieldCoder {
    /// Whether the `known` arguments are used.
    const IS_ENCODER: bool;

    /// Codes a flag, given the probability `p0` that it is false, in 65,536ths and not 0.
    fn flag(&mut self, p0: u16, known: bool) -> Result<bool, Fault>;
    /// Codes `count` raw bits, which are at most eight.
    fn bits(&mut self, count: u32, known: u8) -> Result<u8, Fault>;
    fn nibble(
        &mut self,
        mixer: &mut Mixer,
        query: &NibbleContexts,
        known: usize,
    ) -> Result<usize, Fault>;
    /// Brings `mixer` up to date with all the nibbles so far.
    fn settle(&mut self, mixer: &mut Mixer) -> Result<(), Fault>;
}

impl FieldCoder for RangeDecoder<&[u8]> {
    const IS_ENCODER: bool = false;

    #[inline(always)]
    fn flag(&mut self, p0: u16, known: bool) -> Result<bool, Fault> {
        NibbleCoder::flag(self, p0, known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u8) -> Result<u8, Fault> {
        NibbleCoder::bits(self, count, 0).map(|bits| bits as u8)
    }

    #[inline]
    fn nibble(
        &mut self,
        mixer: &mut Mixer,
        query: &NibbleContexts,
        known: usize,
    ) -> Result<usize, Fault> {
        dispatch_wide!(|isa| mixer.code_nibble(isa, self, query, known))
    }

    fn settle(&mut self, _: &mut Mixer) -> Result<(), Fault> {
        Ok(())
    }
}

pub struct QueuedEncoder {
    pub encoder: DeferredEncoder,
    nibbles: Vec<QueuedNibble>,
    /// The contexts of all those, end to end.
    contexts: Vec<u64>,
    unmixed: Vec<Unmixed>,
    /// How many nibbles have been mixed.
    pub mixed: usize,
}

struct QueuedNibble {
    /// Without its contexts.
    query: NibbleContexts<'static>,
    contexts: std::ops::Range<usize>,
    known: usize,
    /// How many of the queued unmixed symbols come before it.
    unmixed: usize,
}

/// A symbol that needs no mixer.
enum Unmixed {
    Flag { p0: u16, known: bool },
    Bits { count: u8, known: u8 },
}

impl QueuedEncoder {
    pub fn new() -> Self {
        Self {
            encoder: DeferredEncoder::new(RangeEncoder::new()),
            nibbles: Vec::with_capacity(BATCH),
            contexts: Vec::with_capacity(BATCH * MAX_CONTEXTS),
            unmixed: Vec::new(),
            mixed: 0,
        }
    }

    #[inline(always)]
    fn mix(&mut self, isa: impl Isa, mixer: &mut Mixer) -> Result<(), Fault> {
        let Self { encoder, nibbles, contexts, unmixed, .. } = self;
        for nibble in &*nibbles {
            mixer.prefetch_slots(isa, &contexts[nibble.contexts.clone()], nibble.query.prefix);
        }
        let mut written = 0;
        for (number, nibble) in nibbles.iter().enumerate() {
            if let Some(later) = nibbles.get(number + AHEAD) {
                mixer.prefetch_rows(isa, &contexts[later.contexts.clone()], later.query.prefix);
            }
            write(
                &unmixed[std::mem::replace(&mut written, nibble.unmixed)..nibble.unmixed],
                encoder,
            )?;
            let contexts = &contexts[nibble.contexts.clone()];
            mixer.code_nibble(
                isa,
                encoder,
                &NibbleContexts { contexts, ..nibble.query },
                nibble.known,
            )?;
        }
        write(&unmixed[written..], encoder)
    }
}

#[inline(always)]
fn write(symbols: &[Unmixed], encoder: &mut DeferredEncoder) -> Result<(), Fault> {
    symbols.iter().try_for_each(|symbol| match *symbol {
        Unmixed::Flag { p0, known } => encoder.flag(p0, known).map(drop),
        Unmixed::Bits { count, known } => encoder.bits(count.into(), known.into()).map(drop),
    })
}

impl FieldCoder for QueuedEncoder {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn flag(&mut self, p0: u16, known: bool) -> Result<bool, Fault> {
        self.unmixed.push(Unmixed::Flag { p0, known });
        Ok(known)
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, known: u8) -> Result<u8, Fault> {
        self.unmixed.push(Unmixed::Bits { count: count as u8, known });
        Ok(known)
    }

    #[inline]
    fn nibble(
        &mut self,
        mixer: &mut Mixer,
        query: &NibbleContexts,
        known: usize,
    ) -> Result<usize, Fault> {
        let start = self.contexts.len();
        self.contexts.extend(query.contexts.iter().copied());
        let (contexts, unmixed) = (start..self.contexts.len(), self.unmixed.len());
        let query = NibbleContexts { contexts: &[], ..*query };
        self.nibbles.push(QueuedNibble { query, contexts, known, unmixed });
        if self.nibbles.len() == BATCH {
            self.settle(mixer)?;
        }
        Ok(known)
    }

    fn settle(&mut self, mixer: &mut Mixer) -> Result<(), Fault> {
        let queue = &mut *self;
        dispatch_wide!(|isa| queue.mix(isa, mixer))?;
        self.mixed += self.nibbles.len();
        self.nibbles.clear();
        self.contexts.clear();
        self.unmixed.clear();
        Ok(())
    }
}
