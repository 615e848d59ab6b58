//! Finds the habits that forecast a stream best, by trying them on some of its tokens.
//!
//! Only the encoder does this, so it can improve without changing the format.

use super::habits::{FACTORS, Habits, Hash, LOOKAHEAD, MAX_DEPTH, Parsing};
use super::matcher::Matcher;
use super::sections::Model;
use super::syntax::{MAX_MATCH, MIN_MATCH, Token, WINDOW, reach_back};
use crate::Fault;

/// A trial is on the last tokens of a stretch, as habits differ most once the window is full.
const STRETCH: usize = 8000;
const TRIED: usize = 2500;
/// A stream's first tokens show whether it comes from the same deflater as the one before.
const GLANCE: usize = 100;
/// After a change of habits, this many streams get more than a glance.
const WARY: usize = 8;
/// Trials may take this many tokens, and a share of the tokens that are coded.
const FIRST_CREDIT: isize = 200_000;
const CODED_PER_TRIED: usize = 2;
/// Misses are given per this many tokens.
const RATE_UNIT: usize = 4096;

const FOUR: Hash = Hash::Four { bits: 16, factor: FACTORS[0] };

pub struct Estimator {
    matcher: Matcher,
    credit: isize,
    wary_for: usize,
    /// The rate of misses that the last trials could not better; none before the first.
    settled_for: Option<usize>,
    /// The model's count of misses before the last section, and the tokens in that.
    misses_before: usize,
    last_tokens: usize,
}

/// Tokens that start at `place` in `plain`.
#[derive(Clone, Copy)]
struct Sample<'a> {
    plain: &'a [u8],
    place: usize,
    tokens: &'a [Token],
}

#[derive(Clone, Copy)]
struct Scored {
    habits: Habits,
    misses: usize,
}

impl Estimator {
    pub fn new() -> Result<Self, Fault> {
        let matcher = Matcher::new()?;
        Ok(Self {
            matcher,
            credit: FIRST_CREDIT,
            wary_for: 0,
            settled_for: None,
            misses_before: 0,
            last_tokens: 0,
        })
    }

    /// The habits for the section that `model` is about to code.
    pub fn choose(
        &mut self,
        model: &Model,
        plain: &[u8],
        place: usize,
        tokens: &[Token],
    ) -> Habits {
        let habits = model.habits();
        if tokens.is_empty() {
            return habits;
        }
        let last_rate = (model.misses() - self.misses_before) * RATE_UNIT / self.last_tokens.max(1);
        (self.misses_before, self.last_tokens) = (model.misses(), tokens.len());
        self.credit += (tokens.len() / CODED_PER_TRIED) as isize;
        if self.credit < 0 || !model.is_open_to_change(place) {
            return habits;
        }
        let first =
            |count: usize| Sample { plain, place, tokens: &tokens[..count.min(tokens.len())] };
        let surprises = |rate: usize, settled_for: usize| rate > settled_for + settled_for / 2 + 1;
        let in_doubt = match self.settled_for {
            Some(settled_for) if surprises(last_rate, settled_for) => true,
            Some(_) if !model.is_fresh() => false,
            Some(settled_for) if self.wary_for == 0 && tokens.len() < STRETCH => {
                let misses = self.misses(habits, first(GLANCE), usize::MAX);
                surprises(misses * RATE_UNIT / GLANCE, settled_for)
            }
            _ => true,
        };
        if !in_doubt {
            return habits;
        }
        let best = self.search(habits, first(STRETCH));
        self.wary_for = if best.habits == habits { self.wary_for.saturating_sub(1) } else { WARY };
        self.settled_for = Some(best.misses * RATE_UNIT / tokens.len().min(TRIED));
        best.habits
    }

