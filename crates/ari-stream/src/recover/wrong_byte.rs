//! Single-byte error correction by the CRC syndrome, for a block that has no parity.
//!
//! The stored CRC leaves a few candidates: about one for each 16 MB, besides the true one. The CRC of
//! the content picks among them. But where a block holds bytes as they are, the two CRCs are the same
//! equation, and any candidate there passes both, even if many bytes are wrong. That is a guess.

use std::ops::Range;

use ari_codec::codec::STORED;
use ari_codec::reference::Sources;

use super::survey::{Content, Survey};
use crate::budget::Budget;
use crate::format::STREAM_HEADER;
use crate::format::header::{self, CHECKSUM_LEN, Header, SYNC, Shape};
use crate::format::remains::{HEADER_STARTS, starts_with_header};
use crate::options::Resources;
use crate::protection::SeekableFile;
use crate::read::decode_each;
use crate::{BlockInfo, Error};

/// That of gzip's CRC, low bit first and without its highest term.
const POLYNOMIAL: u32 = 0xedb8_8320;
/// The same with that term. Flipping these bits anywhere in a message leaves its CRC as it is.
const UNSEEN_CHANGE: [u8; 5] = [0x41, 0x06, 0x71, 0xdb, 0x01];
/// The search may checksum this many times the file.
const CHECKED_READS: u64 = 128;
/// Decoding earlier blocks again counts as checksumming them this many times.
const DECODING_COST: u64 = 8;

/// A byte that [`recover`](crate::recover) has changed to make a block pass its checksums.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MendedByte {
    /// Where it is in the file.
    pub position: u64,
    /// The part of the output that its block gave.
    pub original: Range<u64>,
    /// Whether the checksums cannot vouch for the result, as where the block holds bytes as they are.
    /// It is right if only one byte was wrong.
    pub is_guess: bool,
}

/// Bits to flip in one byte of a block.
#[derive(Clone, Copy)]
pub struct Correction {
    pub block: BlockInfo,
    position: u64,
    bits: u8,
    pub is_guess: bool,
}

impl Correction {
    pub fn report(self, original: Range<u64>) -> MendedByte {
        MendedByte { position: self.position, original, is_guess: self.is_guess }
    }
}

struct Corrector<'a, 'f> {
    file: &'a mut SeekableFile<'f>,
    resources: Resources,
    /// The intact blocks before the gap, from the last one that depends on none.
    earlier: Vec<BlockInfo>,
    earlier_len: u64,
    /// The bytes that may still be checksummed, so that forged headers cannot take quadratic time.
    budget: Budget,
}

/// Corrects what it can between the intact blocks. From then on `file` reads as corrected.
pub fn correct_gaps(
    file: &mut SeekableFile,
    survey: &Survey,
    resources: &Resources,
) -> Result<Vec<Correction>, Error> {
    let mut intact = survey.blocks.clone();
    intact.sort_unstable_by_key(|block| block.address);
    let contents = survey.contents(file);
    let budget = Budget(file.reader.file_len().saturating_mul(CHECKED_READS));
    let resources = Resources { progress: None, ..resources.clone() };
    let mut corrector = Corrector { file, resources, earlier: Vec::new(), earlier_len: 0, budget };
    let mut corrections = Vec::new();
    for Content { addresses: Range { mut start, end }, .. } in contents {
        let first = intact.partition_point(|block| block.address < start);
        for &block in intact[first..].iter().take_while(|block| block.address < end) {
            corrector.correct_gap(start..block.address, &mut corrections)?;
            corrector.pass(block);
            start = block.end_address();
        }
        corrector.correct_gap(start..end, &mut corrections)?;
    }
    Ok(corrections)
}

impl Corrector<'_, '_> {
    /// Whether `block` needs the `earlier` blocks, and can be of their stream.
    fn follows_earlier(&self, block: BlockInfo) -> bool {
        let is_before = |last: &BlockInfo| last.shape.end() <= block.shape.offset;
        (block.depends_on_previous() || block.shape.coding == Sources::CODING)
            && self.earlier.last().is_some_and(is_before)
    }

    fn pass(&mut self, block: BlockInfo) {
        if !self.follows_earlier(block) {
            self.earlier.clear();
            self.earlier_len = 0;
        }
        self.earlier_len += block.compressed_size();
        self.earlier.push(BlockInfo { stream: 0, ..block });
    }

