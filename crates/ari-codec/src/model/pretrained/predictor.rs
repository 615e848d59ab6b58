//! The state of one text, and the coding of a byte in either direction.

use std::hint::select_unpredictable as select;

use super::candidates::{Candidates, MAX_SOURCES};
use super::features::{Features, Syntax, hash, mix};
use super::gate::Gates;
use super::match_model::{MatchModel, REFUTED};
use super::network::{Corrections, HASHED_CONTEXTS, Hidden, Outputs, Preactivation};
use super::slot::{MISSING, STATES, Slot};
use super::tuning::{FULL, MAX_LOGIT_CONTEXTS, MAX_SLOTS, TUNINGS, Tuning};
use super::weights::{HASHED_PER_HALF, HASHED_ROWS, NODES, Weights, first_row};
use crate::Fault;
use crate::base::memory::Table;
use crate::base::simd::{F32x16, Isa, LANES};
use crate::entropy::nibble::approximate::exp2;
use crate::entropy::nibble::{NibbleCoder, code_weighted};

/// The direct embeddings of a byte, besides one for the state of each source.
const GENERAL_ROWS: usize = 5;
/// From this length on, a match is more reliable than any slot.
const LONG_MATCH: u32 = 6;
/// The slots that may give the favourite candidate, as sources. The last is the most reliable.
const BY_RELIABILITY: [usize; 4] = [2, 5, 1, 4];
/// The network learns nothing from a nibble whose probability is within this of 1.
const NEGLIGIBLE_ERROR: f32 = 0.004;

/// Sees what the model reads and how it errs, as the trainer must.
pub trait Observer {
    const IS_TRAINER: bool = false;

    fn gate(&mut self, _context: usize, _is_miss: bool) {}
    /// Comes before the nibbles of a byte.
    fn start_byte(&mut self, _: impl Isa, _hashed: &[usize]) {}
    fn nibble<I: Isa>(&mut self, _: I, _: &Tuning, _: &NibbleInputs, _gradient: &Outputs<I>) {}
    /// Comes after them, with the rows of the embeddings that both had.
    fn end_byte(&mut self, _direct: &[usize], _hashed: &[usize]) {}
}

pub struct NoObserver;

impl Observer for NoObserver {}

pub struct NibbleInputs {
    /// Selects the output layer.
    pub node: usize,
    pub hidden: Hidden,
    /// The direct embedding that only a low nibble has.
    #[cfg_attr(not(any(test, feature = "internals")), expect(dead_code))]
    pub own_row: Option<usize>,
    nibbles: Candidates,
}

/// The memory of a [`Predictor`].
pub struct Tables {
    slots: Table<u32>,
    positions: Table<u32>,
    logits: Table<F32x16>,
    corrections: Table<Corrections>,
}

impl Tables {
    pub fn new(tuning: &Tuning, text_len: usize) -> Result<Self, Fault> {
        let lens = tuning.table_lens(text_len);
        Ok(Self {
            slots: Table::zeroed(lens.slots)?,
            positions: Table::zeroed(lens.positions * tuning.match_models)?,
            logits: Table::zeroed(lens.logits)?,
            corrections: Table::zeroed(if tuning.adapts_outputs { NODES } else { 0 })?,
        })
    }

    pub fn memory(tuning: &Tuning, text_len: usize) -> usize {
        let lens = tuning.table_lens(text_len);
        size_of::<u32>() * (lens.slots + lens.positions * tuning.match_models)
            + size_of::<F32x16>() * lens.logits
            + size_of::<Corrections>() * NODES * usize::from(tuning.adapts_outputs)
    }
}

/// Its arrays are boxed, as one that is indexed at run time would keep the compiler from dropping the
/// fields that a tuning never reads.
pub struct Predictor<'a, const TUNING: u8> {
    weights: &'a Weights,
    features: Features,
    syntax: Box<Syntax>,
    slots: &'a mut [u32],
    /// The first looks up five bytes, and the second eleven.
    matches: [MatchModel<'a>; 2],
    long_hash: u32,
    gates: Gates,
    /// By a context and a node, what is added to the network's logits. Collisions go undetected.
    logits: &'a mut [F32x16],
    corrections: &'a mut [Corrections],
    /// For each of the last 16 bytes, whether it was the favourite candidate.
    hits: u16,
    position: usize,
}

impl<'a, const TUNING: u8> Predictor<'a, TUNING> {
    const TUNING: &'static Tuning = &TUNINGS[TUNING as usize];

    #[inline(always)]
    pub fn new(weights: &'a Weights, tables: &'a mut Tables) -> Self {
        let each = tables.positions.len() / Self::TUNING.match_models;
        let (short, long) = tables.positions.split_at_mut(each);
        Self {
            weights,
            features: Features::default(),
            syntax: Box::default(),
            slots: &mut tables.slots,
            matches: [MatchModel::new(short), MatchModel::new(long)],
            long_hash: 0,
            gates: Gates::new(weights),
            logits: &mut tables.logits,
            corrections: &mut tables.corrections,
            hits: 0,
            position: 0,
        }
    }

