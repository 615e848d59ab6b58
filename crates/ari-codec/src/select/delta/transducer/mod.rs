//! Finds the ranges that the edit transducer codes better than the script does, and codes them.
//!
//! A probe parses and codes one cell after another, and compares with the script's cost. As in
//! X-drop extension, it stops when it has fallen too far below its best gain, and keeps the cells
//! up to there.

mod parser;
mod prices;

use std::ops::Range;

use self::parser::{Parser, Step};
use super::DeltaEncoder;
use super::content::CELL;
use super::copies::Matches;
use super::costs::{CellCosts, cells};
use super::finder::BucketFinder;
use super::window::Window;
use crate::base::memory::filled;
use crate::entropy::binary::{BitCoder, BitEncoder};
use crate::entropy::reserve_code;
use crate::model::delta::transducer::{Operation, Source, Transducer};
use crate::model::delta::{DeltaSegment, DeltaSettings, SegmentKind};
use crate::payload::delta::Transduction;
use crate::{Fault, Monitor};

/// The transducer is slower to decode than the script, so a range must save one part in this many.
const MARGIN: i64 = 4;
/// A range must also gain this many bits, for its segment and its sources.
const MIN_GAIN: i64 = 128;
/// A probe stops this many bits below its best gain, or this many bytes after it.
const MAX_DROP: i64 = 1500;
const MAX_FRUITLESS: usize = 64 << 10;
/// Probes may parse in vain this many bytes, and one part in so many of the block.
const FREE_WASTE: usize = 32 << 10;
const WASTE_SHARE: usize = 96;
/// The second encoding of the block must be expected to save one part in this many.
const MIN_TOTAL_GAIN: u64 = 16;
/// It also inflates and searches the reference's streams again. Where those are much longer than the
/// changed bytes, it must save a further byte for every so many of theirs.
const INFLATED_PER_GAIN: u64 = 2048;
/// The match finder lists every position of a window up to this length, and at least every fourth.
const DENSE_WINDOW: usize = 2 << 20;
const MAX_STRIDE: usize = 4;
/// The decoder gets the pages of this length that the cursor visits.
const PAGE: usize = 4 << 10;

/// The ranges of the new bytes that the transducer takes, and its code for them.
pub struct Transduced {
    pub ranges: Vec<Range<usize>>,
    /// Its sources are [`super::index::PartAddress`]es.
    pub transduction: Transduction,
}

/// The ranges that the probes have kept, as positions in the window's text.
#[derive(Default)]
struct Parse {
    ranges: Vec<Range<usize>>,
    steps: Vec<Step>,
    /// In bits.
    gain: u64,
}

/// There is room for so many operations besides copies.
fn max_steps(len: usize, max_window: u64) -> usize {
    (len.min(256 << 10) + len / 3).min(max_window as usize / 4) + CELL
}

/// The peak memory of [`transduce`] for `len` bytes, without them.
pub fn memory(len: usize, max_window: u64, bits: u32) -> u64 {
    let window = max_window as usize;
    let steps = (max_steps(len, max_window) * size_of::<Step>()) as u64;
    let listed = window.min(DENSE_WINDOW).max(window / MAX_STRIDE);
    let probing = BucketFinder::memory(listed) + Parser::MEMORY;
    let coding = max_window + 2 * len as u64;
    Transducer::memory(window, bits) + len as u64 + steps + probing.max(coding)
}

/// `None` unless the transducer saves enough of a payload of `size` bytes with these `costs`.
pub fn transduce(
    bytes: &[u8],
    matches: &Matches,
    costs: &CellCosts,
    size: usize,
    encoder: DeltaEncoder,
    monitor: &dyn Monitor,
) -> Result<Option<Transduced>, Fault> {
    let regions: Vec<_> = Matches::gaps(&matches.copies, bytes.len()).collect();
    let total: u64 = regions.iter().cloned().flat_map(cells).map(|cell| costs.at(cell.start)).sum();
    let streams = encoder.index.parts.iter().filter(|part| part.path.depth() > 0);
    let inflated = streams.map(|part| part.len).sum::<u64>().min(encoder.effort.max_window);
    let excess = inflated.saturating_sub(2 * regions.iter().map(Range::len).sum::<usize>() as u64);
    let min_gain =
        8 * size as u64 / MIN_TOTAL_GAIN + 8 * excess / INFLATED_PER_GAIN + 2 * MIN_GAIN as u64;
    if total < 2 * min_gain {
        return Ok(None);
    }
    let window = Window::gather(bytes, &regions, matches, encoder, monitor)?;
    let parse = Prober::run(&window, &regions, matches, costs, total, encoder, monitor)?;
    if parse.gain < min_gain {
        return Ok(None);
    }
    Fault::recover(parse.finish(&window, encoder, monitor))
}

