//! Runs data from a reader to a writer, in any format.

mod advice;
mod ends;
mod live;

use std::io::{self, BufReader, Read, Write};
use std::time::Duration;

use ari_stream::classic::{self, Format};
use ari_stream::{DecodeOptions, EncodeOptions, Encoder, Error, Method};

pub use self::advice::{Advised, Adviser, SAVE_THE_REST};
use self::ends::limited;
pub use self::ends::{Source, pump, watched};
use crate::choice::Choice;
use crate::progress::Progress;
use crate::size::Sizes;
use crate::system::allocator;

const BUFFER: usize = 128 << 10;

/// Everything but the two ends.
pub struct StreamCoder<'a> {
    pub choice: Choice,
    pub verify: bool,
    pub trace: Option<&'a mut dyn Write>,
    pub progress: &'a Progress,
    pub flush_timeout: Option<Duration>,
    pub max_output: u64,
    /// If given, decompressing copies what is not `.ari` data, and tells this of other formats.
    pub pass_through: Option<&'a dyn Fn(&str)>,
}

impl<'a> StreamCoder<'a> {
    pub fn new(choice: Choice, progress: &'a Progress) -> Self {
        Self {
            choice,
            verify: false,
            trace: None,
            progress,
            flush_timeout: None,
            max_output: u64::MAX,
            pass_through: None,
        }
    }

    /// `unindexed` hears why an index that was asked for is not there.
    pub fn compress(
        self,
        options: EncodeOptions,
        input: impl Source,
        output: impl Write,
        unindexed: impl FnOnce(&Error),
    ) -> Result<Sizes, Error> {
        let mut sizes = Sizes::default();
        let input = watched(input, |bytes| sizes.original += bytes.len() as u64);
        let output = watched(output, |bytes| sizes.compressed += bytes.len() as u64);
        match self.choice {
            Choice::Ari(method) => {
                if Method::level(0).is_ok_and(|quickest| method == quickest) {
                    allocator::prefer_huge_pages();
                }
                let options = options
                    .method(method)
                    .verify(self.verify)
                    .on_progress(self.progress.reporter());
                let mut encoder = Encoder::with_options(output, &options)?;
                live::feed(&mut encoder, input, self.flush_timeout)?;
                encoder.try_finish()?;
                encoder.why_unindexed().map(unindexed);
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
        input: impl Source,
        output: impl Write,
    ) -> Result<Sizes, Error> {
        let mut sizes = Sizes::default();
        let mut input = watched(input, |bytes| sizes.compressed += bytes.len() as u64);
        let output = watched(output, |bytes| sizes.original += bytes.len() as u64);
        match self.choice {
            Choice::Ari(_) => {
                let mut start = Vec::new();
                let is_ari = self.pass_through.is_none() || starts_as_ari(&mut input, &mut start)?;
                let input = start.chain(input);
                if is_ari {
                    let options = options.output_limit(self.max_output);
                    live::drain(input, output, options.on_progress(self.progress.reporter()))?;
                } else {
                    let mut magic = Vec::new();
                    let input = watched(input, |bytes| {
                        self.progress.advance(bytes.len() as u64);
                        if let Some((kind, warn)) =
                            newly_known(&mut magic, bytes).zip(self.pass_through)
                        {
                            warn(&format!("it looks like {kind}, and is copied as it is"));
                        }
                    });
                    pump(
                        BufReader::with_capacity(BUFFER, input),
                        limited(output, self.max_output),
                    )?;
                }
            }
            Choice::Classic(format) => {
                let input = watched(input, |bytes| self.progress.advance(bytes.len() as u64));
                classic::decompress(format, input, limited(output, self.max_output), self.trace)?;
            }
        }
        Ok(sizes)
    }
}

/// Reads into `start` just enough to tell `.ari` data, even damaged or cut, from any other.
fn starts_as_ari(input: &mut impl Read, start: &mut Vec<u8>) -> io::Result<bool> {
    /// The magic number, the version and a block's sync bytes; see `docs/format.md`.
    const USUAL: &[u8] = b"\xa1ri\x01\xb7\x4c";
    /// The same for a protected stream with the usual frames and parity.
    const PROTECTED: &[u8] = b"\xa1ri\x10\x0c\x04";
    let differences = |start: &[u8]| {
        let from =
            |known: &[u8]| start.iter().zip(known).filter(|(one, other)| one != other).count();
        from(USUAL).min(from(PROTECTED))
    };
    while start.len() < USUAL.len() && differences(start) < 2 {
        if input.take(1).read_to_end(start)? == 0 {
            return Ok(ari_stream::is_ari(start) || (!start.is_empty() && differences(start) == 0));
        }
    }
    Ok(ari_stream::is_ari(start) || differences(start) < 2)
}

/// Adds `bytes` to the input's `magic` number. If that completes it, names the format it is of.
fn newly_known(magic: &mut Vec<u8>, bytes: &[u8]) -> Option<&'static str> {
    const LEN: usize = 4;
    let missing = LEN - magic.len();
    magic.extend(bytes.iter().take(missing));
    (missing > 0 && magic.len() == LEN).then(|| ari_stream::identify(magic))?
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
