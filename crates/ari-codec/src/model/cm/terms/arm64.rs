//! The terms for ARM64 code, whose instructions are four bytes each, written high byte first.

use super::{Term, Terms, extended};

pub struct Words {
    /// The bytes of this instruction so far, under a leading 1.
    partial: u32,
    /// The instructions before it, latest first.
    last: [u32; 3],
    /// By its first byte, the last instruction that had it.
    alike: [u32; 256],
}

impl Default for Words {
    fn default() -> Self {
        Self { partial: 1, last: [0; 3], alike: [0; 256] }
    }
}

impl Words {
    /// `phase` is how many bytes into its instruction `byte` is.
    #[inline(always)]
    pub fn push(&mut self, phase: usize, byte: u8) {
        self.partial = self.partial << 8 | u32::from(byte);
        if phase == 3 {
            let word = std::mem::replace(&mut self.partial, 1);
            self.last = [word, self.last[0], self.last[1]];
            self.alike[word as usize >> 24] = word;
        }
    }

    #[inline(always)]
    pub fn describe(&self, terms: &mut Terms, phase: usize) {
        let phase = phase as u32;
        let first = self.partial >> (8 * phase.saturating_sub(1)) & 0xff;
        let [last, second, third] = self.last;
        terms.set(Term::Part, phase);
        terms.set(Term::Operation, phase << 8 | first);
        terms.set(Term::Instruction, self.partial);
        terms.set(Term::Operation1, last >> 22);
        terms.set(Term::Operation2, (last >> 22) << 10 | second >> 22);
        terms.set(Term::Opcodes, last >> 24 | second >> 24 << 8 | third >> 24 << 16);
        terms.set(Term::Instruction1, last);
        terms.set(Term::Instruction2, second);
        terms.set(Term::Results, last & 31 | (second & 31) << 5);
        // The byte at this place in an earlier instruction, and whether that has agreed so far.
        let beside = |word: u32| {
            let aligned = (1u64 << 32 | u64::from(word)) >> (24 - 8 * phase);
            (aligned & 0xff) as u32 | u32::from(aligned >> 8 == u64::from(self.partial)) << 8
        };
        terms.set(Term::Above, beside(last));
        terms.set(Term::Above2, beside(second));
        terms.set(Term::Alike, extended(beside(self.alike[first as usize]), phase));
    }
}