fn table_bits(len: usize, encoder: DeltaEncoder) -> u32 {
    ((len | 1).ilog2() + 1)
        .clamp(*DeltaSettings::BITS.start() + 4, *DeltaSettings::BITS.end())
        .min(encoder.effort.max_bits)
}

/// Codes the bytes of `text` in `range`, taking their steps from the front of `steps`.
fn code(
    transducer: &mut Transducer,
    coder: &mut BitEncoder,
    text: &[u8],
    range: Range<usize>,
    steps: &mut &[Step],
) -> Result<(), Fault> {
    for at in range {
        let operation = match steps.split_first().filter(|(step, _)| step.at as usize == at) {
            Some((step, later)) => {
                *steps = later;
                step.operation_from(transducer.source(), transducer.pos())
            }
            None => Operation::Copy,
        };
        if transducer.code(coder, &text[..at], operation)? != text[at] {
            return Err(Fault::SelfCheck("edit operations"));
        }
    }
    coder.check()
}

struct Prober<'a> {
    window: &'a Window,
    costs: &'a CellCosts,
    monitor: &'a dyn Monitor,
    parser: Parser<'a>,
    /// The model that measures what the parser proposes.
    transducer: Transducer<'a>,
    coder: BitEncoder,
    parse: Parse,
    max_steps: usize,
}

/// How far a probe came in the new bytes.
struct Probe {
    kept_end: usize,
    end: usize,
    /// The cursor's position at `kept_end`.
    pos: usize,
}

impl Prober<'_> {
    /// Probes `regions`, whose `costs` come to `total`. The budget goes where the costs are.
    fn run(
        window: &Window,
        regions: &[Range<usize>],
        matches: &Matches,
        costs: &CellCosts,
        total: u64,
        encoder: DeltaEncoder,
        monitor: &dyn Monitor,
    ) -> Result<Parse, Fault> {
        let (text, new) = (&window.text[..], window.new);
        let (source, len) = (Source::new(&text[..new])?, text.len() - new);
        let stride = new.div_ceil(DENSE_WINDOW).min(MAX_STRIDE);
        let listed = 0..new;
        let finder =
            BucketFinder::new(text, std::slice::from_ref(&listed), stride, encoder.effort.depth)?;
        let mut prober = Prober {
            window,
            costs,
            monitor,
            parser: Parser::new(text, &source, finder)?,
            transducer: Transducer::new(&source, table_bits(len, encoder))?,
            coder: BitEncoder::new(Vec::new(), usize::MAX),
            parse: Parse::default(),
            max_steps: max_steps(len, encoder.effort.max_window),
        };
        prober.parse.steps.try_reserve_exact(prober.max_steps)?;
        let (mut passed, mut wasted) = (0, 0);
        for region in regions {
            let expected = window.pos(matches.expected_source(region.start, encoder)).unwrap_or(0);
            let mut last = Probe { kept_end: region.start, end: region.start, pos: expected };
            for cell in cells(region.clone()) {
                passed += costs.at(cell.start);
                let budget = FREE_WASTE + ((len / WASTE_SHARE) as u64 * passed / total) as usize;
                if cell.start >= last.end && wasted < budget {
                    let pos = new.min(last.pos + (cell.start - last.kept_end));
                    last = prober.probe(cell.start..region.end, pos)?;
                    wasted += last.end - last.kept_end;
                }
            }
        }
        Ok(prober.parse)
    }

    /// Probes from the start of `range`, which is expected near `pos` in the source.
    fn probe(&mut self, range: Range<usize>, pos: usize) -> Result<Probe, Fault> {
        let (Window { text, new, .. }, Parse { ranges, steps, gain }) =
            (self.window, &mut self.parse);
        let mut probe = Probe { kept_end: range.start, end: range.start, pos };
        let (mut score, mut best, mut saved, mut kept_saved) = (0, 0, 0, 0);
        let mut kept_steps = steps.len();
        self.parser.restart(pos);
        for cell in cells(range.clone()) {
            let is_lost = score < best - MAX_DROP || cell.start - probe.kept_end >= MAX_FRUITLESS;
            if is_lost || steps.len() + CELL > self.max_steps {
                break;
            }
            self.monitor.progress(0, 1)?;
            let (first, size) = (steps.len(), self.coder.encoder.buffered());
            let in_text = new + cell.start..new + cell.end;
            self.parser.parse(in_text.clone(), steps);
            code(&mut self.transducer, &mut self.coder, text, in_text, &mut &steps[first..])?;
            let own = 8 * (self.coder.encoder.buffered() - size) as i64;
            let scripted = self.costs.at(cell.start) as i64;
            (score, saved) = (score + scripted - scripted / MARGIN - own, saved + scripted - own);
            probe.end = cell.end;
            if score > best.max(MIN_GAIN) {
                (best, kept_saved, kept_steps) = (score, saved, steps.len());
                (probe.kept_end, probe.pos) = (cell.end, self.transducer.pos());
            }
        }
        steps.truncate(kept_steps);
        ranges.extend((best > 0).then_some(new + range.start..new + probe.kept_end));
        *gain += kept_saved as u64;
        Ok(probe)
    }
}

