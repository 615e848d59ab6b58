//! Runs data from a reader to a writer, in any format.

use std::io::{self, BufRead, BufReader, Read, Write};

use ari_stream::classic::{self, Format};
use ari_stream::{DecodeOptions, Decoder, EncodeOptions, Encoder, Error};

use crate::choice::Choice;
use crate::progress::Progress;
use crate::size::Sizes;

const BUFFER: usize = 128 << 10;

/// A reader or writer that shows `watch` all that passes.
pub struct Watched<T, F> {
    inner: T,
    watch: F,
}

pub fn watched<T, F: FnMut(&[u8])>(inner: T, watch: F) -> Watched<T, F> {
    Watched { inner, watch }
}

impl<T: Read, F: FnMut(&[u8])> Read for Watched<T, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&len| (self.watch)(&buffer[..len]))
    }
}

impl<T: Write, F: FnMut(&[u8])> Write for Watched<T, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&len| (self.watch)(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Everything but the two ends.
pub struct StreamCoder<'a> {
    pub choice: Choice,
    pub verify: bool,
    pub trace: Option<&'a mut dyn Write>,
    pub progress: &'a Progress,
}

impl StreamCoder<'_> {
    pub fn compress(
        self,
        options: EncodeOptions,
        input: impl Read,
        output: impl Write,
    ) -> Result<Sizes, Error> {
        let mut sizes = Sizes::default();
        let input = watched(input, |bytes| sizes.original += bytes.len() as u64);
        let output = watched(output, |bytes| sizes.compressed += bytes.len() as u64);
        match self.choice {
            Choice::Ari(method) => {
                let options = options
                    .method(method)
                    .verify(self.verify)
                    .on_progress(self.progress.reporter());
                let mut encoder = Encoder::with_options(output, &options)?;
                pump(BufReader::with_capacity(BUFFER, input), &mut encoder)?;
                encoder.finish()?;
            }
            Choice::Classic(format) => {
                let input = watched(input, |bytes| self.progress.advance(bytes.len() as u64));
                let compress = if self.verify { compress_verified } else { classic::compress };
                compress(format, input, output, self.trace)?;
            }
        }
        Ok(sizes)
    }

    pub fn decompress(
        self,
        options: DecodeOptions,
        input: impl Read,
        output: impl Write,
    ) -> Result<Sizes, Error> {
        let mut sizes = Sizes::default();
        let input = watched(input, |bytes| sizes.compressed += bytes.len() as u64);
        let output = watched(output, |bytes| sizes.original += bytes.len() as u64);
        match self.choice {
            Choice::Ari(_) => {
                pump(
                    Decoder::with_options(input, &options.on_progress(self.progress.reporter())),
                    output,
                )?;
            }
            Choice::Classic(format) => {
                let input = watched(input, |bytes| self.progress.advance(bytes.len() as u64));
                classic::decompress(format, input, output, self.trace)?;
            }
        }
        Ok(sizes)
    }
}

/// Copies straight from the reader's own buffer, and does not flush.
pub fn pump(mut input: impl BufRead, mut output: impl Write) -> io::Result<()> {
    loop {
        let len = match input.fill_buf() {
            Ok([]) => return Ok(()),
            Ok(bytes) => output.write_all(bytes).map(|()| bytes.len())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            Err(error) => return Err(error),
        };
        input.consume(len);
    }
}

/// A classic stream has no blocks to check, so a second thread decodes it as it is written.
fn compress_verified(
    format: Format,
    input: impl Read,
    output: impl Write,
    trace: Option<&mut dyn Write>,
) -> Result<(), Error> {
    let (echo, mut echo_input) = io::pipe()?;
    let checker = std::thread::Builder::new().spawn(move || {
        let mut decoded = crc32fast::Hasher::new();
        let sink = watched(io::sink(), |bytes| decoded.update(bytes));
        classic::decompress(format, echo, sink, None).ok().map(|()| decoded.finalize())
    })?;
    let mut original = crc32fast::Hasher::new();
    let input = watched(input, |bytes| original.update(bytes));
    // If the checker has given up, its result says so.
    let output = watched(output, move |bytes| drop(echo_input.write_all(bytes)));
    classic::compress(format, input, output, trace)?;
    match checker.join() {
        Ok(decoded) if decoded == Some(original.finalize()) => Ok(()),
        _ => Err(Error::VerifyFailed { offset: 0 }),
    }
}

/// Words an error for the command line, with what can be done about it.
pub fn explain(error: Error, choice: Choice) -> anyhow::Error {
    let advice = match (&error, choice) {
        (Error::NotAri { looks_like: None }, _) => {
            "a classic stream needs --format; if its start is damaged, try --recover"
        }
        (
            Error::Truncated { .. } | Error::Damaged { .. } | Error::TrailingData { .. },
            Choice::Ari(_),
        ) => "decompress --recover saves what is intact",
        (Error::Truncated { .. } | Error::TrailingData { .. }, Choice::Classic(_)) => {
            "it is damaged, or of another --format or --precision"
        }
        (Error::UnknownVersion { .. } | Error::UnknownCodec { .. }, _) => "a newer ari may read it",
        (Error::MemoryLimit { .. }, _) => {
            "raise --memlimit, or compress with another --model or a smaller --block-size"
        }
        (Error::OutOfMemory, _) => "try -T1, or compress with a lower level or --block-size",
        _ => match error {
            Error::Io(error) => return error.into(),
            other => return other.into(),
        },
    };
    anyhow::anyhow!("{error}; {advice}")
}
