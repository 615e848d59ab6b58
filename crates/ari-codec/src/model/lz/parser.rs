//! Parses a block a chunk at a time, each under the prices that the chunks before it set.

use super::effort::{Paths, Search};
use super::finder::MatchFinder;
use super::histograms::{Histograms, Purpose};
use super::optimal::{CHUNK, OptimalParser};
use super::prices::Prices;
use super::symbols::Groups;
use super::token::{Parse, Recent};

use crate::{Fault, Monitor};

/// The first chunk has no prices to go by, so it is parsed again under its own.
const FIRST_PASSES: usize = 3;

/// Gives `sink` the parse of each chunk of `bytes`.
pub fn parse(
    bytes: &[u8],
    search: &Search,
    monitor: &dyn Monitor,
    sink: &mut dyn FnMut(&Parse) -> Result<(), Fault>,
) -> Result<(), Fault> {
    match search.paths {
        Paths::Promising { .. } => parse_with::<1, true>(bytes, search, monitor, sink),
        Paths::Cheapest => parse_with::<1, false>(bytes, search, monitor, sink),
        Paths::Several => parse_with::<3, false>(bytes, search, monitor, sink),
    }
}

fn parse_with<const WAYS: usize, const PRUNES: bool>(
    bytes: &[u8],
    search: &Search,
    monitor: &dyn Monitor,
    sink: &mut dyn FnMut(&Parse) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut finder = MatchFinder::new(bytes, &search.tables)?;
    let margin = if let Paths::Promising { margin } = search.paths { margin } else { 0 };
    let mut optimal = OptimalParser::<WAYS, PRUNES>::new(bytes.len(), margin);
    let (mut histograms, mut matches, mut parse) =
        (Histograms::new(search.modes), Vec::new(), Parse::default());
    let mut groups: Groups = [0; 256];
    let mut priced = |histograms: &Histograms| {
        let estimate = histograms.cheapest(&groups, Purpose::Pricing);
        groups = estimate.modes.groups;
        Prices::new(&estimate, search.bias)
    };
    let (mut prices, mut unpriced) = (priced(&histograms), 0);
    let (mut start, mut recent) = (0, Recent::default());
    while start < bytes.len() {
        monitor.progress(start, bytes.len())?;
        let end = bytes.len().min(start + CHUNK);
        finder.find(start, end, &mut matches);
        (parse.start, parse.recent) = (start, recent);
        let passes = if start == 0 { FIRST_PASSES } else { 1 };
        for passes_left in (0..passes).rev() {
            parse.end = end;
            recent = optimal.parse(bytes, &matches, &prices, &mut parse);
            histograms.add(bytes, &parse);
            let matched: usize = parse.tokens.iter().map(|token| token.len as usize - 1).sum();
            unpriced += parse.end - start - matched;
            let is_due = parse.end < bytes.len() && unpriced >= search.reprice.min(start / 8);
            if is_due || passes_left > 0 {
                (prices, unpriced) = (priced(&histograms), 0);
                histograms.fade();
            }
        }
        parse.check()?;
        sink(&parse)?;
        start = parse.end;
    }
    Ok(())
}