    fn correct_gap(
        &mut self,
        mut gap: Range<u64>,
        corrections: &mut Vec<Correction>,
    ) -> Result<(), Error> {
        while !gap.is_empty() {
            let start = self.file.bytes_at(gap.start, header::MAX_LEN)?.to_vec();
            gap.start = if start.starts_with(&STREAM_HEADER) {
                gap.start + STREAM_HEADER.len() as u64
            } else if let Some(correction) = self.correct_block(gap.clone(), &start)? {
                self.flip(correction.position, &[correction.bits])?;
                corrections.push(correction);
                self.pass(correction.block);
                gap.start + correction.block.compressed_size()
            } else {
                let stated =
                    Header::parse(&start, 0).map(|header| header.shape.stored_len() as u64);
                let end = stated.map_or(gap.end, |len| gap.end.min(gap.start + len));
                let rest = gap.start + 1..end;
                self.file
                    .find(rest, &HEADER_STARTS, header::MAX_LEN, starts_with_header)?
                    .unwrap_or(end)
            };
        }
        Ok(())
    }

    /// For the block that starts `room` with the bytes `start`.
    fn correct_block(
        &mut self,
        room: Range<u64>,
        start: &[u8],
    ) -> Result<Option<Correction>, Error> {
        let mut candidates = Vec::new();
        for (shape, change) in headers_near(start) {
            let len = shape.stored_len();
            if len as u64 > room.end - room.start || !self.budget.try_spend(len as u64) {
                continue;
            }
            let mut stored = self.file.bytes_at(room.start, len)?.to_vec();
            change.inspect(|change| stored[change.place] ^= change.bits);
            let changes = match (change, syndrome(&stored)) {
                (Some(change), 0) => vec![change],
                (None, syndrome @ 1..) => explanations(syndrome, shape.header_len()..len),
                _ => continue,
            };
            let block = BlockInfo::new(shape, room.start, 0, 0);
            let correction = |Change { place, bits }| Correction {
                block,
                position: room.start + place as u64,
                bits,
                is_guess: false,
            };
            candidates.extend(changes.into_iter().map(correction));
        }
        // Of guesses, the likeliest is one flipped bit.
        candidates.sort_by_key(|correction| correction.bits.count_ones());
        let mut guess = None;
        for correction in candidates {
            self.flip(correction.position, &[correction.bits])?;
            let passes = self.decodes(correction.block)?;
            let is_guess = passes && self.is_stored_verbatim(correction)?;
            self.flip(correction.position, &[correction.bits])?;
            if is_guess {
                guess.get_or_insert(Correction { is_guess, ..correction });
            } else if passes {
                return Ok(Some(correction));
            }
        }
        Ok(guess)
    }