    /// Tries zlib's levels, and then changes the best of them in one way at a time.
    fn search(&mut self, habits: Habits, sample: Sample) -> Scored {
        let mut best = Scored { habits, misses: self.misses(habits, sample, usize::MAX) };
        let mut consider = |best: &mut Scored, habits: Habits| {
            if best.misses > 0 && habits != best.habits {
                let misses = self.misses(habits, sample, best.misses);
                if misses < best.misses {
                    *best = Scored { habits, misses };
                }
            }
        };
        let matches = || sample.tokens.iter().filter(|token| !token.is_literal());
        let shorter_than = |len| matches().filter(|token| token.len() < len).count();
        let (hash, shortest) = match (shorter_than(4), shorter_than(6)) {
            // The strategy "filtered", which libpng asks for.
            (_, 0) => (Hash::Three { bits: 15 }, 6),
            (threes, short) if threes * 64 < short => (FOUR, MIN_MATCH),
            _ => (Hash::Three { bits: 15 }, MIN_MATCH),
        };
        for level in [6, 9, 1, 5, 4, 2, 3, 7, 8] {
            consider(&mut best, Habits { hash, shortest, ..Habits::zlib(level) });
        }
        let farthest = matches().map(|token| token.distance()).max().unwrap_or(0);
        let window = (farthest + LOOKAHEAD).next_power_of_two().min(WINDOW);
        for reach in [window - LOOKAHEAD, WINDOW, farthest.min(1)] {
            let habits = Habits { reach, ..best.habits };
            consider(&mut best, habits);
        }
        for habits in others() {
            consider(&mut best, habits);
        }
        for change in CHANGES {
            let mut habits = best.habits;
            change(&mut habits);
            consider(&mut best, habits);
        }
        best
    }

    /// How many tokens are not as forecast, counted up to `enough`.
    fn misses(&mut self, habits: Habits, sample: Sample, enough: usize) -> usize {
        let Sample { plain, mut place, tokens } = sample;
        self.matcher.restart(habits, place);
        self.matcher.set_floor(if reach_back(tokens) == 0 { place } else { 0 });
        let (untried, mut misses) = (tokens.len().saturating_sub(TRIED), 0);
        // Filling the chains takes about as long for this many bytes as a search does.
        const BYTES_PER_SEARCH: usize = 32;
        let mut work = place.min(WINDOW);
        for (index, &token) in tokens.iter().enumerate() {
            if index >= untried {
                misses += usize::from(self.matcher.forecast(plain, place).token != token);
                work += BYTES_PER_SEARCH;
                if misses >= enough {
                    break;
                }
            }
            self.matcher.advance(plain, place, token);
            place += token.len();
            work += token.len();
        }
        self.credit -= (work / BYTES_PER_SEARCH) as isize;
        misses
    }
}

/// Deflaters that are too far from zlib for single changes to lead there.
fn others() -> [Habits; 6] {
    let base = Habits { reach: WINDOW, nice: MAX_MATCH, skips_first: false, ..Habits::zlib(6) };
    let greedy = |head, tail| Parsing::Greedy { indexed: MIN_MATCH, head, tail };
    let four = |bits| Hash::Four { bits, factor: FACTORS[1] };
    let weighing = Parsing::Weighing { patience: 65 };
    let indexing = Parsing::Greedy { indexed: MAX_MATCH, head: 0, tail: 0 };
    [
        // libdeflate at levels 6 and 1.
        Habits { hash: four(16), parsing: weighing, depth: 35, nice: 65, ..base },
        Habits { hash: four(15), parsing: indexing, depth: 2, nice: 32, ..base },
        // Go at level 1, and ISA-L.
        Habits { hash: four(14), parsing: greedy(0, 1), depth: 1, ..base },
        Habits { hash: FOUR, parsing: greedy(2, 0), depth: 1, ..base },
        // zlib-ng at levels 1 and 2.
        Habits { hash: FOUR, parsing: greedy(0, 0), depth: 1, ..base },
        Habits {
            hash: FOUR,
            parsing: Parsing::Greedy { indexed: 4, head: 0, tail: 1 },
            ..Habits::zlib(1)
        },
    ]
}

/// Ways in which deflaters differ from those above.
const CHANGES: [fn(&mut Habits); 17] = [
    |habits| habits.hash = Hash::Three { bits: 16 },
    |habits| habits.hash = FOUR,
    |habits| habits.hash = Hash::Three { bits: 15 },
    |habits| habits.parsing = Parsing::Greedy { indexed: MAX_MATCH, head: 0, tail: 0 },
    |habits| habits.parsing = Parsing::Lazy { patience: MAX_MATCH, good: MAX_MATCH },
    |habits| habits.parsing = Parsing::Weighing { patience: habits.nice },
    |habits| habits.depth = (habits.depth * 4).min(MAX_DEPTH),
    |habits| habits.depth = (habits.depth * 2).min(MAX_DEPTH),
    |habits| habits.depth = (habits.depth / 2).max(1),
    |habits| habits.depth = (habits.depth / 2).max(1),
    |habits| habits.nice = MAX_MATCH,
    |habits| habits.shortest = MIN_MATCH,
    |habits| habits.shortest = habits.shortest.max(4) + 1,
    |habits| habits.shortest = 4,
    |habits| habits.reach_of_three = WINDOW,
    |habits| habits.reach_of_three = 8192,
    |habits| habits.skips_first = !habits.skips_first,
];
