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

struct Machine {
    meanings: [Meaning; 256],
    next: [[u8; 2]; 256],
}

/// Every history that can be reached, numbered in order of discovery. So 0 is the empty one, and
/// a higher number has seen more.
static MACHINE: Machine = {
    let mut machine =
        Machine { meanings: [Meaning { counts: [0, 0], last: 0 }; 256], next: [[0; 2]; 256] };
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
        machine.next[edge / 2][edge % 2] = place as u8;
        known += (place == known) as usize;
        edge += 1;
    }
    machine
};

#[inline(always)]
pub fn next(history: u8, bit: bool) -> u8 {
    MACHINE.next[usize::from(history)][usize::from(bit)]
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Entry {
    counter: Counter,
    /// Kept ready, since it is read far more often than it changes.
    opinion: Opinion,
}

/// Learns how often each history is followed by a 1.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct HistoryMap([Entry; 256]);

impl HistoryMap {
    /// Starts by taking the counts at their word.
    pub fn new() -> Self {
        Self(MACHINE.meanings.map(|Meaning { counts: [zeros, ones], .. }| {
            let (zeros, ones) = (i32::from(zeros), i32::from(ones));
            let counter = Counter::guess(((4 * ones + 1) << 16) / (4 * (zeros + ones) + 2), 4);
            Entry { counter, opinion: counter.opinion() }
        }))
    }

    #[inline(always)]
    pub fn opinion(&self, history: u8) -> Opinion {
        self.0[usize::from(history)].opinion
    }

    #[inline(always)]
    pub fn learn(&mut self, history: u8, bit: bool, memory: i32) {
        let entry = &mut self.0[usize::from(history)];
        entry.counter.learn(bit, memory);
        entry.opinion = entry.counter.opinion();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn histories_count_bits_and_discount_old_ones() {
        let counts = |bits: &str| {
            let history = bits.bytes().fold(0, |history, digit| next(history, digit == b'1'));
            MACHINE.meanings[usize::from(history)].counts
        };
        assert_eq!(
            [counts(""), counts("0010"), counts(&"1".repeat(99))],
            [[0, 0], [3, 1], [0, 44]]
        );
        assert_eq!(counts(&format!("{}1", "0".repeat(20))), [7, 1]);
    }
}
