//! The main loop, for both directions: it goes through the regions of a block, computes the
//! features at each byte, and codes the byte with the gate or with the network for that content.

use std::ops::Range;

use super::features::samples::{Predictor, Regression};
use super::features::{
    self, Arm64State, Feature, Features, LetterState, LineState, RecentBytes, Text, X86State,
};
use super::gate::{Gate, GatePrediction, Key};
use super::kind::ContentClass;
use super::matches::{MAX_MATCHES, MatchModel, MatchPrediction};
use super::network::{ByteContext, Network, SharedTables};
use super::search;
use super::tree::Tree;
use super::tuning::Tuning;
use crate::Fault;
use crate::base::content::{Content, Region, Samples, unzigzag, zigzag};
use crate::base::memory::Table;
use crate::base::monitor::Monitor;
use crate::base::simd::{Isa, dispatch};
use crate::entropy::binary::BitCoder;
use crate::model::common::hashing::hash_combine;
use crate::model::common::slots::{Bucket, CounterSlot, PAGE_LINES};

/// The bytes between progress reports. Even at worst, their code fits the coder's spare capacity.
const PAUSE: usize = 4 << 10;

/// The order of the column gate's context, and the size of its table.
const COLUMN_GATE_ORDER: u32 = 3;
const COLUMN_RUNS: usize = 1 << 16;

/// The length of each table, which follows from the tuning and the number of bytes to model.
pub struct Sizes {
    buckets: usize,
    counters: usize,
    match_entries: usize,
    gate_entries: usize,
}

impl Sizes {
    pub fn new(tuning: &Tuning, len: usize) -> Self {
        let len = (len + 1024).next_multiple_of(PAGE_LINES);
        Self {
            buckets: len.saturating_mul(tuning.buckets_per_byte).min(tuning.max_buckets),
            counters: len.min(tuning.max_buckets / 16),
            match_entries: (2 * len).min(1 << 22),
            gate_entries: len.min(1 << 18),
        }
    }

    /// The memory in bytes, including the networks and the rounding of each large table.
    pub fn bytes(&self) -> u64 {
        let tables = 64 * (self.buckets + self.counters)
            + 4 * (MAX_MATCHES * self.match_entries + self.gate_entries);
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
    let mut counters = Table::<CounterSlot>::zeroed(sizes.counters)?;
    let matches =
        tuning.match_orders.iter().map(|&order| MatchModel::new(order, sizes.match_entries));
    let mut model = MixingModel {
        isa,
        coder,
        memory: SharedTables { buckets: &mut buckets, counters: &mut counters },
        gate: Gate::new(sizes.gate_entries, tuning.rates.max_miss_probability)?,
        gate_order: tuning.rates.gate_order,
        gate_line: 0,
        column_gate: tuning
            .gates_by_column
            .then(|| {
                Gate::new(sizes.gate_entries.min(COLUMN_RUNS), tuning.rates.max_miss_probability)
            })
            .transpose()?,
        matches: matches.collect::<Result<_, _>>()?,
        predictions: Default::default(),
        features: Features::new(),
        recent: RecentBytes::new(|feature| tuning.uses(feature))?,
        text: Text::default(),
        letters: tuning.uses(Feature::Gap).then(LetterState::default),
        layout: tuning.uses(Feature::Line).then(LineState::default),
        x86: X86State::default(),
        arm64: Arm64State::default(),
        regression: tuning.regression,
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
                    search::histogram(kind, regions.clone(), bytes)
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
            // Pausing only between samples keeps the pauses from affecting the code.
            let pause = match content {
                Content::Samples(layout) => next_report + layout.phase(next_report + shift),
                _ => next_report,
            };
            let chunk = Chunk { range: done..end.min(pause), shift };
            done = chunk.range.end;
            match content {
                Content::Samples(layout) => model.code_samples(network, bytes, chunk, layout)?,
                _ => model.code_bytes(network, bytes, chunk, content),
            }
        }
    }
    Ok(model.coder)
}

/// A range of the modelled bytes.
struct Chunk {
    range: Range<usize>,
    /// Their position in the block, minus that among the modelled bytes.
    shift: usize,
}

struct MixingModel<'a, I, D> {
    isa: I,
    coder: D,
    memory: SharedTables<'a>,
    gate: Gate,
    /// In rows of numbers the last bytes recur all along the row, and only the column predicts the
    /// next.
    column_gate: Option<Gate>,
    gate_order: u32,
    /// The hash of the gate's next context, without the current byte.
    gate_line: u64,
    matches: Vec<MatchModel>,
    predictions: [MatchPrediction; MAX_MATCHES],
    features: Features,
    recent: RecentBytes,
    text: Text,
    /// These two are maintained only if the tuning uses their features.
    letters: Option<LetterState>,
    layout: Option<LineState>,
    x86: X86State,
    arm64: Arm64State,
    regression: Regression,
    predictor: Option<Predictor>,
}

