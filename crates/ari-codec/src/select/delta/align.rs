//! Approximate alignment, as in bsdiff, by dynamic programming for the cheapest path through the
//! new bytes.
//!
//! At each byte the path either inserts, or follows one of a few *tracks*: diagonals of the
//! alignment, along which bytes may differ. Where the best track fails, the match finder offers
//! another.

use std::ops::Range;

use super::content::is_text;
use super::finder::BucketFinder;
use crate::base::copy::match_len;
use crate::base::memory::filled;
use crate::{Fault, Monitor};

const TRACKS: usize = 8;
/// The path is traced back after at most this many bytes, which bounds its memory.
pub const HORIZON: usize = 256 << 10;
/// How far back a new track may turn out to start.
const MAX_BACKTRACK: usize = 256;
/// In a match this long, the other tracks are not followed.
const CLEAR_RUN: usize = 48;
/// They are taken up again this far before its end.
const RUN_OUT: usize = 8;
/// Inserts are priced by the content of this many bytes.
const PRICED: usize = 1 << 10;
const INFINITE: u32 = u32::MAX / 2;

// Costs, in sixteenths of a bit.
const INSERTED: u32 = 72;
const INSERTED_TEXT: u32 = 36;
const EQUAL: u32 = 2;
const FIRST_CHANGE: u32 = 150;
const FURTHER_CHANGE: u32 = 100;
const NEW_INSERT: u32 = 130;
/// The cost of a segment on a recent diagonal; on a new one; and of each bit of the offset to that.
const RECENT_DIAGONAL: u32 = 260;
const NEW_DIAGONAL: u32 = 320;
const OFFSET_BIT: u32 = 18;

/// A range of the text that is inserted, if the distance is 0, or else aligned with the bytes that
/// far back.
#[derive(Clone, PartialEq, Eq)]
pub struct AlignedRange {
    pub range: Range<usize>,
    pub distance: usize,
}

/// The cheapest path to one position.
#[derive(Clone, Copy, Default)]
struct PathNode {
    cost: u32,
    /// Where its last stretch starts, and with which distance.
    start: u32,
    distance: u32,
    /// The last distance on the path that is not 0.
    last_distance: u32,
}

#[derive(Clone, Copy)]
struct Track {
    distance: u32,
    /// The cost of the cheapest path that ends on this track, and where that joins it.
    cost: u32,
    start: u32,
    /// The cost of switching to this track.
    switch_cost: u32,
    has_changed: bool,
    /// The position at which it was last the best, or new.
    last_use: u32,
}

pub struct Aligner<'a> {
    text: &'a [u8],
    finder: BucketFinder<'a>,
    tracks: [Track; TRACKS],
    /// The nodes of the positions from `first` on.
    nodes: Vec<PathNode>,
    first: usize,
    /// The distance that the path so far ends with, or the last before an insert.
    last_distance: u32,
}

impl<'a> Aligner<'a> {
    pub const MEMORY: u64 = (HORIZON * (size_of::<PathNode>() + size_of::<AlignedRange>())) as u64;

    pub fn new(text: &'a [u8], finder: BucketFinder<'a>) -> Result<Self, Fault> {
        let idle = Track {
            distance: 1,
            cost: INFINITE,
            start: 0,
            switch_cost: NEW_DIAGONAL,
            has_changed: false,
            last_use: 0,
        };
        let nodes = filled(PathNode::default(), HORIZON.min(text.len()) + 1)?;
        Ok(Self { text, finder, tracks: [idle; TRACKS], nodes, first: 0, last_distance: 1 })
    }

    /// Offers a distance for the bytes from `at` on.
    pub fn suggest(&mut self, distance: usize, at: usize) {
        if (1..=at).contains(&distance) {
            let track = Track {
                distance: distance as u32,
                cost: INFINITE,
                start: 0,
                switch_cost: RECENT_DIAGONAL,
                has_changed: false,
                last_use: at as u32,
            };
            self.replace_stalest(track);
            self.last_distance = distance as u32;
        }
    }

    fn replace_stalest(&mut self, track: Track) {
        if let Some(stalest) = self.tracks.iter_mut().min_by_key(|track| track.last_use) {
            *stalest = track;
        }
    }

