//! Codes a dynamic block's Huffman header by how it differs from the one that zlib would write for
//! its tokens. A *step* is one symbol of RFC 1951's code-length alphabet, with its run.

use std::ops::RangeInclusive;

use super::coder::{AdaptiveCoder, BitModel, GammaModel, OverrideModel};
use super::huffman::MAX_BITS;
use super::syntax::*;
use super::trees::code_lengths;
use crate::Fault;

/// The longest code of a step.
const MAX_STEP_BITS: usize = 7;

#[derive(Clone, Default)]
pub struct HeaderModel {
    literals: ListModel,
    distances: ListModel,
    step_lengths: ListModel,
    steps_differ: BitModel,
    /// Indexed by the expected kind of step, and whether a run could start here.
    step_differs: [[BitModel; 2]; 4],
    step_kind: [GammaModel; 4],
    step_run: [GammaModel; 4],
}

/// The model for one list of code lengths.
#[derive(Clone, Default)]
struct ListModel {
    differs: BitModel,
    count: OverrideModel,
    /// By the expected length, and whether the one before was as expected.
    length_differs: [[BitModel; 2]; MAX_BITS + 1],
    /// By the expected length, and the bits so far.
    length: [[BitModel; MAX_BITS + 1]; MAX_BITS + 1],
}

impl HeaderModel {
    /// A decoder passes empty `codes`, and has them filled in.
    pub fn code(
        &mut self,
        coder: &mut impl AdaptiveCoder,
        tokens: &[Token],
        codes: &mut DynamicHeader,
    ) -> Result<(), Fault> {
        let (mut literals, mut distances) = ([0; LITERALS], [0; DISTANCES]);
        literals[END_OF_BLOCK] = 1;
        for token in tokens {
            if token.is_literal() {
                literals[usize::from(token.byte())] += 1;
            } else {
                literals[SymbolBits::length(token.len()).symbol] += 1;
                distances[SymbolBits::distance(token.distance()).symbol] += 1;
            }
        }
        let expected = code_lengths(&literals, MAX_BITS);
        self.literals.code(coder, expected, FIRST_LENGTH..=LITERALS, &mut codes.literals)?;
        let expected = code_lengths(&distances, MAX_BITS);
        self.distances.code(coder, expected, 1..=DISTANCES, &mut codes.distances)?;
        self.code_steps(coder, codes)?;

        let mut counts = [0; STEPS];
        codes.steps.iter().for_each(|step| counts[usize::from(step.symbol)] += 1);
        let lengths = code_lengths(&counts, MAX_STEP_BITS);
        let mut expected =
            STEP_ORDER.map(|symbol| lengths.get(symbol).map_or(0, |&len| len)).to_vec();
        expected
            .truncate(expected.iter().rposition(|&len| len > 0).map_or(0, |last| last + 1).max(4));
        self.step_lengths.code(coder, expected, 4..=STEPS, &mut codes.step_lengths)?;
        let fits = codes.step_lengths.iter().all(|&len| usize::from(len) <= MAX_STEP_BITS);
        if fits { Ok(()) } else { Err(Fault::Corrupt("code-length code")) }
    }

    fn code_steps(
        &mut self,
        coder: &mut impl AdaptiveCoder,
        codes: &mut DynamicHeader,
    ) -> Result<(), Fault> {
        let lengths = [&codes.literals[..], &codes.distances].concat();
        let expected_at = |at: usize| match at.checked_sub(codes.literals.len()) {
            None => usual_step(&codes.literals, at),
            Some(at) => usual_step(&codes.distances, at),
        };
        let (mut steps, mut at) = (Vec::with_capacity(lengths.len()), 0);
        while at < lengths.len() {
            steps.push(expected_at(at));
            at += usize::from(steps[steps.len() - 1].run);
        }
        if coder.bit(&mut self.steps_differ, steps != codes.steps) {
            steps.clear();
            at = 0;
            while at < lengths.len() {
                let given = codes.steps.get(steps.len()).copied().unwrap_or_default();
                let step = self.code_step(coder, &lengths[at..], expected_at(at), given)?;
                steps.push(step);
                at += usize::from(step.run);
            }
        }
        codes.steps = steps;
        Ok(())
    }

    /// Codes the step at the start of `lengths`.
    fn code_step(
        &mut self,
        coder: &mut impl AdaptiveCoder,
        lengths: &[u8],
        expected: CodeLength,
        step: CodeLength,
    ) -> Result<CodeLength, Fault> {
        let kind_of =
            |step: CodeLength| usize::from(step.symbol.saturating_sub(CodeLength::REPEAT - 1));
        let runs =
            matches!(lengths, [first, second, third, ..] if first == second && first == third);
        let differs = &mut self.step_differs[kind_of(expected)][usize::from(runs)];
        if !coder.bit(differs, step != expected) {
            return Ok(expected);
        }
        let kind = coder.number(&mut self.step_kind[kind_of(expected)], kind_of(step));
        let symbol = match kind {
            0 => return Ok(CodeLength { symbol: lengths[0], run: 1 }),
            1..=3 => CodeLength::REPEAT - 1 + kind as u8,
            _ => return Err(Fault::Corrupt("code-length symbol")),
        };
        let bucket = CodeLength::bucket(symbol);
        let least = usize::from(bucket.least);
        let extra =
            coder.number(&mut self.step_run[kind], usize::from(step.run).wrapping_sub(least));
        let fits = extra >> bucket.extra_bits == 0 && least + extra <= lengths.len();
        if fits {
            Ok(CodeLength { symbol, run: (least + extra) as u8 })
        } else {
            Err(Fault::Corrupt("code lengths"))
        }
    }
}

/// The step that covers the most of `lengths` from `at` on.
fn usual_step(lengths: &[u8], at: usize) -> CodeLength {
    let length = lengths[at];
    let run = lengths[at..].iter().take(138).take_while(|&&next| next == length).count() as u8;
    match (length, run) {
        (0, 11..) => CodeLength { symbol: CodeLength::MANY_ZEROS, run },
        (0, 3..) => CodeLength { symbol: CodeLength::FEW_ZEROS, run },
        (_, 3..) if lengths[..at].ends_with(&[length]) => {
            CodeLength { symbol: CodeLength::REPEAT, run: run.min(6) }
        }
        _ => CodeLength { symbol: length, run: 1 },
    }
}

impl ListModel {
    fn code(
        &mut self,
        coder: &mut impl AdaptiveCoder,
        expected: Vec<u8>,
        counts: RangeInclusive<usize>,
        lengths: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        if !coder.bit(&mut self.differs, *lengths != expected) {
            *lengths = expected;
            return Ok(());
        }
        let count = coder.overridden(&mut self.count, expected.len(), lengths.len());
        if !counts.contains(&count) {
            return Err(Fault::Corrupt("number of codes"));
        }
        lengths.resize(count, 0);
        let mut differed = false;
        for (length, expected) in lengths.iter_mut().zip(expected.into_iter().chain([0; LITERALS]))
        {
            let context = usize::from(expected);
            let differs = &mut self.length_differs[context][usize::from(differed)];
            differed = coder.bit(differs, *length != expected);
            let next_bit = |read: usize, pos: u32| {
                let bit = coder.bit(&mut self.length[context][read], *length >> pos & 1 == 1);
                read << 1 | usize::from(bit)
            };
            *length = if differed { (0..4).rev().fold(1, next_bit) as u8 & 15 } else { expected };
        }
        Ok(())
    }
}
