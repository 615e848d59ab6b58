//! Counts a parse's symbols under every context mode at once, and picks the cheapest modes.

use ari_core::cost::Counts;

use super::cost::{add_to, bytes_of};
use super::emit::{SymbolSink, emit};
use super::literals::LiteralCounts;
use crate::model::lz::symbols::*;
use crate::model::lz::token::Parse;

/// Its counts lie on the heap, as a thread may have no more than 128 KiB of stack.
#[derive(Clone)]
pub struct Histograms {
    modes: ModeSet,
    /// The arrays before the literals, with commands by class.
    arrays: Vec<Counts>,
    commands_by_position: Vec<Counts>,
    /// The first literal of each run, and the others.
    matched_literals: LiteralCounts,
    later_literals: LiteralCounts,
}

/// Context modes, and the estimated size of the symbols under them.
pub struct Estimate {
    pub modes: ContextModes,
    pub counts: Vec<Counts>,
    /// The size of the arrays and their histograms.
    pub bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Writing,
    /// Literals are never priced as differences. They would be so cheap wherever a match could be
    /// that the parser would stop taking matches, and the next prices would confirm it.
    Pricing,
}

/// For each level of decoding cost, a mode must save this many 1024ths of a byte for each literal,
/// and three times that for each token, for which the decoder always writes three literals.
const PENALTY: u64 = 16;

/// Which context modes are considered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModeSet {
    /// Only those that are fast to count; and one that is slow to decode must save more.
    Quick,
    All,
}

impl Histograms {
    pub fn new(modes: ModeSet) -> Self {
        Self {
            modes,
            arrays: vec![[0; 256]; MATCHED_LITERALS],
            commands_by_position: vec![[0; 256]; COMMAND_CONTEXTS],
            matched_literals: LiteralCounts::new(modes == ModeSet::All),
            later_literals: LiteralCounts::new(modes == ModeSet::All),
        }
    }
}

struct Counter<'a> {
    histograms: &'a mut Histograms,
    bytes: &'a [u8],
}

impl SymbolSink for Counter<'_> {
    fn command(&mut self, command: u8, class: usize, position: usize) {
        self.symbol(COMMANDS + class, command);
        self.histograms.commands_by_position[position % COMMAND_CONTEXTS][usize::from(command)] +=
            1;
    }

    #[inline(always)]
    fn literals(&mut self, start: usize, end: usize, last_distance: u32) {
        if start < end {
            self.histograms.matched_literals.add(self.bytes, start, last_distance);
            (start + 1..end)
                .for_each(|at| self.histograms.later_literals.add(self.bytes, at, last_distance));
        }
    }

    fn symbol(&mut self, array: usize, symbol: u8) {
        self.histograms.arrays[array][usize::from(symbol)] += 1;
    }
}

impl Histograms {
    pub fn add(&mut self, bytes: &[u8], parse: &Parse) {
        emit(parse, &mut Counter { histograms: self, bytes });
    }

    /// Halves the counts, rounding up so that rare symbols stay known.
    pub fn halve(&mut self) {
        let others = [&mut self.arrays[..], &mut self.commands_by_position];
        for histograms in others
            .into_iter()
            .chain(self.matched_literals.histograms())
            .chain(self.later_literals.histograms())
        {
            histograms.as_flattened_mut().iter_mut().for_each(|count| *count -= *count / 2);
        }
    }

    /// The cheapest modes. Clustering starts from the `last` clusters, since changes must be
    /// stored.
    pub fn cheapest(&self, last: &Clusters, purpose: Purpose) -> Estimate {
        let mut counts = self.arrays.clone();
        let mut commands = CommandMode::Class;
        if bytes_of(&self.commands_by_position) < bytes_of(&counts[COMMANDS..][..COMMAND_CONTEXTS])
        {
            counts[COMMANDS..][..COMMAND_CONTEXTS].copy_from_slice(&self.commands_by_position);
            commands = CommandMode::Position;
        }
        let tokens = u64::from(self.commands_by_position.as_flattened().iter().sum::<u32>());
        let reclustered = self.later_literals.reclustered(*last);
        let moved = reclustered.iter().zip(last).filter(|(new, old)| new != old).count() as u64;
        let apart = self.matched_literals.by_array(LiteralMode::Difference, last)[0];
        let (apart_bytes, total) = (
            bytes_of(&[apart]),
            self.matched_literals.total() + self.later_literals.total() + 3 * tokens,
        );
        let mut best = Estimate { modes: ContextModes::default(), counts: Vec::new(), bytes: 0 };
        let mut least = u64::MAX;
        let (candidates, penalty) = match (purpose, self.modes) {
            (Purpose::Writing, ModeSet::Quick) => (&LiteralMode::ALL[..4], 2 * PENALTY),
            (Purpose::Writing, ModeSet::All) => (&LiteralMode::ALL[..], PENALTY),
            (Purpose::Pricing, ModeSet::Quick) => (&[LiteralMode::Plain][..], 0),
            (Purpose::Pricing, ModeSet::All) => {
                (&[LiteralMode::Position, LiteralMode::Previous][..], 0)
            }
        };
        for &literals in candidates {
            let (clusters, extra, slowness) = match literals {
                LiteralMode::Plain => (*last, 0, 0),
                LiteralMode::Difference => (*last, 0, 1),
                LiteralMode::Previous => (reclustered, 32 + moved / 2, 4),
                _ => (*last, 0, 4),
            };
            let later_literals = self.later_literals.by_array(literals, &clusters);
            let mut together = self.matched_literals.by_array(literals, &clusters);
            together.iter_mut().zip(&later_literals).for_each(|(sum, counts)| add_to(sum, counts));
            for (matched_literals, arrays) in [(false, together), (true, later_literals)] {
                let bytes =
                    bytes_of(&arrays) + extra + if matched_literals { apart_bytes } else { 0 };
                let weighed =
                    bytes + total * penalty * (slowness + u64::from(matched_literals)) / 1024;
                if weighed < least && (matched_literals || purpose == Purpose::Writing) {
                    let counts = [&[apart][..], &arrays].concat();
                    let modes = ContextModes { commands, literals, matched_literals, clusters };
                    (best, least) = (Estimate { modes, counts, bytes }, weighed);
                }
            }
        }
        best.bytes += bytes_of(&counts);
        best.counts.splice(..0, counts);
        best.counts.resize(ARRAYS, [0; 256]);
        best
    }
}
