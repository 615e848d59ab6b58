//! Predicts the size of the next error.
use crate::p;

const CLUES: usize = 8;
const MIN: f32 = 1.0 / 64.0;

#[derive(Clone)]
pub struct Spread {
    clues: [f32; CLUES],
    weights: [f32; CLUES],
}

impl Spread {
    pub fn new() -> Self {
        Self { clues: [16.0; CLUES], weights: [0.02, 0.1, 0.4, 0.3, 0.1, 0.05, 0.0, 0.0] }
    }

    #[inline(always)]
    pub fn predict(&mut self, surprise: f32, disagreement: f32) -> f32 {
        self.clues[6] = surprise * self.clues[3];
        self.clues[7] = disagreement;
        let terms: [f32; CLUES] = std::array::from_fn(|at| self.clues[at] * self.weights[at]);
        let half: [f32; 4] = std::array::from_fn(|at| terms[at] + terms[at + 4]);
        (half[0] + half[2]) + (half[1] + half[3]) + MIN
    }

    #[inline(always)]
    pub fn surprise(&self) -> f32 {
        self.clues[1] / self.clues[3]
    }

    #[inline(always)]
    pub fn learn(&mut self, size: f32, inverse: f32) {
        const RATES: [f32; CLUES] = [0.5, 0.2, 1.0 / 14.0, 1.0 / 40.0, 1.0 / 160.0, 1.0 / 1000.0, 0.0, 0.0];
        let step = (size * inverse - 1.0).min(p(3, 4.0)) * p(4, 0.001);
        for at in 0..CLUES {
            let share = self.clues[at] * inverse;
            let weight = self.weights[at] + step * if share < 4.0 { share } else { 4.0 };
            self.weights[at] = if weight > 0.0 { weight } else { 0.0 };
            self.clues[at] += (size + 1e-4 - self.clues[at]) * RATES[at];
        }
    }
}
