//! The headerless arithmetic-coding formats of Witten, Neal and Cleary (1987) and Mark Nelson
//! (2014), byte for byte.
//!
//! ```
//! use ari_stream::classic::{self, Format};
//!
//! let mut packed = Vec::new();
//! classic::compress(Format::Cacm87, &b"WXYZ"[..], &mut packed, None)?;
//! assert_eq!(packed, [0x15, 0xbf, 0x75, 0xa6, 0x39, 0x02]);
//! # Ok::<(), ari_stream::Error>(())
//! ```
//!
//! They have no checksum. A stream of the wrong length is an error; other damage can go unnoticed.

use std::io::{self, Read, Write};

use ari_core::classic::{Cacm87, Cacm87Fixed, END, Nelson};
use ari_core::{BitDecoder, BitEncoder, Bounds, Decoder, Encoder, Model, Source};

pub use ari_core::Precision;

use crate::{Damage, Error};

const BUFFER_LEN: usize = 64 << 10;

/// A classic format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Nelson's, with at least 9 count bits. His `compress` uses [`Precision::CACM87`].
    Nelson(Precision),
    /// The 1987 paper's, with its adaptive model.
    Cacm87,
    /// The 1987 paper's, with its fixed model of English.
    Cacm87Fixed,
}

impl Format {
    fn precision(self) -> Precision {
        if let Self::Nelson(precision) = self { precision } else { Precision::CACM87 }
    }

