//! Features for ARM64 code, whose four-byte instructions the filter has written high byte first.

use super::{Feature, Features, hash32};

pub struct Arm64State {
    /// The bytes of this instruction so far, under a leading 1.
    partial: u32,
    /// The instructions before it, latest first.
    last: [u32; 3],
    /// For each first byte, the last instruction that had it.
    by_opcode: [u32; 256],
}

impl Default for Arm64State {
    fn default() -> Self {
        Self { partial: 1, last: [0; 3], by_opcode: [0; 256] }
    }
}

impl Arm64State {
    /// `phase` is how many bytes into its instruction `byte` is.
    #[inline(always)]
    pub fn push(&mut self, phase: usize, byte: u8) {
        self.partial = self.partial << 8 | u32::from(byte);
        if phase == 3 {
            let word = std::mem::replace(&mut self.partial, 1);
            self.last = [word, self.last[0], self.last[1]];
            self.by_opcode[word as usize >> 24] = word;
        }
    }

    #[inline(always)]
    pub fn set_features(&self, features: &mut Features, phase: usize) {
        let phase = phase as u32;
        let first = self.partial >> (8 * phase.saturating_sub(1)) & 0xff;
        let [last, second, third] = self.last;
        features.set(Feature::InstructionField, phase);
        features.set(Feature::Operation, phase << 8 | first);
        features.set(Feature::Instruction, self.partial);
        features.set(Feature::Operation1, last >> 22);
        features.set(Feature::Operation2, (last >> 22) << 10 | second >> 22);
        features.set(Feature::Opcodes, last >> 24 | second >> 24 << 8 | third >> 24 << 16);
        features.set(Feature::Instruction1, last);
        features.set(Feature::Instruction2, second);
        features.set(Feature::Destinations, last & 31 | (second & 31) << 5);
        // The byte at this offset in an earlier instruction, and whether that has matched so far.
        let aligned_byte = |word: u32| {
            let aligned = (1u64 << 32 | u64::from(word)) >> (24 - 8 * phase);
            (aligned & 0xff) as u32 | u32::from(aligned >> 8 == u64::from(self.partial)) << 8
        };
        features.set(Feature::Above, aligned_byte(last));
        features.set(Feature::Above2, aligned_byte(second));
        features
            .set(Feature::SameOpcode, hash32(aligned_byte(self.by_opcode[first as usize]), phase));
    }
}
