//! The whole model, written once for both directions: it walks the regions of a block, works out
//! the terms at each byte, and has the gate or the network for that content code it.

use std::ops::Range;

use super::gate::{Gate, Key, Offer};
use super::histogram;
use super::kind::ContentClass;
use super::matches::{Forecast, MAX_MATCHES, MatchModel};
use super::network::{Memory, Network, Question};
use super::terms::samples::{Fitting, Predictor};
use super::terms::{self, Instructions, Layout, Letters, Recent, Term, Terms, Text, Words};
use super::tree::Tree;
use super::tuning::Tuning;
use crate::Fault;
use crate::base::content::{Content, Region, Samples, fold, unfold};
use crate::base::memory::Table;
use crate::base::monitor::Monitor;
use crate::base::simd::{Isa, dispatch};
use crate::entropy::binary::BitCoder;
use crate::model::common::hashing::hash_combine;
use crate::model::common::slots::{Bucket, Counters, PAGE_LINES};

/// Bytes between reports of progress. Even at the worst, their code fits the coder's spare room.
const PAUSE: usize = 4 << 10;

/// The bytes in the context of the gate by column, and the most streaks that it keeps.
const COLUMN_GATE_ORDER: u32 = 3;
const COLUMN_STREAKS: usize = 1 << 16;

/// The length of each table, which follows from the tuning and the number of bytes to model.
pub struct Sizes {
    buckets: usize,
    counters: usize,
    match_entries: usize,
    streaks: usize,
}

impl Sizes {
    pub fn new(tuning: &Tuning, len: usize) -> Self {
        let len = (len + 1024).next_multiple_of(PAGE_LINES);
        Self {
            buckets: len.saturating_mul(tuning.buckets_per_byte).min(tuning.max_buckets),
            counters: len.min(tuning.max_buckets / 16),
            match_entries: (2 * len).min(1 << 22),
            streaks: len.min(1 << 18),
        }
    }

    /// With the networks, and the rounding of each large table.
    pub fn bytes(&self) -> u64 {
        let tables = 64 * (self.buckets + self.counters)
            + 4 * (MAX_MATCHES * self.match_entries + self.streaks);
        tables as u64 + (8 << 20) + (tables as u64).min(48 << 20)
    }
}

/// Codes `bytes`, which are the `regions` end to end. A decoder fills them in.
pub fn code_regions<D: BitCoder>(
    tuning: &Tuning,
    regions: impl Iterator<Item = Region> + Clone,
    bytes: &mut [u8],
    coder: D,
    monitor: &dyn Monitor,
) -> Result<D, Fault> {
    dispatch!(|isa| code_regions_on(isa, tuning, regions, bytes, coder, monitor))
}

