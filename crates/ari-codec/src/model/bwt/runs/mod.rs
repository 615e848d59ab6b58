//! Codes sorted data as runs: for each, which byte it is of, and how long it is.

mod history;
mod light;
mod model;
mod newcomer;
mod recency;
mod scorer;
mod tuning;

use ari_core::{Decoder, RangeDecoder, RangeEncoder};

use self::model::{RunModel, Tables};
use self::tuning::{TUNINGS, Tuning};
use crate::Fault;
use crate::base::monitor::{Monitor, PROGRESS_INTERVAL};
use crate::base::simd::{Isa, dispatch};
use crate::entropy::nibble::DeferredEncoder;
use crate::entropy::reserve_code;

/// The most that the model takes, with the rounding of the large tables beside it.
pub const MEMORY: u64 = 8 << 20;

/// Evaluates `$body` with the constant `$shape` set to that of `$tuning`. Each shape is compiled on
/// its own, so that its lists of contexts unroll into straight-line code.
macro_rules! for_shape {
    ($tuning:expr, |$isa:ident, $shape:ident| $body:expr) => {
        match $tuning % MODELS {
            1 => for_shape!(@ 0, $isa, $shape, $body),
            2 => for_shape!(@ 1, $isa, $shape, $body),
            _ => for_shape!(@ 2, $isa, $shape, $body),
        }
    };
    (@ $number:literal, $isa:ident, $shape:ident, $body:expr) => {{
        const $shape: usize = $number;
        dispatch!(wide |$isa| $body)
    }};
}

/// How many tunings there are for whole blocks, and again for parts. Each set starts with the light
/// model, and goes on with [`TUNINGS`].
pub const MODELS: u8 = 4;
pub const LIGHT: u8 = 0;

/// Whether a tuning has the model that learns nothing.
pub fn is_light(tuning: u8) -> bool {
    tuning % MODELS == LIGHT
}

fn tuning_of(number: u8) -> Result<&'static Tuning, Fault> {
    let set = TUNINGS.get(usize::from(number / MODELS)).ok_or(Fault::Corrupt("BWT tuning"))?;
    Ok(&set[usize::from(number % MODELS - 1)])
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
    let tables = &mut Tables::new(tuning_of(tuning)?)?;
    for_shape!(tuning, |isa, SHAPE| encode_runs::<_, SHAPE>(
        isa, tables, bytes, encoder, limit, monitor
    ))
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
    let tables = parts.iter().map(|_| Tables::new(tuning_of(tuning)?));
    let tables = &mut tables.collect::<Result<Vec<_>, _>>()?;
    for_shape!(tuning, |isa, SHAPE| decode_runs::<_, SHAPE>(isa, tables, parts, monitor))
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

#[inline(always)]
fn encode_runs<I: Isa, const SHAPE: usize>(
    isa: I,
    tables: &mut Tables,
    bytes: &[u8],
    mut encoder: DeferredEncoder,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<Vec<u8>, Fault> {
    let mut model = RunModel::<I, SHAPE>::new(isa, tables);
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

/// How far a part has come.
struct Reader<'a, I: Isa, const SHAPE: usize> {
    model: RunModel<'a, I, SHAPE>,
    decoder: RangeDecoder<&'a [u8]>,
    bytes: &'a mut [u8],
    done: usize,
}

impl<I: Isa, const SHAPE: usize> Reader<'_, I, SHAPE> {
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

#[inline(always)]
fn decode_runs<I: Isa, const SHAPE: usize>(
    isa: I,
    tables: &mut [Tables],
    parts: &mut [Part],
    monitor: &dyn Monitor,
) -> Result<(), Fault> {
    let whole = parts.iter().map(|part| part.bytes.len()).sum();

    let mut readers = Vec::new();
    for (Part { code, bytes }, tables) in parts.iter_mut().zip(tables) {
        let (model, decoder) = (RunModel::<I, SHAPE>::new(isa, tables), RangeDecoder::new(*code));
        readers.push(Reader { model, decoder, bytes, done: 0 });
    }
    loop {
        monitor.progress(readers.iter().map(|reader| reader.done).sum(), whole)?;
        let mut unfinished = readers.iter_mut().filter(|reader| !reader.is_done());
        match (unfinished.next(), unfinished.next()) {
            (Some(one), Some(other)) => {
                let pause = one.bytes.len().min(one.done + PROGRESS_INTERVAL / 2);
                let other_pause = other.bytes.len().min(other.done + PROGRESS_INTERVAL / 2);
                while one.done < pause && other.done < other_pause {
                    let models = [&mut one.model, &mut other.model];
                    let runs = RunModel::decode(models, [&mut one.decoder, &mut other.decoder])?;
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
                return readers.into_iter().try_for_each(|reader| Ok(reader.decoder.finish()?));
            }
        }
    }
}
