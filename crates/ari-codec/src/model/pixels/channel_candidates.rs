//! Candidates for one channel of a pixel: the continuation of an edge in that channel, or the value
//! that last came with the same earlier channels, as in grey text or a false-colour map.

use bytemuck::{Pod, Zeroable};

use super::canvas::{Neighbours, edge_prediction};
use super::pixel::{CHANNELS, Pixel};
use crate::model::common::counter::Counter;

const CACHE_BITS: u32 = 12;
const LIMIT: i32 = 500;

/// The value that last came with some earlier channels.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ColourCacheEntry {
    value: u16,
    /// A bit for each lookup, the latest lowest: whether it was right.
    hits: u16,
}

/// The hit statistics of one predictor for one channel.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HitModel {
    counters: [Counter; 1024],
    hits: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ChannelCandidates {
    colour_cache: [ColourCacheEntry; 1 << CACHE_BITS],
    edges: [HitModel; CHANNELS],
    colours: [HitModel; CHANNELS],
}

pub struct ChannelCandidate {
    /// The likelier of the two candidates, and its probability in 65,536ths.
    pub value: u16,
    pub probability: i32,
    pub edge: u16,
    entry: usize,
    edge_context: usize,
    colour_context: usize,
}

impl HitModel {
    #[inline(always)]
    fn learn(&mut self, context: usize, was_right: bool) {
        self.counters[context].learn(was_right, LIMIT);
        self.hits = self.hits << 1 | u32::from(was_right);
    }
}

impl ChannelCandidates {
    /// `so_far` has the earlier channels, and `followed_edge` is of the last of them.
    #[inline(always)]
    pub fn predict(
        &self,
        neighbours: &Neighbours,
        channel: usize,
        so_far: Pixel,
        followed_edge: bool,
    ) -> ChannelCandidate {
        let Neighbours { w, ww, nw, n, ne, nn, .. } = *neighbours;
        let [w, ww, nw, n, ne, nn] = [w, ww, nw, n, ne, nn].map(|pixel| pixel.channel(channel));
        let pattern = [w == nw, n == nw, w == ww, n == nn, n == ne, followed_edge];
        let pattern = pattern.iter().fold(0, |bits, &bit| bits << 1 | usize::from(bit));
        let (edges, colours) = (&self.edges[channel], &self.colours[channel]);
        let entry = (so_far.hash(channel as u64) >> (64 - CACHE_BITS)) as usize;
        let ColourCacheEntry { value, hits } = self.colour_cache[entry];
        let edge_context = pattern << 4 | edges.hits as usize & 15;
        let colour_context = (colours.hits as usize & 63) << 2 | usize::from(hits & 3);
        let by_edge = edges.counters[edge_context].probability();
        let by_colour = colours.counters[colour_context].probability();
        let edge = edge_prediction(w, nw, n);
        let value = std::hint::select_unpredictable(by_edge >= by_colour, edge, value);
        ChannelCandidate {
            value,
            probability: by_edge.max(by_colour),
            edge,
            entry,
            edge_context,
            colour_context,
        }
    }

    #[inline(always)]
    pub fn learn(&mut self, candidate: &ChannelCandidate, channel: usize, value: u16) {
        let entry = &mut self.colour_cache[candidate.entry];
        let was_right = value == entry.value;
        *entry = ColourCacheEntry { value, hits: entry.hits << 1 | u16::from(was_right) };
        self.colours[channel].learn(candidate.colour_context, was_right);
        self.edges[channel].learn(candidate.edge_context, value == candidate.edge);
    }
}
