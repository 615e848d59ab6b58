//! What a context has seen, in one byte: how many zeros, how many ones, and which came last.
//!
//! A history is not a probability. What it foretells is learned, for each context apart, by a
//! [`HistoryMap`]: in one kind of data three zeros mean a fourth for sure, in another little.

use super::counter::{Counter, Opinion};

/// By the smaller count, the most that the larger can be. Long runs matter most.
const MAX_LARGER: [u8; 7] = [44, 26, 13, 9, 7, 6, 6];

#[derive(Clone, Copy)]
struct Meaning {
    counts: [u8; 2],
    last: u8,
}

impl Meaning {
    const fn after(self, bit: usize) -> Self {
        let (mut same, mut other) = (self.counts[bit] + 1, self.counts[1 - bit]);
        // A surprise suggests that the data has changed, so much of the other count is forgotten.
        if other > 2 {
            other = match other {
                3..=4 => other - (other == 4) as u8,
                5..=7 => other - 1 - (other == 7) as u8,
                8..=12 => 6,
                13..=24 => 7,
                _ => 8,
            };
        }
        while !Self::fits(same, other) {
            if same > other && other <= 1 {
                same -= 1;
            } else if same > other {
                // Keep the proportion as well as smaller counts can.
                same = (same * (other - 1) + other / 2) / other;
                other -= 1;
            } else {
                other -= 1;
            }
        }
        Self { counts: if bit == 0 { [same, other] } else { [other, same] }, last: bit as u8 }
    }

    const fn fits(one: u8, other: u8) -> bool {
        let (smaller, larger) = if one < other { (one, other) } else { (other, one) };
        (smaller as usize) < MAX_LARGER.len() && larger <= MAX_LARGER[smaller as usize]
    }
}

/// What a bit does to a history.
#[derive(Clone, Copy)]
pub struct Transition {
    pub history: u8,
    /// Whether the bit is the one that came last time.
    pub repeats: bool,
}

struct Machine {
    meanings: [Meaning; 256],
    next: [[Transition; 2]; 256],
}

/// Every history that can be reached, numbered in order of discovery. So 0 is the empty one, and
/// a higher number has seen more.
static MACHINE: Machine = {
    let mut machine = Machine {
        meanings: [Meaning { counts: [0, 0], last: 0 }; 256],
        next: [[Transition { history: 0, repeats: false }; 2]; 256],
    };
    let (mut known, mut edge) = (1, 0);
    while edge < 2 * known {
        let wanted = machine.meanings[edge / 2].after(edge % 2);
        let mut place = 0;
        while place < known {
            let Meaning { counts, last } = machine.meanings[place];
            if counts[0] == wanted.counts[0] && counts[1] == wanted.counts[1] && last == wanted.last
            {
                break;
            }
            place += 1;
        }
        machine.meanings[place] = wanted;
        let repeats = edge >= 2 && machine.meanings[edge / 2].last == wanted.last;
        machine.next[edge / 2][edge % 2] = Transition { history: place as u8, repeats };
        known += (place == known) as usize;
        edge += 1;
    }
    machine
};

#[inline(always)]
pub fn next(history: u8, bit: bool) -> Transition {
    MACHINE.next[usize::from(history)][usize::from(bit)]
}

/// Whether a history has seen neither bit (0), one of them (1) or both (2).
#[inline(always)]
pub fn variety(history: u8) -> usize {
    let [zeros, ones] = MACHINE.meanings[usize::from(history)].counts;
    usize::from(zeros > 0) + usize::from(ones > 0)
}

/// Only a history that has never wavered gets a lean, so that mixers can trust those apart.
#[inline(always)]
fn opinion_of(counter: Counter, history: u8) -> Opinion {
    let Opinion { logit, lean } = counter.opinion();
    Opinion { logit, lean: lean * 5 / 2 * i16::from(variety(history) < 2) }
}

/// Learns how often each history is followed by a 1: once for bytes that have so far been
/// `repeating` the context's last byte, and once for the rest.
#[derive(Clone, Copy)]
pub struct HistoryMap {
    counters: [[Counter; 2]; 256],
    /// Kept ready, since they are read far more often than they change.
    opinions: [[Opinion; 2]; 256],
}

impl HistoryMap {
    /// Starts by taking the counts at their word.
    pub fn new() -> Self {
        let counters = MACHINE.meanings.map(|meaning| {
            let [zeros, ones] = meaning.counts.map(i32::from);
            [Counter::guess(((4 * ones + 1) << 16) / (4 * (zeros + ones) + 2), 4); 2]
        });
        let opinions = std::array::from_fn(|at| [opinion_of(counters[at][0], at as u8); 2]);
        Self { counters, opinions }
    }

    #[inline(always)]
    pub fn opinion(&self, history: u8, repeating: bool) -> Opinion {
        self.opinions[usize::from(history)][usize::from(repeating)]
    }

    #[inline(always)]
    pub fn learn(&mut self, history: u8, repeating: bool, bit: bool, memory: i32) {
        let (row, column) = (usize::from(history), usize::from(repeating));
        self.counters[row][column].learn(bit, memory);
        self.opinions[row][column] = opinion_of(self.counters[row][column], history);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn histories_count_bits_and_discount_old_ones() {
        let counts = |bits: &str| {
            let history =
                bits.bytes().fold(0, |history, digit| next(history, digit == b'1').history);
            MACHINE.meanings[usize::from(history)].counts
        };
        assert_eq!(
            [counts(""), counts("0010"), counts(&"1".repeat(99))],
            [[0, 0], [3, 1], [0, 44]]
        );
        assert_eq!(counts(&format!("{}1", "0".repeat(20))), [7, 1]);
    }
}
