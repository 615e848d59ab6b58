//! The encoder: cuts out of a block what a scan has found, where that is safe and pays.

use std::ops::Range;

use super::formats::{Duplicate, Formats, Stream};
use super::photos::Photos;
use super::scanner::Scanner;
use crate::base::monitor::Share;
use crate::payload::embedded::EMBEDDED;
use crate::payload::embedded::layout::{self, Batch, Piece, Source};
use crate::payload::{Coded, Nesting, max_inflated};
use crate::recompress::deflate::{self, Recorder, Recording};
use crate::{Fault, Finding, Monitor};

/// About what a piece takes in the layout.
const PIECE_COST: usize = 3;

/// Codes bytes in which no formats are looked for.
pub type Coder<'a> = dyn Fn(&[u8], &dyn Monitor) -> Result<Coded, Fault> + 'a;

/// Codes `block`, of which `scan` was made. None if nothing in it gains.
pub fn pack(
    block: &[u8],
    formats: &Formats,
    inner: &Coder,
    monitor: &dyn Monitor,
) -> Result<Option<Coded>, Fault> {
    let allowance = max_inflated(block.len()).into();
    let Some(nesting) = Nesting::of_block(&allowance).deeper() else { return Ok(None) };
    let budget = Budget { nesting, nested_photo_memory: formats.nested_photo_memory() };
    Packer::new(block, formats, inner, monitor, budget).pack()
}

/// What the formats at all depths of a block may take.
#[derive(Clone, Copy)]
struct Budget<'a> {
    nesting: Nesting<'a>,
    nested_photo_memory: u64,
}

/// The work on one payload.
struct Packer<'a> {
    block: &'a [u8],
    formats: &'a Formats,
    inner: &'a Coder<'a>,
    stage: Share<'a>,
    budget: Budget<'a>,
    /// How many plain bytes are still expected from its streams.
    expected: u64,
    /// Follows a stream that lies inside one that goes on in the next batch.
    scanner: Scanner,
    pieces: Vec<Piece<Vec<u8>>>,
    batches: Vec<u8>,
}

/// A batch that is being filled.
struct Filling {
    recorder: Recorder,
    ranges: Vec<Range<usize>>,
    /// If it goes on with the last batch's stream, how many of those plain bytes it starts with.
    repeated: Option<usize>,
}

impl<'a> Packer<'a> {
    fn new(
        block: &'a [u8],
        formats: &'a Formats,
        inner: &'a Coder,
        monitor: &'a dyn Monitor,
        budget: Budget<'a>,
    ) -> Self {
        let (stage, scanner) =
            (Share::start(monitor, block.len()), Scanner::new(formats.batch_size));
        let (expected, pieces, batches) = (formats.inflated, Vec::new(), Vec::new());
        Self { block, formats, inner, stage, budget, expected, scanner, pieces, batches }
    }

    fn pack(mut self) -> Result<Option<Coded>, Fault> {
        if self.formats.is_empty() {
            return Ok(None);
        }
        let Formats { photos, streams, duplicates, .. } = self.formats;
        let memory = if self.budget.nesting.depth() > 1 {
            self.budget.nested_photo_memory
        } else {
            u64::MAX
        };
        let photos = Photos::recode(self.block, photos, memory, &mut self.stage)?;
        let mut filling = None;
        for stream in streams.iter().filter(|stream| !photos.overlap(&stream.extents.span())) {
            self.take_in(stream, &mut filling)?;
        }
        filling.map(|filling| self.close(filling)).transpose()?;
        for Duplicate { range, distance } in
            duplicates.iter().filter(|duplicate| !photos.overlap(&duplicate.range))
        {
            self.pieces.push(Piece { range: range.clone(), source: Source::Duplicate(*distance) });
        }
        self.pieces.extend(photos.into_pieces());
        // Any codec finds copies.
        if self.pieces.iter().all(|piece| matches!(piece.source, Source::Duplicate(_))) {
            return Ok(None);
        }
        let len = self.block.len();
        Ok(Some(self.assemble()?).filter(|coded| coded.payload.len() < len))
    }

    /// Records `stream`, and closes each batch that it fills.
    fn take_in(&mut self, stream: &Stream, open: &mut Option<Filling>) -> Result<(), Fault> {
        let input = stream.extents.gather(self.block)?;
        let (mut bookmark, mut repeated) =
            (stream.resumed.as_deref().cloned().unwrap_or_default(), None);
        while bookmark.reader.stop().is_none() {
            let capacity = (self.formats.batch_capacity(self.expected) as u64)
                .min(self.budget.nesting.allowance()) as usize;
            let mut filling = match open.take() {
                Some(filling) => filling,
                None if capacity <= Recorder::MIN_ROOM => break,
                None => {
                    Filling { recorder: Recorder::new(capacity)?, ranges: Vec::new(), repeated }
                }
            };
            let part = filling.recorder.record(&input, &mut bookmark, &self.stage)?;
            filling.ranges.extend(stream.extents.locate(part));
            repeated = Some(bookmark.window.len());
            if filling.recorder.is_full() {
                self.close(filling)?;
            } else {
                *open = Some(filling);
            }
        }
        Ok(())
    }

