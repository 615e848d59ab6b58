//! Predicts a choice among sixteen from hashed contexts, and learns how far to trust each.
//!
//! Each context keeps the frequencies of the choices that it has seen. Their logarithms, weighted,
//! add up to a score for each choice, and a *hint* adds its weight to the one choice that it expects.
//! The weights follow the gradient of the code's length. Most contexts only ever see one choice, so
//! those share a row of frequencies, and take eight bytes each.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::Depth;
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{Isa, LANES, Row, dispatch};
use crate::entropy::nibble::{self, NibbleCoder, ONE_HOT, approximate};
use crate::model::common::hashing::{hash_combine, slot_index};

pub const MAX_CONTEXTS: usize = 12;
pub const MAX_HINTS: usize = 3;
/// How many kinds of choice there may be, and how many columns have weights of their own for each.
pub const STAGES: usize = 11;
const WEIGHTED_COLUMNS: usize = 256;

/// Ages are told apart in this many classes.
const CLASSES: usize = 8;
/// A context has a weight for each class, while it has seen one choice and once it has seen several.
const PER_CONTEXT: usize = 2 * CLASSES;
const TRUSTS: usize = 16;
const WEIGHTS: usize = MAX_CONTEXTS * PER_CONTEXT + MAX_HINTS * TRUSTS;

/// The first rows are shared: one for each choice alone, one for no knowledge, and one that takes
/// what is written to those.
const BLANK_ROW: usize = LANES;
const SPARE_ROW: usize = LANES + 1;

static CLASS_OF: [u8; 256] = {
    let (mut classes, mut age) = ([0; 256], 1);
    while age < 256 {
        classes[age] = match age {
            1..=3 => age as u8 - 1,
            4..=5 => 3,
            6..=10 => 4,
            11..=30 => 5,
            31..=120 => 6,
            _ => 7,
        };
        age += 1;
    }
    classes
};

/// What a choice that a context has not seen counts for there.
const UNSEEN: f32 = 0.035;
/// Keeps frequencies clear of denormal numbers.
const LEAST_FREQUENCY: f32 = 1e-9;
/// How far the weights of contexts and of hints move.
const CONTEXT_RATE: f32 = 0.03;
const HINT_RATE: f32 = 0.6;
/// Those rates fall toward this share of themselves, and are half way after this many choices.
const LAST_PACE: f32 = 0.1;
const HALF_LIFE: f32 = 150.0;
/// To save time, weights do not learn from a smaller error, nor from every choice after this many.
const LEAST_ERROR: f32 = 0.005;
const SEASONED: u32 = 4096;
/// How much of its first weights a column takes from the last that has learned something.
const INHERITED: f32 = 0.35;

/// The choice that something outside the contexts expects.
#[derive(Clone, Copy)]
pub struct Hint {
    pub lane: u8,
    /// Below [`TRUSTS`]. Each has a weight of its own.
    pub trust: u8,
}

pub type Hints = [Option<Hint>; MAX_HINTS];

/// All that is known before a choice.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub stage: usize,
    pub column: usize,
    pub contexts: &'a [u64],
    /// The choices so far within this symbol, which every context is joined with.
    pub prefix: u32,
    pub hints: Hints,
    /// A bit for each choice that another follows in the same contexts, whose slots are fetched early.
    pub goes_on: u16,
}

/// The prefix after one more choice.
#[inline(always)]
pub fn after(prefix: u32, lane: usize) -> u32 {
    (prefix ^ prefix >> 15).wrapping_mul(0x2c1b_3c6d).wrapping_add(lane as u32 + 1)
}

/// What one context has seen.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Slot {
    /// The place of its frequencies.
    row: u32,
    check: u16,
    /// How many choices it has seen, up to 255.
    age: u8,
    padding: u8,
}

type Weights = [f32; WEIGHTS];

/// The large tables of a [`Mixer`].
pub struct Storage {
    slots: Table<Slot>,
    rows: Table<Row>,
    weights: Table<f32>,
}

impl Storage {
    fn slots(len: usize, depth: Depth) -> usize {
        match depth {
            Depth::Usual => (len / 16).clamp(1 << 18, 1 << 19),
            Depth::Thorough => (len / 2).clamp(1 << 19, 1 << 21),
        }
    }

    fn rows(len: usize, depth: Depth) -> usize {
        Self::slots(len, depth) / 4
    }

    pub fn memory(len: usize, depth: Depth) -> usize {
        Self::slots(len, depth) * size_of::<Slot>()
            + Self::rows(len, depth) * size_of::<Row>()
            + SETS * size_of::<Weights>()
    }

    /// For the choices in `len` bytes of records.
    pub fn new(len: usize, depth: Depth) -> Result<Self, Fault> {
        Ok(Self {
            slots: Table::zeroed(Self::slots(len, depth))?,
            rows: Table::zeroed(Self::rows(len, depth))?,
            weights: Table::zeroed(SETS * WEIGHTS)?,
        })
    }
}

