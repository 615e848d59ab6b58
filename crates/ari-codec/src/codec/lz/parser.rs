//! Parses a block a step at a time, each under the prices that the steps before it set.

use super::census::{Census, Purpose};
use super::effort::Effort;
use super::finder::Finder;
use super::path::{PathFinder, STEP};
use super::prices::Prices;
use super::symbols::Groups;
use super::token::{Parse, Recent};
use crate::simd::{Isa, Task};
use crate::{Fault, Monitor};

/// The first step has no prices to go by, so it is parsed again under its own.
const FIRST_PASSES: usize = 3;

pub struct Parsing<'a, const WAYS: usize> {
    pub bytes: &'a [u8],
    pub effort: &'a Effort,
    pub monitor: &'a dyn Monitor,
    /// Takes the parse of each step.
    pub sink: &'a mut dyn FnMut(&Parse) -> Result<(), Fault>,
}

impl<const WAYS: usize> Task for Parsing<'_, WAYS> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { bytes, effort, monitor, sink } = self;
        let mut finder = Finder::new(bytes, &effort.ladder)?;
        let mut paths = PathFinder::<WAYS>::new(bytes.len());
        let (mut census, mut matches, mut parse) =
            (Census::default(), Vec::new(), Parse::default());
        let mut groups: Groups = [0; 256];
        let mut priced = |census: &Census| {
            let verdict = census.verdict(&groups, Purpose::Pricing);
            groups = verdict.dealing.groups;
            Prices::new(&verdict, effort.bias)
        };
        let (mut prices, mut unpriced) = (priced(&census), 0);
        let (mut start, mut recent) = (0, Recent::default());
        while start < bytes.len() {
            monitor.reach(start, bytes.len())?;
            let end = bytes.len().min(start + STEP);
            finder.find(isa, start, end, &mut matches);
            (parse.start, parse.recent) = (start, recent);
            let passes = if start == 0 { FIRST_PASSES } else { 1 };
            for passes_left in (0..passes).rev() {
                parse.end = end;
                recent = paths.find(bytes, &matches, &prices, &mut parse);
                census.add(bytes, &parse);
                let matched: usize = parse.tokens.iter().map(|token| token.len as usize - 1).sum();
                unpriced += parse.end - start - matched;
                let is_due = parse.end < bytes.len() && unpriced >= effort.reprice.min(start / 8);
                if is_due || passes_left > 0 {
                    (prices, unpriced) = (priced(&census), 0);
                    census.fade();
                }
            }
            parse.check()?;
            sink(&parse)?;
            start = parse.end;
        }
        Ok(())
    }
}