impl<I: Isa, D: BitCoder> MixingModel<'_, I, D> {
    #[inline(always)]
    fn code_bytes(
        &mut self,
        network: &mut Network,
        bytes: &mut [u8],
        chunk: Chunk,
        content: Content,
    ) {
        for at in chunk.range {
            let gated = self.predict(&bytes[..at], content);
            let byte = match gated.and_then(|gated| gated.code(&mut self.coder, bytes[at])) {
                Some(byte) => byte,
                None => {
                    self.set_features(&bytes[..at], at + chunk.shift, content);
                    let byte_context =
                        ByteContext { features: &self.features, predictions: &self.predictions };
                    network.code_byte(
                        self.isa,
                        &mut self.coder,
                        &mut self.memory,
                        &byte_context,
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
            for (prediction, model) in self.predictions.iter_mut().zip(&mut self.matches) {
                *prediction = model.advance(self.isa, &bytes[..=at]);
            }
            match content {
                Content::X86(mode) => self.x86.push(mode, byte),
                Content::Arm64(origin) => self.arm64.push(origin.phase(at + chunk.shift), byte),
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

    /// The prediction of the first gate that is open.
    #[inline(always)]
    fn predict(&mut self, past: &[u8], content: Content) -> Option<GatePrediction> {
        let key = Key { line: self.gate_line, last: self.recent.last() };
        self.gate_line = self.recent.hash(self.gate_order - 1);
        self.gate.prefetch(self.isa, self.gate_line);
        let gated = self.gate.predict(key, self.predictions[0]);
        let (Some(gate), Content::Text) = (&mut self.column_gate, content) else { return gated };
        let column = self.text.column(past);
        let key = Key { line: hash_combine(self.recent.hash(COLUMN_GATE_ORDER), column), last: 0 };
        let by_column = gate.predict(key, MatchPrediction::default());
        if gated.is_some() {
            gate.skip_update();
        }
        gated.or(by_column)
    }

    #[inline(always)]
    fn set_features(&mut self, past: &[u8], position: usize, content: Content) {
        self.recent.set_features(&mut self.features, position, &self.predictions);
        match content {
            Content::X86(_) => self.x86.set_features(&mut self.features),
            Content::Arm64(origin) => {
                self.arm64.set_features(&mut self.features, origin.phase(position))
            }
            Content::Table { stride } => {
                self.features.set(Feature::Column, (position % stride) as u32);
                features::set_row_features(&mut self.features, past, stride, stride);
            }
            _ => {
                self.text.set_features(&mut self.features, past);
                if let Some(letters) = &self.letters {
                    letters.set_features(&mut self.features);
                }
                if let Some(layout) = &self.layout {
                    layout.set_features(&mut self.features);
                }
            }
        }
    }

    /// Codes each sample's residual, high byte first.
    #[inline(always)]
    fn code_samples(
        &mut self,
        network: &mut Network,
        bytes: &mut [u8],
        chunk: Chunk,
        layout: Samples,
    ) -> Result<(), Fault> {
        let Range { start, end } = chunk.range;
        let whole = layout.whole(start + chunk.shift, end - start);
        let whole = start + whole.start..start + whole.end;
        let mut predictor = match self.predictor.take() {
            Some(predictor) if predictor.layout() == layout => predictor,
            _ => Predictor::new(layout, self.regression)?,
        };
        self.code_raw(&mut bytes[start..whole.start]);
        for at in whole.clone().step_by(layout.width) {
            let expected = predictor.predict(&bytes[..at], &mut self.features);
            let known = zigzag(layout.wrapped(layout.read(bytes, at) - expected));
            let mut unsigned = 0;
            for plane in (0..layout.width as u32).rev() {
                self.features.set(
                    Feature::Plane,
                    (unsigned as u32) << 8
                        | u32::from(unsigned > 0) << 3
                        | plane << 2
                        | predictor.channel(),
                );
                let (hash, known) = (
                    self.features.hash(0, &[Feature::Plane, Feature::WideActivity]),
                    (known >> (8 * plane)) as u8,
                );
                let gated =
                    self.gate.predict(Key { line: hash, last: 0 }, MatchPrediction::default());
                let byte = match gated.and_then(|gated| gated.code(&mut self.coder, known)) {
                    Some(byte) => byte,
                    None => {
                        let byte_context = ByteContext {
                            features: &self.features,
                            predictions: &Default::default(),
                        };
                        network.code_any_byte(
                            self.isa,
                            &mut self.coder,
                            &mut self.memory,
                            &byte_context,
                            known,
                        )
                    }
                };
                self.gate.learn(byte);
                unsigned = unsigned << 8 | i32::from(byte);
            }
            layout.write(bytes, at, expected + unzigzag(unsigned));
            predictor.learn(self.isa, expected + unzigzag(unsigned), unzigzag(unsigned));
        }
        self.code_raw(&mut bytes[whole.end..end]);
        self.predictor = Some(predictor);
        self.matches.iter_mut().for_each(|model| model.restart(&bytes[..end]));
        self.predictions = Default::default();
        Ok(())
    }

    /// Codes the odd byte at either end of a run of samples as raw bits.
    fn code_raw(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            *byte = self.coder.bits(8, (*byte).into()) as u8;
        }
    }
}
