//! Yes-or-no questions and numbers, each under what it has learned.

use super::counter::Counter;
use super::mixer::FinalMixer;
use crate::Fault;
use crate::base::memory::Table;
use crate::entropy::binary::BitCoder;
use crate::entropy::logistic;

/// Numbers are below 2 to this power.
const NUMBER_BITS: usize = 61;
/// How many bits below a number's leading 1 are learned. The others have even chances.
const LEARNED_BITS: usize = 4;
const NUMBER_MEMORY: i32 = 255;
/// A smaller error, in 65,536ths, teaches a mixer nothing.
const NEGLIGIBLE_ERROR: i32 = 64;
const MIXER_RATE: i32 = 12;

/// Learns a number's Elias gamma code.
pub struct Number {
    longer: [Counter; NUMBER_BITS],
    /// Boxed, since a model has many numbers and is built on the stack, which may be small.
    leading: Box<[[Counter; 1 << LEARNED_BITS]; NUMBER_BITS]>,
    negative: Counter,
}

impl Default for Number {
    fn default() -> Self {
        Self {
            longer: [Counter::guess(40_000, 1); NUMBER_BITS],
            leading: Box::new([[Counter::guess(32_768, 3); _]; _]),
            negative: Counter::default(),
        }
    }
}

fn flag(coder: &mut impl BitCoder, counter: &mut Counter, known: bool) -> bool {
    let bit = coder.code(counter.probability(), known);
    counter.learn(bit, NUMBER_MEMORY);
    bit
}

impl Number {
    pub fn code(&mut self, coder: &mut impl BitCoder, known: u64) -> u64 {
        let (known, mut width) = (known.wrapping_add(1), 0);
        while width + 1 < NUMBER_BITS && flag(coder, &mut self.longer[width], known >> width > 1) {
            width += 1;
        }
        let read = (0..width).rev().fold(1, |read: u64, place| {
            let known = known >> place & 1 == 1;
            let bit = match width - place <= LEARNED_BITS {
                true => flag(coder, &mut self.leading[width][read as usize], known),
                false => coder.bits(1, known.into()) == 1,
            };
            read << 1 | u64::from(bit)
        });
        read - 1
    }

    pub fn code_signed(&mut self, coder: &mut impl BitCoder, known: i64) -> i64 {
        let size = self.code(coder, known.unsigned_abs()) as i64;
        if size > 0 && flag(coder, &mut self.negative, known < 0) { -size } else { size }
    }
}

/// A question that is answered from `N` contexts, whose opinions are mixed.
pub struct Decision<const N: usize> {
    /// A table of `1 << bits` for each context.
    counters: Table<Counter>,
    bits: u32,
    mixer: FinalMixer,
    /// For each context, how many answers its counters remember.
    memories: [i32; N],
}

impl<const N: usize> Decision<N> {
    /// There are `sets` sets of weights to choose from.
    pub fn new(bits: u32, sets: usize, memories: [i32; N]) -> Result<Self, Fault> {
        let mixer = FinalMixer::new(sets, N)?;
        Ok(Self { counters: Table::zeroed(N << bits)?, bits, mixer, memories })
    }

    pub const fn memory(bits: u32) -> u64 {
        (N as u64 * size_of::<Counter>() as u64) << bits
    }

    /// The first context should be the one with the fewest values. A counter of another that has seen
    /// nothing starts from its opinion.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: [u32; N],
        set: usize,
        known: bool,
    ) -> bool {
        let counters = &mut self.counters[..];
        let (mut places, mut logits) = ([0; N], [0; N]);
        for number in 0..N {
            let hashed = contexts[number].wrapping_mul(0x9e37_79b1) >> (32 - self.bits);
            let place = number << self.bits | hashed as usize;
            places[number] = place;
            if counters[place].seen() == 0 {
                counters[place] = Counter::guess(counters[places[0]].probability(), 1);
            }
            logits[number] = logistic::logit(counters[place].probability());
        }
        let probability = logistic::probability(self.mixer.mix(&logits, set));
        let bit = coder.code(probability, known);
        let error = logistic::error(bit, probability);
        if error.abs() > NEGLIGIBLE_ERROR {
            self.mixer.learn(&logits, error, MIXER_RATE);
        }
        for (&place, &memory) in places.iter().zip(&self.memories) {
            counters[place].learn(bit, memory);
        }
        bit
    }
}
