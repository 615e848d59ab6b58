//! The range encoder and decoder. A call works on a copy of the state, and commits it on success.

use std::sync::Arc;

use ari_core::batch::{self, Batch};
use ari_core::{Decoder as _, Encoder as _, RangeDecoder, RangeEncoder, Source};
use crc32fast::Hasher;
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator};

use crate::batch_model::{BatchModel, Direction};
use crate::bytes;
use crate::error::{self, Error};

/// A coder, and the CRC-32 of its symbols so far if the code is checked.
#[derive(Clone)]
struct State<C> {
    coder: C,
    checksum: Option<Hasher>,
}

impl<C> State<C> {
    fn new(coder: C, checked: bool) -> Self {
        Self { coder, checksum: checked.then(Hasher::new) }
    }

    fn update_checksum(&mut self, symbols: &[i32]) {
        let Some(checksum) = &mut self.checksum else { return };
        for chunk in symbols.chunks(256) {
            let mut bytes = [[0; 4]; 256];
            bytes.iter_mut().zip(chunk).for_each(|(bytes, symbol)| *bytes = symbol.to_le_bytes());
            checksum.update(bytes[..chunk.len()].as_flattened());
        }
    }

    fn checksum(&self) -> Option<[u8; 4]> {
        self.checksum.clone().map(|checksum| checksum.finalize().to_le_bytes())
    }
}

struct Encode<'a> {
    state: &'a mut State<RangeEncoder>,
    symbols: &'a [i32],
}

impl Direction for Encode<'_> {
    fn run(self, model: &impl Batch) -> Result<(), batch::Error> {
        self.state.update_checksum(self.symbols);
        self.state.coder.encode_batch(model, self.symbols)
    }
}

#[pyclass(module = "aricoder._native")]
#[derive(Clone)]
pub struct Encoder {
    /// The bytes that are final. With them drained, the state is cheap to copy.
    code: Vec<u8>,
    /// `None` once finished.
    state: Option<State<RangeEncoder>>,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(checked: bool) -> Self {
        Self { code: Vec::new(), state: Some(State::new(RangeEncoder::new(), checked)) }
    }

    /// Takes pairs of a `BatchModel` and its symbols.
    fn encode(&mut self, py: Python<'_>, batches: Bound<'_, PyIterator>) -> PyResult<()> {
        let finished = || PyValueError::new_err("the encoder is finished");
        let (mut state, mut done) = (self.state.clone().ok_or_else(finished)?, 0);
        for pair in batches {
            let (model, symbols): (Bound<'_, BatchModel>, PyReadonlyArray1<'_, i32>) =
                pair?.extract()?;
            let symbols = symbols.as_slice()?;
            let outcome = model.get().run(py, Encode { state: &mut state, symbols })?;
            outcome.map_err(|error| error::from_batch(error, done))?;
            done += symbols.len();
            py.check_signals()?;
        }
        self.code.extend(state.coder.drain());
        self.state = Some(state);
        Ok(())
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        if let Some(state) = self.state.take() {
            let checksum = state.checksum();
            self.code.extend(state.coder.finish().iter().chain(checksum.iter().flatten()));
        }
        bytes::copy(py, &self.code)
    }

    fn __deepcopy__(&self, _memo: &Bound<'_, PyAny>) -> Self {
        self.clone()
    }
}

#[derive(Clone)]
struct SharedCode {
    bytes: Arc<[u8]>,
    position: usize,
}

impl Source for SharedCode {
    fn next_byte(&mut self) -> Option<u8> {
        self.bytes.get(self.position).copied().inspect(|_| self.position += 1)
    }

    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        (&self.bytes[self.position..]).next_word().inspect(|_| self.position += 4)
    }
}

struct Decode<'a> {
    state: &'a mut State<RangeDecoder<SharedCode>>,
    symbols: &'a mut [i32],
}

impl Direction for Decode<'_> {
    fn run(self, model: &impl Batch) -> Result<(), batch::Error> {
        self.state.coder.decode_batch(model, self.symbols)?;
        self.state.update_checksum(self.symbols);
        Ok(())
    }
}

#[pyclass(module = "aricoder._native")]
#[derive(Clone)]
pub struct Decoder {
    state: State<RangeDecoder<SharedCode>>,
    stored_checksum: Option<[u8; 4]>,
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(code: PyReadonlyArray1<'_, u8>, checked: bool) -> PyResult<Self> {
        let (code, stored_checksum) = match code.as_slice()? {
            code if !checked => (code, None),
            &[ref code @ .., a, b, c, d] => (code, Some([a, b, c, d])),
            _ => return Err(Error::new_err("the data is too short to hold a checksum")),
        };
        let coder = RangeDecoder::new(SharedCode { bytes: code.into(), position: 0 });
        Ok(Self { state: State::new(coder, checked), stored_checksum })
    }

    /// Takes pairs of a `BatchModel` and a buffer for its symbols.
    fn decode(&mut self, py: Python<'_>, batches: Bound<'_, PyIterator>) -> PyResult<()> {
        let (mut state, mut done) = (self.state.clone(), 0);
        for pair in batches {
            let (model, mut buffer): (Bound<'_, BatchModel>, PyReadwriteArray1<'_, i32>) =
                pair?.extract()?;
            let symbols = buffer.as_slice_mut()?;
            let outcome = model.get().run(py, Decode { state: &mut state, symbols })?;
            outcome.map_err(|error| error::from_batch(error, done))?;
            done += symbols.len();
            py.check_signals()?;
        }
        self.state = state;
        Ok(())
    }

    fn finish(&self) -> PyResult<()> {
        if self.state.checksum() != self.stored_checksum {
            return Err(Error::new_err(
                "the symbols fail their checksum: the data is damaged, \
                 or the models or counts differ from the encoder's",
            ));
        }
        self.state.coder.clone().finish().map_err(|error| Error::new_err(error.to_string()))
    }

    fn __deepcopy__(&self, _memo: &Bound<'_, PyAny>) -> Self {
        self.clone()
    }
}
