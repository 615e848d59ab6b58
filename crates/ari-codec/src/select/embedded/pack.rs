//! Cuts out of a block what a scan has found, where that is safe and pays.

use std::mem::take;
use std::ops::Range;

use super::batches::{Batcher, Filled, Run};
use super::formats::{Duplicate, Formats, Stream};
use super::photos::Photos;
use super::pictures::Follower;
use super::rival::Rival;
use super::{Opener, Scanner};
use crate::base::monitor::SubProgress;
use crate::payload::embedded::layout::{self, Batch, Piece, Source};
use crate::payload::embedded::{EMBEDDED, WITH_CRC, WITH_PARTS};
use crate::payload::rest;
use crate::recompress::Gain;
use crate::recompress::jpeg;
use crate::recompress::pictures::{self, Raster};
use crate::recompress::sound::Sequel;
use crate::{Coded, Context, Fault, Finding};

/// About what a piece takes in the layout.
const PIECE_COST: usize = 3;

/// Codes `block`, in which a scan has found `formats`. None if nothing in it gains.
pub fn pack(
    block: &[u8],
    formats: &Formats,
    opener: Opener,
    context: Context,
) -> Result<Option<Coded>, Fault> {
    let Some(nesting) = opener.nesting.inside_embedded().filter(|_| formats.has_pieces()) else {
        return Ok(None);
    };
    let mut packer = Packer {
        block,
        formats,
        inside: Opener { nesting, ..opener },
        context,
        stage: SubProgress::start(context.monitor, block.len()),
        expected: formats.inflated,
        scanner: Scanner::new(formats.batch_size),
        sequel: formats.inflated_sequel,
        follower: None,
        pieces: Vec::new(),
        batches: Vec::new(),
        tuning: 0,
        pixels: Finding { kind: pictures::KIND, len: 0, coded_len: 0 },
    };
    packer.cut_out()?;
    // Any codec finds copies.
    if packer.pieces.iter().all(|piece| matches!(piece.source, Source::Duplicate(_))) {
        return Ok(None);
    }
    packer.assemble(opener).map(Some)
}

/// The work on one payload.
struct Packer<'a> {
    block: &'a [u8],
    formats: &'a Formats,
    /// For the batches and the rest.
    inside: Opener<'a>,
    context: Context<'a>,
    stage: SubProgress<'a>,
    /// How many plain bytes are still expected from its streams.
    expected: u64,
    /// Follows a stream that lies inside one that goes on in the next batch.
    scanner: Scanner,
    /// For the first batch.
    sequel: Option<Sequel>,
    /// For the last stream with rows of pixels, and its number.
    follower: Option<(usize, Follower)>,
    pieces: Vec<Piece<Vec<u8>>>,
    batches: Vec<u8>,
    tuning: u8,
    /// The share of the batches that is rows of pixels.
    pixels: Finding,
}