    /// Whether a change there that the stored CRC cannot see escapes that of the content too.
    fn is_stored_verbatim(
        &mut self,
        Correction { block, position, .. }: Correction,
    ) -> Result<bool, Error> {
        let start = block.address + block.shape.header_len() as u64;
        let payload = start..start + block.shape.payload_len as u64;
        if !payload.contains(&position) || block.shape.coding.codec == STORED.id {
            return Ok(payload.contains(&position));
        }
        // The byte may be the first or the last of such a stretch.
        let len = UNSEEN_CHANGE.len() as u64;
        for from in [position, position.saturating_sub(len - 1)] {
            if payload.start <= from && from + len <= payload.end {
                self.flip(from, &UNSEEN_CHANGE)?;
                let escapes = self.decodes(block)?;
                self.flip(from, &UNSEEN_CHANGE)?;
                if escapes {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn flip(&mut self, address: u64, bits: &[u8]) -> Result<(), Error> {
        for (address, bits) in (address..).zip(bits) {
            *self.file.reader.flips.entry(address).or_default() ^= bits;
        }
        self.file.discard_buffer()
    }

    fn decodes(&mut self, block: BlockInfo) -> Result<bool, Error> {
        let earlier = if self.follows_earlier(block) { &self.earlier[..] } else { &[] };
        let (replayed, earlier_len) = match block.depends_on_previous() {
            true => (earlier, self.earlier_len),
            // Only its sources are decoded, which are about as long as the latest blocks.
            false => (
                &[][..],
                earlier.iter().rev().take(Sources::MAX_COUNT).map(BlockInfo::compressed_size).sum(),
            ),
        };
        let cost = if earlier.is_empty() { 0 } else { DECODING_COST * earlier_len };
        if !self.budget.try_spend(cost) {
            return Ok(false);
        }
        let blocks = [replayed, &[block]].concat();
        let visit = |decoded: &BlockInfo, outcome: Result<_, Error>| match outcome {
            // The block may not need an earlier one that has failed.
            Err(Error::Damaged { .. }) if decoded.address != block.address => Ok(()),
            outcome => outcome.map(drop),
        };
        match decode_each(self.file, &blocks, earlier, &self.resources, visit) {
            Err(error @ (Error::Io(_) | Error::Cancelled)) => Err(error),
            Err(error @ (Error::MissingPrior { .. } | Error::MissingOld { .. })) => Err(error),
            // A wrong candidate may name any codec, or ask for any memory.
            outcome => Ok(outcome.is_ok()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Change {
    place: usize,
    bits: u8,
}

/// What `start` says as a header: as it is, and with each change of one byte that makes it valid.
fn headers_near(start: &[u8]) -> Vec<(Shape, Option<Change>)> {
    let places = match start.first_chunk().map(|&[one, two]| [one == SYNC[0], two == SYNC[1]]) {
        Some([true, true]) => SYNC.len()..start.len(),
        Some([false, true]) => 0..1,
        Some([true, false]) => 1..2,
        _ => 0..0,
    };
    let mut bytes = start.to_vec();
    let changed = places
        .flat_map(|place| (1..=u8::MAX).map(move |bits| Change { place, bits }))
        .filter_map(|change| {
            bytes[change.place] ^= change.bits;
            let shape = Header::parse(&bytes, 0).map(|header| header.shape);
            bytes[change.place] ^= change.bits;
            Some((shape.ok().filter(|shape| change.place < shape.header_len())?, Some(change)))
        });
    Header::parse(start, 0).map(|header| (header.shape, None)).into_iter().chain(changed).collect()
}

/// How the CRC that a block ends in differs from that of the rest. It depends on the damage alone.
fn syndrome(block: &[u8]) -> u32 {
    let Some((covered, &stored)) = block.split_last_chunk() else { return 0 };
    crc32fast::hash(covered) ^ u32::from_le_bytes(stored)
}

/// Each change of one byte in `places`, which run to the block's end, that has this syndrome.
fn explanations(syndrome: u32, places: Range<usize>) -> Vec<Change> {
    let end = places.end - CHECKSUM_LEN;
    let byte = syndrome.trailing_zeros() as usize / 8;
    let in_checksum =
        u8::try_from(syndrome >> (8 * byte)).map(|bits| Change { place: end + byte, bits });
    // Run the CRC's register backwards. Where only its low byte is set, that byte came in.
    let step_back = |register: u32| {
        if register >> 31 == 1 { (register ^ POLYNOMIAL) << 1 | 1 } else { register << 1 }
    };
    let table: [u32; 256] = std::array::from_fn(|top| {
        (0..8).fold((top as u32) << 24, |register, _| step_back(register))
    });
    let mut register = syndrome;
    let in_payload = (places.start..end).rev().filter_map(|place| {
        register = register << 8 ^ table[(register >> 24) as usize];
        Some(Change { place, bits: register.try_into().ok()? })
    });
    in_checksum.into_iter().chain(in_payload).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_syndrome_gives_away_the_wrong_byte_but_not_the_unseen_change() {
        let mut block = b"a header, and a payload".to_vec();
        block.extend(crc32fast::hash(&block).to_le_bytes());
        for (place, bits) in (0..block.len()).zip((1..=u8::MAX).step_by(9)) {
            block[place] ^= bits;
            assert_eq!(explanations(syndrome(&block), 0..block.len()), [Change { place, bits }]);
            block[place] ^= bits;
        }
        block[3..].iter_mut().zip(UNSEEN_CHANGE).for_each(|(byte, bits)| *byte ^= bits);
        assert_eq!(syndrome(&block), 0);
    }
}
