//! The event loops for live pipes: finished blocks are written while the input pauses, and waiting
//! input is flushed on a timeout or a signal.

use std::io::{self, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

use ari_stream::{DecodeOptions, Decoder, Encoder, Error};

use super::BUFFER_LEN;
use super::adapters::copy_buffered;
use crate::files::Source;
use crate::system::signals::{self, StopDeferral};

/// How long a finished block may wait to be noticed.
const POLL_INTERVAL: Duration = Duration::from_millis(5);
/// A signal interrupts the wait for input, unless it comes just before or goes to another thread.
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(500);
/// Until a read fills it, the buffer is short, as clearing a long one is a cost to each small file.
const FIRST_BUFFER_LEN: usize = 16 << 10;
/// The most that a pipe holds, unless the system's limit was raised.
const MAX_PIPE_CAPACITY: usize = 1 << 20;

/// Gives all of `input` to `encoder`. Bytes that have waited for `flush_timeout` end their block,
/// and so do those that wait when the program is asked to stop. That returns only if the caller has
/// deferred the stop, and otherwise ends the process.
pub fn encode_all(
    encoder: &mut Encoder<impl Write>,
    mut input: impl Source,
    flush_timeout: Option<Duration>,
) -> Result<(), Error> {
    let flush_timeout = flush_timeout.filter(|_| input.live_file().is_some());
    let mut buffer = vec![0; FIRST_BUFFER_LEN];
    // When the oldest byte came that is in no block yet.
    let mut waiting_since: Option<Instant> = None;
    let deferral = flush_timeout.map(|_| StopDeferral::until_idle());
    let signal_poll = signals::is_stop_deferred().then_some(SIGNAL_POLL_INTERVAL);
    loop {
        if signals::is_stop_pending() {
            return drain_and_flush(encoder, input, &mut buffer);
        }
        let until_flush = waiting_since
            .zip(flush_timeout)
            .map(|(since, timeout)| timeout.saturating_sub(since.elapsed()));
        if until_flush == Some(Duration::ZERO) {
            encoder.flush()?;
            waiting_since = None;
            continue;
        }
        let block_poll = (encoder.write_finished()? > 0).then_some(POLL_INTERVAL);
        let timeouts = [block_poll, until_flush, signal_poll];
        if !input.await_input(timeouts.into_iter().flatten().min())? {
            continue;
        }
        let len = input.read(&mut buffer)?;
        if len == 0 {
            // The same signal may have ended the producer, or may come while the last block is coded.
            return Ok(deferral.iter().try_for_each(|_| encoder.flush())?);
        }
        encoder.write_all(&buffer[..len])?;
        if len == buffer.len() {
            buffer.resize(BUFFER_LEN, 0);
        }
        match encoder.buffered_len() {
            0 => waiting_since = None,
            buffered if buffered <= len => waiting_since = Some(Instant::now()),
            _ => {}
        }
    }
}

/// Takes what the pipe holds before it flushes, since the producer will not write that again.
fn drain_and_flush(
    encoder: &mut Encoder<impl Write>,
    mut input: impl Source,
    buffer: &mut [u8],
) -> Result<(), Error> {
    let mut taken = 0;
    while taken < MAX_PIPE_CAPACITY && input.await_input(Some(Duration::ZERO))? {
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
pub fn decode_all(
    input: impl Source,
    mut output: impl Write,
    options: DecodeOptions,
) -> io::Result<()> {
    let mut decoder = Decoder::with_options(
        NonBlocking { source: input, has_timed_out: false },
        &options.always_read_ahead(true).overlap(),
    );
    loop {
        match copy_buffered(&mut decoder, &mut output) {
            // The decoder gives this only when it has no block left to hand out.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                let timeout = decoder.doubtful_len().map(pause_limit);
                let is_ready = decoder.get_ref().source.await_input(timeout)?;
                decoder.get_mut().has_timed_out = !is_ready && timeout.is_some();
            }
            outcome => return outcome,
        }
    }
}

/// How long a pipe may pause after `len` bytes that are no stream. They may be the damaged start of a
/// protected one, but a few bytes more likely come from a peer that waits for an answer.
fn pause_limit(len: usize) -> Duration {
    Duration::from_millis(if len < 4096 { 500 } else { 10_000 })
}

/// A reader that gives `WouldBlock` when its source pauses.
struct NonBlocking<S> {
    source: S,
    /// Whether the source is taken to have ended.
    has_timed_out: bool,
}

impl<S: Source> Read for NonBlocking<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_timed_out {
            return Ok(0);
        } else if !self.source.await_input(Some(POLL_INTERVAL))? {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.source.read(buffer).map_err(|error| match error.kind() {
            // A connection that has timed out is gone, and must not be retried.
            ErrorKind::TimedOut => io::Error::other(error),
            _ => error,
        })
    }
}
