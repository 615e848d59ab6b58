//! Chooses between the BWT and LZ77 for the regions of a block, by coding a sample with both.
//!
//! The BWT wins where the bytes just before a byte predict it, as in prose. LZ77 wins where a match
//! goes on after a changed field, and where the place in a record matters, as in most binary data.
//! Neither model sees what the other codes, so regions that resemble each other are judged together:
//! the text of a span, and its data.

use std::ops::Range;

use super::regions::{Group, Unrouted, divided, is_code, merged};
use crate::Fault;
use crate::base::content::Content;
use crate::payload::plan::{RegionType, Repeat, Route, TypedRange};
use crate::select::estimate::{Candidate, Cost, Estimator, decode_ns};

/// Each span of a long block is judged on its own.
const SPAN: usize = 8 << 20;
/// Text counts as data where its neighbourhood of this size has a share of data, as the strings of
/// a program or of a message catalogue do.
const NEIGHBOURHOOD: usize = 256 << 10;
const TEXT_PER_DATA: usize = 7;
/// Less than this does not repay a model of its own, beside more of the other group.
const MIN_GROUP: usize = 64 << 10;

/// The regions, with those that LZ77 codes better routed to it. The `repeats` are coded by neither.
pub fn assign(
    block: &[u8],
    regions: &[Unrouted],
    repeats: &[Repeat],
    holds_programs: bool,
    estimator: &Estimator,
) -> Result<Vec<TypedRange>, Fault> {
    let mut routed = Vec::new();
    for span in divided(0..block.len(), SPAN) {
        let mut members = grouped(regions, repeats, span);
        let is_own_code =
            |it: &Unrouted| it.group == Some(Group::Data) && is_code(it.region.region_type.content);
        // Machine code needs no trial, nor do the tables that come with it.
        let is_untried = holds_programs && members.iter().any(is_own_code);
        let [text, data] =
            [Group::Text, Group::Data].map(|group| total(&coded_ranges(&members, group, repeats)));
        if text < MIN_GROUP.min(data) {
            merge(&mut members, Group::Data);
        } else if data < MIN_GROUP.min(text) && !is_untried {
            merge(&mut members, Group::Text);
        }
        let mut to_lz77 = Vec::new();
        for group in [Group::Text, Group::Data] {
            let ranges = coded_ranges(&members, group, repeats);
            if group == Group::Data && is_untried || lz77_wins(block, &ranges, group, estimator)? {
                to_lz77.push(group);
            }
        }
        for Unrouted { region: TypedRange { range, mut region_type }, group } in members {
            if group.is_some_and(|group| to_lz77.contains(&group)) {
                if !is_code(region_type.content) {
                    region_type = RegionType::plain(Content::Binary);
                }
                region_type.route = Route::Lz77;
            }
            routed.push(TypedRange { range, region_type });
        }
    }
    Ok(merged(routed))
}

/// The parts of `regions` that lie in `span`, each in the group of its neighbourhood.
fn grouped(regions: &[Unrouted], repeats: &[Repeat], span: Range<usize>) -> Vec<Unrouted> {
    let mut members = Vec::new();
    for Range { start, end } in divided(span, NEIGHBOURHOOD) {
        let first = members.len();
        let later = &regions[regions.partition_point(|it| it.region.range.end <= start)..];
        for mut member in later.iter().take_while(|it| it.region.range.start < end).cloned() {
            let range = &mut member.region.range;
            *range = range.start.max(start)..range.end.min(end);
            members.push(member);
        }
        let near = &mut members[first..];
        let len_of = |group| total(&coded_ranges(near, group, repeats));
        if len_of(Group::Data) * TEXT_PER_DATA >= len_of(Group::Text) {
            merge(near, Group::Data);
        } else {
            merge(near, Group::Text);
        }
    }
    members
}

fn total(ranges: &[Range<usize>]) -> usize {
    ranges.iter().map(Range::len).sum()
}

fn merge(members: &mut [Unrouted], into: Group) {
    members.iter_mut().for_each(|member| member.group = member.group.and(Some(into)));
}

/// What the `repeats` leave of the members of a `group`.
fn coded_ranges(members: &[Unrouted], group: Group, repeats: &[Repeat]) -> Vec<Range<usize>> {
    let mut left = Vec::new();
    for member in members.iter().filter(|member| member.group == Some(group)) {
        let Range { mut start, end } = member.region.range;
        let later = &repeats[repeats.partition_point(|repeat| repeat.end() <= start)..];
        for repeat in later.iter().take_while(|repeat| (repeat.start as usize) < end) {
            left.push(start..repeat.start as usize);
            start = repeat.end();
        }
        left.push(start..end);
    }
    left.retain(|range| !range.is_empty());
    left
}

