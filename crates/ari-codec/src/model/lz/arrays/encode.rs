//! Gathers parses into sections, and chooses the context modes of each.

use super::holds;
use super::sections::SectionWriter;
use crate::Fault;
use crate::model::lz::histograms::{Estimate, Histograms, ModeSet, Purpose};
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;

/// Whether to start a new section is asked each time that this many symbols have come.
const PORTION: usize = 24_000;
const QUICK_PORTION: usize = 80_000;
/// What a section has to save, besides its counts, to be worth the decoder's time.
const SECTION_PENALTY: u64 = 100;

/// Parses that will be written together.
struct Segment {
    parse: Parse,
    histograms: Histograms,
    /// At most this many.
    symbols: usize,
    bytes: u64,
}

impl Segment {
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
    section: Segment,
    portion: Segment,
    writer: SectionWriter<'a>,
}

impl<'a> Encoder<'a> {
    pub fn new(bytes: &'a [u8], modes: ModeSet) -> Self {
        Self {
            bytes,
            modes,
            section: Segment::new(modes),
            portion: Segment::new(modes),
            writer: SectionWriter::new(bytes),
        }
    }

    pub fn push(&mut self, parse: &Parse) -> Result<(), Fault> {
        self.portion.append(parse, parse.literal_count() + 5 * parse.tokens.len());
        let portion = if self.modes == ModeSet::Quick { QUICK_PORTION } else { PORTION };
        if self.portion.symbols >= portion { self.place_portion() } else { Ok(()) }
    }

    /// Appends the code to `payload`.
    pub fn finish(mut self, payload: &mut Vec<u8>) -> Result<(), Fault> {
        self.place_portion()?;
        self.write_section()?;
        self.writer.finish(payload)
    }

    /// Adds the portion to the section, or starts the next with it if that is cheaper.
    fn place_portion(&mut self) -> Result<(), Fault> {
        let mut portion = std::mem::replace(&mut self.portion, Segment::new(self.modes));
        if portion.symbols == 0 {
            return Ok(());
        }
        portion.histograms.add(self.bytes, &portion.parse);
        portion.bytes = portion.histograms.cheapest(&self.writer.groups, Purpose::Writing).bytes;
        if self.section.symbols > 0 && holds(self.section.symbols + portion.symbols) {
            let mut histograms = self.section.histograms.clone();
            histograms.add(self.bytes, &portion.parse);
            let bytes = histograms.cheapest(&self.writer.groups, Purpose::Writing).bytes;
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
        let Segment { histograms, symbols, .. } = &self.section;
        if *symbols == 0 {
            return Ok(());
        }
        // Each round improves the groups a little.
        let mut modes = ContextModes { groups: self.writer.groups, ..ContextModes::default() };
        for _ in 0..3 {
            Estimate { modes, .. } = histograms.cheapest(&modes.groups, Purpose::Writing);
        }
        let Segment { parse, .. } = std::mem::replace(&mut self.section, Segment::new(self.modes));
        self.writer.write(&parse, &modes)
    }
}
