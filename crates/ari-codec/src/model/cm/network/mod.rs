//! From the contexts of a byte to the probability of each bit on its path through the tree.
//!
//! Each context offers an opinion, several mixers weigh the opinions, a last mixer weighs the
//! mixers, and apms correct the result. Then all of them learn the bit.

mod apm;
mod selector;
pub mod sets;
pub mod settings;

use bytemuck::Zeroable;

use self::apm::Apm;
use self::selector::Situation;
use self::settings::{ContextSet, Rates};
use super::kind::ContentClass;
use super::matches::{Forecast, MAX_MATCHES};
use super::terms::{self, Context, Terms};
use super::tree::{Node, Tree};
use crate::Fault;
use crate::base::memory::filled;
use crate::base::simd::{Isa, Words};
use crate::entropy::binary::BitCoder;
use crate::entropy::logistic;
use crate::model::common::bit_history::{self, HistoryMap};
use crate::model::common::counter::{Counter, Opinion};
use crate::model::common::hashing::hash_combine;
use crate::model::common::mixer::{FinalMixer, MAX_MIXERS, Mixer};
use crate::model::common::slots::{Address, Bucket, Counters, Histories, SLOT_NODES};

const MAX_HISTORIES: usize = 32;
const MAX_COUNTERS: usize = 16;
const MAX_REFINERS: usize = 3;
/// Each vector holds 16 opinions.
const MAX_WIDTH: usize = 3;

/// Contexts with few values keep to this many lines, whose pages then stay in the TLB.
const NEAR_LINES: usize = 1 << 16;

/// The tables that all sets of contexts share.
pub struct Memory<'a> {
    pub buckets: &'a mut [Bucket],
    pub counters: &'a mut [Counters],
}

/// The sets that take most of the time are compiled on their own. With the lists constant, every
/// loop over them unrolls.
const LIGHT_TEXT: &ContextSet = &sets::LIGHT[ContentClass::Text as usize];
const FINE_TEXT: &ContextSet = &sets::FINE[ContentClass::Text as usize];
const FINE_BINARY: &ContextSet = &sets::FINE[ContentClass::Binary as usize];

#[derive(Clone, Copy)]
enum Unrolled {
    LightText,
    FineText,
    FineBinary,
}

impl Unrolled {
    fn of(set: &ContextSet) -> Option<Self> {
        let all = [
            (LIGHT_TEXT, Self::LightText),
            (FINE_TEXT, Self::FineText),
            (FINE_BINARY, Self::FineBinary),
        ];
        all.into_iter().find(|(known, _)| *known == set).map(|(_, unrolled)| unrolled)
    }
}

/// Where a slot came from, to put it back.
#[derive(Clone, Copy, Default)]
struct Place {
    line: usize,
    way: usize,
}

pub struct Network {
    set: ContextSet,
    unrolled: Option<Unrolled>,
    rates: Rates,
    tree: Tree,
    /// How many bytes have been coded.
    bytes: u32,
    maps_learn: bool,
    /// The average, over recent bytes, of each one's worst error.
    surprise: i32,
    /// For each context, how many lines of its table it spreads over.
    reaches: Vec<usize>,
    /// The slots in use, copied out while they serve.
    histories: [Histories; MAX_HISTORIES],
    history_places: [Place; MAX_HISTORIES],
    /// For each context, whether this byte has so far gone the way that its last one did.
    repeating: [bool; MAX_HISTORIES],
    counters: [Counters; MAX_COUNTERS],
    counter_lines: [usize; MAX_COUNTERS],
    maps: Vec<HistoryMap>,
    /// How often each match model is right, by its confidence and the bit that it expects.
    match_counters: Vec<[[Counter; 2]; Forecast::CONFIDENCES]>,
    match_cells: [usize; MAX_MATCHES],
    inputs: [Words; MAX_WIDTH],
    mixers: Vec<Mixer>,
    logits: [i32; MAX_MIXERS],
    last_mixer: FinalMixer,
    apms: Vec<Apm>,
    /// A bit is learned just before the next is predicted, so new slots have that long to arrive.
    unlearned: Option<Outcome>,
}

