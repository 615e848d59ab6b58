//! Codes sorted data as runs: for each, which byte it is of, and how long it is.

mod history;
mod light;
mod model;
mod newcomer;
mod recency;
mod scorer;
mod tuning;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::model::RunModel;
use self::tuning::TUNINGS;
use crate::Fault;
use crate::base::monitor::{Monitor, PROGRESS_INTERVAL};
use crate::base::simd::{self, Isa, Task};
use crate::entropy::choice::DeferredEncoder;
use crate::entropy::reserve_code;

/// The most that the model takes, with the rounding of the large tables beside it.
pub const MEMORY: u64 = 8 << 20;

/// Each tuning is compiled on its own, so that its lists of contexts unroll into straight code.
macro_rules! run_tuned {
    ($tuning:expr, $task:ident { $($field:ident),* }) => {
        match $tuning {
            1 => simd::run($task::<0> { $($field),* }),
            2 => simd::run($task::<1> { $($field),* }),
            3 => simd::run($task::<2> { $($field),* }),
            5 => simd::run($task::<3> { $($field),* }),
            6 => simd::run($task::<4> { $($field),* }),
            7 => simd::run($task::<5> { $($field),* }),
            _ => Err(Fault::Corrupt("BWT tuning")),
        }
    };
}

/// How many tunings there are for whole blocks, and again for parts. Each set starts with the light
/// model, and goes on with [`TUNINGS`].
pub const MODELS: u8 = 4;
pub const LIGHT: u8 = 0;

/// Whether a tuning has the model that learns nothing.
pub fn is_light(tuning: u8) -> bool {
    tuning % MODELS == LIGHT
}

/// Appends the code for `bytes` to `payload`.
pub fn encode(
    tuning: u8,
    bytes: &[u8],
    mut payload: Vec<u8>,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    if is_light(tuning) {
        return light::encode(bytes, &mut payload).map(|()| payload);
    }
    let limit = reserve_code(&mut payload, bytes.len())?;
    let encoder = DeferredEncoder::new(RangeEncoder::appending_to(payload));
    run_tuned!(tuning, Encoding { bytes, encoder, limit, monitor })
}

/// A code, and the bytes that it has to fill.
pub struct Part<'a> {
    pub code: &'a [u8],
    pub bytes: &'a mut [u8],
}

/// Two parts with about as many runs each are quicker together than one after the other.
pub fn decode(tuning: u8, parts: &mut [Part], monitor: &dyn Monitor) -> Result<(), Fault> {
    if is_light(tuning) {
        return parts.iter_mut().try_for_each(|part| light::decode(part.code, part.bytes));
    }
    run_tuned!(tuning, Decoding { parts, monitor })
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
        _ => bytes.get_mut(..len).ok_or(Fault::Corrupt("run too long"))?.fill(byte),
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
        let mut model = RunModel::<I, TUNING>::new(isa, &mut tables);
        let mut done = 0;
        while done < bytes.len() {
            monitor.progress(done, bytes.len())?;
            let pause = bytes.len().min(done + PROGRESS_INTERVAL / 8);
            while done < pause {
                let run = first_run(&bytes[done..]);
                model.encode(&mut encoder, run)?;
                done += run.len;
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
    parts: &'b mut [Part<'a>],
    monitor: &'b dyn Monitor,
}

/// How far a part has come.
struct Reader<'a, I: Isa, const TUNING: usize> {
    model: RunModel<'a, I, TUNING>,
    decoder: RangeDecoder<&'a [u8]>,
    bytes: &'a mut [u8],
    done: usize,
}

impl<I: Isa, const TUNING: usize> Reader<'_, I, TUNING> {
    #[inline(always)]
    fn is_done(&self) -> bool {
        self.done == self.bytes.len()
    }

    #[inline(always)]
    fn put(&mut self, run: Run) -> Result<(), Fault> {
        self.done += put_run(run, &mut self.bytes[self.done..])?;
        Ok(())
    }
}

impl<const TUNING: usize> Task for Decoding<'_, '_, TUNING> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Self::Output {
        let Self { parts, monitor } = self;
        let whole = parts.iter().map(|part| part.bytes.len()).sum();
        let tables = parts.iter().map(|_| model::Tables::new(&TUNINGS[TUNING]));
        let mut tables = tables.collect::<Result<Vec<_>, _>>()?;
        let mut readers = Vec::new();
        for (Part { code, bytes }, tables) in parts.iter_mut().zip(&mut tables) {
            let (model, decoder) =
                (RunModel::<I, TUNING>::new(isa, tables), RangeDecoder::new(*code));
            readers.push(Reader { model, decoder, bytes, done: 0 });
        }
        loop {
            monitor.progress(readers.iter().map(|reader| reader.done).sum(), whole)?;
            let mut unfinished = readers.iter_mut().filter(|reader| !reader.is_done());
            match (unfinished.next(), unfinished.next()) {
                // The tunings for whole blocks have no need of this code.
                (Some(one), Some(other)) if TUNING >= TUNINGS.len() / 2 => {
                    let pause = one.bytes.len().min(one.done + PROGRESS_INTERVAL / 2);
                    let other_pause = other.bytes.len().min(other.done + PROGRESS_INTERVAL / 2);
                    while one.done < pause && other.done < other_pause {
                        let models = [&mut one.model, &mut other.model];
                        let runs =
                            RunModel::decode(models, [&mut one.decoder, &mut other.decoder])?;
                        one.put(runs[0])?;
                        other.put(runs[1])?;
                    }
                }
                (Some(one), _) => {
                    let pause = one.bytes.len().min(one.done + PROGRESS_INTERVAL);
                    while one.done < pause {
                        let [run] = RunModel::decode([&mut one.model], [&mut one.decoder])?;
                        one.put(run)?;
                    }
                }
                _ => {
                    return readers
                        .into_iter()
                        .try_for_each(|reader| Ok(reader.decoder.finish()?));
                }
            }
        }
    }
}
