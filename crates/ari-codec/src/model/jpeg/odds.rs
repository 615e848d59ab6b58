//! Answers yes-or-no questions from several contexts at once.
//!
//! Each context picks a row of its own table, with a number for each question. The numbers add up
//! to the logit of a yes, and each then moves a little towards the answer. That is logistic
//! regression. The first table starts from a guess and the others from 0, as corrections to it, so
//! a context that has never been seen does no harm.

use crate::entropy::binary::BitCoder;
use crate::entropy::logistic;

/// The tables hold logits with this many more bits, so that small steps add up.
const FINE_BITS: u32 = 12;
/// About 5,000 to 1. Being surer would save nothing, and let a short code run for long.
const MAX_LOGIT: i32 = 2200;

/// `N` tables, whose rows serve `Q` questions.
pub struct Odds<const N: usize, const Q: usize> {
    tables: [Vec<[i32; Q]>; N],
}

/// The rows that the contexts have picked.
pub struct Situation<'a, const N: usize, const Q: usize> {
    rows: [&'a mut [i32; Q]; N],
    rate: i32,
}

impl<const N: usize, const Q: usize> Odds<N, Q> {
    /// Takes how many values each context has, and the logits for each value of the first.
    pub fn new(sizes: [usize; N], guess: impl Fn(usize) -> [i32; Q]) -> Self {
        let mut tables = sizes.map(|size| vec![[0; Q]; size]);
        for (context, row) in tables[0].iter_mut().enumerate() {
            *row = guess(context).map(|logit| logit << FINE_BITS);
        }
        Self { tables }
    }

    /// An answer will move a logit by `rate / 4096` times the error.
    #[inline(always)]
    pub fn situation(&mut self, contexts: [usize; N], rate: i32) -> Situation<'_, N, Q> {
        let mut index = 0;
        let rows = self.tables.each_mut().map(|table| {
            index += 1;
            &mut table[contexts[index - 1]]
        });
        Situation { rows, rate }
    }
}

impl<const N: usize, const Q: usize> Situation<'_, N, Q> {
    /// Codes the answer to `question`, and learns from it.
    #[inline(always)]
    pub fn ask(&mut self, coder: &mut impl BitCoder, question: usize, known: bool) -> bool {
        let sum = self.rows.iter().fold(0, |sum, row| row[question].wrapping_add(sum));
        let yes = logistic::probability((sum >> FINE_BITS).clamp(-MAX_LOGIT, MAX_LOGIT));
        let answer = coder.code(yes, known);
        let step = (logistic::error(answer, yes) * self.rate) >> 8;
        for (table, row) in self.rows.iter_mut().enumerate() {
            // The first table is in use most often, and so can afford to be the steadiest.
            row[question] = row[question].wrapping_add(if table == 0 { step >> 2 } else { step });
        }
        answer
    }
}

/// A rate of learning that starts high and settles. It stays fairly high, since one part of a
/// picture differs from the next.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub lasting: i32,
    /// The extra at first, and the age at which half of that is left.
    pub extra: i32,
    pub half_life: i32,
}

impl Schedule {
    #[inline(always)]
    pub fn at(self, age: i32) -> i32 {
        self.lasting + self.extra * self.half_life / (self.half_life + age)
    }
}