    /// Codes the next byte, which [`Predictor::push`] must then be given.
    #[inline(always)]
    pub fn code(
        &mut self,
        isa: impl Isa,
        coder: &mut impl NibbleCoder,
        observer: &mut impl Observer,
        known: u8,
    ) -> Result<u8, Fault> {
        let expected = self.matches[0].expected;
        let context = Gates::context(&self.matches[0], self.features.order(1) as u8);
        let gate = if Self::TUNING.has_gate { self.gates.open(context) } else { None };
        let byte = match gate {
            Some(miss) if coder.flag(miss, known == expected)? => {
                self.hits = self.hits << 1 | 1;
                expected
            }
            _ => self.code_by_network(isa, coder, observer, gate.is_some(), known)?,
        };
        if Self::TUNING.has_gate {
            self.gates.update(context, byte != expected);
            observer.gate(context, byte != expected);
        }
        Ok(byte)
    }

    /// Takes in `byte`, the last of `text`.
    #[inline(always)]
    pub fn push(&mut self, isa: impl Isa, text: &[u8], byte: u8) {
        self.position = text.len();
        self.features.push(text, byte);
        self.matches[0].push(isa, text, byte, mix(0, self.features.order(5)));
        if TUNING == FULL {
            self.syntax.push(&self.features, byte);
            // The shift drops a byte from the hash after eleven steps.
            self.long_hash = (self.long_hash << 3).wrapping_add(mix(1, byte.into()));
            self.matches[1].push(isa, text, byte, mix(0, self.long_hash));
        }
    }

    #[inline(always)]
    fn code_by_network<I: Isa>(
        &mut self,
        isa: I,
        coder: &mut impl NibbleCoder,
        observer: &mut impl Observer,
        is_refuted: bool,
        known: u8,
    ) -> Result<u8, Fault> {
        let (tuning, weights, features) = (Self::TUNING, self.weights, &self.features);
        let contexts = Contexts::of(features, &self.syntax);
        let hashed_rows = &contexts.hashed_rows[..tuning.hashed_contexts()];
        for &row in hashed_rows {
            isa.prefetch(&weights.hashed[row]);
        }
        isa.prefetch(&self.logits[self.logit_index(&contexts, 2, 0)]);
        observer.start_byte(isa, hashed_rows);

        // The sources are the first match model, the slots, and the second match model.
        let mut slots = [Slot::default(); MAX_SLOTS];
        let (mut pairs, mut states) = ([[MISSING; 2]; MAX_SOURCES], [0; MAX_SOURCES]);
        pairs[0] = [self.matches[0].expected, features.above];
        states[0] = select(is_refuted, REFUTED, self.matches[0].state());
        for number in 0..tuning.slots {
            slots[number] = Slot::find(self.slots, contexts.slots[number]);
            pairs[1 + number] = slots[number].successors();
            states[1 + number] = slots[number].state();
        }
        if tuning.match_models > 1 {
            pairs[1 + MAX_SLOTS] = [self.matches[1].expected, self.syntax.closing_bracket()];
            states[1 + MAX_SLOTS] = self.matches[1].state();
        }
        let mut favourite = MISSING;
        for source in BY_RELIABILITY {
            favourite = select(pairs[source][0] != MISSING, pairs[source][0], favourite);
        }
        favourite = select(self.matches[0].len >= LONG_MATCH, pairs[0][0], favourite);
        let candidates = Candidates::new(pairs);

        let mut rows = [0; GENERAL_ROWS + MAX_SOURCES];
        rows[..GENERAL_ROWS].copy_from_slice(&[
            first_row::LAST_BYTE + features.order(1) as usize,
            first_row::FAVOURITE + usize::from(favourite),
            first_row::AGREEMENT + candidates.agreement(isa, favourite),
            first_row::PROGRESS + self.progress(),
            first_row::LAYOUT + usize::from(features.layout()),
        ]);
        for source in 0..tuning.sources() {
            rows[GENERAL_ROWS + source] =
                first_row::STATES + STATES * source + states[source] % STATES;
        }
        let rows = &rows[..GENERAL_ROWS + tuning.sources()];
        let mut sums = Preactivation::new(tuning, weights, rows, hashed_rows);

        let nibbles = candidates.high_nibbles();
        let inputs =
            NibbleInputs { node: 0, hidden: sums.rectified(tuning), own_row: None, nibbles };
        let high = self.code_nibble(isa, coder, observer, &contexts, &inputs, known >> 4)?;

        let nibbles = candidates.low_nibbles(high);
        let row = first_row::SURVIVORS + nibbles.survivors(isa);
        sums.add(tuning, &weights.direct[row]);
        let node = 1 + usize::from(high);
        let inputs =
            NibbleInputs { node, hidden: sums.rectified(tuning), own_row: Some(row), nibbles };
        let low = self.code_nibble(isa, coder, observer, &contexts, &inputs, known & 15)?;

        let byte = high << 4 | low;
        observer.end_byte(rows, hashed_rows);
        for slot in &slots[..tuning.slots] {
            slot.update(self.slots, byte);
        }
        self.hits = self.hits << 1 | u16::from(favourite == byte);
        Ok(byte)
    }