impl Parse {
    /// Which pages of the source the cursor reads.
    fn used_pages(&self, source_len: usize) -> Result<Vec<bool>, Fault> {
        let mut used = filled(false, source_len.div_ceil(PAGE))?;
        for range in &self.ranges {
            let from = |at: usize| self.steps.partition_point(|step| (step.at as usize) < at);
            let steps = &self.steps[from(range.start)..from(range.end)];
            let ends = steps.iter().skip(1).map(|step| step.at as usize).chain([range.end]);
            for (step, end) in steps.iter().zip(ends) {
                let (pos, copies) = (step.pos as usize, end - step.at as usize - 1);
                // A seek reads the delimiter before the byte that it copies.
                let first = match step.operation {
                    Operation::Insert(_) if copies == 0 => continue,
                    _ => pos.saturating_sub(2),
                };
                used[first / PAGE..(pos + copies).div_ceil(PAGE)].fill(true);
            }
        }
        Ok(used)
    }

    /// Codes the ranges, end to end, against only the pages that they use.
    fn finish(
        mut self,
        window: &Window,
        encoder: DeltaEncoder,
        monitor: &dyn Monitor,
    ) -> Result<Transduced, Fault> {
        let used = self.used_pages(window.new)?;
        let (mut source, mut sources) = (Vec::new(), Vec::<DeltaSegment>::new());
        source.try_reserve_exact(PAGE * used.iter().filter(|&&is_used| is_used).count())?;
        let mut starts = filled(0, used.len())?;
        for page in (0..used.len()).filter(|&page| used[page]) {
            starts[page] = source.len();
            let (mut pos, end) = (page * PAGE, window.new.min((page + 1) * PAGE));
            while pos < end {
                let (address, contiguous) = window.address(pos);
                let len = contiguous.min(end - pos);
                let piece = source.len()..source.len() + len;
                let piece = DeltaSegment::new(SegmentKind::Copy, piece, address.0);
                match sources.last_mut() {
                    Some(last) if last.diagonal() == piece.diagonal() => last.len += piece.len,
                    _ => sources.push(piece),
                }
                source.extend_from_slice(&window.text[pos..pos + len]);
                pos += len;
            }
        }
        let len = self.ranges.iter().map(Range::len).sum();
        let (mut bytes, mut steps) = (Vec::new(), self.steps.iter_mut().peekable());
        bytes.try_reserve_exact(len)?;
        for range in &self.ranges {
            while let Some(step) = steps.next_if(|step| (step.at as usize) < range.end) {
                step.at -= (range.start - bytes.len()) as u32;
                if let Some(read) = (step.pos as usize).checked_sub(1) {
                    step.pos = (starts[read / PAGE] + read % PAGE + 1) as u32;
                }
            }
            bytes.extend_from_slice(&window.text[range.clone()]);
        }

        let (source, bits) = (Source::new(&source)?, table_bits(len, encoder));
        let (mut transducer, mut payload) = (Transducer::new(&source, bits)?, Vec::new());
        let limit = reserve_code(&mut payload, len)?;
        let (mut coder, mut steps) = (BitEncoder::new(payload, limit), &self.steps[..]);
        for cell in cells(0..len) {
            monitor.progress(0, 1)?;
            code(&mut transducer, &mut coder, &bytes, cell, &mut steps)?;
        }
        let mut code = coder.encoder.finish();
        code.shrink_to_fit();
        let in_block = |range: &Range<usize>| range.start - window.new..range.end - window.new;
        let ranges = self.ranges.iter().map(in_block).collect();
        Ok(Transduced { ranges, transduction: Transduction { len, bits, sources, code } })
    }
}
