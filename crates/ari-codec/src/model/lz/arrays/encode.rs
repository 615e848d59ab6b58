//! Gathers parses into sections, and writes each.

use ari_core::cost::Histogram;
use ari_core::lanes::rows::{LANES, RowEncoder};

use super::roots::Roots;
use super::{MAX_SYMBOLS, NUMBER_ORDER, filled_with};
use crate::base::bits::BitWriter;
use crate::model::lz::emit::{SymbolSink, emit};
use crate::model::lz::histograms::{Estimate, Histograms, Purpose};
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;
use crate::{Fault, varint};

/// Whether to start a new section is asked each time that this many symbols have come.
const PORTION: usize = 24_000;
/// What a section has to save, besides its counts, to be worth the decoder's time.
const SECTION_PENALTY: u64 = 100;

/// Parses that will be written together.
#[derive(Default)]
struct Segment {
    parse: Parse,
    histograms: Histograms,
    /// At most this many.
    symbols: usize,
    bytes: u64,
}

impl Segment {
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
    section: Segment,
    portion: Segment,
    groups: Groups,
    roots: Vec<Roots>,
    bits: BitWriter,
    rows: RowEncoder,
}

impl<'a> Encoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            section: Segment::default(),
            portion: Segment::default(),
            groups: [0; 256],
            roots: vec![Roots::default(); ARRAYS],
            bits: BitWriter::default(),
            rows: RowEncoder::default(),
        }
    }

    pub fn push(&mut self, parse: &Parse) -> Result<(), Fault> {
        let matched: usize = parse.tokens.iter().map(|token| token.len as usize).sum();
        self.portion.append(parse, parse.end - parse.start - matched + 5 * parse.tokens.len());
        if self.portion.symbols >= PORTION { self.place_portion() } else { Ok(()) }
    }

    /// Appends the code to `payload`.
    pub fn finish(mut self, payload: &mut Vec<u8>) -> Result<(), Fault> {
        self.place_portion()?;
        self.write_section()?;
        let (bits, rows) = (self.bits.finish(), self.rows.finish()?);
        payload.try_reserve_exact(varint::MAX_LEN + bits.len() + rows.len())?;
        varint::write(bits.len() as u64, payload);
        payload.extend_from_slice(&bits);
        payload.extend_from_slice(&rows);
        Ok(())
    }

    /// Adds the portion to the section, or starts the next with it if that is cheaper.
    fn place_portion(&mut self) -> Result<(), Fault> {
        let mut portion = std::mem::take(&mut self.portion);
        if portion.symbols == 0 {
            return Ok(());
        }
        portion.histograms.add(self.bytes, &portion.parse);
        portion.bytes = portion.histograms.cheapest(&self.groups, Purpose::Writing).bytes;
        if self.section.symbols > 0
            && self.section.symbols + portion.symbols <= MAX_SYMBOLS - ARRAYS * LANES
        {
            let mut histograms = self.section.histograms.clone();
            histograms.add(self.bytes, &portion.parse);
            let bytes = histograms.cheapest(&self.groups, Purpose::Writing).bytes;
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
        let mut modes = ContextModes { groups: self.groups, ..ContextModes::default() };
        for _ in 0..3 {
            Estimate { modes, .. } = histograms.cheapest(&modes.groups, Purpose::Writing);
        }
        let Segment { parse, .. } = std::mem::take(&mut self.section);
        self.write(&parse, modes)
    }

    /// Writes `parse` as a section. Fails, so that the block is stored, if it is empty or too full.
    pub fn write(&mut self, parse: &Parse, modes: ContextModes) -> Result<(), Fault> {
        self.bits.reserve(20 * parse.tokens.len() + (ARRAYS << 10))?;
        self.bits.put(modes.commands as u32, 1);
        self.bits.put(modes.literals as u32, 3);
        self.bits.put(modes.leads.into(), 1);
        if modes.literals == LiteralMode::Previous {
            write_groups(&modes.groups, &self.groups, &mut self.bits);
            self.groups = modes.groups;
        }
        self.bits.put_number((parse.end - parse.matched_end()) as u32, NUMBER_ORDER);

        let mut sink = ArraySink { bytes: self.bytes, modes, arrays: Default::default() };
        emit(parse, &mut sink);
        let mut lens = sink.arrays.iter().map(Vec::len);
        if parse.end == parse.start || lens.try_fold(0, filled_with).is_none() {
            return Err(Fault::Incompressible);
        }
        for (mut array, last) in sink.arrays.into_iter().zip(&mut self.roots) {
            self.bits.put_number(array.len() as u32, NUMBER_ORDER);
            if array.is_empty() {
                continue;
            }
            let roots = Roots::of(&Histogram::of(&array).counts, array.len());
            roots.write(&std::mem::replace(last, roots), &mut self.bits);
            if let Some(counts) = roots.counts() {
                array.resize(array.len().next_multiple_of(LANES), roots.commonest());
                self.rows.encode(&counts, array.as_chunks().0)?;
            }
        }
        emit(parse, &mut self.bits);
        Ok(())
    }
}

/// A bit for whether any has changed; if so, one for each, and the new group after a one.
fn write_groups(groups: &Groups, last: &Groups, bits: &mut BitWriter) {
    bits.put((groups != last).into(), 1);
    for (&group, &old) in groups.iter().zip(last).filter(|_| groups != last) {
        if group == old { bits.put(0, 1) } else { bits.put(u32::from(group) << 1 | 1, 5) }
    }
}

struct ArraySink<'a> {
    bytes: &'a [u8],
    modes: ContextModes,
    arrays: [Vec<u8>; ARRAYS],
}

impl SymbolSink for ArraySink<'_> {
    fn command(&mut self, command: u8, class: usize, place: usize) {
        self.symbol(COMMANDS + self.modes.commands.context(class, place), command);
    }

    fn literals(&mut self, start: usize, end: usize, last_distance: u32) {
        for at in start..end {
            let Source { array, prediction } =
                self.modes.source(self.bytes, at, at == start, last_distance);
            self.symbol(array, self.bytes[at].wrapping_sub(prediction));
        }
    }

    fn symbol(&mut self, array: usize, symbol: u8) {
        self.arrays[array].push(symbol);
    }
}

impl SymbolSink for BitWriter {
    fn command(&mut self, _: u8, _: usize, _: usize) {}

    fn literals(&mut self, _: usize, _: usize, _: u32) {}

    fn symbol(&mut self, _: usize, _: u8) {}

    fn raw_bits(&mut self, value: u32, count: u32) {
        self.put(value, count);
    }

    fn raw_number(&mut self, value: u32) {
        self.put_number(value, NUMBER_ORDER);
    }
}