impl Packer<'_> {
    fn cut_out(&mut self) -> Result<(), Fault> {
        let Formats { photos, streams, duplicates, .. } = self.formats;
        // The block's own scan has counted the memory for its photos.
        let is_outermost = self.inside.nesting.is_outermost();
        let memory = if is_outermost { u64::MAX } else { self.inside.nested_photo_memory };
        let photos = Photos::recode(self.block, photos, memory, &mut self.stage)?;
        let is_apart = |stream: &&Stream| !photos.overlap(&stream.extents.span());
        let streams: Vec<_> = streams.iter().filter(is_apart).collect();
        let mut batcher = Batcher::new(self.block, &streams);
        while let Some(batch) = batcher.next(self.capacity(), &self.stage)? {
            let rasters = self.rasters(&batch, &streams)?;
            self.close(batch, rasters)?;
        }
        for Duplicate { range, distance } in
            duplicates.iter().filter(|duplicate| !photos.overlap(&duplicate.range))
        {
            self.pieces.push(Piece { range: range.clone(), source: Source::Duplicate(*distance) });
        }
        for piece in photos.into_pieces() {
            self.mark(
                matches!(&piece.source, Source::Jpeg(code) if jpeg::is_banded(code)),
                WITH_PARTS,
            );
            self.pieces.push(piece);
        }
        Ok(())
    }

    /// The room for the next batch.
    fn capacity(&self) -> usize {
        let capacity = self.formats.batch_capacity(self.expected);
        self.inside.nesting.allowance().min(capacity as u64) as usize
    }

    /// The rows of pixels in a batch of these `streams`.
    fn rasters(&mut self, batch: &Filled, streams: &[&Stream]) -> Result<Vec<Raster>, Fault> {
        let mut rasters = Vec::new();
        for Run { stream: number, position, plain } in &batch.runs {
            let Stream { extents, resumed, rows: Some(rows), .. } = streams[*number] else {
                continue;
            };
            let kept = self.follower.take().filter(|(followed, _)| followed == number);
            let bookmark = || resumed.as_deref().cloned().unwrap_or_default();
            let mut follower =
                kept.map_or_else(|| Follower::new(*rows.clone(), bookmark()), |it| it.1);
            follower.seek(&extents.gather(self.block)?, *position)?;
            rasters.extend(follower.rows.rasters(&batch.plain[..plain.end], plain.start));
            self.follower = Some((*number, follower));
        }
        Ok(rasters)
    }

    /// Codes a batch. If it does not come back the same, or does not pay, its bytes stay in the rest.
    fn close(&mut self, batch: Filled, mut rasters: Vec<Raster>) -> Result<(), Fault> {
        let Filled { plain, parts, ranges, repeated, .. } = &batch;
        if plain.is_empty() {
            return Ok(());
        }
        self.inside.nesting.inflate(plain.len())?;
        self.expected = self.expected.saturating_sub((plain.len() - repeated.unwrap_or(0)) as u64);
        let len = ranges.iter().map(Range::len).sum();
        // Sorting takes one thread, so that is the time for another to make the check.
        let (block, unreported, mut coded) = (self.block, self.stage, Err(Fault::Cancelled));
        let code = &mut || coded = self.code_plain(plain, take(&mut rasters), *repeated, len);
        if !batch.comes_back(block, &unreported, code)? {
            return Ok(());
        }
        let (coded, before) = (coded?, self.batches.len());
        Batch::write(parts, &coded, &mut self.batches)?;
        if self.batches.len() - before + ranges.len() * PIECE_COST >= len {
            self.batches.truncate(before);
            return Ok(());
        }
        let corrections = self.batches.len() - before - coded.payload.len();
        for found in coded.findings.iter().filter(|found| found.kind == pictures::KIND) {
            let share =
                |whole: usize| (whole as u64 * found.len as u64 / plain.len() as u64) as usize;
            self.pixels.len += share(len);
            self.pixels.coded_len += found.coded_len + share(corrections);
        }
        self.mark(batch.hashes_by_crc, WITH_CRC);
        self.mark(parts.len() > 1, WITH_PARTS);
        self.pieces.try_reserve(ranges.len())?;
        let piece = |range| Piece { range, source: Source::Deflate };
        self.pieces.extend(batch.ranges.into_iter().map(piece));
        Ok(())
    }

    fn mark(&mut self, applies: bool, tuning: u8) {
        self.tuning = self.tuning.max(if applies { tuning } else { 0 });
    }

    /// Codes the plain bytes of `len` bytes of streams, with the formats in them.
    fn code_plain(
        &mut self,
        plain: &[u8],
        rasters: Vec<Raster>,
        repeated: Option<usize>,
        len: usize,
    ) -> Result<Coded, Fault> {
        let stage = self.stage.next(len);
        let context = self.context.under(&stage);
        if !self.formats.nests || self.inside.nesting.inside_embedded().is_none() {
            return Opener { sequel: None, rasters: &rasters, ..self.inside }.code(plain, context);
        }
        if repeated.is_none() {
            self.scanner = Scanner::new(self.formats.batch_size).inside(self.sequel.take());
        }
        let mut formats = self.scanner.scan_after(plain, repeated.unwrap_or(0))?;
        formats.rasters.extend(rasters);
        self.inside.open(plain, &formats, context)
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
        let pixels = Some(self.pixels).filter(|pixels| pixels.len > 0);
        let overhead = listed - photos.coded_len + self.batches.len();
        streams.len -= self.pixels.len;
        let mut findings: Vec<_> =
            [streams].into_iter().chain(pixels).chain([photos, duplicates]).collect();
        findings.retain(|finding| finding.len > 0);
        findings[0].coded_len += overhead - pixels.map_or(0, |pixels| pixels.coded_len);
        findings
    }

    /// The payload, or the block as `outside` codes it if that is shorter.
    fn assemble(mut self, outside: Opener) -> Result<Coded, Fault> {
        self.pieces.sort_unstable_by_key(|piece| piece.range.start);
        let mut payload = layout::write_pieces(&self.pieces)?;
        let mut findings = self.findings(payload.len());
        let cost = payload.len() + self.batches.len();
        let ranges: Vec<_> = self.pieces.into_iter().map(|piece| piece.range).collect();
        let rest = rest::gather(self.block, ranges.iter().cloned())?;
        if !rest.is_empty() {
            let stage = self.stage.next(rest.len());
            let rasters = &Raster::in_rest(outside.rasters, &ranges);
            let coded =
                Opener { rasters, ..self.inside }.code(&{ rest }, self.context.under(&stage))?;
            coded.write(&mut payload)?;
            findings.extend(coded.findings);
        }
        payload.try_reserve_exact(self.batches.len())?;
        payload.extend(self.batches);
        let opened = Coded { coding: EMBEDDED.tuned(self.tuning), payload, findings };
        let rival =
            Rival { level: outside.level, block: self.block, pieces: &ranges, gain: Gain::Unknown };
        rival.shorter(opened, cost, || outside.code(self.block, self.context))
    }
}