    /// The stretches that tile `range`, which is no longer than the horizon and lies after the last.
    pub fn align(
        &mut self,
        range: Range<usize>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<AlignedRange>, Fault> {
        monitor.progress(0, 1)?;
        let (text, first) = (self.text, range.start);
        self.first = first;
        self.nodes[0] = PathNode { last_distance: self.last_distance, ..PathNode::default() };
        for track in &mut self.tracks {
            let goes_on = track.distance == self.last_distance;
            (track.cost, track.start) = (if goes_on { 0 } else { INFINITE }, first as u32);
        }
        let (mut insert, mut at) = (PathNode { cost: INFINITE, ..self.nodes[0] }, first);
        let (mut priced, mut inserted) = (first, 0);
        while at < range.end {
            if at >= priced {
                priced = range.end.min(at + PRICED);
                inserted = if is_text(&text[at..priced]) { INSERTED_TEXT } else { INSERTED };
            }
            let here = self.nodes[at - first];
            let distance = here.distance as usize;
            let has_mismatched =
                here.cost > self.nodes[(at - first).saturating_sub(2)].cost + 2 * EQUAL;
            if distance == 0 || has_mismatched || text[at] != text[at - distance] {
                self.add_track(at, range.end, here.last_distance as usize);
            } else if let run @ CLEAR_RUN.. = match_len(text, at, distance, range.end) {
                self.follow_run(at, run - RUN_OUT);
                (insert.cost, at) = (INFINITE, at + run - RUN_OUT);
                continue;
            }
            if here.cost + NEW_INSERT < insert.cost {
                insert = PathNode {
                    cost: here.cost + NEW_INSERT,
                    start: at as u32,
                    distance: 0,
                    ..here
                };
            }
            insert.cost += inserted;
            let (mut best, mut best_track) = (insert, None);
            for (number, track) in self.tracks.iter_mut().enumerate() {
                if here.cost + track.switch_cost < track.cost {
                    (track.cost, track.start, track.has_changed) =
                        (here.cost + track.switch_cost, at as u32, false);
                }
                match at.checked_sub(track.distance as usize) {
                    Some(source) => track.pass(text[at] != text[source]),
                    None => track.cost = INFINITE,
                }
                if track.cost < best.cost {
                    let Track { cost, start, distance, .. } = *track;
                    (best, best_track) =
                        (PathNode { cost, start, distance, last_distance: distance }, Some(number));
                }
            }
            if let Some(number) = best_track {
                (self.tracks[number].last_use, self.tracks[number].switch_cost) =
                    (at as u32, RECENT_DIAGONAL);
            }
            at += 1;
            self.nodes[at - first] = best;
        }
        self.last_distance = self.nodes[at - first].last_distance;
        let mut path = Vec::new();
        while at > first {
            let PathNode { start, distance, .. } = self.nodes[at - first];
            path.push(AlignedRange { range: start as usize..at, distance: distance as usize });
            at = start as usize;
        }
        path.reverse();
        Ok(path)
    }

    /// Follows the best track alone, through `len` equal bytes.
    fn follow_run(&mut self, at: usize, len: usize) {
        let mut node = self.nodes[at - self.first];
        for next in &mut self.nodes[at - self.first + 1..][..len] {
            node.cost += EQUAL;
            *next = node;
        }
        for track in &mut self.tracks {
            track.cost = INFINITE;
            if track.distance == node.distance {
                *track = Track {
                    cost: node.cost,
                    start: node.start,
                    has_changed: false,
                    last_use: (at + len) as u32,
                    ..*track
                };
            }
        }
    }

    /// Adds the best new track, from the position where joining it is cheapest.
    fn add_track(&mut self, at: usize, end: usize, expected: usize) {
        let is_known =
            |distance| self.tracks.iter().any(|track| track.distance as usize == distance);
        let Some(distance) = self.finder.search(at, end, expected, is_known) else { return };
        let switch_cost = |node: &PathNode| {
            let offset = distance.abs_diff(node.last_distance as usize).min(distance);
            NEW_DIAGONAL + OFFSET_BIT * (offset | 1).ilog2()
        };
        let here = &self.nodes[at - self.first];
        let mut track = Track {
            distance: distance as u32,
            cost: here.cost + switch_cost(here),
            start: at as u32,
            switch_cost: switch_cost(here),
            has_changed: false,
            last_use: at as u32,
        };
        let (mut along, mut next_changed) = (0, false);
        for start in (at.saturating_sub(MAX_BACKTRACK).max(self.first).max(distance)..at).rev() {
            let has_changed = self.text[start] != self.text[start - distance];
            along += step_cost(has_changed, next_changed);
            next_changed = has_changed;
            let node = &self.nodes[start - self.first];
            let cost = node.cost + switch_cost(node) + along;
            if cost < track.cost {
                (track.cost, track.start) = (cost, start as u32);
            } else if cost > track.cost + 2 * NEW_DIAGONAL {
                break;
            }
        }
        self.replace_stalest(track);
    }
}

impl Track {
    #[inline(always)]
    fn pass(&mut self, has_changed: bool) {
        self.cost += step_cost(has_changed, self.has_changed);
        self.has_changed = has_changed;
    }
}

#[inline(always)]
fn step_cost(has_changed: bool, beside_a_change: bool) -> u32 {
    match (has_changed, beside_a_change) {
        (false, _) => EQUAL,
        (true, false) => FIRST_CHANGE,
        (true, true) => FURTHER_CHANGE,
    }
}
