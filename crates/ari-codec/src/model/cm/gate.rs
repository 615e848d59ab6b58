//! Skips the network for bytes that are all but certain.
//!
//! When one byte has followed a long context many times running, a single flag says whether it
//! does so again. That costs a twentieth of the time, and next to nothing in size.

use bytemuck::{Pod, Zeroable};

use super::matches::Forecast;
use crate::Fault;
use crate::base::memory::{Table, filled};
use crate::base::simd::Isa;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;
use crate::model::common::hashing::{self, hash_combine};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Streak {
    check: u16,
    byte: u8,
    len: u8,
}

/// A context in two parts. The first picks a cache line, and is known a byte early.
#[derive(Clone, Copy)]
pub struct Key {
    pub line: u64,
    pub last: u8,
}

/// A byte, and the chance that it comes next.
#[derive(Clone, Copy)]
pub struct Offer {
    byte: u8,
    probability: i32,
}

impl Offer {
    /// Codes whether the byte is right, and returns it if so.
    #[inline(always)]
    pub fn code(self, coder: &mut impl BitCoder, known: u8) -> Option<u8> {
        coder.code(self.probability, known == self.byte).then_some(self.byte)
    }
}

pub struct Gate {
    streaks: Table<Streak>,
    /// How often a streak goes on, by its length and by how well a match bears it out.
    records: Vec<[Counter; Forecast::CONFIDENCES + 1]>,
    /// The gate opens for streaks that fail less often than this, in 65,536ths.
    max_risk: i32,
    line: usize,
    /// The record that the byte in hand will add to.
    record: Option<[usize; 2]>,
}

/// A record has to be this long to be believed.
const MIN_RECORD: i32 = 255;

impl Gate {
    /// `entries` is a multiple of 16.
    pub fn new(entries: usize, max_risk: i32) -> Result<Self, Fault> {
        let records = filled([Counter::default(); Forecast::CONFIDENCES + 1], 17)?;
        Ok(Self { streaks: Table::zeroed(entries)?, records, max_risk, line: 0, record: None })
    }

    #[inline(always)]
    pub fn prefetch<I: Isa>(&self, isa: I, line: u64) {
        let streaks = &self.streaks[..];
        isa.prefetch(&streaks[hashing::slot_index(line, streaks.len())]);
    }

    /// The gate's guess, if it is open for this context. Follow it with [`Gate::learn`].
    #[inline(always)]
    pub fn offer(&mut self, key: Key, forecast: Forecast) -> Option<Offer> {
        let streaks = &mut self.streaks[..];
        let hash = hash_combine(key.line, key.last.into());
        self.line = hashing::slot_index(key.line, streaks.len()) ^ (hash >> 60) as usize;
        let (streak, check) = (&mut streaks[self.line], (hash >> 32) as u16);
        if streak.check != check {
            *streak = Streak { check, byte: 0, len: 0 };
        }
        self.record = None;
        if streak.len < 2 || (forecast.confidence > 0 && forecast.byte != streak.byte) {
            return None;
        }
        let half_octaves =
            u32::from(streak.len).pow(2).ilog2() as usize + usize::from(streak.len == u8::MAX);
        self.record = Some([half_octaves, forecast.confidence.into()]);
        let record = self.records[half_octaves][usize::from(forecast.confidence)];
        let open = record.seen() >= MIN_RECORD && 65_536 - record.probability() < self.max_risk;
        open.then_some(Offer { byte: streak.byte, probability: record.probability() })
    }

    /// Keeps the byte in hand out of the records, which are for bytes that are left to this gate.
    #[inline(always)]
    pub fn stand_down(&mut self) {
        self.record = None;
    }

    #[inline(always)]
    pub fn learn(&mut self, byte: u8) {
        let streak = &mut self.streaks[self.line];
        let goes_on = streak.byte == byte;
        if let Some([len, confidence]) = self.record {
            self.records[len][confidence].learn(goes_on, 1023);
        }
        streak.len = if goes_on { streak.len.saturating_add(1) } else { 1 };
        streak.byte = byte;
    }
}
