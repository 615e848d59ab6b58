//! Keeps finished blocks moving while the input makes us wait.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use ari_stream::{DecodeOptions, Decoder, Encoder, Error};

use super::BUFFER;
use super::ends::{Source, pump};

/// How long a finished block may wait to be noticed.
const TICK: Duration = Duration::from_millis(5);

/// Gives all of `input` to `encoder`. Bytes that have waited for `flush_timeout` end their block.
pub fn feed(
    encoder: &mut Encoder<impl Write>,
    mut input: impl Source,
    flush_timeout: Option<Duration>,
) -> Result<(), Error> {
    let flush_timeout = flush_timeout.filter(|_| input.is_live());
    let mut buffer = vec![0; BUFFER];
    // When the oldest byte came that is in no block yet.
    let mut waiting_since: Option<Instant> = None;
    loop {
        let until_flush = waiting_since
            .zip(flush_timeout)
            .map(|(since, timeout)| timeout.saturating_sub(since.elapsed()));
        if until_flush == Some(Duration::ZERO) {
            encoder.flush()?;
            waiting_since = None;
            continue;
        }
        let tick = (encoder.write_finished()? > 0).then_some(TICK);
        if !input.await_input(tick.into_iter().chain(until_flush).min())? {
            continue;
        }
        let len = input.read(&mut buffer)?;
        if len == 0 {
            return Ok(());
        }
        encoder.write_all(&buffer[..len])?;
        match encoder.buffered_len() {
            0 => waiting_since = None,
            buffered if buffered <= len => waiting_since = Some(Instant::now()),
            _ => {}
        }
    }
}

/// Decodes all of `input` to `output`.
pub fn drain(input: impl Source, mut output: impl Write, options: DecodeOptions) -> io::Result<()> {
    let mut decoder = Decoder::with_options(Impatient(input), &options.always_read_ahead(true));
    loop {
        match pump(&mut decoder, &mut output) {
            // The decoder says so only when it has no block left to hand out.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                decoder.get_ref().0.await_input(None)?;
            }
            outcome => return outcome,
        }
    }
}

/// Gives `WouldBlock` when its source pauses.
struct Impatient<S>(S);

impl<S: Source> Read for Impatient<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.0.await_input(Some(TICK))? {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.0.read(buffer).map_err(|error| match error.kind() {
            // A connection that has timed out is gone, and must not be asked again and again.
            ErrorKind::TimedOut => io::Error::other(error),
            _ => error,
        })
    }
}
