//! Cuts out of a block what a scan has found, where that is safe and pays.

use std::ops::Range;

use super::formats::{Duplicate, Formats, Stream};
use super::photos::Photos;
use super::pictures::Follower;
use super::{Opener, Scanner, rival};
use crate::base::monitor::Share;
use crate::payload::embedded::EMBEDDED;
use crate::payload::embedded::layout::{self, Batch, Piece, Source};
use crate::payload::rest;
use crate::recompress::Gain;
use crate::recompress::deflate::{self, Recorder, Recording};
use crate::recompress::pictures::Raster;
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
        stage: Share::start(context.monitor, block.len()),
        expected: formats.inflated,
        scanner: Scanner::new(formats.batch_size),
        sequel: formats.inflated_sequel,
        pieces: Vec::new(),
        batches: Vec::new(),
        tuning: 0,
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
    stage: Share<'a>,
    /// How many plain bytes are still expected from its streams.
    expected: u64,
    /// Follows a stream that lies inside one that goes on in the next batch.
    scanner: Scanner,
    /// For the first batch.
    sequel: Option<Sequel>,
    pieces: Vec<Piece<Vec<u8>>>,
    batches: Vec<u8>,
    tuning: u8,
}

/// A batch that is being filled.
struct Filling {
    recorder: Recorder,
    ranges: Vec<Range<usize>>,
    rasters: Vec<Raster>,
    /// If it goes on with the last batch's stream, how many of those plain bytes it starts with.
    repeated: Option<usize>,
}

impl Packer<'_> {
    fn cut_out(&mut self) -> Result<(), Fault> {
        let Formats { photos, streams, duplicates, .. } = self.formats;
        // The block's own scan has counted the memory for its photos.
        let is_outermost = self.inside.nesting.is_outermost();
        let memory = if is_outermost { u64::MAX } else { self.inside.nested_photo_memory };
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
        Ok(())
    }

    /// Records `stream`, and closes each batch that it fills.
    fn take_in(&mut self, stream: &Stream, open: &mut Option<Filling>) -> Result<(), Fault> {
        let input = stream.extents.gather(self.block)?;
        let (mut bookmark, mut repeated) =
            (stream.resumed.as_deref().cloned().unwrap_or_default(), None);
        let mut follower = stream.rows.clone().map(|rows| Follower::new(*rows, bookmark.clone()));
        while bookmark.reader.stop().is_none() {
            let capacity = (self.formats.batch_capacity(self.expected) as u64)
                .min(self.inside.nesting.allowance()) as usize;
            let mut filling = match open.take() {
                Some(filling) => filling,
                None if capacity <= Recorder::MIN_ROOM => break,
                None => Filling {
                    recorder: Recorder::new(capacity)?,
                    ranges: Vec::new(),
                    rasters: Vec::new(),
                    repeated,
                },
            };
            let (position, start) =
                (bookmark.reader.position, filling.recorder.plain().len() + bookmark.window.len());
            let part = filling.recorder.record(&input, &mut bookmark, &self.stage)?;
            if let Some(follower) =
                follower.as_mut().filter(|_| start < filling.recorder.plain().len())
            {
                follower.seek(&input, position)?;
                filling.rasters.extend(follower.rows.rasters(filling.recorder.plain(), start));
            }
            if !part.is_empty() {
                filling.ranges.extend(stream.extents.locate(part));
            }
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
    fn close(
        &mut self,
        Filling { recorder, ranges, rasters, repeated }: Filling,
    ) -> Result<(), Fault> {
        let Recording { plain, corrections, hashes_by_crc } = recorder.finish()?;
        self.inside.nesting.inflate(plain.len())?;
        self.expected = self.expected.saturating_sub((plain.len() - repeated.unwrap_or(0)) as u64);
        let len = ranges.iter().map(Range::len).sum();
        if plain.is_empty() || !self.comes_back(&plain, &corrections, &ranges, len)? {
            return Ok(());
        }
        let (coded, before) =
            (self.code_plain(&plain, rasters, repeated, len)?, self.batches.len());
        Batch::write(len, plain.len(), &corrections, &coded, &mut self.batches)?;
        if self.batches.len() - before + ranges.len() * PIECE_COST >= len {
            self.batches.truncate(before);
            return Ok(());
        }
        self.tuning |= u8::from(hashes_by_crc);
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
        let overhead = listed - photos.coded_len + self.batches.len();
        (if streams.len > 0 { &mut streams } else { &mut photos }).coded_len += overhead;
        [streams, duplicates, photos].into_iter().filter(|finding| finding.len > 0).collect()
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
        rival::shorter(opened, Gain::Unknown, cost, &ranges, self.block, || {
            outside.code(self.block, self.context)
        })
    }
}
