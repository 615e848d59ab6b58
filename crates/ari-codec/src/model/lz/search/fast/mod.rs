//! Greedy and lazy parsing, for the fast levels. Tokens go straight into arrays, under the default
//! context modes.

mod buckets;
mod greedy;
mod lazy;
mod sink;

use ari_core::cost::Histogram;

pub use self::greedy::Greedy;
pub use self::lazy::{Lazy, LazySettings};
use self::sink::{MatchSink, SECTION_LITERALS, SECTION_TOKENS};
use crate::base::simd::{Isa, dispatch};
use crate::model::lz::arrays::{SectionWriter, Splitter};
use crate::model::lz::symbols::ContextModes;
use crate::model::lz::token::{Parse, RepDistances};
use crate::{Fault, Monitor};

/// Parsers compare this many bytes at once.
const WIDE: usize = 32;
/// No match, nor its source, is sought so near the start that a word cannot be read before it.
const MARGIN: usize = 8;
/// Of a hash. The high bits of the product are the best.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Incompressible data is detected from this many samples of a section, each this long.
const SAMPLE_PARTS: usize = 64;
const SAMPLE_PART: usize = 128;

pub trait FastParser {
    /// Gives `sink` the matches in `bytes` from its start on, until it is full.
    fn parse<I: Isa>(&mut self, isa: I, bytes: &[u8], sink: &mut MatchSink) -> Result<(), Fault>;
}

/// Appends the code for `bytes` to `payload`. One that `drops_noise` fails if they are all noise.
pub fn encode(
    mut parser: impl FastParser,
    drops_noise: bool,
    bytes: &[u8],
    payload: &mut Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let (mut writer, modes) = (SectionWriter::new(bytes), ContextModes::default());
    // Incompressible data is slower to code than to parse, so it is not coded until something
    // compressible follows.
    let (mut start, mut reps, mut is_all_noise) = (0, RepDistances::default(), drops_noise);
    while start < bytes.len() {
        monitor.progress(start, bytes.len())?;
        writer.section.clear(SECTION_TOKENS, SECTION_LITERALS, modes.literals)?;
        let sink = MatchSink::new(Splitter::new(&mut writer.section, bytes, &modes, start, reps));
        let parsing =
            Parsing { parser: &mut parser, bytes, sink, start, drops_noise: is_all_noise };
        let Parsed { end, reps: after } = dispatch!(|isa| parsing.run(isa))?;
        if let Some(after) = after {
            if std::mem::take(&mut is_all_noise) {
                write_noise_before(start, &mut writer)?;
            }
            writer.write_filled(&modes)?;
            reps = after;
        }
        start = end;
    }
    if is_all_noise && start > 0 { Err(Fault::Incompressible) } else { writer.finish(payload) }
}

/// Whether order-0 coding would save less than a percent of `bytes`.
fn is_flat(bytes: &[u8]) -> bool {
    let (mut sample, stride) =
        (Histogram::default(), (bytes.len() / SAMPLE_PARTS).max(SAMPLE_PART));
    bytes.chunks(stride).for_each(|part| sample.add(&part[..part.len().min(SAMPLE_PART)]));
    // By chance alone, a sample of noise seems to save 23 bytes.
    sample.entropy_bytes() + 32 >= sample.total() as u64 * 99 / 100
}

/// Writes all bytes before `end` as literals, and leaves the section that has been filled as it is.
fn write_noise_before(end: usize, writer: &mut SectionWriter) -> Result<(), Fault> {
    let filled = std::mem::take(&mut writer.section);
    for start in (0..end).step_by(SECTION_LITERALS) {
        let parse = Parse { start, end: end.min(start + SECTION_LITERALS), ..Parse::default() };
        writer.write(&parse, &ContextModes::default())?;
    }
    writer.section = filled;
    Ok(())
}

struct Parsing<'a, P> {
    parser: &'a mut P,
    bytes: &'a [u8],
    sink: MatchSink<'a>,
    start: usize,
    drops_noise: bool,
}

struct Parsed {
    end: usize,
    /// The repeat distances at `end`, unless the section was dropped.
    reps: Option<RepDistances>,
}

impl<P: FastParser> Parsing<'_, P> {
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Result<Parsed, Fault> {
        let Self { parser, bytes, mut sink, start, drops_noise } = self;
        parser.parse(isa, bytes, &mut sink)?;
        let end = sink.end.max(sink.anchor).min(bytes.len());
        let is_dropped =
            drops_noise && sink.matched <= (end - start) / 100 && is_flat(&bytes[start..end]);
        Ok(Parsed { end, reps: if is_dropped { None } else { Some(sink.finish(end)?) } })
    }
}

#[inline(always)]
fn chunk<const LEN: usize>(bytes: &[u8], at: usize) -> &[u8; LEN] {
    bytes[at..at + LEN].as_chunks().0.first().expect("it is one chunk long")
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*chunk(bytes, at))
}

/// The hash of the first `len` bytes of `word`.
#[inline(always)]
fn hash(word: u64, len: usize) -> u64 {
    word.wrapping_mul(MULTIPLIER << (64 - 8 * len))
}

/// Makes hash-table entries: a position, with check bits above it. The difference of two entries is
/// then their distance if the check bits are equal, and otherwise too large to be valid.
#[derive(Clone, Copy)]
struct Entries {
    check_mask: u32,
}

impl Entries {
    fn new(len: usize) -> Self {
        Self { check_mask: !(len.next_power_of_two() as u32 - 1) }
    }

    /// The top 18 bits of `hash` are left for choosing a slot.
    #[inline(always)]
    fn entry(self, hash: u64, at: usize) -> u32 {
        (hash >> 14) as u32 & self.check_mask | at as u32
    }
}

/// Extends a match from `end`, short of the last [`WIDE`] bytes of the input.
#[inline(always)]
fn match_end<I: Isa>(isa: I, bytes: &[u8], mut end: usize, distance: usize) -> usize {
    while end + WIDE <= bytes.len() {
        let more = isa.common_len(chunk(bytes, end), chunk(bytes, end - distance));
        end += more;
        if more < WIDE {
            break;
        }
    }
    end
}
