//! Counts a parse's symbols under every context mode at once, and picks the cheapest.

use ari_core::cost::Counts;

use super::cost::{add_to, bytes_of};
use super::emit::{SymbolSink, emit};
use super::literals::LiteralCounts;
use super::symbols::*;
use super::token::Parse;

/// Its counts lie on the heap, as a thread may have no more than 128 KiB of stack.
#[derive(Clone)]
pub struct Histograms {
    modes: ModeSet,
    /// Those before the literals, with commands by class.
    arrays: Vec<Counts>,
    commands_by_place: Vec<Counts>,
    /// The first of each run of literals, and the others.
    leads: LiteralCounts,
    followers: LiteralCounts,
}

/// Context modes, and what the symbols come to under them.
pub struct Estimate {
    pub modes: ContextModes,
    pub counts: Vec<Counts>,
    /// Of the arrays and their counts.
    pub bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Writing,
    /// Literals are never priced as differences. That would make them so cheap wherever a match
    /// could be that the parser stopped taking matches, and the next prices would bear it out.
    Pricing,
}

/// For each step of slowness, a mode has to save this many 1024ths of a byte for each literal,
/// and three times that for each token, as the decoder writes that many literals in any case.
const PENALTY: u64 = 16;

/// Which context modes are weighed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModeSet {
    /// None that is slow to count; and one that is slow to decode has to save more.
    Quick,
    All,
}

impl Histograms {
    pub fn new(modes: ModeSet) -> Self {
        Self {
            modes,
            arrays: vec![[0; 256]; LEADS],
            commands_by_place: vec![[0; 256]; COMMAND_CONTEXTS],
            leads: LiteralCounts::new(modes == ModeSet::All),
            followers: LiteralCounts::new(modes == ModeSet::All),
        }
    }
}

struct Counter<'a> {
    histograms: &'a mut Histograms,
    bytes: &'a [u8],
}

impl SymbolSink for Counter<'_> {
    fn command(&mut self, command: u8, class: usize, place: usize) {
        self.symbol(COMMANDS + class, command);
        self.histograms.commands_by_place[place % COMMAND_CONTEXTS][usize::from(command)] += 1;
    }

    #[inline(always)]
    fn literals(&mut self, start: usize, end: usize, last_distance: u32) {
        if start < end {
            self.histograms.leads.add(self.bytes, start, last_distance);
            (start + 1..end)
                .for_each(|at| self.histograms.followers.add(self.bytes, at, last_distance));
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

    /// Forgets half, rounding up so that what was rare stays known.
    pub fn fade(&mut self) {
        let others = [&mut self.arrays[..], &mut self.commands_by_place];
        for histograms in
            others.into_iter().chain(self.leads.histograms()).chain(self.followers.histograms())
        {
            histograms.as_flattened_mut().iter_mut().for_each(|count| *count -= *count / 2);
        }
    }

    /// The cheapest modes. It starts from the `last` groups, as changing them takes room.
    pub fn cheapest(&self, last: &Groups, purpose: Purpose) -> Estimate {
        let mut counts = self.arrays.clone();
        let mut commands = CommandMode::Class;
        if bytes_of(&self.commands_by_place) < bytes_of(&counts[COMMANDS..][..COMMAND_CONTEXTS]) {
            counts[COMMANDS..][..COMMAND_CONTEXTS].copy_from_slice(&self.commands_by_place);
            commands = CommandMode::Place;
        }
        let tokens = u64::from(self.commands_by_place.as_flattened().iter().sum::<u32>());
        let regrouped = self.followers.regrouped(*last);
        let moved = regrouped.iter().zip(last).filter(|(new, old)| new != old).count() as u64;
        let apart = self.leads.by_array(LiteralMode::Difference, last)[0];
        let (apart_bytes, total) =
            (bytes_of(&[apart]), self.leads.total() + self.followers.total() + 3 * tokens);
        let mut best = Estimate { modes: ContextModes::default(), counts: Vec::new(), bytes: 0 };
        let mut least = u64::MAX;
        let (candidates, penalty) = match (purpose, self.modes) {
            (Purpose::Writing, ModeSet::Quick) => (&LiteralMode::ALL[..4], 2 * PENALTY),
            (Purpose::Writing, ModeSet::All) => (&LiteralMode::ALL[..], PENALTY),
            (Purpose::Pricing, ModeSet::Quick) => (&[LiteralMode::Plain][..], 0),
            (Purpose::Pricing, ModeSet::All) => {
                (&[LiteralMode::Place, LiteralMode::Previous][..], 0)
            }
        };
        for &literals in candidates {
            let (groups, extra, slowness) = match literals {
                LiteralMode::Plain => (*last, 0, 0),
                LiteralMode::Difference => (*last, 0, 1),
                LiteralMode::Previous => (regrouped, 32 + moved / 2, 4),
                _ => (*last, 0, 4),
            };
            let followers = self.followers.by_array(literals, &groups);
            let mut together = self.leads.by_array(literals, &groups);
            together.iter_mut().zip(&followers).for_each(|(sum, counts)| add_to(sum, counts));
            for (leads, arrays) in [(false, together), (true, followers)] {
                let bytes = bytes_of(&arrays) + extra + if leads { apart_bytes } else { 0 };
                let weighed = bytes + total * penalty * (slowness + u64::from(leads)) / 1024;
                if weighed < least && (leads || purpose == Purpose::Writing) {
                    let counts = [&[apart][..], &arrays].concat();
                    let modes = ContextModes { commands, literals, leads, groups };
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
