//! Deduplication in an indexed archive: picks the few earlier blocks that a block copies from.
//!
//! Each block is summarised by content-defined anchors, and a greedy set cover of a new block's
//! anchors gives its sources. Where a long duplicate starts or ends, the block is cut, so that as a
//! rule it has one source.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::ops::Range;
use std::sync::Arc;

use ari_codec::reference::Sources;

use super::index::BlockEnd;
use crate::format::chunks::roll_to_anchor;
use crate::reference::{Excerpt, RecentBlocks};

/// A full block has about this many anchors, but they are at least so far apart on average.
const ANCHORS: usize = 2048;
const MIN_SPACING: usize = 32;
/// An anchor stands for this many bytes before it. Shorter repeats are the codec's business.
const CONTEXT: usize = 128;
/// This many earlier blocks are compared with a new one.
const CANDIDATES: usize = 8;
/// A source has to supply one in this many of a block's anchors, and at least so many.
const MIN_SHARE: usize = 12;
const MIN_ANCHORS: usize = 3;
/// A duplicate is long if it is this part of a block.
const LONG_SHARE: usize = 12;
/// No block is cut off before a duplicate that would be less than this part of a full one.
const MIN_HEAD_SHARE: usize = 128;
/// A block that is mostly new takes no more sources, so that a later copy of it has room for them.
const MAX_MINOR_SOURCES: usize = 2;

pub struct DuplicateFinder {
    recent: RecentBlocks<Summary>,
    /// The offset of the first recent block that has each anchor.
    first_holders: HashMap<u32, u64>,
    spacing_bits: u32,
}

struct Summary {
    len: usize,
    /// Sorted.
    anchors: Vec<u32>,
    sources: Sources,
}

impl Summary {
    fn has(&self, anchor: &Anchor) -> bool {
        self.anchors.binary_search(&anchor.hash).is_ok()
    }
}

#[derive(Clone, Copy)]
struct Anchor {
    at: usize,
    hash: u32,
}

/// What the next block copies from.
pub struct Duplicates {
    pub len: usize,
    pub sources: Sources,
    /// The originals of those sources that it is to be matched against.
    pub excerpts: Vec<Excerpt>,
}

impl DuplicateFinder {
    pub fn new(block_size: usize, memory_limit: u64) -> Self {
        let spacing_bits = (block_size / ANCHORS).max(MIN_SPACING).ilog2();
        Self {
            recent: RecentBlocks::new(memory_limit),
            first_holders: HashMap::new(),
            spacing_bits,
        }
    }

    /// For the block at `offset`. None if it has no source, and is too short to serve as one.
    pub fn next(
        &mut self,
        offset: u64,
        block: &[u8],
        end: BlockEnd,
    ) -> io::Result<Option<Duplicates>> {
        let holders = &mut self.first_holders;
        self.recent.slide_to(offset, |dropped, summary| {
            for hash in summary.anchors {
                if holders.get(&hash) == Some(&dropped) {
                    holders.remove(&hash);
                }
            }
        });
        if end == BlockEnd::Flushed && self.first_holders.is_empty() {
            return Ok(None);
        }
        let mut anchors = self.anchors(block);
        let len = match end {
            BlockEnd::Full => self.cut(&anchors, block.len()),
            BlockEnd::Flushed => block.len(),
        };
        anchors.retain(|anchor| anchor.at <= len);
        let (sources, matched) = self.cover(&anchors);
        if end == BlockEnd::Flushed && matched.is_empty() {
            return Ok(None);
        }
        let mut excerpts = Vec::new();
        for (start, block) in matched.into_iter().filter_map(|it| Some((it, self.recent.get(it)?)))
        {
            excerpts.push(Excerpt::whole(start, Arc::new(block.load()?)));
        }
        let mut anchors: Vec<_> = anchors.iter().map(|anchor| anchor.hash).collect();
        anchors.sort_unstable();
        for &hash in &anchors {
            self.first_holders.entry(hash).or_insert(offset);
        }
        self.recent.push(offset, Summary { len, anchors, sources }, &block[..len]);
        Ok(Some(Duplicates { len, sources, excerpts }))
    }

