//! The terms that suit any bytes.

use super::{Term, Terms, hash_combine};
use crate::Fault;
use crate::base::memory::filled;
use crate::model::cm::matches::{Forecast, MAX_MATCHES};

const FOLLOWERS: [Term; 3] = [Term::After1, Term::After2, Term::After3];

pub struct Recent {
    /// The last 16 bytes, the latest lowest.
    bytes: u128,
    /// For each context of one, two and (hashed) three bytes, the last two bytes that followed it.
    followers: Vec<Vec<u16>>,
}

impl Recent {
    /// Followers cost a cache miss for each byte, so they are kept only if a context `uses` any.
    pub fn new(uses: impl Fn(Term) -> bool) -> Result<Self, Fault> {
        let wanted = FOLLOWERS.into_iter().any(uses);
        let sizes = [1 << 8, 1 << 16, 1 << 18].into_iter().filter(|_| wanted);
        Ok(Self {
            bytes: 0,
            followers: sizes.map(|size| filled(0, size)).collect::<Result<_, _>>()?,
        })
    }

    #[inline(always)]
    fn contexts(&self) -> [usize; 3] {
        let last = self.bytes as u32;
        [last & 0xff, last & 0xffff, (last << 8).wrapping_mul(0x2c92_77b5) >> 14]
            .map(|context| context as usize)
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        let contexts = self.contexts();
        for (followers, context) in self.followers.iter_mut().zip(contexts) {
            followers[context] = followers[context] << 8 | u16::from(byte);
        }
        self.bytes = self.bytes << 8 | u128::from(byte);
    }

    #[inline(always)]
    pub fn last(&self) -> u8 {
        self.bytes as u8
    }

    /// A hash of the last `order` bytes, up to 16.
    #[inline(always)]
    pub fn hash(&self, order: u32) -> u64 {
        let kept = self.bytes << (128 - 8 * order);
        hash_combine(
            hash_combine((kept as u64).wrapping_mul(0x2545_f491_4f6c_dd1d), (kept >> 64) as u32),
            (kept >> 96) as u32,
        )
    }

    #[inline(always)]
    pub fn describe(
        &self,
        terms: &mut Terms,
        position: usize,
        forecasts: &[Forecast; MAX_MATCHES],
    ) {
        let last = self.bytes as u32;
        terms.set(Term::Order1, last & 0xff);
        terms.set(Term::Order2, last & 0xffff);
        terms.set(Term::Order3, last & 0xff_ffff);
        terms.set(Term::Order4, last);
        for (term, order) in [(Term::Order6, 6), (Term::Order8, 8), (Term::Order12, 12)] {
            terms.set(term, (self.hash(order) >> 32) as u32);
        }
        terms.set(Term::Byte2, last >> 8 & 0xff);
        terms.set(Term::Byte3, last >> 16 & 0xff);
        terms.set(Term::Byte4, last >> 24);
        terms.set(Term::Bytes5To8, (self.bytes >> 32) as u32);
        terms.set(Term::HighNibbles, last & 0xf0f0_f0f0);
        for ((term, followers), context) in
            FOLLOWERS.into_iter().zip(&self.followers).zip(self.contexts())
        {
            terms.set(term, followers[context]);
        }
        terms.set(Term::Alignment, position as u32 & 3);
        for (term, forecast) in [Term::Expected, Term::Expected2].into_iter().zip(forecasts) {
            terms.set(
                term,
                if forecast.confidence > 0 { u32::from(forecast.byte) | 256 } else { 0 },
            );
        }
        terms.set(Term::Confidence, forecasts[0].confidence);
    }
}