#[derive(Clone, Copy)]
struct Outcome {
    /// The node's place in the slots.
    place: usize,
    bit: bool,
    mixed_error: i32,
    refined_error: i32,
}

/// What is known of the byte being coded.
pub struct Question<'a> {
    pub terms: &'a Terms,
    pub forecasts: &'a [Forecast; MAX_MATCHES],
}

impl Network {
    /// `len` bytes are to come at most.
    pub fn new(
        set: ContextSet,
        rates: Rates,
        tree: Tree,
        memory: &Memory,
        len: usize,
    ) -> Result<Self, Fault> {
        let (opinions, width) = (set.opinions(), set.width());
        let mut first_weights = [Words::default(); MAX_WIDTH];
        let share = (rates.first_weights / opinions as i32).min(16_000) as i16;
        let first: &mut [Opinion] = bytemuck::cast_slice_mut(&mut first_weights);
        first[..opinions - 1].fill(Opinion { logit: share, lean: share / 2 });
        let reach = |context: &Context, lines: usize| {
            if terms::is_small(context) { lines.min(NEAR_LINES) } else { lines }
        };
        let reaches = set.histories.iter().map(|context| reach(context, memory.buckets.len()));
        let reaches =
            reaches.chain(set.counters.iter().map(|context| reach(context, memory.counters.len())));
        let mixers = set
            .selectors
            .iter()
            .map(|selector| Mixer::new(selector.sets(), &first_weights[..width]));
        let apms = set.apms.iter().map(|_| Apm::new((4 * len).min(1 << 16)));
        Ok(Self {
            set,
            unrolled: Unrolled::of(&set),
            rates,
            tree,
            reaches: reaches.collect(),
            bytes: 0,
            maps_learn: true,
            surprise: 0,
            histories: Zeroable::zeroed(),
            history_places: [Place::default(); MAX_HISTORIES],
            repeating: [true; MAX_HISTORIES],
            counters: Zeroable::zeroed(),
            counter_lines: [0; MAX_COUNTERS],
            maps: filled(HistoryMap::new(), set.histories.len())?,
            match_counters: filled(
                [[Counter::guess(12_000, 1), Counter::guess(53_536, 1)]; Forecast::CONFIDENCES],
                set.matches,
            )?,
            match_cells: [0; MAX_MATCHES],
            inputs: Zeroable::zeroed(),
            mixers: mixers.collect::<Result<_, _>>()?,
            logits: [0; MAX_MIXERS],
            last_mixer: FinalMixer::new(set.last_selector.sets(), set.selectors.len())?,
            apms: apms.collect::<Result<_, _>>()?,
            unlearned: None,
        })
    }