    /// The tuning, the logarithm of the position, and how well the candidates have done lately.
    #[inline(always)]
    fn progress(&self) -> usize {
        let octave = ((self.position + 16).ilog2() - 4).min(11);
        64 * usize::from(TUNING) + (5 * octave + self.hits.count_ones() / 4) as usize
    }

    #[inline(always)]
    fn logit_index(&self, contexts: &Contexts, number: usize, node: usize) -> usize {
        (contexts.logits[number] + node * (2 * number + 1)) & (self.logits.len() - 1)
    }

    #[inline(always)]
    fn code_nibble<I: Isa, O: Observer>(
        &mut self,
        isa: I,
        coder: &mut impl NibbleCoder,
        observer: &mut O,
        contexts: &Contexts,
        inputs: &NibbleInputs,
        known: u8,
    ) -> Result<u8, Fault> {
        let (tuning, &NibbleInputs { node, ref hidden, nibbles, .. }) = (Self::TUNING, inputs);
        let mut adaptive = isa.load(&self.logits[self.logit_index(contexts, 0, node)]);
        for number in 1..tuning.logit_rates.len() {
            let row = &self.logits[self.logit_index(contexts, number, node)];
            adaptive = isa.add(adaptive, isa.load(row));
        }
        let mut outputs = hidden.outputs(isa, tuning, self.weights, node);
        if tuning.adapts_outputs {
            hidden.correct(isa, &self.corrections[node], &mut outputs);
        }
        let [trained, votes @ ..] = outputs;
        let logits = nibbles.vote(isa, tuning.sources(), votes, [trained, adaptive]);
        let coded = code_weighted(isa, coder, exp2(isa, logits), known.into())?;
        let (nibble, error) = (coded.symbol % LANES, coded.error);

        for (number, &rate) in tuning.logit_rates.iter().enumerate() {
            let row = &mut self.logits[self.logit_index(contexts, number, node)];
            *row = isa.store(isa.add(isa.load(row), isa.mul(error, isa.splat(rate))));
        }
        if (tuning.adapts_outputs || O::IS_TRAINER) && isa.store(error).0[nibble] > NEGLIGIBLE_ERROR
        {
            let [first, second] = nibbles.gradient(isa, tuning.sources(), error);
            observer.nibble(isa, tuning, inputs, &[error, first, second]);
            if tuning.adapts_outputs {
                hidden.learn(isa, &mut self.corrections[node], [error, first, second]);
            }
        }
        Ok(nibble as u8)
    }
}

/// The hashes of a byte's contexts. The compiler drops those that a tuning leaves unread.
struct Contexts {
    hashed_rows: [usize; HASHED_CONTEXTS],
    slots: [u32; MAX_SLOTS],
    logits: [usize; MAX_LOGIT_CONTEXTS],
}

impl Contexts {
    #[inline(always)]
    fn of(features: &Features, syntax: &Syntax) -> Self {
        let &Features { word, previous_words, classes, shape, .. } = features;
        let token = features.token();
        // A context is hashed once for all the tables.
        let order = |len| hash(features.order(len), len as usize);
        let word = hash(select(word == 0, classes, word), 7);
        let with_token = |context, number| hash(mix(context, token), number);
        let (bigram, shaped_token) = (with_token(previous_words[0], 8), with_token(shape, 9));
        let (shape, line, token) = (hash(shape, 10), hash(features.line(), 11), hash(token, 12));
        let hashed = [shape, order(3), order(5), word, order(2), order(4), order(6), bigram];
        let slots = [
            order(4),
            token,
            shape,
            bigram,
            order(3),
            order(6),
            order(2),
            order(1),
            line,
            shaped_token,
            with_token(syntax.bracket, 13),
            with_token(previous_words[1], 14),
            with_token(syntax.key, 15),
            hash(features.order(3) >> 8, 16),
        ];
        let adaptive = [0, order(1), order(2), order(3), token, line, shape, order(4)];

        let (mut hashed_rows, mut logits) = ([0; HASHED_CONTEXTS], [0; MAX_LOGIT_CONTEXTS]);
        for (number, row) in hashed_rows.iter_mut().enumerate() {
            // Each half of the hidden layer has its own rows, so the light tuning needs less cache.
            let first = number / HASHED_PER_HALF * (HASHED_ROWS / 2);
            *row = first + (hashed[number] >> 17) as usize % (HASHED_ROWS / 2);
        }
        for (row, context) in logits.iter_mut().zip(adaptive) {
            *row = context as usize;
        }
        Self { hashed_rows, slots, logits }
    }
}