    /// The 1987 programs fill a byte from its low end, where the coder fills it from the top.
    fn order_bits(self, bytes: &mut [u8]) {
        if !matches!(self, Self::Nelson(_)) {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
    }

    /// The 1987 programs always write one last byte, even with no bit left to go in it.
    fn stream_len(self, bits: u64) -> u64 {
        if let Self::Nelson(_) = self { bits.div_ceil(8) } else { bits / 8 + 1 }
    }
}

macro_rules! with_model {
    ($format:expr, $run:ident($($argument:expr),*)) => {
        match $format {
            Format::Nelson(precision) => $run(nelson(precision)?, $format, $($argument),*),
            Format::Cacm87 => $run(Cacm87::new(), $format, $($argument),*),
            Format::Cacm87Fixed => $run(Cacm87Fixed::new(), $format, $($argument),*),
        }
    };
}

fn nelson(precision: Precision) -> Result<Nelson, Error> {
    let value = precision.count_bits().into();
    let error = Error::OutOfRange { what: "the number of frequency bits", value, min: 9, max: 30 };
    Nelson::new(precision).map_err(|_| error)
}

/// Compresses all of `input`. A `trace` gets a line of the coder's state for each symbol.
pub fn compress(
    format: Format,
    mut input: impl Read,
    mut output: impl Write,
    trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    compress_dyn(format, &mut input, &mut output, trace)
}

/// Not generic, so that the loops are compiled once, here, and not under each caller's settings.
fn compress_dyn(
    format: Format,
    input: &mut dyn Read,
    output: &mut dyn Write,
    trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    with_model!(format, encode(input, output, trace))
}

/// Decompresses all of `input`. A `trace` gets a line of the coder's state for each symbol.
pub fn decompress(
    format: Format,
    mut input: impl Read,
    mut output: impl Write,
    trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    decompress_dyn(format, &mut input, &mut output, trace)
}

fn decompress_dyn(
    format: Format,
    input: &mut dyn Read,
    output: &mut dyn Write,
    trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    with_model!(format, decode(input, output, trace))
}

fn refill(input: &mut dyn Read, buffer: &mut Vec<u8>) -> io::Result<usize> {
    buffer.clear();
    input.take(BUFFER_LEN as u64).read_to_end(buffer)
}

fn encode(
    mut model: impl Model,
    format: Format,
    input: &mut dyn Read,
    output: &mut dyn Write,
    mut trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    let mut encoder = BitEncoder::new(format.precision());
    let (mut original, mut code) = (Vec::with_capacity(BUFFER_LEN), Vec::new());
    loop {
        let ended = refill(input, &mut original)? < BUFFER_LEN;
        for index in 0..original.len() + usize::from(ended) {
            let symbol = original.get(index).map_or(END, |&byte| byte.into());
            if let Some(trace) = &mut trace {
                write_trace(
                    trace,
                    symbol,
                    encoder.bounds(),
                    narrowed(&model, symbol, encoder.bounds()),
                )?;
            }
            encoder.encode(&mut model, symbol).map_err(io::Error::other)?;
        }
        code.extend(encoder.drain());
        if ended {
            break;
        }
        format.order_bits(&mut code);
        output.write_all(&code)?;
        code.clear();
    }
    let bits = encoder.bit_len();
    code.extend(encoder.finish());
    code.extend((format.stream_len(bits) > bits.div_ceil(8)).then_some(0));
    format.order_bits(&mut code);
    output.write_all(&code)?;
    Ok(output.flush()?)
}

fn decode(
    mut model: impl Model,
    format: Format,
    input: &mut dyn Read,
    output: &mut dyn Write,
    mut trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    let mut code = CodeSource { format, input, buffer: Vec::new(), used: 0, total: 0, error: None };
    let mut decoder = BitDecoder::new(&mut code, format.precision());
    let mut original = Vec::with_capacity(BUFFER_LEN);
    let outcome = loop {
        let (before, total) = (decoder.bounds(), model.total());
        let found = decoder.target(total).and_then(|target| {
            let found = model.find(target).ok_or(ari_core::Error::Corrupt)?;
            decoder.decode_span(found.span, total).map(|()| found.symbol)
        });
        let Ok(symbol) = found else { break found.map(|_| 0) };
        if let Some(trace) = &mut trace {
            let after = narrowed(&model, symbol, before).filter(|_| symbol != END);
            write_trace(trace, symbol, before, after)?;
        }
        if symbol == END {
            break Ok(format.stream_len(decoder.bit_len()));
        }
        model.update(symbol);
        original.push(symbol as u8);
        if original.len() == BUFFER_LEN {
            output.write_all(&original)?;
            original.clear();
        }
    };
    // See whether anything follows what has been read.
    code.refill();
    match (code.error, outcome) {
        (Some(error), _) => return Err(error.into()),
        (None, Ok(len)) if len == code.total => {}
        (None, Ok(len)) if len < code.total => return Err(Error::TrailingData { position: len }),
        (None, Ok(_) | Err(ari_core::Error::Truncated)) => {
            return Err(Error::Truncated { position: code.total });
        }
        (None, Err(_)) => return Err(Damage::Payload.at(0)),
    }
    output.write_all(&original)?;
    Ok(output.flush()?)
}

fn narrowed(model: &impl Model, symbol: usize, bounds: Bounds) -> Option<Bounds> {
    bounds.narrowed(model.span(symbol)?, model.total()).ok()
}

#[cold]
fn write_trace(
    trace: &mut dyn Write,
    symbol: usize,
    before: Bounds,
    after: Option<Bounds>,
) -> io::Result<()> {
    write!(trace, "0x{symbol:02x}")?;
    if let 0x21..=0x7f = symbol {
        write!(trace, "({})", symbol as u8 as char)?;
    }
    write!(trace, " {:#x} {:#x}", before.low, before.high)?;
    if let Some(after) = after {
        write!(trace, " => {:#x} {:#x}", after.low, after.high)?;
    }
    writeln!(trace)
}

/// A buffered `Source` that puts the bits in the coder's order, and counts the bytes.
struct CodeSource<'a> {
    format: Format,
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
    used: usize,
    total: u64,
    error: Option<io::Error>,
}

impl CodeSource<'_> {
    #[cold]
    fn refill(&mut self) {
        self.used = 0;
        if self.error.is_some() {
            return self.buffer.clear();
        }
        self.error = refill(self.input, &mut self.buffer).err();
        self.format.order_bits(&mut self.buffer);
        self.total += self.buffer.len() as u64;
    }
}

impl Source for CodeSource<'_> {
    fn next_byte(&mut self) -> Option<u8> {
        if self.used == self.buffer.len() {
            self.refill();
        }
        self.buffer.get(self.used).copied().inspect(|_| self.used += 1)
    }

    #[inline]
    fn next_word(&mut self) -> Option<u32> {
        (&self.buffer[self.used..]).next_word().inspect(|_| self.used += 4)
    }
}
