//! Codes sorted data as runs: for each, which byte it is of, and how long it is.

mod history;
mod light;
mod model;
mod newcomer;
mod recency;
mod scorer;
mod tuning;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::model::Model;
pub use self::tuning::TUNINGS;
use crate::Fault;
use crate::codec::choice::DeferredEncoder;
use crate::codec::reserve_code;
use crate::monitor::{Monitor, STRIDE};
use crate::simd::{self, Isa, Task};

/// The most that the model takes, with the rounding of the large tables beside it.
pub const MEMORY: u64 = 8 << 20;

/// Each tuning is compiled on its own, so that its lists of contexts unroll into straight code.
macro_rules! run_tuned {
    ($tuning:expr, $task:ident { $($field:ident),* }) => {
        match $tuning {
            1 => simd::run($task::<0> { $($field),* }),
            2 => simd::run($task::<1> { $($field),* }),
            3 => simd::run($task::<2> { $($field),* }),
            _ => Err(Fault::Corrupt),
        }
    };
}

/// The tuning that stands for the light model. The others are [`TUNINGS`], from 1.
pub const LIGHT: u8 = 0;

/// Appends the code for `bytes` to `payload`.
pub fn encode(
    tuning: u8,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    if tuning == LIGHT {
        return light::encode(bytes, &mut payload).map(|()| payload);
    }
    let limit = reserve_code(&mut payload, bytes.len())?;
    let encoder = DeferredEncoder::new(RangeEncoder::appending_to(payload));
    run_tuned!(tuning, Encoding { bytes, encoder, limit, monitor })
}

pub fn decode(
    tuning: u8,
    code: &[u8],
    bytes: &mut [u8],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    if tuning == LIGHT {
        return light::decode(code, bytes);
    }
    let decoder = RangeDecoder::new(code);
    Ok(run_tuned!(tuning, Decoding { decoder, bytes, monitor })?.finish()?)
}

#[derive(Clone, Copy)]
struct Run {
    byte: u8,
    len: usize,
}

/// Writes `run` at the front of `bytes`, and returns its length.
#[inline(always)]
fn put_run(Run { byte, len }: Run, bytes: &mut [u8]) -> Result<usize, Fault> {
    // One wide store serves most runs; the next run overwrites the excess.
    match bytes.first_chunk_mut::<32>() {
        Some(ahead) if len <= 32 => *ahead = [byte; 32],
        _ => bytes.get_mut(..len).ok_or(Fault::Corrupt)?.fill(byte),
    }
    Ok(len)
}

struct Encoding<'a, const TUNING: usize> {
    bytes: &'a [u8],
    encoder: DeferredEncoder,
    limit: usize,
    monitor: &'a dyn Monitor,
}

impl<const TUNING: usize> Task for Encoding<'_, TUNING> {
    type Output = Result<Vec<u8>, Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { bytes, mut encoder, limit, monitor } = self;
        let mut tables = model::Tables::new(&TUNINGS[TUNING])?;
        let mut model = Model::<I, TUNING>::new(isa, &mut tables);
        let mut done = 0;
        while done < bytes.len() {
            // Sorting has taken about half the time.
            monitor.reach(bytes.len() + done, 2 * bytes.len())?;
            let pause = bytes.len().min(done + STRIDE / 8);
            while done < pause {
                done += model.code(&mut encoder, first_run(&bytes[done..]))?.len;
            }
            if encoder.catch_up()? >= limit {
                return Err(Fault::Incompressible);
            }
        }
        encoder.finish()
    }
}

#[inline(always)]
fn first_run(bytes: &[u8]) -> Run {
    let (byte, mut len) = (bytes[0], 0);
    while let Some(&word) = bytes[len..].first_chunk() {
        let differing = u128::from_le_bytes(word) ^ u128::from_le_bytes([byte; 16]);
        if differing != 0 {
            return Run { byte, len: len + differing.trailing_zeros() as usize / 8 };
        }
        len += 16;
    }
    Run { byte, len: len + bytes[len..].iter().take_while(|&&next| next == byte).count() }
}

struct Decoding<'a, 'b, const TUNING: usize> {
    decoder: RangeDecoder<&'a [u8]>,
    bytes: &'b mut [u8],
    monitor: &'b dyn Monitor,
}

impl<'a, const TUNING: usize> Task for Decoding<'a, '_, TUNING> {
    type Output = Result<RangeDecoder<&'a [u8]>, Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { mut decoder, bytes, monitor } = self;
        let mut tables = model::Tables::new(&TUNINGS[TUNING])?;
        let mut model = Model::<I, TUNING>::new(isa, &mut tables);
        let mut done = 0;
        while done < bytes.len() {
            monitor.reach(2 * done, 3 * bytes.len())?;
            let pause = bytes.len().min(done + STRIDE);
            while done < pause {
                let run = model.code(&mut decoder, Run { byte: 0, len: 1 })?;
                done += put_run(run, &mut bytes[done..])?;
            }
        }
        Ok(decoder)
    }
}
