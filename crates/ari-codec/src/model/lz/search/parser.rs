//! Drives optimal parsing a chunk at a time, with prices from the statistics of the chunks before.

use super::effort::{OptimalSettings, Paths};
use super::finder::MatchFinder;
use super::histograms::{Histograms, Purpose};
use super::optimal::{CHUNK, OptimalParser};
use super::prices::Prices;
use crate::base::simd::dispatch;
use crate::model::lz::symbols::Clusters;
use crate::model::lz::token::{Parse, RepDistances};

use crate::{Fault, Monitor};

/// The first chunk has no statistics, so it is parsed repeatedly, with prices from its previous
/// parse.
const FIRST_PASSES: usize = 3;

/// Gives `sink` the parse of each chunk of `bytes`.
pub fn parse(
    bytes: &[u8],
    settings: &OptimalSettings,
    monitor: &dyn Monitor,
    sink: &mut dyn FnMut(&Parse) -> Result<(), Fault>,
) -> Result<(), Fault> {
    match settings.paths {
        Paths::Promising { .. } => {
            dispatch!(|_| parse_with::<1, true>(bytes, settings, monitor, sink))
        }
        Paths::Cheapest => dispatch!(|_| parse_with::<1, false>(bytes, settings, monitor, sink)),
        Paths::Several => dispatch!(|_| parse_with::<3, false>(bytes, settings, monitor, sink)),
    }
}

#[inline(always)]
fn parse_with<const WAYS: usize, const PRUNES: bool>(
    bytes: &[u8],
    settings: &OptimalSettings,
    monitor: &dyn Monitor,
    sink: &mut dyn FnMut(&Parse) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut finder = MatchFinder::new(bytes, &settings.tables)?;
    let margin = if let Paths::Promising { margin } = settings.paths { margin } else { 0 };
    let mut optimal = OptimalParser::<WAYS, PRUNES>::new(bytes.len(), margin);
    let (mut histograms, mut matches, mut parse) =
        (Histograms::new(settings.modes), Vec::new(), Parse::default());
    let mut clusters: Clusters = [0; 256];
    let mut priced = |histograms: &Histograms| {
        let estimate = histograms.cheapest(&clusters, Purpose::Pricing);
        clusters = estimate.modes.clusters;
        Prices::new(&estimate, settings.token_bias)
    };
    let (mut prices, mut unpriced) = (priced(&histograms), 0);
    let (mut start, mut reps) = (0, RepDistances::default());
    while start < bytes.len() {
        monitor.progress(start, bytes.len())?;
        let end = bytes.len().min(start + CHUNK);
        finder.find(start, end, &mut matches);
        (parse.start, parse.reps) = (start, reps);
        let passes = if start == 0 { FIRST_PASSES } else { 1 };
        for passes_left in (0..passes).rev() {
            parse.end = end;
            reps = optimal.parse(bytes, &matches, &prices, &mut parse);
            histograms.add(bytes, &parse);
            let matched: usize = parse.tokens.iter().map(|token| token.len as usize - 1).sum();
            unpriced += parse.end - start - matched;
            let is_due = parse.end < bytes.len() && unpriced >= settings.reprice.min(start / 8);
            if is_due || passes_left > 0 {
                (prices, unpriced) = (priced(&histograms), 0);
                histograms.halve();
            }
        }
        parse.check()?;
        sink(&parse)?;
        start = parse.end;
    }
    Ok(())
}
