//! The finer search: the cheapest way through the new bytes, by dynamic programming.
//!
//! At each byte the way either inserts, or follows one of a few *tracks*: distances back in the text,
//! along which bytes may differ. Where the best track fails, the match finder offers another.

use std::ops::Range;

use super::content::is_text;
use super::finder::Finder;
use crate::base::copy::match_len;
use crate::base::memory::filled;
use crate::{Fault, Monitor};

const TRACKS: usize = 8;
/// The way is settled after at most this many bytes, which bounds its memory.
pub const HORIZON: usize = 256 << 10;
/// How far back a new track may turn out to start.
const HINDSIGHT: usize = 256;
/// In a match this long, the other tracks are not followed.
const CLEAR_RUN: usize = 48;
/// They are taken up again this far before its end.
const RUN_OUT: usize = 8;
/// Inserts are priced by the content of this many bytes.
const PRICED: usize = 1 << 10;
const NEVER: u32 = u32::MAX / 2;

// Costs, in sixteenths of a bit.
const INSERTED: u32 = 72;
const INSERTED_TEXT: u32 = 36;
const EQUAL: u32 = 2;
const FIRST_CHANGE: u32 = 150;
const FURTHER_CHANGE: u32 = 100;
const NEW_INSERT: u32 = 130;
/// For a segment on a recent diagonal; on a new one; and for each bit of the way to that.
const RETURN: u32 = 260;
const LEAP: u32 = 320;
const LEAP_BIT: u32 = 18;

/// Bytes of the text that are inserted, if the distance is 0, or like those that far back.
#[derive(Clone, PartialEq, Eq)]
pub struct Stretch {
    pub range: Range<usize>,
    pub distance: usize,
}

/// The cheapest way to one place.
#[derive(Clone, Copy, Default)]
struct Node {
    cost: u32,
    /// Where its last stretch starts, and with which distance.
    start: u32,
    distance: u32,
    /// The last distance on it that is not 0.
    last_distance: u32,
}

#[derive(Clone, Copy)]
struct Track {
    distance: u32,
    /// Of the cheapest way that ends on it, and where that joins it.
    cost: u32,
    start: u32,
    /// What it costs to join.
    toll: u32,
    has_changed: bool,
    /// The place at which it was last the best, or new.
    last_use: u32,
}

pub struct Aligner<'a> {
    text: &'a [u8],
    finder: Finder<'a>,
    tracks: [Track; TRACKS],
    /// For the places from `first` on.
    nodes: Vec<Node>,
    first: usize,
    /// The distance that the way so far ends with, or the last before an insert.
    last_distance: u32,
}

impl<'a> Aligner<'a> {
    pub const MEMORY: u64 = (HORIZON * (size_of::<Node>() + size_of::<Stretch>())) as u64;

    pub fn new(text: &'a [u8], finder: Finder<'a>) -> Result<Self, Fault> {
        let idle = Track {
            distance: 1,
            cost: NEVER,
            start: 0,
            toll: LEAP,
            has_changed: false,
            last_use: 0,
        };
        let nodes = filled(Node::default(), HORIZON.min(text.len()) + 1)?;
        Ok(Self { text, finder, tracks: [idle; TRACKS], nodes, first: 0, last_distance: 1 })
    }

