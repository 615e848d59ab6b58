//! Keeps finished blocks moving while the input makes us wait.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use ari_stream::{DecodeOptions, Decoder, Encoder, Error};

use super::BUFFER;
use super::ends::{Source, pump};
use crate::system::signals::Reprieve;

/// How long a finished block may wait to be noticed.
const TICK: Duration = Duration::from_millis(5);
/// A signal interrupts the wait for input, unless it comes just before or goes to another thread.
const SIGNAL_TICK: Duration = Duration::from_millis(500);
/// The most that a pipe holds, unless the system's limit was raised.
const FULL_PIPE: usize = 1 << 20;

/// Gives all of `input` to `encoder`. Bytes that have waited for `flush_timeout` end their block,
/// and so do those that wait when the program is asked to stop.
pub fn feed(
    encoder: &mut Encoder<impl Write>,
    mut input: impl Source,
    flush_timeout: Option<Duration>,
) -> Result<(), Error> {
    let flush_timeout = flush_timeout.filter(|_| input.is_live());
    let mut buffer = vec![0; BUFFER];
    // When the oldest byte came that is in no block yet.
    let mut waiting_since: Option<Instant> = None;
    let reprieve = flush_timeout.map(|_| Reprieve::new());
    loop {
        if reprieve.as_ref().is_some_and(Reprieve::is_in_use) {
            return flush_what_has_come(encoder, input, &mut buffer);
        }
        let until_flush = waiting_since
            .zip(flush_timeout)
            .map(|(since, timeout)| timeout.saturating_sub(since.elapsed()));
        if until_flush == Some(Duration::ZERO) {
            encoder.flush()?;
            waiting_since = None;
            continue;
        }
        let tick = (encoder.write_finished()? > 0).then_some(TICK);
        let waits = [tick, until_flush, flush_timeout.and(Some(SIGNAL_TICK))];
        if !input.await_input(waits.into_iter().flatten().min())? {
            continue;
        }
        let len = input.read(&mut buffer)?;
        if len == 0 {
            // The same signal may have ended the producer, or may come while the last block is coded.
            return Ok(reprieve.iter().try_for_each(|_| encoder.flush())?);
        }
        encoder.write_all(&buffer[..len])?;
        match encoder.buffered_len() {
            0 => waiting_since = None,
            buffered if buffered <= len => waiting_since = Some(Instant::now()),
            _ => {}
        }
    }
}

/// The producer has written what is in the pipe, and will not write it again.
fn flush_what_has_come(
    encoder: &mut Encoder<impl Write>,
    mut input: impl Source,
    buffer: &mut [u8],
) -> Result<(), Error> {
    let mut taken = 0;
    while taken < FULL_PIPE && input.await_input(Some(Duration::ZERO))? {
        let len = input.read(buffer)?;
        if len == 0 {
            break;
        }
        encoder.write_all(&buffer[..len])?;
        taken += len;
    }
    Ok(encoder.flush()?)
}

/// Decodes all of `input` to `output`.
pub fn drain(input: impl Source, mut output: impl Write, options: DecodeOptions) -> io::Result<()> {
    let mut decoder = Decoder::with_options(
        Impatient { source: input, has_given_up: false },
        &options.always_read_ahead(true).overlap(),
    );
    loop {
        match pump(&mut decoder, &mut output) {
            // The decoder says so only when it has no block left to hand out.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                let patience = decoder.doubtful_len().map(patience_after);
                let has_come = decoder.get_ref().source.await_input(patience)?;
                decoder.get_mut().has_given_up = !has_come && patience.is_some();
            }
            outcome => return outcome,
        }
    }
}

/// How long a pipe may pause after `len` bytes that are no stream. They may be the damaged start of a
/// protected one, but a few are more likely from someone who waits for an answer.
fn patience_after(len: usize) -> Duration {
    Duration::from_millis(if len < 4096 { 500 } else { 10_000 })
}

/// Gives `WouldBlock` when its source pauses.
struct Impatient<S> {
    source: S,
    /// Whether the source is taken to have ended.
    has_given_up: bool,
}

impl<S: Source> Read for Impatient<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_given_up {
            return Ok(0);
        } else if !self.source.await_input(Some(TICK))? {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.source.read(buffer).map_err(|error| match error.kind() {
            // A connection that has timed out is gone, and must not be asked again and again.
            ErrorKind::TimedOut => io::Error::other(error),
            _ => error,
        })
    }
}