    /// The distinct anchors, in order.
    fn anchors(&self, block: &[u8]) -> Vec<Anchor> {
        let (mut anchors, mut seen, mut rolling, mut at) = (Vec::new(), HashSet::new(), 0, 0);
        while anchors.len() < 4 * ANCHORS
            && let Some(len) = roll_to_anchor(&mut rolling, &block[at..], self.spacing_bits)
        {
            at += len;
            if at >= CONTEXT && seen.insert(rolling) {
                anchors.push(Anchor { at, hash: crc32fast::hash(&block[at - CONTEXT..at]) });
            }
        }
        anchors
    }

    /// The blocks that were first to have most of `anchors`, with their offsets.
    fn candidates(&self, anchors: &[Anchor]) -> Vec<(u64, &Summary)> {
        let mut hits = BTreeMap::<u64, usize>::new();
        for &offset in anchors.iter().filter_map(|anchor| self.first_holders.get(&anchor.hash)) {
            *hits.entry(offset).or_default() += 1;
        }
        let mut offsets: Vec<_> = hits.keys().copied().collect();
        offsets.sort_by_key(|offset| Reverse(hits[offset]));
        let kept =
            |offset| Some((offset, &self.recent.get(offset).filter(|it| it.is_kept())?.info));
        offsets.into_iter().filter_map(kept).take(CANDIDATES).collect()
    }

    /// Where a full block should end: before its first long duplicate, or after it if it starts so.
    fn cut(&self, anchors: &[Anchor], len: usize) -> usize {
        let spans = self.candidates(anchors).into_iter().map(|(_, it)| densest_span(anchors, it));
        let end_of =
            |span: &Range<usize>| anchors.get(span.end).map_or(len, |_| anchors[span.end - 1].at);
        let long = spans.filter(|span| span.len() >= (anchors.len() / LONG_SHARE).max(MIN_ANCHORS));
        let long = long.filter(|span| end_of(span) - anchors[span.start].at >= len / LONG_SHARE);
        match long.min_by_key(|span| (span.start, Reverse(span.end))) {
            Some(span)
                if span.start >= MIN_ANCHORS && anchors[span.start].at > len / MIN_HEAD_SHARE =>
            {
                anchors[span.start].at - CONTEXT.min(anchors[span.start].at / 2)
            }
            Some(span) => end_of(&span),
            None => len,
        }
    }

    /// All the blocks that are needed, and the offsets of those that cover `anchors`.
    fn cover(&self, anchors: &[Anchor]) -> (Sources, Vec<u64>) {
        let (mut candidates, mut uncovered) = (self.candidates(anchors), anchors.to_vec());
        let known = anchors.iter().filter(|it| self.first_holders.contains_key(&it.hash)).count();
        let max_count =
            if 2 * known < anchors.len() { MAX_MINOR_SOURCES } else { Sources::MAX_COUNT };
        let (mut sources, mut matched) = (Sources::default(), Vec::new());
        loop {
            let gain = |summary: &Summary| uncovered.iter().filter(|it| summary.has(it)).count();
            candidates.sort_by_cached_key(|&(offset, it)| (gain(it), Reverse(offset)));
            let least = (anchors.len() / MIN_SHARE).max(MIN_ANCHORS);
            let Some((offset, best)) = candidates.pop().filter(|(_, it)| gain(it) >= least) else {
                return (sources, matched);
            };
            let mut needed = best.sources.offsets().iter().chain([&offset]);
            let joined = needed.try_fold(sources, |sources, &offset| sources.with(offset));
            if let Some(joined) =
                joined.filter(|it| it.offsets().len() <= max_count && self.are_valid(it))
            {
                sources = joined;
                matched.push(offset);
                uncovered.retain(|anchor| !best.has(anchor));
            }
        }
    }

    fn are_valid(&self, sources: &Sources) -> bool {
        let lens = sources.offsets().iter().map(|&offset| Some(self.recent.get(offset)?.info.len));
        lens.sum::<Option<usize>>().is_some_and(|len| len <= Sources::MAX_LEN)
    }
}

/// The run of `anchors` in which those that `block` has most outnumber the others (Kadane's algorithm).
fn densest_span(anchors: &[Anchor], block: &Summary) -> Range<usize> {
    let (mut best, mut best_score, mut start, mut score) = (0..0, 0, 0, 0);
    for (number, anchor) in anchors.iter().enumerate() {
        score += if block.has(anchor) { 1 } else { -1 };
        if score <= 0 {
            (start, score) = (number + 1, 0);
        } else if score > best_score {
            (best, best_score) = (start..number + 1, score);
        }
    }
    best
}
