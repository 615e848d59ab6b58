//! The Reed-Solomon erasure code: any `data.len()` of a group's shards give all the others.

use std::ops::Range;
use std::thread::Builder;

use reed_solomon_simd::engine::{DefaultEngine, Engine, Naive};
use reed_solomon_simd::rate::{HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder};

/// The code works on each 64 bytes of the shards apart from the others.
const COLUMN: usize = 64;
/// So a group is coded in stripes of about this many bytes, which stay in the cache.
const STRIPE: usize = 1 << 20;
/// The vector engines first fill 8 MiB of tables, which a group of fewer bytes does not repay.
const WORTH_TABLES: usize = 1 << 20;

const STACK: usize = 2 << 20;

type Outcome<T> = Result<T, reed_solomon_simd::Error>;

const SUPPORTED: &str = "the code supports every group that the format has";

fn stripes(shard_len: usize, shards: usize) -> impl Iterator<Item = Range<usize>> {
    let width = (STRIPE / shards).next_multiple_of(2 * COLUMN);
    (0..shard_len).step_by(width).map(move |start| start..shard_len.min(start + width))
}

/// The crate keeps tables of 128 KiB on the stack, which is all that the caller's thread may have.
fn on_large_stack<T: Send>(work: impl Fn() -> T + Sync) -> T {
    std::thread::scope(|scope| match Builder::new().stack_size(STACK).spawn_scoped(scope, &work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}

/// `count` shards of parity for the shards in `data`.
pub fn encode(data: &[&[u8]], shard_len: usize, count: usize) -> Vec<Vec<u8>> {
    let parity = on_large_stack(|| match data.len() * shard_len < WORTH_TABLES {
        true => encode_with(Naive::new, data, shard_len, count),
        false => encode_with(DefaultEngine::new, data, shard_len, count),
    });
    parity.expect(SUPPORTED)
}

fn encode_with<E: Engine>(
    engine: fn() -> E,
    data: &[&[u8]],
    shard_len: usize,
    count: usize,
) -> Outcome<Vec<Vec<u8>>> {
    let (shards, mut work) = (data.iter(), None);
    let mut parity: Vec<_> = (0..count).map(|_| Vec::with_capacity(shard_len)).collect();
    for stripe in stripes(shard_len, shards.len()) {
        let mut encoder = HighRateEncoder::new(shards.len(), count, stripe.len(), engine(), work)?;
        shards.clone().try_for_each(|shard| encoder.add_original_shard(&shard[stripe.clone()]))?;
        for (shard, part) in parity.iter_mut().zip(encoder.encode()?.recovery_iter()) {
            shard.extend(part);
        }
        work = Some(encoder.into_parts().1);
    }
    Ok(parity)
}

/// The shards that `data` lacks, in order, unless too little of `parity` is left.
pub fn restore(
    data: &[Option<&[u8]>],
    parity: &[Option<&[u8]>],
    shard_len: usize,
) -> Option<Vec<Vec<u8>>> {
    let missing = data.iter().filter(|shard| shard.is_none()).count();
    if missing == 0 || missing > parity.iter().flatten().count() {
        return (missing == 0).then(Vec::new);
    }
    on_large_stack(|| {
        let mut restored = vec![Vec::new(); missing];
        let outcome = match data.len() * shard_len < WORTH_TABLES {
            true => restore_with(Naive::new, data, parity, shard_len, &mut restored),
            false => restore_with(DefaultEngine::new, data, parity, shard_len, &mut restored),
        };
        outcome.ok().map(|()| restored)
    })
}

// Inlined, it would take its stack from the caller.
#[inline(never)]
fn restore_with<E: Engine>(
    engine: fn() -> E,
    data: &[Option<&[u8]>],
    parity: &[Option<&[u8]>],
    shard_len: usize,
    restored: &mut [Vec<u8>],
) -> Outcome<()> {
    let mut work = None;
    for stripe in stripes(shard_len, data.len()) {
        let mut decoder =
            HighRateDecoder::new(data.len(), parity.len(), stripe.len(), engine(), work)?;
        for (index, shard) in present(data) {
            decoder.add_original_shard(index, &shard[stripe.clone()])?;
        }
        for (index, shard) in present(parity).take(restored.len()) {
            decoder.add_recovery_shard(index, &shard[stripe.clone()])?;
        }
        for (shard, (_, part)) in
            restored.iter_mut().zip(decoder.decode()?.restored_original_iter())
        {
            shard.extend(part);
        }
        work = Some(decoder.into_parts().1);
    }
    Ok(())
}

fn present<'a>(shards: &[Option<&'a [u8]>]) -> impl Iterator<Item = (usize, &'a [u8])> {
    shards.iter().enumerate().filter_map(|(index, shard)| Some((index, (*shard)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The basis of GF(2^16) in which `docs/format.md` reads a symbol.
    const BASIS: [u16; 16] = [
        0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012, 0x6c98, 0x10d8, 0x6a72,
        0xb900, 0xfdb8, 0xfb34, 0xff38, 0x991e,
    ];

    fn element(symbol: usize) -> u16 {
        (0..16).filter(|bit| symbol >> bit & 1 == 1).fold(0, |sum, bit| sum ^ BASIS[bit])
    }

    fn times(one: u16, other: u16) -> u16 {
        (0..16).rev().fold(0, |product: u16, bit| {
            product << 1 ^ ((product >> 15) * 0x2d) ^ ((other >> bit & 1) * one)
        })
    }

    #[test]
    fn the_code_is_the_one_that_the_format_states_in_every_engine() {
        for (data_count, count, shard_len) in
            [(1, 1, 42), (11, 3, 106), (8, 8, 42), (300, 16, 4074)]
        {
            let mut data = vec![0; data_count * shard_len];
            fastrand::Rng::with_seed(1).fill(&mut data);
            let data: Vec<_> = data.chunks(shard_len).collect();
            let parity = encode_with(Naive::new, &data, shard_len, count).unwrap();
            assert_eq!(parity, encode_with(DefaultEngine::new, &data, shard_len, count).unwrap());
            // With fewer parity shards than a power of two, the first ones are kept.
            let span = count.next_power_of_two();
            let all = encode(&data, shard_len, span);
            assert_eq!(parity, all[..count]);
            let last = shard_len % COLUMN;
            for [low, high] in
                [[0, shard_len.min(COLUMN) / 2], [shard_len - last, shard_len - last / 2]]
            {
                let shards = all.iter().map(Vec::as_slice).chain(data.iter().copied());
                let symbol = |shard: &[u8]| u16::from_le_bytes([shard[low], shard[high]]).into();
                let mut terms: Vec<_> = shards.map(|shard| element(symbol(shard))).collect();
                for _ in 0..span {
                    assert_eq!(terms.iter().fold(0, |sum, term| sum ^ term), 0);
                    terms
                        .iter_mut()
                        .enumerate()
                        .for_each(|(place, term)| *term = times(*term, element(place)));
                }
            }
        }
    }
}
