//! Counts literals under every [`LiteralMode`] at once.

use ari_core::cost::Counts;

use super::cost::{BIT, add_to, prices_of, sum};
use super::symbols::{Groups, LITERAL_CONTEXTS, LiteralMode, before};

#[derive(Clone)]
pub struct LiteralCounts {
    by_place: Vec<Counts>,
    differences_by_place: Vec<Counts>,
    by_previous: Vec<Counts>,
}

impl LiteralCounts {
    /// Counting `by_previous` byte takes the most time by far.
    pub fn new(by_previous: bool) -> Self {
        let zeros = |contexts| vec![[0; 256]; contexts];
        let by_previous = zeros(if by_previous { 256 } else { 0 });
        Self { by_place: zeros(4), differences_by_place: zeros(4), by_previous }
    }

    #[inline(always)]
    pub fn add(&mut self, bytes: &[u8], at: usize, last_distance: u32) {
        let byte = bytes[at];
        let difference = byte.wrapping_sub(before(bytes, at, last_distance as usize));
        self.by_place[at % 4][usize::from(byte)] += 1;
        self.differences_by_place[at % 4][usize::from(difference)] += 1;
        if let Some(counts) = self.by_previous.get_mut(usize::from(before(bytes, at, 1))) {
            counts[usize::from(byte)] += 1;
        }
    }

    pub fn histograms(&mut self) -> [&mut [Counts]; 3] {
        [&mut self.by_place, &mut self.differences_by_place, &mut self.by_previous]
    }

    pub fn total(&self) -> u64 {
        self.by_place.as_flattened().iter().sum::<u32>().into()
    }

    /// The counts of each array.
    #[inline(always)]
    pub fn by_array(&self, mode: LiteralMode, groups: &Groups) -> Vec<Counts> {
        match mode {
            LiteralMode::Plain => vec![sum(&self.by_place)],
            LiteralMode::Difference => vec![sum(&self.differences_by_place)],
            LiteralMode::Place => self.by_place.clone(),
            LiteralMode::PlaceDifference => self.differences_by_place.clone(),
            LiteralMode::Previous => {
                let mut grouped = vec![[0; 256]; LITERAL_CONTEXTS];
                for (counts, &group) in self.by_previous.iter().zip(groups) {
                    add_to(&mut grouped[usize::from(group)], counts);
                }
                grouped
            }
        }
    }

    /// A round of k-means: each byte joins the group that predicts its followers best.
    pub fn regrouped(&self, mut groups: Groups) -> Groups {
        if self.by_previous.is_empty() {
            return groups;
        }
        self.fill_empty(&mut groups);
        let mut prices = vec![[0; LITERAL_CONTEXTS]; 256];
        for (group, counts) in self.by_array(LiteralMode::Previous, &groups).iter().enumerate() {
            prices.iter_mut().zip(prices_of(counts)).for_each(|(row, price)| row[group] = price);
        }
        for (group, counts) in groups.iter_mut().zip(&self.by_previous) {
            let mut costs = [0; LITERAL_CONTEXTS];
            for (&count, prices) in counts.iter().zip(&prices).filter(|(count, _)| **count > 0) {
                costs.iter_mut().zip(prices).for_each(|(cost, price)| *cost += count * price);
            }
            // Moving has to be said, so it has to save something.
            let stay = usize::from(*group);
            let cost = |&other: &usize| costs[other] + u32::from(other != stay) * 8 * BIT;
            *group = (0..LITERAL_CONTEXTS).min_by_key(cost).unwrap_or(stay) as u8;
        }
        groups
    }

    /// The busiest bytes that share a group move to those that stand empty.
    fn fill_empty(&self, groups: &mut Groups) {
        let totals: Vec<u32> = self.by_previous.iter().map(|counts| counts.iter().sum()).collect();
        let mut sharing: Vec<usize> = (0..256).filter(|&byte| totals[byte] > 0).collect();
        sharing.sort_by_key(|&byte| std::cmp::Reverse(totals[byte]));
        let mut served = [false; LITERAL_CONTEXTS];
        sharing.retain(|&byte| std::mem::replace(&mut served[usize::from(groups[byte])], true));
        for (group, byte) in (0..LITERAL_CONTEXTS).filter(|&group| !served[group]).zip(sharing) {
            groups[byte] = group as u8;
        }
    }
}
