//! The light model: no learning, only counts, on the interleaved coder.
//!
//! A run becomes one byte, its rank and its class of length. The bytes are dealt into streams by
//! how disorderly the runs before them were, and each stream is coded under its own counts. A
//! newcomer's place among the other bytes goes to one more stream, and the low bits of long runs
//! to a plain range coder.

use ari_core::{Decoder, RangeDecoder, RangeEncoder, lanes};

use super::history::{CLASS_STARTS, EXACT_CLASSES, OPEN_CLASS, RANK_LEVEL, class_of};
use super::recency::Candidates;
use super::{Run, first_run, put_run};
use crate::Fault;
use crate::base::memory::filled;
use crate::base::simd::LANES;
use crate::entropy::choice::{ChoiceCoder, DeferredEncoder};
use crate::varint;

const CONTEXTS: usize = 16;
const NEWCOMERS: usize = CONTEXTS;
const STREAMS: usize = CONTEXTS + 1;
/// A shorter block has one context: more would not repay their tables.
const MIN_FOR_CONTEXTS: usize = 64 << 10;

/// The bytes that are not candidates, the latest to have been one first.
struct Outsiders([u8; 256 - LANES + 1]);

impl Outsiders {
    /// The first run can be of any byte, so the first candidate starts out here too.
    fn new() -> Self {
        Self(std::array::from_fn(|place| (place + LANES) as u8))
    }

    /// Takes the byte at `place` out, and puts `evicted` first.
    #[inline(always)]
    fn swap(&mut self, place: usize, evicted: u8) -> Option<u8> {
        let byte = *self.0.get(place)?;
        self.0.copy_within(..place, 1);
        self.0[0] = evicted;
        Some(byte)
    }
}

/// Averages of the latest ranks and lengths, in 16ths.
#[derive(Default)]
struct RunAverages {
    ranks: usize,
    lengths: usize,
}

impl RunAverages {
    #[inline(always)]
    fn context(&self) -> usize {
        const GRADES: [u8; 32] = [
            0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 7,
            7, 7, 7,
        ];
        let lengths = usize::from(self.lengths > 14) + usize::from(self.lengths > 56);
        CONTEXT_OF[lengths][usize::from(GRADES[(self.ranks / 45) % 32]) % 8].into()
    }

    #[inline(always)]
    fn push(&mut self, rank: usize, class: usize) {
        self.ranks = self.ranks - self.ranks / 4 + 4 * usize::from(RANK_LEVEL[rank % LANES]);
        self.lengths = self.lengths - self.lengths / 4 + 4 * class;
    }
}

/// The context for each grade of lengths and of ranks. Disorder and long runs are rare together.
const CONTEXT_OF: [[u8; 8]; 3] =
    [[0, 1, 2, 3, 4, 5, 6, 7], [8, 9, 10, 11, 12, 12, 12, 12], [13, 14, 15, 15, 15, 15, 15, 15]];

fn context_mask(len: usize) -> usize {
    if len < MIN_FOR_CONTEXTS { 0 } else { CONTEXTS - 1 }
}

/// The length of a run of this class, from the bits that the class leaves open.
#[inline(always)]
fn code_length(coder: &mut impl ChoiceCoder, class: usize, known: usize) -> Result<usize, Fault> {
    let start = CLASS_STARTS[class % LANES];
    let known = (known as u32).wrapping_sub(start);
    let excess = match class {
        0..EXACT_CLASSES => 0,
        OPEN_CLASS => {
            let known = known.wrapping_add(1).max(1);
            let bits = coder.bits(5, known.ilog2())?.min(crate::MAX_BLOCK_SIZE.ilog2());
            (1 << bits | coder.bits(bits, known & ((1 << bits) - 1))?) - 1
        }
        _ => coder.bits((CLASS_STARTS[class + 1] - start).ilog2(), known)?,
    };
    Ok(start as usize + excess as usize)
}

pub fn encode(mut bytes: &[u8], payload: &mut Vec<u8>) -> Result<(), Fault> {
    let mut streams: [Vec<u8>; STREAMS] = Default::default();
    let mut spare = Vec::new();
    spare.try_reserve(bytes.len() / 7 + 16)?;
    let mut low_bits = DeferredEncoder::new(RangeEncoder::appending_to(spare));
    let (mut candidates, mut outsiders, mut averages) =
        (Candidates::FIRST, Outsiders::new(), RunAverages::default());
    let mask = context_mask(bytes.len());
    let mut deal = |stream: usize, symbol: usize| {
        let stream = &mut streams[stream];
        stream.try_reserve(1).map(|()| stream.push(symbol as u8))
    };
    while !bytes.is_empty() {
        let Run { byte, len } = first_run(bytes);
        bytes = &bytes[len..];
        let (rank, class) = (candidates.rank_of(byte), class_of(len));
        deal(averages.context() & mask, rank << 4 | class)?;
        if rank == 0 {
            let place = memchr::memchr(byte, &outsiders.0).ok_or(Fault::Corrupt)?;
            outsiders.swap(place, candidates.at(LANES - 1));
            deal(NEWCOMERS, place)?;
        }
        candidates.promote(if rank == 0 { LANES - 1 } else { rank }, byte);
        averages.push(rank, class);
        if class >= EXACT_CLASSES {
            code_length(&mut low_bits, class, len)?;
            low_bits.catch_up()?;
        }
    }
    let mut code = Vec::new();
    for stream in streams {
        code.clear();
        lanes::encode(&stream, &mut code)?;
        varint::try_write([stream.len()], payload)?;
        if !stream.is_empty() {
            varint::write_slice(&code, payload)?;
        }
    }
    let low_bits = low_bits.finish()?;
    payload.try_reserve(low_bits.len())?;
    payload.extend(low_bits);
    Ok(())
}

pub fn decode(mut payload: &[u8], bytes: &mut [u8]) -> Result<(), Fault> {
    let mut decoded: [Vec<u8>; STREAMS] = Default::default();
    // A run has a symbol, and perhaps one as a newcomer.
    let mut room = 2 * bytes.len();
    for stream in &mut decoded {
        *stream = filled(0, varint::try_read(&mut payload, room)?)?;
        room -= stream.len();
        if !stream.is_empty() {
            lanes::decode(varint::read_slice(&mut payload)?, stream)?;
        }
    }
    let mut streams = decoded.each_ref().map(|stream| stream.iter());
    let mut draw = |stream: usize| {
        streams[stream].next().map(|&symbol| usize::from(symbol)).ok_or(Fault::Corrupt)
    };
    let mut low_bits = RangeDecoder::new(payload);
    let (mut candidates, mut outsiders, mut averages) =
        (Candidates::FIRST, Outsiders::new(), RunAverages::default());
    let (mask, mut done) = (context_mask(bytes.len()), 0);
    while done < bytes.len() {
        let symbol = draw(averages.context() & mask)?;
        let (rank, class) = (symbol >> 4, symbol & 15);
        let (byte, vacated) = match rank {
            0 => (
                outsiders.swap(draw(NEWCOMERS)?, candidates.at(LANES - 1)).ok_or(Fault::Corrupt)?,
                LANES - 1,
            ),
            _ => (candidates.at(rank), rank),
        };
        candidates.promote(vacated, byte);
        averages.push(rank, class);
        done +=
            put_run(Run { byte, len: code_length(&mut low_bits, class, 0)? }, &mut bytes[done..])?;
    }
    if streams.iter().any(|stream| stream.len() > 0) {
        return Err(Fault::Corrupt);
    }
    Ok(low_bits.finish()?)
}