    #[inline(always)]
    pub fn code_byte<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl BitCoder,
        memory: &mut Memory,
        question: &Question,
        known: u8,
    ) -> u8 {
        match self.unrolled {
            Some(Unrolled::LightText) => self.walk(isa, LIGHT_TEXT, coder, memory, question, known),
            Some(Unrolled::FineText) => self.walk(isa, FINE_TEXT, coder, memory, question, known),
            Some(Unrolled::FineBinary) => {
                self.walk(isa, FINE_BINARY, coder, memory, question, known)
            }
            None => self.code_any_byte(isa, coder, memory, question, known),
        }
    }

    /// As [`Network::code_byte`], without the unrolled copies.
    #[inline(always)]
    pub fn code_any_byte<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl BitCoder,
        memory: &mut Memory,
        question: &Question,
        known: u8,
    ) -> u8 {
        self.walk(isa, &{ self.set }, coder, memory, question, known)
    }

    /// Codes each bit on the byte's path through the tree.
    #[inline(always)]
    fn walk<I: Isa>(
        &mut self,
        isa: I,
        set: &ContextSet,
        coder: &mut impl BitCoder,
        memory: &mut Memory,
        question: &Question,
        known: u8,
    ) -> u8 {
        let mut addresses = [Address::default(); MAX_HISTORIES + MAX_COUNTERS];
        let address = |number: usize, context| {
            Address::new(question.terms.hash(number as u32, context), self.reaches[number])
        };
        for (number, context) in set.histories.iter().enumerate() {
            addresses[number] = address(number, context);
        }
        for (number, context) in (set.histories.len()..).zip(set.counters) {
            addresses[number] = address(number, context);
        }
        let mut refiner_hashes = [0; MAX_REFINERS];
        for (hash, context) in refiner_hashes.iter_mut().zip(set.apms) {
            *hash = question.terms.hash(0, context);
        }
        self.bytes += 1;
        // What a history means changes slowly, so in time most bytes can leave the maps alone.
        self.maps_learn = self.bytes < self.rates.young_maps
            || self.bytes.is_multiple_of(self.rates.map_interval);
        let (mut node, mut place, mut worst_error) = (self.tree.root(), SLOT_NODES, 0);
        loop {
            if place >= SLOT_NODES {
                self.change_slots(isa, set, memory, &addresses, node.split);
                place = 1;
                if node.depth == 0 {
                    self.repeating = [true; MAX_HISTORIES];
                }
            } else if let Some(outcome) = self.unlearned {
                if place >= SLOT_NODES / 2 {
                    // Either bit leaves these slots, and memory takes about a bit's time.
                    for next in [false, true].map(|bit| self.tree.after(node, bit)) {
                        if next.leaf().is_none() {
                            prefetch(isa, set, memory, &addresses, next.split);
                        }
                    }
                }
                self.learn(isa, set, outcome);
            }
            for (apm, hash) in self.apms[..set.apms.len()].iter_mut().zip(refiner_hashes) {
                apm.choose(isa, hash_combine(hash, node.split as u32));
            }
            let mixed = self.predict(isa, set, question, place, node);
            let mut refined = mixed;
            for apm in &mut self.apms[..set.apms.len()] {
                refined += apm.correction(mixed);
            }
            let refined = logistic::probability(refined);
            let bit = coder.code(refined, usize::from(known) >= node.split);
            let mixed_error = logistic::error(bit, logistic::probability(mixed));
            let refined_error = logistic::error(bit, refined);
            worst_error = refined_error.abs().max(worst_error);
            self.unlearned = Some(Outcome { place, bit, mixed_error, refined_error });
            (node, place) = (self.tree.after(node, bit), place << 1 | usize::from(bit));
            if let Some(byte) = node.leaf() {
                self.surprise += (worst_error - self.surprise) >> 3;
                return byte;
            }
        }
    }

    /// Puts the slots in use back, and takes those for the four levels from `split` down.
    #[inline(always)]
    fn change_slots<I: Isa>(
        &mut self,
        isa: I,
        set: &ContextSet,
        memory: &mut Memory,
        addresses: &[Address],
        split: usize,
    ) {
        let (for_histories, for_counters) = addresses.split_at(set.histories.len());
        let for_counters = &for_counters[..set.counters.len()];
        prefetch(isa, set, memory, addresses, split);
        if let Some(outcome) = self.unlearned.take() {
            self.learn(isa, set, outcome);
            for (histories, place) in
                self.histories.iter().zip(&self.history_places).take(for_histories.len())
            {
                memory.buckets[place.line].slots[place.way] = *histories;
            }
            for (counters, &line) in
                self.counters.iter().zip(&self.counter_lines).take(for_counters.len())
            {
                memory.counters[line] = *counters;
            }
        }
        for ((histories, place), address) in
            self.histories.iter_mut().zip(&mut self.history_places).zip(for_histories)
        {
            place.line = address.line(split);
            let bucket = &mut memory.buckets[place.line];
            place.way = bucket.claim(address.check(split));
            *histories = bucket.slots[place.way];
        }
        for ((counters, line), address) in
            self.counters.iter_mut().zip(&mut self.counter_lines).zip(for_counters)
        {
            *line = address.line(split);
            *counters = memory.counters[*line].claimed(address.check(split));
        }
    }

    /// The mixed logit of a "yes" at `node`, which has this `place` in the slots.
    #[inline(always)]
    fn predict<I: Isa>(
        &mut self,
        isa: I,
        set: &ContextSet,
        question: &Question,
        place: usize,
        node: Node,
    ) -> i32 {
        let place = place % SLOT_NODES;
        let opinions: &mut [Opinion] = bytemuck::cast_slice_mut(&mut self.inputs);
        let (of_histories, rest) = opinions.split_at_mut(set.histories.len());
        let contexts = self.histories.iter().zip(&self.repeating);
        for ((opinion, map), (histories, &repeating)) in
            of_histories.iter_mut().zip(&self.maps[..set.histories.len()]).zip(contexts)
        {
            *opinion = map.opinion(histories[place], repeating);
        }
        let (of_counters, rest) = rest.split_at_mut(set.counters.len());
        for (opinion, counters) in of_counters.iter_mut().zip(&self.counters) {
            *opinion = counters.0[place].opinion();
        }
        let (of_matches, rest) = rest.split_at_mut(set.matches);
        for (number, (opinion, counters)) in of_matches
            .iter_mut()
            .zip(&self.match_counters[..set.matches])
            .enumerate()
            .take(MAX_MATCHES)
        {
            self.match_cells[number] = question.forecasts[number].cell(node);
            *opinion = counters.as_flattened()[self.match_cells[number]].opinion();
        }
        rest[0].logit = 256;

        let inputs = &self.inputs[..set.width()];
        let situation = Situation {
            terms: question.terms,
            node,
            histories: &self.histories,
            place,
            match_cells: self.match_cells,
            surprise: self.surprise,
        };
        for ((mixer, selector), logit) in
            self.mixers[..set.selectors.len()].iter_mut().zip(set.selectors).zip(&mut self.logits)
        {
            *logit = mixer.mix(isa, inputs, selector.choose(&situation));
        }
        let chosen = set.last_selector.choose(&situation);
        self.last_mixer.mix(&self.logits[..set.selectors.len()], chosen)
    }

    #[inline(always)]
    fn learn<I: Isa>(
        &mut self,
        isa: I,
        set: &ContextSet,
        Outcome { place, bit, mixed_error, refined_error }: Outcome,
    ) {
        let (place, rates) = (place % SLOT_NODES, &self.rates);
        // A bit that was all but certain teaches the mixers nothing.
        if mixed_error.abs() > rates.negligible_error {
            for mixer in &mut self.mixers[..set.selectors.len()] {
                mixer.learn(isa, &self.inputs[..set.width()], bit, rates.mixer);
            }
            self.last_mixer.learn(
                &self.logits[..set.selectors.len()],
                mixed_error,
                rates.last_mixer,
            );
            for apm in &mut self.apms[..set.apms.len()] {
                apm.learn(refined_error, rates.apm);
            }
        }
        if self.maps_learn {
            for ((map, histories), &repeating) in self.maps[..set.histories.len()]
                .iter_mut()
                .zip(&self.histories)
                .zip(&self.repeating)
            {
                map.learn(histories[place], repeating, bit, rates.map_memory);
            }
            for (counters, &cell) in
                self.match_counters[..set.matches].iter_mut().zip(&self.match_cells)
            {
                counters.as_flattened_mut()[cell].learn(bit, rates.map_memory);
            }
        }
        for (histories, repeating) in
            self.histories[..set.histories.len()].iter_mut().zip(&mut self.repeating)
        {
            let step = bit_history::next(histories[place], bit);
            histories[place] = step.history;
            *repeating &= step.repeats;
        }
        for counters in &mut self.counters[..set.counters.len()] {
            counters.0[place].learn(bit, set.counter_memory);
        }
    }
}

#[inline(always)]
fn prefetch<I: Isa>(
    isa: I,
    set: &ContextSet,
    memory: &Memory,
    addresses: &[Address],
    split: usize,
) {
    let (for_histories, for_counters) = addresses.split_at(set.histories.len());
    for address in for_histories {
        isa.prefetch(&memory.buckets[address.line(split)]);
    }
    for address in &for_counters[..set.counters.len()] {
        isa.prefetch(&memory.counters[address.line(split)]);
    }
}
