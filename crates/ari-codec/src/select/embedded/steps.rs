//! Tries one step on some bytes.

use super::rival::Rival;
use super::{Opener, Scanner};
use crate::base::memory::filled;
use crate::base::monitor::SubProgress;
use crate::payload::rest;
use crate::payload::steps::{self, Child, STEP};
use crate::recompress::pictures::Raster;
use crate::recompress::{Check, Parts, Site, Step, TakenApart};
use crate::{Coded, Context, Fault, Finding};

/// None if the step finds nothing, or its pieces do not come back the same. `opener` has the later
/// steps, for the rest.
pub fn apply(
    step: &Step,
    block: &[u8],
    opener: Opener,
    context: Context,
) -> Result<Option<Coded>, Fault> {
    let site = Site { bytes: block, sequel: opener.sequel, rasters: opener.rasters };
    let ranges = (step.find)(site)?;
    let Some(nesting) = opener.nesting.inside_step().filter(|_| !ranges.is_empty()) else {
        return Ok(None);
    };
    let pieces: Vec<&[u8]> = ranges.iter().map(|range| &block[range.clone()]).collect();
    let len: usize = pieces.iter().map(|piece| piece.len()).sum();
    if len > opener.max_step_len {
        return Ok(None);
    }
    let runs = if step.check == Check::ByCaller { 2 } else { 1 };
    let mut stages = SubProgress::start(context.monitor, block.len() + runs * len);
    let effort = opener.level.effort_of_steps();
    let checked = (step.take_apart)(site, &pieces, effort, &stages.next(len)).and_then(|taken| {
        if step.check == Check::ByCaller {
            let mut rebuilt = filled(0, block.len())?;
            let mut rebuilt = steps::carve(&mut rebuilt, ranges.iter().cloned())?;
            (step.rebuild)(&taken.parts, &mut rebuilt, &stages.next(len))?;
            (rebuilt == pieces).then_some(()).ok_or(Fault::SelfCheck("pieces of a step"))?;
        }
        nesting.inflate(taken.parts.children.iter().map(Vec::len).sum())?;
        Ok(taken)
    });
    let Some(taken) = Fault::recover(checked)? else { return Ok(None) };
    let TakenApart { parts: Parts { parameters, children }, kind, gain } = taken;

    let rival = Rival { level: opener.level, block, pieces: &ranges, gain };
    if rival.wins_early(parameters.len())? {
        return Ok(None);
    }

    // Memory was set aside for the children of one step at a time.
    let (inside, share) = (Opener { nesting, steps: &[], ..opener }, len / children.len().max(1));
    let code = |bytes: Vec<u8>| {
        let formats = Scanner::new(opener.level.block_size).scan(&bytes)?;
        let payload = inside.open(&bytes, &formats, context.under(&stages.next(share)))?;
        Ok(Child { len: bytes.len(), payload })
    };
    let children = children.into_iter().map(code).collect::<Result<Vec<_>, Fault>>()?;
    let rest = Some(rest::gather(block, ranges.iter().cloned())?).filter(|rest| !rest.is_empty());
    let code = |rest: Vec<u8>| {
        let rasters = &Raster::in_rest(opener.rasters, &ranges);
        Opener { nesting, rasters, ..opener }.code(&rest, context.under(&stages.next(rest.len())))
    };
    let rest = rest.map(code).transpose()?;
    let payload = steps::write(&ranges, &parameters, &children, rest.as_ref())?;
    let cost = payload.len() - rest.as_ref().map_or(0, |rest| rest.payload.len());
    let mut findings = vec![Finding { kind, len, coded_len: cost }];
    findings.extend(rest.into_iter().flat_map(|rest| rest.findings));
    let opened = Coded { coding: STEP.tuned(step.number), payload, findings };
    rival.shorter(opened, cost, || opener.code(block, context)).map(Some)
}