#[inline(always)]
fn code_regions_on<D: BitCoder>(
    isa: impl Isa,
    tuning: &Tuning,
    regions: impl Iterator<Item = Region> + Clone,
    bytes: &mut [u8],
    coder: D,
    monitor: &dyn Monitor,
) -> Result<D, Fault> {
    let sizes = Sizes::new(tuning, bytes.len());
    let mut buckets = Table::<Bucket>::zeroed(sizes.buckets)?;
    let mut counters = Table::<Counters>::zeroed(sizes.counters)?;
    let matches =
        tuning.match_orders.iter().map(|&order| MatchModel::new(order, sizes.match_entries));
    let mut model = MixingModel {
        isa,
        coder,
        memory: Memory { buckets: &mut buckets, counters: &mut counters },
        gate: Gate::new(sizes.streaks, tuning.rates.max_risk)?,
        gate_order: tuning.rates.gate_order,
        gate_line: 0,
        column_gate: tuning
            .gates_by_column
            .then(|| Gate::new(sizes.streaks.min(COLUMN_STREAKS), tuning.rates.max_risk))
            .transpose()?,
        matches: matches.collect::<Result<_, _>>()?,
        forecasts: Default::default(),
        terms: Terms::new(),
        recent: Recent::new(|term| tuning.uses(term))?,
        text: Text::default(),
        letters: tuning.uses(Term::Gap).then(Letters::default),
        layout: tuning.uses(Term::Line).then(Layout::default),
        instructions: Instructions::default(),
        words: Words::default(),
        fitting: tuning.fitting,
        predictor: None,
    };
    let mut networks: [Option<Network>; ContentClass::COUNT] = Default::default();
    let (mut done, mut next_report) = (0, 0);
    for Region { range, content } in regions.clone() {
        let kind = ContentClass::of(content);
        let network = match &mut networks[kind as usize] {
            Some(network) => network,
            none => {
                let counts = if D::IS_ENCODER {
                    histogram::estimate(kind, regions.clone(), bytes)
                } else {
                    None
                };
                let tree = Tree::code(&mut model.coder, counts.as_ref())?;
                none.insert(Network::new(
                    tuning.sets[kind as usize],
                    tuning.rates,
                    tree,
                    &model.memory,
                    bytes.len(),
                )?)
            }
        };
        let (shift, end) = (range.start - done, done + range.len());
        while done < end {
            if done >= next_report {
                monitor.progress(done, bytes.len())?;
                model.coder.check()?;
                next_report = done + PAUSE;
            }
            // Stopping at a sample's edge keeps the pauses out of the format.
            let pause = match content {
                Content::Samples(layout) => next_report + layout.phase(next_report + shift),
                _ => next_report,
            };
            let stretch = Stretch { range: done..end.min(pause), shift };
            done = stretch.range.end;
            match content {
                Content::Samples(layout) => model.code_samples(network, bytes, stretch, layout)?,
                _ => model.code_bytes(network, bytes, stretch, content),
            }
        }
    }
    Ok(model.coder)
}

/// Some of the modelled bytes.
struct Stretch {
    range: Range<usize>,
    /// How much further on they lie in the block.
    shift: usize,
}

struct MixingModel<'a, I, D> {
    isa: I,
    coder: D,
    memory: Memory<'a>,
    gate: Gate,
    /// In rows of figures the last bytes look alike all along, and only the column tells what is next.
    column_gate: Option<Gate>,
    gate_order: u32,
    /// The hash of the gate's next context, all but the byte in hand.
    gate_line: u64,
    matches: Vec<MatchModel>,
    forecasts: [Forecast; MAX_MATCHES],
    terms: Terms,
    recent: Recent,
    text: Text,
    /// These two are kept only for a tuning that has their terms.
    letters: Option<Letters>,
    layout: Option<Layout>,
    instructions: Instructions,
    words: Words,
    fitting: Fitting,
    predictor: Option<Predictor>,
}

