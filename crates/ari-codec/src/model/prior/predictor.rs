//! One message's way through a prior. All that the message teaches is kept here.

use super::ballot::Ballot;
use super::followers::Found;
use super::model::{GATES, Knowledge, MATCH_LEVELS, MAX_CONTEXTS, MIN_CONTEXTS, Weights};
use super::recall::{self, OngoingMatch, Text};
use super::symbol::{END, Symbol};
use super::terms::Terms;
use crate::base::simd::Isa;

/// From these lengths on, a match counts as long: in the message, and in the samples.
const LONG_OWN: usize = 4;
const LONG_SAMPLED: usize = 12;

/// A symbol so likely that one flag is coded in place of a vote.
#[derive(Clone, Copy)]
pub struct Gate {
    pub symbol: Symbol,
    /// Which context opened it.
    pub place: usize,
    /// The class of that context's only follower.
    pub class: usize,
}

impl Gate {
    /// The chance in 65,536ths that another symbol comes.
    #[inline(always)]
    pub fn risk(self, weights: &Weights) -> u32 {
        weights.gates[self.place][self.class].into()
    }
}

pub struct Predictor<'a> {
    knowledge: &'a Knowledge,
    terms: Terms,
    pub message: Text,
    own: OngoingMatch,
    sampled: OngoingMatch,
}

impl<'a> Predictor<'a> {
    pub fn new(knowledge: &'a Knowledge) -> Self {
        let (message, terms) = (Text::of_message(&knowledge.text), Terms::default());
        Self {
            knowledge,
            terms,
            message,
            own: OngoingMatch::default(),
            sampled: OngoingMatch::default(),
        }
    }

    /// The first gate whose context has only ever had one follower, if it is open to that class.
    #[inline(always)]
    pub fn gate(&self, weights: &Weights) -> Option<Gate> {
        let Knowledge { contexts, followers, .. } = self.knowledge;
        for (place, &context) in contexts[..GATES].iter().enumerate() {
            if let Found::One(only) = followers.find(self.terms.hash(place, context))
                && weights.gates[place][only.class()] != 0
            {
                let gate = Gate { symbol: only.symbol().min(END), place, class: only.class() };
                // The message may have shown that it differs from the samples here.
                let is_doubted = self.own.len >= LONG_OWN
                    && self.own.expects(&self.message) != Some(gate.symbol);
                return (!is_doubted).then_some(gate);
            }
        }
        None
    }

    /// Gathers the votes on the next symbol. The steps are in the order that hides most waiting
    /// for memory.
    #[inline(always)]
    pub fn poll(&mut self, isa: impl Isa, ballot: &mut Ballot<'a>) {
        let Self { knowledge: Knowledge { contexts, followers, text }, message, .. } = self;
        let mut hashes = [0; MAX_CONTEXTS];
        for (place, (hash, &context)) in hashes.iter_mut().zip(contexts).enumerate() {
            *hash = self.terms.hash(place, context);
            isa.prefetch(followers.bucket(*hash));
        }
        text.prefetch_places(isa, message);
        ballot.clear_recalled();
        message.recall(message, &mut self.own, |voter, vote| ballot.add_recalled(voter, vote));
        let mut slots = [0; MAX_CONTEXTS];
        for (slot, &hash) in slots.iter_mut().zip(&hashes[..contexts.len()]) {
            *slot = followers.slot(hash);
            followers.prefetch_list(isa, *slot);
        }
        text.recall(message, &mut self.sampled, |voter, vote| {
            ballot.add_recalled(recall::VOTERS + voter, vote);
        });
        for (found, &slot) in ballot.found.iter_mut().zip(&slots[..contexts.len()]) {
            *found = followers.open(slot);
        }
        let known =
            ballot.found[..MIN_CONTEXTS].iter().filter(|found| !matches!(found, Found::Nothing));
        let level = 2 * usize::from(self.own.len >= LONG_OWN)
            + usize::from(self.sampled.len >= LONG_SAMPLED);
        ballot.situation = known.count() * MATCH_LEVELS + level;
    }

    #[inline(always)]
    pub fn push(&mut self, isa: impl Isa, byte: u8) {
        self.terms.push(byte);
        self.message.push(byte);
        for bucket in self.knowledge.text.buckets(&self.message) {
            isa.prefetch(bucket);
        }
        self.own.advance(&self.message, byte);
        self.sampled.advance(&self.knowledge.text, byte);
    }

    /// With a prior for lines, each line starts as a message does, but can recall those before it.
    #[inline(always)]
    pub fn push_newline(&mut self, isa: impl Isa) {
        self.push(isa, b'\n');
        (self.terms, self.sampled) = (Terms::default(), OngoingMatch::default());
    }
}
