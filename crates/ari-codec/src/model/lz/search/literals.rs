//! Counts literals under every [`LiteralMode`] at once.

use ari_core::cost::Counts;

use super::cost::{BIT, add_to, prices_of, sum};
use crate::model::lz::symbols::{Clusters, LITERAL_CONTEXTS, LiteralMode, before};

#[derive(Clone)]
pub struct LiteralCounts {
    by_position: Vec<Counts>,
    differences_by_position: Vec<Counts>,
    by_previous: Vec<Counts>,
}

impl LiteralCounts {
    /// The order-1 counts, `by_previous`, take the most time by far.
    pub fn new(by_previous: bool) -> Self {
        let zeros = |contexts| vec![[0; 256]; contexts];
        let by_previous = zeros(if by_previous { 256 } else { 0 });
        Self { by_position: zeros(4), differences_by_position: zeros(4), by_previous }
    }

    #[inline(always)]
    pub fn add(&mut self, bytes: &[u8], at: usize, last_distance: u32) {
        let byte = bytes[at];
        let difference = byte.wrapping_sub(before(bytes, at, last_distance as usize));
        self.by_position[at % 4][usize::from(byte)] += 1;
        self.differences_by_position[at % 4][usize::from(difference)] += 1;
        if let Some(counts) = self.by_previous.get_mut(usize::from(before(bytes, at, 1))) {
            counts[usize::from(byte)] += 1;
        }
    }

    pub fn histograms(&mut self) -> [&mut [Counts]; 3] {
        [&mut self.by_position, &mut self.differences_by_position, &mut self.by_previous]
    }

    pub fn total(&self) -> u64 {
        self.by_position.as_flattened().iter().sum::<u32>().into()
    }

    /// The counts of each array.
    #[inline(always)]
    pub fn by_array(&self, mode: LiteralMode, clusters: &Clusters) -> Vec<Counts> {
        match mode {
            LiteralMode::Plain => vec![sum(&self.by_position)],
            LiteralMode::Difference => vec![sum(&self.differences_by_position)],
            LiteralMode::Position => self.by_position.clone(),
            LiteralMode::PositionDifference => self.differences_by_position.clone(),
            LiteralMode::Previous => {
                let mut grouped = vec![[0; 256]; LITERAL_CONTEXTS];
                for (counts, &cluster) in self.by_previous.iter().zip(clusters) {
                    add_to(&mut grouped[usize::from(cluster)], counts);
                }
                grouped
            }
        }
    }

    /// One round of k-means clustering of the order-1 contexts: each joins the cluster that codes
    /// its literals most cheaply.
    pub fn reclustered(&self, mut clusters: Clusters) -> Clusters {
        if self.by_previous.is_empty() {
            return clusters;
        }
        self.fill_empty(&mut clusters);
        let mut prices = vec![[0; LITERAL_CONTEXTS]; 256];
        for (cluster, counts) in self.by_array(LiteralMode::Previous, &clusters).iter().enumerate()
        {
            prices.iter_mut().zip(prices_of(counts)).for_each(|(row, price)| row[cluster] = price);
        }
        for (cluster, counts) in clusters.iter_mut().zip(&self.by_previous) {
            let mut costs = [0; LITERAL_CONTEXTS];
            for (&count, prices) in counts.iter().zip(&prices).filter(|(count, _)| **count > 0) {
                costs.iter_mut().zip(prices).for_each(|(cost, price)| *cost += count * price);
            }
            // A change must be stored, so it has to save something.
            let stay = usize::from(*cluster);
            let cost = |&other: &usize| costs[other] + u32::from(other != stay) * 8 * BIT;
            *cluster = (0..LITERAL_CONTEXTS).min_by_key(cost).unwrap_or(stay) as u8;
        }
        clusters
    }

    /// Seeds each empty cluster with the most frequent context that shares one.
    fn fill_empty(&self, clusters: &mut Clusters) {
        let totals: Vec<u32> = self.by_previous.iter().map(|counts| counts.iter().sum()).collect();
        let mut sharing: Vec<usize> = (0..256).filter(|&byte| totals[byte] > 0).collect();
        sharing.sort_by_key(|&byte| std::cmp::Reverse(totals[byte]));
        let mut served = [false; LITERAL_CONTEXTS];
        sharing.retain(|&byte| std::mem::replace(&mut served[usize::from(clusters[byte])], true));
        for (cluster, byte) in
            (0..LITERAL_CONTEXTS).filter(|&cluster| !served[cluster]).zip(sharing)
        {
            clusters[byte] = cluster as u8;
        }
    }
}