const SETS: usize = WEIGHTED_COLUMNS * STAGES;

/// Where a set of weights is, and how many choices it has served.
#[derive(Clone, Copy, Default)]
struct Set {
    place: u32,
    served: u32,
}

pub struct Mixer<'a> {
    slots: &'a mut [Slot],
    /// Handed out in turn, and round again when they run out.
    rows: &'a mut [Row],
    last_row: usize,
    weights: &'a mut [Weights],
    sets: Vec<Set>,
    used_sets: usize,
    /// For each stage, the set that has last learned something. A new one starts as its copy.
    templates: [Option<u32>; STAGES],
    /// The weights of a seasoned set learn from one choice in this many.
    period: u32,
    /// By a context's age: how far its frequencies move, and what is added to them.
    rates: [f32; 256],
    floors: [f32; 256],
}

impl<'a> Mixer<'a> {
    pub fn new(storage: &'a mut Storage, depth: Depth) -> Self {
        storage.rows[..LANES].copy_from_slice(&ONE_HOT);
        Self {
            slots: &mut storage.slots,
            rows: &mut storage.rows,
            last_row: SPARE_ROW,
            weights: storage.weights.as_chunks_mut().0,
            sets: vec![Set::default(); SETS],
            used_sets: 0,
            templates: [None; STAGES],
            period: if depth == Depth::Usual { 4 } else { 1 },
            rates: std::array::from_fn(|age| 1.0 / (age as f32 + 1.0)),
            floors: std::array::from_fn(|age| UNSEEN / (age as f32 + 1.0)),
        }
    }

    pub fn has_seen(&self, context: u64, prefix: u32) -> bool {
        let (place, check) = locate(self.slots, context, prefix);
        self.slots[place].check == check
    }

    #[inline]
    pub fn choose(
        &mut self,
        coder: &mut impl NibbleCoder,
        question: &Question,
        known: usize,
    ) -> Result<usize, Fault> {
        let set = question.column % WEIGHTED_COLUMNS * STAGES + question.stage;
        if self.sets[set].served == 0 {
            self.start_set(set, question);
        }
        let choice = Choose { mixer: self, set, coder, question, known };
        dispatch!(wide | isa | choice.run(isa))
    }

    #[cold]
    fn start_set(&mut self, set: usize, question: &Question) {
        // The more contexts there are, the less each is trusted at first.
        let share = 1.2 / (question.contexts.len() + 1) as f32;
        let first = |place: usize| if place < MAX_CONTEXTS * PER_CONTEXT { share } else { 1.0 };
        let template = self.templates[question.stage].map(|place| &self.weights[place as usize]);
        let blend = |place| match template {
            Some(template) => INHERITED * template[place] + (1.0 - INHERITED) * first(place),
            None => first(place),
        };
        self.weights[self.used_sets] = std::array::from_fn(blend);
        self.sets[set].place = self.used_sets as u32;
        self.used_sets += 1;
    }
}

#[inline(always)]
fn locate(slots: &[Slot], context: u64, prefix: u32) -> (usize, u16) {
    let hash = hash_combine(context, prefix);
    (slot_index(hash, slots.len()), (hash >> 20) as u16)
}

struct Choose<'a, 'b, C> {
    mixer: &'a mut Mixer<'b>,
    set: usize,
    coder: &'a mut C,
    question: &'a Question<'a>,
    known: usize,
}

/// A context's slot, where that is, and where its weight is.
#[derive(Clone, Copy, Default)]
struct Input {
    place: u32,
    weight: u32,
    slot: Slot,
}

#[inline(always)]
fn hint_place(input: usize, hint: Hint) -> usize {
    MAX_CONTEXTS * PER_CONTEXT + input * TRUSTS + usize::from(hint.trust) % TRUSTS
}

impl<C: NibbleCoder> Choose<'_, '_, C> {
    /// With the number of contexts fixed, the loops unroll and keep their inputs in registers.
    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Result<usize, Fault> {
        match self.question.contexts.len() {
            1 => self.mix(isa, &mut [Input::default(); 1]),
            2 => self.mix(isa, &mut [Input::default(); 2]),
            3 => self.mix(isa, &mut [Input::default(); 3]),
            4 => self.mix(isa, &mut [Input::default(); 4]),
            count => self.mix(isa, &mut [Input::default(); MAX_CONTEXTS][..count]),
        }
    }

