//! The encoder: cuts out of a block what a survey has found, where that is safe and pays.

use std::ops::Range;

use super::layout::{self, Batch, Piece, Source};
use super::photos::Photos;
use super::scout::Scout;
use super::survey::{Stream, Survey, Twin};
use super::{CODING, MAX_DEPTH, Stage, max_inflated};
use crate::Finding;
use crate::codec::Coded;
use crate::filter::deflate::{self, Recorder, Recording};
use crate::{Fault, Monitor};

/// About what a piece takes in the layout.
const PIECE_COST: usize = 3;

/// Codes bytes in which no formats are looked for.
pub type Coder<'a> = dyn Fn(&[u8], &dyn Monitor) -> Result<Coded, Fault> + 'a;

/// Codes `block`, of which `survey` was made. None if nothing in it gains.
pub fn pack(
    block: &[u8],
    survey: &Survey,
    inner: &Coder,
    monitor: &dyn Monitor,
) -> Result<Option<Coded>, Fault> {
    let nested_photo_memory = survey.nested_photo_memory();
    let mut budget = Budget { inflated: max_inflated(block.len()), nested_photo_memory };
    Packer::new(block, survey, inner, monitor, 1, &mut budget).pack()
}

/// What the formats at all depths of a block may take.
struct Budget {
    /// How many more plain bytes.
    inflated: u64,
    nested_photo_memory: u64,
}

/// The work on one payload.
struct Packer<'a> {
    block: &'a [u8],
    survey: &'a Survey,
    inner: &'a Coder<'a>,
    stage: Stage<'a>,
    depth: usize,
    budget: &'a mut Budget,
    /// How many plain bytes are still expected from its streams.
    expected: u64,
    /// Follows a stream that lies inside one that goes on in the next batch.
    scout: Scout,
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
        survey: &'a Survey,
        inner: &'a Coder,
        monitor: &'a dyn Monitor,
        depth: usize,
        budget: &'a mut Budget,
    ) -> Self {
        let (stage, scout) = (Stage::first(monitor, block.len()), Scout::new(survey.batch_size));
        let (expected, pieces, batches) = (survey.inflated, Vec::new(), Vec::new());
        Self { block, survey, inner, stage, depth, budget, expected, scout, pieces, batches }
    }

    fn pack(mut self) -> Result<Option<Coded>, Fault> {
        if self.survey.is_empty() {
            return Ok(None);
        }
        let Survey { photos, streams, twins, .. } = self.survey;
        let memory = if self.depth > 1 { self.budget.nested_photo_memory } else { u64::MAX };
        let photos = Photos::recode(self.block, photos, memory, &mut self.stage)?;
        let mut filling = None;
        for stream in streams.iter().filter(|stream| !photos.overlap(&stream.extents.span())) {
            self.take_in(stream, &mut filling)?;
        }
        filling.map(|filling| self.close(filling)).transpose()?;
        for Twin { range, distance } in twins.iter().filter(|twin| !photos.overlap(&twin.range)) {
            self.pieces.push(Piece { range: range.clone(), source: Source::Twin(*distance) });
        }
        self.pieces.extend(photos.into_pieces());
        // Any codec finds copies.
        if self.pieces.iter().all(|piece| matches!(piece.source, Source::Twin(_))) {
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
            let capacity = (self.survey.batch_capacity(self.expected) as u64)
                .min(self.budget.inflated) as usize;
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
        self.budget.inflated -= plain.len() as u64;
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
        if self.survey.nests && self.depth < MAX_DEPTH {
            if repeated.is_none() {
                self.scout = Scout::new(self.survey.batch_size);
            }
            let survey = self.scout.survey_after(plain, repeated.unwrap_or(0))?;
            let packer =
                Packer::new(plain, &survey, self.inner, &stage, self.depth + 1, self.budget);
            if let Some(coded) = packer.pack()? {
                return Ok(coded);
            }
        }
        (self.inner)(plain, &stage)
    }

    /// What the pieces hold. `listed` is the length of their list, with the photos' codes.
    fn findings(&self, listed: usize) -> Vec<Finding> {
        let [mut streams, mut twins, mut photos] = ["deflate streams", "repeated streams", "JPEG"]
            .map(|kind| Finding { kind, len: 0, coded_len: 0 });
        for Piece { range, source } in &self.pieces {
            let (finding, code_len) = match source {
                Source::Deflate => (&mut streams, 0),
                Source::Twin(_) => (&mut twins, 0),
                Source::Jpeg(code) => (&mut photos, code.len()),
            };
            finding.len += range.len();
            finding.coded_len += code_len;
        }
        let overhead = listed - photos.coded_len + self.batches.len();
        (if streams.len > 0 { &mut streams } else { &mut photos }).coded_len += overhead;
        [streams, twins, photos].into_iter().filter(|finding| finding.len > 0).collect()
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
        Ok(Coded { coding: CODING, payload, findings })
    }
}