fn lz77_wins(
    block: &[u8],
    ranges: &[Range<usize>],
    group: Group,
    estimator: &Estimator,
) -> Result<bool, Fault> {
    let candidate = match group {
        Group::Text => Candidate::Lz77ForText { len: block.len() },
        Group::Data => Candidate::Lz77ForData { len: block.len() },
    };
    if !candidate.is_tried(total(ranges), block.len()) {
        return Ok(false);
    }
    let bwt_cost = |bytes: &[u8]| {
        estimator.bwt_size(&mut bytes.to_vec()).map(|size| Cost { size, decode_ns: decode_ns::BWT })
    };
    let lz77_cost = |bytes: &[u8]| {
        estimator.lz77_size(bytes).map(|size| Cost { size, decode_ns: decode_ns::MODELLED_LZ77 })
    };
    let sample = match group {
        Group::Text => candidate.sample(ranges, 1, 0),
        Group::Data => candidate.consistent_sample(block, ranges),
    };
    let sample = sample.gather(block)?;
    let baseline = bwt_cost(&sample)?;
    if !candidate.trusts_sample(sample.len(), baseline.size) {
        return Ok(false);
    }
    if group == Group::Text {
        let probe = Candidate::Lz77Probe.sample_range(0..sample.len(), 1, 0).gather(&sample)?;
        if !Candidate::Lz77Probe.wins(lz77_cost(&probe)?, bwt_cost(&probe)?) {
            return Ok(false);
        }
    }
    Ok(candidate.wins(lz77_cost(&sample)?, baseline))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NoProgress;
    use crate::payload::plan::FilterSet;
    use crate::select::estimate::UNLIMITED;
    use crate::select::plan::{Family, Planner};

    /// Words drawn independently of each other.
    fn prose(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
        let word = |_| (0..rng.usize(2..9)).map(|_| rng.u8(b'a'..=b'z')).chain([b' ']).collect();
        let words: Vec<Vec<u8>> = (0..300).map(word).collect();
        (0..).flat_map(|_| words[rng.usize(..300) >> rng.u32(..4)].clone()).take(len).collect()
    }

    /// Records of many lengths, each a recent one with a few bytes from `alphabet` changed.
    fn variants(rng: &mut fastrand::Rng, alphabet: Range<u8>, len: usize) -> Vec<u8> {
        let mut bytes: Vec<u8> = (0..2000).map(|_| rng.u8(alphabet.clone())).collect();
        while bytes.len() < len {
            let distance = rng.usize(100..2000);
            for _ in 0..rng.usize(40..200) {
                let copied = bytes[bytes.len() - distance];
                bytes.push(if rng.u8(..12) == 0 { rng.u8(alphabet.clone()) } else { copied });
            }
        }
        bytes[..len].to_vec()
    }

    fn routed(parts: &[&[u8]]) -> Vec<Range<usize>> {
        let block = parts.concat();
        let planner = Planner::new(&block, FilterSet::Routed, &UNLIMITED, &NoProgress).unwrap();
        let plan = planner.plan(Family::Bwt, FilterSet::Routed, &NoProgress).unwrap();
        plan.pieces(Route::Lz77).map(|piece| piece.range).collect()
    }

    #[test]
    fn each_group_goes_to_the_model_that_suits_it() {
        const LEN: usize = NEIGHBOURHOOD;
        let rng = &mut fastrand::Rng::with_seed(1);
        let (prose, data) = (prose(rng, LEN), variants(rng, 0..200, LEN));
        let unprintable: Vec<u8> = prose.iter().map(|byte| byte % 32).collect();
        assert_eq!(routed(&[&prose, &data]), vec![LEN..2 * LEN]);
        assert_eq!(routed(&[&variants(rng, 32..127, LEN), &unprintable]), vec![0..LEN]);
        // A little text goes with the data beside it, and a little data with the text.
        assert_eq!(routed(&[&prose[..LEN / 8], &data]), vec![0..LEN / 8 + LEN]);
        assert_eq!(routed(&[&prose, &data[..LEN / 8]]), []);
    }
}
