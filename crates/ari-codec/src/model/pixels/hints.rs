//! Guesses at one channel of a pixel. Either it goes on along an edge in that channel, or it is what
//! last came with the same earlier channels, as in grey text or a map of false colours.

use bytemuck::{Pod, Zeroable};

use super::canvas::{Around, along_edge};
use super::pixel::{CHANNELS, Pixel};
use crate::model::common::counter::Counter;

const COMPANION_BITS: u32 = 12;
const MEMORY: i32 = 500;

/// What last came with some earlier channels.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Companion {
    value: u16,
    /// A bit for each time that it was looked up, the latest lowest: whether it was right.
    record: u16,
}

/// How one way to guess at one channel has done.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trust {
    counters: [Counter; 1024],
    record: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Hints {
    companions: [Companion; 1 << COMPANION_BITS],
    edges: [Trust; CHANNELS],
    colours: [Trust; CHANNELS],
}

pub struct Hint {
    /// The likelier of the two guesses, and its chance in 65,536ths.
    pub value: u16,
    pub chance: i32,
    pub edge: u16,
    companion: usize,
    edge_context: usize,
    colour_context: usize,
}

impl Trust {
    #[inline(always)]
    fn learn(&mut self, context: usize, was_right: bool) {
        self.counters[context].learn(was_right, MEMORY);
        self.record = self.record << 1 | u32::from(was_right);
    }
}

impl Hints {
    /// `so_far` has the earlier channels, and `kept_to_edge` is of the last of them.
    #[inline(always)]
    pub fn offer(
        &self,
        around: &Around,
        channel: usize,
        so_far: Pixel,
        kept_to_edge: bool,
    ) -> Hint {
        let Around { w, ww, nw, n, ne, nn, .. } = *around;
        let [w, ww, nw, n, ne, nn] = [w, ww, nw, n, ne, nn].map(|pixel| pixel.channel(channel));
        let pattern = [w == nw, n == nw, w == ww, n == nn, n == ne, kept_to_edge];
        let pattern = pattern.iter().fold(0, |bits, &bit| bits << 1 | usize::from(bit));
        let (edges, colours) = (&self.edges[channel], &self.colours[channel]);
        let companion = (so_far.hash(channel as u64) >> (64 - COMPANION_BITS)) as usize;
        let Companion { value, record } = self.companions[companion];
        let edge_context = pattern << 4 | edges.record as usize & 15;
        let colour_context = (colours.record as usize & 63) << 2 | usize::from(record & 3);
        let by_edge = edges.counters[edge_context].probability();
        let by_colour = colours.counters[colour_context].probability();
        let edge = along_edge(w, nw, n);
        let value = std::hint::select_unpredictable(by_edge >= by_colour, edge, value);
        Hint {
            value,
            chance: by_edge.max(by_colour),
            edge,
            companion,
            edge_context,
            colour_context,
        }
    }

    #[inline(always)]
    pub fn learn(&mut self, hint: &Hint, channel: usize, value: u16) {
        let companion = &mut self.companions[hint.companion];
        let was_right = value == companion.value;
        *companion = Companion { value, record: companion.record << 1 | u16::from(was_right) };
        self.colours[channel].learn(hint.colour_context, was_right);
        self.edges[channel].learn(hint.edge_context, value == hint.edge);
    }
}