impl<I: Isa, D: BitCoder> MixingModel<'_, I, D> {
    #[inline(always)]
    fn code_bytes(
        &mut self,
        network: &mut Network,
        bytes: &mut [u8],
        stretch: Stretch,
        content: Content,
    ) {
        for at in stretch.range {
            let offer = self.offer(&bytes[..at], content);
            let byte = match offer.and_then(|offer| offer.code(&mut self.coder, bytes[at])) {
                Some(byte) => byte,
                None => {
                    self.describe(&bytes[..at], at + stretch.shift, content);
                    let question = Question { terms: &self.terms, forecasts: &self.forecasts };
                    network.code_byte(
                        self.isa,
                        &mut self.coder,
                        &mut self.memory,
                        &question,
                        bytes[at],
                    )
                }
            };
            bytes[at] = byte;
            self.gate.learn(byte);
            if let (Some(gate), Content::Text) = (&mut self.column_gate, content) {
                gate.learn(byte);
            }
            self.recent.push(byte);
            for (forecast, model) in self.forecasts.iter_mut().zip(&mut self.matches) {
                *forecast = model.advance(self.isa, &bytes[..=at]);
            }
            match content {
                Content::X86(mode) => self.instructions.push(mode, byte),
                Content::Arm64(origin) => self.words.push(origin.phase(at + stretch.shift), byte),
                Content::Table { .. } => {}
                _ => {
                    self.text.push(&bytes[..=at]);
                    if let Some(letters) = &mut self.letters {
                        letters.push(byte);
                    }
                    if let Some(layout) = &mut self.layout {
                        layout.push(byte);
                    }
                }
            }
        }
    }

    /// The guess of the first gate that is open.
    #[inline(always)]
    fn offer(&mut self, past: &[u8], content: Content) -> Option<Offer> {
        let key = Key { line: self.gate_line, last: self.recent.last() };
        self.gate_line = self.recent.hash(self.gate_order - 1);
        self.gate.prefetch(self.isa, self.gate_line);
        let offer = self.gate.offer(key, self.forecasts[0]);
        let (Some(gate), Content::Text) = (&mut self.column_gate, content) else { return offer };
        let column = self.text.column(past);
        let key = Key { line: hash_combine(self.recent.hash(COLUMN_GATE_ORDER), column), last: 0 };
        let second_offer = gate.offer(key, Forecast::default());
        if offer.is_some() {
            gate.stand_down();
        }
        offer.or(second_offer)
    }

    #[inline(always)]
    fn describe(&mut self, past: &[u8], position: usize, content: Content) {
        self.recent.describe(&mut self.terms, position, &self.forecasts);
        match content {
            Content::X86(_) => self.instructions.describe(&mut self.terms),
            Content::Arm64(origin) => self.words.describe(&mut self.terms, origin.phase(position)),
            Content::Table { stride } => {
                self.terms.set(Term::Column, (position % stride) as u32);
                terms::describe_rows(&mut self.terms, past, stride, stride);
            }
            _ => {
                self.text.describe(&mut self.terms, past);
                if let Some(letters) = &self.letters {
                    letters.describe(&mut self.terms);
                }
                if let Some(layout) = &self.layout {
                    layout.describe(&mut self.terms);
                }
            }
        }
    }

    /// Codes each sample's error, high byte first.
    #[inline(always)]
    fn code_samples(
        &mut self,
        network: &mut Network,
        bytes: &mut [u8],
        stretch: Stretch,
        layout: Samples,
    ) -> Result<(), Fault> {
        let Range { start, end } = stretch.range;
        let whole = layout.whole(start + stretch.shift, end - start);
        let whole = start + whole.start..start + whole.end;
        let mut predictor = match self.predictor.take() {
            Some(predictor) if predictor.layout() == layout => predictor,
            _ => Predictor::new(layout, self.fitting)?,
        };
        self.code_strays(&mut bytes[start..whole.start]);
        for at in whole.clone().step_by(layout.width) {
            let prediction = predictor.predict(&bytes[..at], &mut self.terms);
            let known = fold(layout.wrapped(layout.read(bytes, at) - prediction));
            let mut folded = 0;
            for plane in (0..layout.width as u32).rev() {
                self.terms.set(
                    Term::Plane,
                    (folded as u32) << 8
                        | u32::from(folded > 0) << 3
                        | plane << 2
                        | predictor.channel(),
                );
                let (hash, known) = (
                    self.terms.hash(0, &[Term::Plane, Term::WideActivity]),
                    (known >> (8 * plane)) as u8,
                );
                let offer = self.gate.offer(Key { line: hash, last: 0 }, Forecast::default());
                let byte = match offer.and_then(|offer| offer.code(&mut self.coder, known)) {
                    Some(byte) => byte,
                    None => {
                        let question =
                            Question { terms: &self.terms, forecasts: &Default::default() };
                        network.code_any_byte(
                            self.isa,
                            &mut self.coder,
                            &mut self.memory,
                            &question,
                            known,
                        )
                    }
                };
                self.gate.learn(byte);
                folded = folded << 8 | i32::from(byte);
            }
            layout.write(bytes, at, prediction + unfold(folded));
            predictor.learn(self.isa, prediction + unfold(folded), unfold(folded));
        }
        self.code_strays(&mut bytes[whole.end..end]);
        self.predictor = Some(predictor);
        self.matches.iter_mut().for_each(|model| model.restart(&bytes[..end]));
        self.forecasts = Default::default();
        Ok(())
    }

    /// Half a sample at the edge of a piece goes as it is.
    fn code_strays(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            *byte = self.coder.bits(8, (*byte).into()) as u8;
        }
    }
}
