//! Block splitting: merges parses into sections while that is cheaper than new histograms, and
//! chooses each section's context modes.

use super::histograms::{Estimate, Histograms, ModeSet, Purpose};
use crate::Fault;
use crate::model::lz::arrays::{SectionWriter, holds};
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;

/// A split is considered after each this many symbols.
const PORTION: usize = 24_000;
const QUICK_PORTION: usize = 80_000;
/// What a section has to save, besides its counts, to be worth the decoder's time.
const SECTION_PENALTY: u64 = 100;

/// Parses that will be written together.
struct Pending {
    parse: Parse,
    histograms: Histograms,
    /// An upper bound on the symbols.
    symbols: usize,
    bytes: u64,
}

impl Pending {
    fn new(modes: ModeSet) -> Self {
        Self { parse: Parse::default(), histograms: Histograms::new(modes), symbols: 0, bytes: 0 }
    }

    fn append(&mut self, parse: &Parse, symbols: usize) {
        if self.symbols == 0 {
            self.parse.clone_from(parse);
        } else {
            self.parse.append(parse);
        }
        self.symbols += symbols;
    }
}

pub struct Encoder<'a> {
    bytes: &'a [u8],
    modes: ModeSet,
    section: Pending,
    portion: Pending,
    writer: SectionWriter<'a>,
}

impl<'a> Encoder<'a> {
    pub fn new(bytes: &'a [u8], modes: ModeSet) -> Self {
        Self {
            bytes,
            modes,
            section: Pending::new(modes),
            portion: Pending::new(modes),
            writer: SectionWriter::new(bytes),
        }
    }

    pub fn push(&mut self, parse: &Parse) -> Result<(), Fault> {
        self.portion.append(parse, parse.literal_count() + 5 * parse.tokens.len());
        let portion = if self.modes == ModeSet::Quick { QUICK_PORTION } else { PORTION };
        if self.portion.symbols >= portion { self.merge_or_split() } else { Ok(()) }
    }

    /// Appends the code to `payload`.
    pub fn finish(mut self, payload: &mut Vec<u8>) -> Result<(), Fault> {
        self.merge_or_split()?;
        self.write_section()?;
        self.writer.finish(payload)
    }

    /// Adds the portion to the section, or starts the next with it if that is cheaper.
    fn merge_or_split(&mut self) -> Result<(), Fault> {
        let mut portion = std::mem::replace(&mut self.portion, Pending::new(self.modes));
        if portion.symbols == 0 {
            return Ok(());
        }
        portion.histograms.add(self.bytes, &portion.parse);
        portion.bytes = portion.histograms.cheapest(&self.writer.clusters, Purpose::Writing).bytes;
        if self.section.symbols > 0 && holds(self.section.symbols + portion.symbols) {
            let mut histograms = self.section.histograms.clone();
            histograms.add(self.bytes, &portion.parse);
            let bytes = histograms.cheapest(&self.writer.clusters, Purpose::Writing).bytes;
            if bytes <= self.section.bytes + portion.bytes + SECTION_PENALTY {
                self.section.append(&portion.parse, portion.symbols);
                (self.section.histograms, self.section.bytes) = (histograms, bytes);
                return Ok(());
            }
        }
        self.write_section()?;
        self.section = portion;
        Ok(())
    }

    fn write_section(&mut self) -> Result<(), Fault> {
        let Pending { histograms, symbols, .. } = &self.section;
        if *symbols == 0 {
            return Ok(());
        }
        // Each round of k-means improves the clusters a little.
        let mut modes = ContextModes { clusters: self.writer.clusters, ..ContextModes::default() };
        for _ in 0..3 {
            Estimate { modes, .. } = histograms.cheapest(&modes.clusters, Purpose::Writing);
        }
        let Pending { parse, .. } = std::mem::replace(&mut self.section, Pending::new(self.modes));
        self.writer.write(&parse, &modes)
    }
}