    /// Codes a batch. If it does not come back the same, or does not pay, its bytes stay in the rest.
    fn close(&mut self, Filling { recorder, ranges, repeated }: Filling) -> Result<(), Fault> {
        let Recording { plain, corrections } = recorder.finish()?;
        self.budget.nesting.inflate(plain.len())?;
        self.expected = self.expected.saturating_sub((plain.len() - repeated.unwrap_or(0)) as u64);
        let len = ranges.iter().map(Range::len).sum();
        if plain.is_empty() || !self.comes_back(&plain, &corrections, &ranges, len)? {
            return Ok(());
        }
        let (coded, before) = (self.code_plain(&plain, repeated, len)?, self.batches.len());
        Batch::write(len, plain.len(), &corrections, &coded, &mut self.batches)?;
        if self.batches.len() - before + ranges.len() * PIECE_COST >= len {
            self.batches.truncate(before);
            return Ok(());
        }
        self.pieces.try_reserve(ranges.len())?;
        self.pieces
            .extend(ranges.into_iter().map(|range| Piece { range, source: Source::Deflate }));
        Ok(())
    }

    fn comes_back(
        &self,
        plain: &[u8],
        corrections: &[u8],
        ranges: &[Range<usize>],
        len: usize,
    ) -> Result<bool, Fault> {
        let rebuilt = match deflate::rebuild(plain, corrections, len, &self.stage) {
            Err(Fault::Corrupt) => return Ok(false),
            other => other?,
        };
        let mut unchecked = &rebuilt[..];
        Ok(ranges
            .iter()
            .all(|range| unchecked.split_off(..range.len()) == self.block.get(range.clone())))
    }

    /// Codes the plain bytes of `len` bytes of streams, with the formats in them.
    fn code_plain(
        &mut self,
        plain: &[u8],
        repeated: Option<usize>,
        len: usize,
    ) -> Result<Coded, Fault> {
        let stage = self.stage.next(len);
        if let Some(nesting) = self.budget.nesting.deeper().filter(|_| self.formats.nests) {
            if repeated.is_none() {
                self.scanner = Scanner::new(self.formats.batch_size);
            }
            let formats = self.scanner.scan_after(plain, repeated.unwrap_or(0))?;
            let packer =
                Packer::new(plain, &formats, self.inner, &stage, Budget { nesting, ..self.budget });
            if let Some(coded) = packer.pack()? {
                return Ok(coded);
            }
        }
        (self.inner)(plain, &stage)
    }

    /// What the pieces hold. `listed` is the length of their list, with the photos' codes.
    fn findings(&self, listed: usize) -> Vec<Finding> {
        let [mut streams, mut duplicates, mut photos] =
            ["deflate streams", "repeated streams", "JPEG"].map(|kind| Finding {
                kind,
                len: 0,
                coded_len: 0,
            });
        for Piece { range, source } in &self.pieces {
            let (finding, code_len) = match source {
                Source::Deflate => (&mut streams, 0),
                Source::Duplicate(_) => (&mut duplicates, 0),
                Source::Jpeg(code) => (&mut photos, code.len()),
            };
            finding.len += range.len();
            finding.coded_len += code_len;
        }
        let overhead = listed - photos.coded_len + self.batches.len();
        (if streams.len > 0 { &mut streams } else { &mut photos }).coded_len += overhead;
        [streams, duplicates, photos].into_iter().filter(|finding| finding.len > 0).collect()
    }

    fn assemble(mut self) -> Result<Coded, Fault> {
        self.pieces.sort_unstable_by_key(|piece| piece.range.start);
        let mut payload = layout::write_pieces(&self.pieces)?;
        let mut findings = self.findings(payload.len());
        let len: usize = findings.iter().map(|finding| finding.len).sum();

        let (mut rest, mut end) = (Vec::new(), 0);
        rest.try_reserve_exact(self.block.len() - len)?;
        for Piece { range, .. } in self.pieces {
            rest.extend_from_slice(&self.block[end..range.start]);
            end = range.end;
        }
        rest.extend_from_slice(&self.block[end..]);
        if !rest.is_empty() {
            let coded = (self.inner)(&rest, &self.stage.next(rest.len()))?;
            drop(rest);
            coded.write(&mut payload)?;
            findings.extend(coded.findings);
        }
        payload.try_reserve_exact(self.batches.len())?;
        payload.extend(self.batches);
        Ok(Coded { coding: EMBEDDED.tuned(0), payload, findings })
    }
}
