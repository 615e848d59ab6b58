//! One message to a range code, and back.

use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder, Span};

use super::ballot::{Ballot, Tally};
use super::coder::{Encoding, Sequel, SymbolCoder};
use super::model::PriorModel;
use super::odds::Odds;
use super::predictor::Predictor;
use super::symbol::END;
use crate::base::monitor::PROGRESS_INTERVAL;
use crate::base::simd::dispatch;
use crate::{Fault, Monitor};

/// Starts a message that follows as it is. No code starts so, since each first takes this span.
const VERBATIM: u8 = 0xff;
const MODELLED: Span = Span { start: 0, count: VERBATIM as u32 };
/// Room is made for this many bytes at a time.
const STEP: usize = 1 << 10;

impl PriorModel {
    /// The code of `message`, which is at most one byte longer.
    pub fn encode(&self, message: &[u8], monitor: &dyn Monitor) -> Result<Vec<u8>, Fault> {
        let mut encoder = RangeEncoder::appending_to(Vec::with_capacity(64));
        encoder.encode_span(MODELLED, 256)?;
        let mut coder =
            Encoding { encoder, message, is_of_lines: self.knowledge.text.is_of_lines() };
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
    let PriorModel { knowledge, weights } = model;
    dispatch!(|isa| {
        let (mut predictor, mut ballot) = (Predictor::new(knowledge), Ballot::new());
        let (mut tally, mut odds) = (Tally::new(weights), Odds::new());
        let mut is_first_line = true;
        for at in 0..=limit {
            if at % STEP == 0 {
                predictor.message.reserve(STEP)?;
            }
            if at % PROGRESS_INTERVAL == PROGRESS_INTERVAL - 1 {
                monitor.progress(at, limit)?;
            }
            let symbol = match predictor.gate(weights) {
                Some(gate) if coder.flag(at, gate.symbol, gate.risk(weights))? => gate.symbol,
                gate => {
                    predictor.poll(isa, &mut ballot);
                    tally.count(weights, &ballot, gate.map(|gate| gate.symbol));
                    odds.set(&tally.scores);
                    coder.symbol(at, &odds)?
                }
            };
            if symbol != END {
                predictor.push(isa, symbol as u8);
                tally.note(weights, symbol as u8);
                continue;
            }
            let sequel = match knowledge.text.is_of_lines() {
                true => coder.sequel(at, is_first_line)?,
                false => Sequel::Nothing,
            };
            if sequel != Sequel::Nothing {
                predictor.push_newline(isa);
            }
            if sequel != Sequel::NewlineAndMore {
                return Ok(
                    Some(predictor.message.into_bytes()).filter(|bytes| bytes.len() <= limit)
                );
            }
            (tally, is_first_line) = (Tally::new(weights), false);
        }
        Ok(None)
    })
}