    #[inline(always)]
    fn mix<I: Isa>(self, isa: I, inputs: &mut [Input]) -> Result<usize, Fault> {
        let Self { mixer, set, coder, question, known } = self;
        let (slots, rows, set) = (&mut *mixer.slots, &mut *mixer.rows, &mut mixer.sets[set]);
        let (weights, contexts) =
            (&mut mixer.weights[set.place as usize], &question.contexts[..inputs.len()]);

        if C::IS_ENCODER {
            prefetch(isa, slots, question, contexts, known % LANES);
        }
        let mut scores = isa.splat(0.0);
        for (number, (input, &context)) in inputs.iter_mut().zip(contexts).enumerate() {
            let (place, check) = locate(slots, context, question.prefix);
            let blank = Slot { row: BLANK_ROW as u32, check, ..Slot::default() };
            let [slot, blank] = [slots[place], blank].map(bytemuck::cast::<_, u64>);
            let slot: Slot =
                bytemuck::cast(select_unpredictable(slots[place].check == check, slot, blank));
            let class = usize::from(CLASS_OF[usize::from(slot.age)]) % CLASSES;
            let weight = number * PER_CONTEXT
                + CLASSES * usize::from(slot.row as usize >= BLANK_ROW)
                + class;
            *input = Input { place: place as u32, weight: weight as u32, slot };
            let logarithms =
                logarithms(isa, &rows[slot.row as usize], mixer.floors[usize::from(slot.age)]);
            scores = isa.add(scores, isa.mul(logarithms, isa.splat(weights[weight])));
        }
        for (input, hint) in question.hints.iter().enumerate() {
            let Some(hint) = *hint else { continue };
            let weight = isa.splat(weights[hint_place(input, hint)]);
            scores = isa
                .add(scores, isa.mul(isa.load(&ONE_HOT[usize::from(hint.lane) % LANES]), weight));
        }

        let chosen = nibble::by_weight(isa, coder, approximate::exp2(isa, scores), known)?;
        let (lane, errors) = (chosen.lane % LANES, isa.row(chosen.error).0);
        if !C::IS_ENCODER {
            prefetch(isa, slots, question, contexts, lane);
        }

        set.served = set.served.saturating_add(1);
        let period = if set.served < SEASONED { 1 } else { mixer.period };
        if set.served & (period - 1) == 0 && errors[lane] > LEAST_ERROR {
            let pace =
                LAST_PACE * period.min(2) as f32 + HALF_LIFE / (HALF_LIFE + set.served as f32);
            for &Input { weight, slot, .. } in &*inputs {
                let logarithms =
                    logarithms(isa, &rows[slot.row as usize], mixer.floors[usize::from(slot.age)]);
                weights[weight as usize] +=
                    sum(isa.row(isa.mul(logarithms, chosen.error))) * (pace * CONTEXT_RATE);
            }
            for (input, hint) in question.hints.iter().enumerate() {
                let Some(hint) = *hint else { continue };
                weights[hint_place(input, hint)] +=
                    errors[usize::from(hint.lane) % LANES] * (pace * HINT_RATE);
            }
            mixer.templates[question.stage % STAGES] = Some(set.place);
        }

        // Whether a context gets a row of its own is hard to predict, so this has no branches.
        if mixer.last_row + MAX_CONTEXTS >= rows.len() {
            mixer.last_row = SPARE_ROW;
        }
        let (target, mut last_row) =
            (isa.add(isa.load(&ONE_HOT[lane]), isa.splat(LEAST_FREQUENCY)), mixer.last_row);
        for &Input { place, slot, .. } in &*inputs {
            let old = slot.row as usize;
            let stays_shared = (old == lane) | (old == BLANK_ROW);
            let is_shared = old <= BLANK_ROW;
            last_row += usize::from(is_shared & !stays_shared);
            let own = select_unpredictable(is_shared, last_row, old);
            let (frequencies, rate) =
                (isa.load(&rows[old]), isa.splat(mixer.rates[usize::from(slot.age)]));
            rows[select_unpredictable(stays_shared, SPARE_ROW, own)] =
                isa.row(isa.add(frequencies, isa.mul(isa.sub(target, frequencies), rate)));
            let row = select_unpredictable(stays_shared, lane, own) as u32;
            slots[place as usize] = Slot { row, age: slot.age.saturating_add(1), ..slot };
        }
        mixer.last_row = last_row;
        Ok(lane)
    }
}

/// Starts to fetch the slots for the choice after `lane`.
#[inline(always)]
fn prefetch<I: Isa>(isa: I, slots: &[Slot], question: &Question, contexts: &[u64], lane: usize) {
    if question.goes_on >> lane & 1 == 1 {
        for &context in contexts {
            let (place, _) = locate(slots, context, after(question.prefix, lane));
            isa.prefetch(slots.as_ptr().wrapping_add(place));
        }
    }
}

#[inline(always)]
fn logarithms<I: Isa>(isa: I, frequencies: &Row, floor: f32) -> I::Floats {
    approximate::log2(isa, isa.add(isa.load(frequencies), isa.splat(floor)), 2.0)
}

/// In an order that is part of the format, and that suits vectors.
#[inline(always)]
fn sum(Row(lanes): Row) -> f32 {
    let eight: [f32; 8] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 8]);
    let four: [f32; 4] = std::array::from_fn(|lane| eight[lane] + eight[lane + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}