    /// Offers a distance for the bytes from `at` on.
    pub fn suggest(&mut self, distance: usize, at: usize) {
        if (1..=at).contains(&distance) {
            let track = Track {
                distance: distance as u32,
                cost: NEVER,
                start: 0,
                toll: RETURN,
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
    ) -> Result<Vec<Stretch>, Fault> {
        monitor.progress(0, 1)?;
        let (text, first) = (self.text, range.start);
        self.first = first;
        self.nodes[0] = Node { last_distance: self.last_distance, ..Node::default() };
        for track in &mut self.tracks {
            let goes_on = track.distance == self.last_distance;
            (track.cost, track.start) = (if goes_on { 0 } else { NEVER }, first as u32);
        }
        let (mut insert, mut at) = (Node { cost: NEVER, ..self.nodes[0] }, first);
        let (mut priced, mut inserted) = (first, 0);
        while at < range.end {
            if at >= priced {
                priced = range.end.min(at + PRICED);
                inserted = if is_text(&text[at..priced]) { INSERTED_TEXT } else { INSERTED };
            }
            let here = self.nodes[at - first];
            let distance = here.distance as usize;
            let has_stumbled =
                here.cost > self.nodes[(at - first).saturating_sub(2)].cost + 2 * EQUAL;
            if distance == 0 || has_stumbled || text[at] != text[at - distance] {
                self.look_around(at, range.end, here.last_distance as usize);
            } else if let run @ CLEAR_RUN.. = match_len(text, at, distance, range.end) {
                self.coast(at, run - RUN_OUT);
                (insert.cost, at) = (NEVER, at + run - RUN_OUT);
                continue;
            }
            if here.cost + NEW_INSERT < insert.cost {
                insert =
                    Node { cost: here.cost + NEW_INSERT, start: at as u32, distance: 0, ..here };
            }
            insert.cost += inserted;
            let (mut best, mut leader) = (insert, None);
            for (number, track) in self.tracks.iter_mut().enumerate() {
                if here.cost + track.toll < track.cost {
                    (track.cost, track.start, track.has_changed) =
                        (here.cost + track.toll, at as u32, false);
                }
                match at.checked_sub(track.distance as usize) {
                    Some(source) => track.pass(text[at] != text[source]),
                    None => track.cost = NEVER,
                }
                if track.cost < best.cost {
                    let Track { cost, start, distance, .. } = *track;
                    (best, leader) =
                        (Node { cost, start, distance, last_distance: distance }, Some(number));
                }
            }
            if let Some(number) = leader {
                (self.tracks[number].last_use, self.tracks[number].toll) = (at as u32, RETURN);
            }
            at += 1;
            self.nodes[at - first] = best;
        }
        self.last_distance = self.nodes[at - first].last_distance;
        let mut way = Vec::new();
        while at > first {
            let Node { start, distance, .. } = self.nodes[at - first];
            way.push(Stretch { range: start as usize..at, distance: distance as usize });
            at = start as usize;
        }
        way.reverse();
        Ok(way)
    }

    /// Follows the best track alone, through `len` equal bytes.
    fn coast(&mut self, at: usize, len: usize) {
        let mut node = self.nodes[at - self.first];
        for next in &mut self.nodes[at - self.first + 1..][..len] {
            node.cost += EQUAL;
            *next = node;
        }
        for track in &mut self.tracks {
            track.cost = NEVER;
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

    /// Adds the best track that is new, from the place where it is cheapest to have joined it.
    fn look_around(&mut self, at: usize, end: usize, expected: usize) {
        let is_known =
            |distance| self.tracks.iter().any(|track| track.distance as usize == distance);
        let Some(distance) = self.finder.search(at, end, expected, is_known) else { return };
        let toll = |node: &Node| {
            let offset = distance.abs_diff(node.last_distance as usize).min(distance);
            LEAP + LEAP_BIT * (offset | 1).ilog2()
        };
        let here = &self.nodes[at - self.first];
        let mut track = Track {
            distance: distance as u32,
            cost: here.cost + toll(here),
            start: at as u32,
            toll: toll(here),
            has_changed: false,
            last_use: at as u32,
        };
        let (mut along, mut next_changed) = (0, false);
        for start in (at.saturating_sub(HINDSIGHT).max(self.first).max(distance)..at).rev() {
            let has_changed = self.text[start] != self.text[start - distance];
            along += step_cost(has_changed, next_changed);
            next_changed = has_changed;
            let node = &self.nodes[start - self.first];
            let cost = node.cost + toll(node) + along;
            if cost < track.cost {
                (track.cost, track.start) = (cost, start as u32);
            } else if cost > track.cost + 2 * LEAP {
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
