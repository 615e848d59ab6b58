//! Codes one message with the range coder, in both directions.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::cdf::Cdf;
use super::coder::{Encoding, LineEnd, SymbolCoder};
use super::inputs::{Inputs, Scorer};
use super::model::PriorModel;
use super::predictor::Predictor;
use super::symbol::END;
use crate::base::monitor::PROGRESS_INTERVAL;
use crate::base::simd::dispatch;
use crate::{Fault, Monitor};

/// The first byte of a stored message. No code starts with it, since each first takes the interval
/// below.
const VERBATIM: u8 = 0xff;
const MODELLED: Span = Span { start: 0, count: VERBATIM as u32 };
/// The output grows by this many bytes at a time.
const STEP: usize = 1 << 10;

impl PriorModel {
    /// The code of `message`, which is at most one byte longer.
    pub fn encode(&self, message: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
        let mut encoder = RangeEncoder::appending_to(Vec::with_capacity(64));
        encoder.encode_span(MODELLED, 256)?;
        let mut coder =
            Encoding { encoder, message, is_of_lines: self.statistics.text.is_of_lines() };
        code_message(self, &mut coder, message.len(), monitor)?;
        let code = coder.encoder.finish();
        Ok(if code.len() > message.len() { [&[VERBATIM], message].concat() } else { code })
    }

    /// The message in a `code` that is not trusted, or `None` if it has more than `limit` bytes.
    pub fn decode(
        &self,
        code: &[u8],
        limit: usize,
        monitor: &dyn Monitor,
    ) -> Result<Option<Vec<u8>>, Fault> {
        if let [VERBATIM, message @ ..] = code {
            return Ok((message.len() <= limit).then(|| message.to_vec()));
        }
        let mut decoder = RangeDecoder::new(code);
        decoder.target(256)?;
        decoder.decode_span(MODELLED, 256)?;

        let Some(message) = code_message(self, &mut decoder, limit, monitor)? else {
            return Ok(None);
        };
        decoder.finish()?;
        Ok(Some(message))
    }
}

/// Codes a message in either direction, and returns it unless it is longer than `limit`.
fn code_message(
    model: &PriorModel,
    coder: &mut impl SymbolCoder,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<Option<Vec<u8>>, Fault> {
    let PriorModel { statistics, weights } = model;
    dispatch!(|isa| {
        let (mut predictor, mut inputs) = (Predictor::new(statistics), Inputs::new());
        let (mut scorer, mut cdf) = (Scorer::new(weights), Cdf::new());
        let mut is_first_line = true;
        for at in 0..=limit {
            if at % STEP == 0 {
                predictor.message.reserve(STEP)?;
            }
            if at % PROGRESS_INTERVAL == PROGRESS_INTERVAL - 1 {
                monitor.progress(at, limit)?;
            }
            let symbol = match predictor.gate(weights) {
                Some(gate) if coder.flag(at, gate.symbol, gate.miss_probability(weights))? => {
                    gate.symbol
                }
                gate => {
                    predictor.gather_inputs(isa, &mut inputs);
                    scorer.score(weights, &inputs, gate.map(|gate| gate.symbol));
                    cdf.set(&scorer.scores);
                    coder.symbol(at, &cdf)?
                }
            };
            if symbol != END {
                predictor.push(isa, symbol as u8);
                scorer.note(weights, symbol as u8);
                continue;
            }
            let line_end = match statistics.text.is_of_lines() {
                true => coder.line_end(at, is_first_line)?,
                false => LineEnd::Nothing,
            };
            if line_end != LineEnd::Nothing {
                predictor.push_newline(isa);
            }
            if line_end != LineEnd::NewlineAndMore {
                return Ok(
                    Some(predictor.message.into_bytes()).filter(|bytes| bytes.len() <= limit)
                );
            }
            (scorer, is_first_line) = (Scorer::new(weights), false);
        }
        Ok(None)
    })
}
