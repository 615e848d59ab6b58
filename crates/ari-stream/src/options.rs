//! The options of encoders and decoders, and their validation.

use std::fmt;
use std::sync::Arc;

use crate::findings::Listener;
use crate::flaw::FlawListener;
use crate::format::frame::PERCENTS;
use crate::format::{MAX_BLOCK_SIZE, MIN_BLOCK_SIZE};
use crate::process_limits::process_limit;
use crate::reserved_memory::ReservedMemory;
use crate::{Error, Finding, Flaw, Method, OldVersion, Prior};

#[derive(Clone)]
pub(crate) struct Progress(pub Arc<dyn Fn(u64) + Send + Sync>);

impl fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Progress")
    }
}

#[derive(Clone)]
pub(crate) struct Canceller(pub Arc<dyn Fn() -> bool + Send + Sync>);

impl fmt::Debug for Canceller {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Canceller")
    }
}

/// The options that both directions share. The bytes written change only with a prior, a reference,
/// or a limit that is too low for embedded formats or the search for deltas.
#[derive(Clone, Debug)]
pub(crate) struct Resources {
    /// Zero for as many as there are cores.
    pub threads: usize,
    /// Whether one thread means one besides the caller's, for the quickest codecs.
    pub may_overlap: bool,
    pub memory_limit: u64,
    /// The part of that limit which the frames of a protected stream take.
    pub reserved: ReservedMemory,
    pub progress: Option<Progress>,
    pub memory_need: Option<Progress>,
    pub canceller: Option<Canceller>,
    pub prior: Option<Prior>,
    pub old: Option<OldVersion>,
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            threads: 1,
            may_overlap: false,
            memory_limit: u64::MAX,
            reserved: ReservedMemory::default(),
            progress: None,
            memory_need: None,
            canceller: None,
            prior: None,
            old: None,
        }
    }
}

impl Resources {
    pub fn check_memory(&self, needed: u64) -> Result<(), Error> {
        let needed = needed.saturating_add(self.reserved.bytes());
        self.memory_need.iter().for_each(|Progress(report)| report(needed));
        let limit = self.memory_limit;
        if needed <= limit { Ok(()) } else { Err(Error::MemoryLimit { needed, limit }) }
    }
}

macro_rules! resource_setters {
    () => {
        /// Codes up to this many blocks at once, or one for each core if 0; fewer when memory is
        /// short. The default is 1, which starts no thread.
        #[must_use]
        pub fn threads(mut self, threads: usize) -> Self {
            self.resources.threads = threads;
            self
        }

        /// Keeps blocks and models within this many bytes by using fewer threads. A block that
        /// does not fit alone is [`Error::MemoryLimit`], before its memory is taken.
        #[must_use]
        pub fn memory_limit(mut self, bytes: u64) -> Self {
            self.resources.memory_limit = bytes;
            self
        }

        /// Calls `report`, from any thread, with each further number of input bytes processed.
        #[must_use]
        pub fn on_progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
            self.resources.progress = Some(Progress(Arc::new(report)));
            self
        }

        /// Calls `report` with the bytes that a block needs, before they are taken. No part of the API.
        #[doc(hidden)]
        #[must_use]
        pub fn on_memory_need(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
            self.resources.memory_need = Some(Progress(Arc::new(report)));
            self
        }

        /// Gives up with [`Error::Cancelled`], even inside a block, once `is_cancelled` keeps saying
        /// so. It is asked now and then by the threads that code, and by the one that waits for them.
        ///
        /// ```
        /// use std::sync::Arc;
        /// use std::sync::atomic::{AtomicBool, Ordering};
        /// use ari_stream::{EncodeOptions, Error, compress};
        ///
        /// let stop = Arc::new(AtomicBool::new(false));
        /// let asked = stop.clone();
        /// let options = EncodeOptions::new().cancel_if(move || asked.load(Ordering::Relaxed));
        /// stop.store(true, Ordering::Relaxed); // from any thread
        /// assert!(matches!(compress(b"too late", &options), Err(Error::Cancelled)));
        /// ```
        #[must_use]
        pub fn cancel_if(
            mut self,
            is_cancelled: impl Fn() -> bool + Send + Sync + 'static,
        ) -> Self {
            self.resources.canceller = Some(Canceller(Arc::new(is_cancelled)));
            self
        }
    };
}

/// Settings for an [`Encoder`](crate::Encoder).
///
/// ```
/// use ari_stream::{EncodeOptions, Encoder, Method};
///
/// let options = EncodeOptions::new().method(Method::level(9)?).threads(4);
/// let encoder = Encoder::with_options(Vec::new(), &options)?;
/// # Ok::<(), ari_stream::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct EncodeOptions {
    pub(crate) method: Method,
    pub(crate) block_size: Option<usize>,
    pub(crate) size_hint: Option<u64>,
    pub(crate) verify: bool,
    pub(crate) protect: u32,
    pub(crate) index: bool,
    pub(crate) listener: Option<Listener>,
    pub(crate) leave_embedded: bool,
    pub(crate) long: bool,
    pub(crate) embedded_limit: Option<u64>,
    pub(crate) resources: Resources,
}

impl EncodeOptions {
    /// Level 5 on one thread.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the level or model.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Overrides the method's block size, from [`MIN_BLOCK_SIZE`] to
    /// [`MAX_BLOCK_SIZE`]. Smaller blocks seek faster and compress less.
    #[must_use]
    pub fn block_size(mut self, bytes: usize) -> Self {
        self.block_size = Some(bytes);
        self
    }

    /// Says how much input to expect, so that a small one is not refused for the memory that a
    /// full block would need. It may be wrong, and never changes the output. With 0, memory is
    /// taken and checked as the bytes come.
    #[must_use]
    pub fn size_hint(mut self, bytes: u64) -> Self {
        self.size_hint = Some(bytes);
        self
    }

    /// Whether levels 3 to 9 recompress the archives, pictures, sound, tables, JSON and logs in the
    /// input, each with a model of its own. They do by default, in each block for which the memory limit
    /// leaves room. Without it such files shrink less, or hardly at all, but are coded faster.
    ///
    /// ```
    /// let options = ari_stream::EncodeOptions::new().embedded(false);
    /// let packed = ari_stream::compress(b"left as it is", &options)?;
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[must_use]
    pub fn embedded(mut self, embedded: bool) -> Self {
        self.leave_embedded = !embedded;
        self
    }

    /// Leaves embedded formats alone in a block that would need more than this, in place of more than
    /// the memory limit. Encoders that have shares of one budget then all write the same bytes; one
    /// whose share is too small fails with [`Error::MemoryLimit`]. No part of the API.
    #[doc(hidden)]
    #[must_use]
    pub fn embedded_limit(mut self, bytes: u64) -> Self {
        self.embedded_limit = Some(bytes);
        self
    }

    /// Calls `report`, from any thread, with each kind of data in each block. No part of the API.
    ///
    /// ```
    /// let (sender, findings) = std::sync::mpsc::channel();
    /// let options = ari_stream::EncodeOptions::new().on_finding(move |found| sender.send(found).unwrap());
    /// ari_stream::compress(&[b'a'; 100], &options)?;
    /// assert_eq!(findings.try_iter().map(|found| found.size).sum::<u64>(), 100);
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[doc(hidden)]
    #[must_use]
    pub fn on_finding(mut self, report: impl Fn(Finding) + Send + Sync + 'static) -> Self {
        self.listener = Some(Listener(Arc::new(report)));
        self
    }

    /// Codes with the help of a prior, which the stream names and a decoder must be given. A block
    /// is coded by the method where that is shorter, and embedded formats are left alone. One that
    /// hardly shrinks either way names no prior.
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, EncodeOptions, Error, Prior, compress, decompress};
    ///
    /// let prior = Prior::train((0..100).map(|day| format!("On day {day}, nothing happened.")))?;
    /// let packed = compress(b"On day 7, nothing happened.", &EncodeOptions::new().prior(&prior))?;
    /// assert!(decompress(&packed, &DecodeOptions::new().prior(&prior)).is_ok());
    /// let without = decompress(&packed, &DecodeOptions::new());
    /// assert!(matches!(without, Err(Error::MissingPrior { needed }) if needed == prior.id()));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn prior(mut self, prior: &Prior) -> Self {
        self.resources.prior = Some(prior.clone());
        self
    }

    /// Adds this percentage of parity, up to 100, from which every reader repairs damage as it goes.
    /// With 0, the default, there is none. `flush` still writes all, but the newest data gets its
    /// parity only after 32 MiB more, or at the end.
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, EncodeOptions};
    ///
    /// let mut file = ari_stream::compress(b"to be kept", &EncodeOptions::new().protect(4))?;
    /// file[0] = b'?';
    /// assert_eq!(ari_stream::decompress(&file, &DecodeOptions::new())?, b"to be kept");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[must_use]
    pub fn protect(mut self, percent: u32) -> Self {
        self.protect = percent;
        self
    }

    /// If the input is a tar archive, stores where its members lie, for [`members`](crate::members)
    /// and [`extract`](crate::extract), and makes blocks smaller unless their size is set.
    /// [`Encoder::why_unindexed`](crate::Encoder::why_unindexed) tells if it was not one.
    ///
    /// The stream can then be an [`OldVersion`] that is decoded on demand, and a block may copy from a
    /// few earlier ones. For that, encoders and decoders that cannot seek keep recent blocks in
    /// [`std::env::temp_dir`].
    #[must_use]
    pub fn index(mut self, index: bool) -> Self {
        self.index = index;
        self
    }

    /// Writes a patch: only what the input does not share with the reference `old`, which a
    /// decoder must be given. It looks inside [embedded formats](EncodeOptions::embedded) in both, at every level. Under a
    /// [memory limit](EncodeOptions::memory_limit) it searches less, and may make its blocks smaller.
    /// See [`OldVersion`].
    #[must_use]
    pub fn patch_from(mut self, old: &OldVersion) -> Self {
        self.resources.old = Some(old.clone());
        self
    }

    /// Finds repeats at any distance, by coding each block against all those before it. Both this and
    /// a decoder keep the original in a file with no name in [`std::env::temp_dir`].
    ///
    /// ```
    /// use ari_stream::{EncodeOptions, compress, decompress};
    ///
    /// let day: String = (0..9000u32).map(|row| format!("{} ", row.wrapping_mul(2_654_435_761))).collect();
    /// let (week, options) = (day.repeat(7), EncodeOptions::new().block_size(1 << 17));
    /// let packed = compress(week.as_bytes(), &options.clone().long(true))?;
    /// assert!(packed.len() < compress(week.as_bytes(), &options)?.len() / 4);
    /// assert_eq!(decompress(&packed, &Default::default())?, week.as_bytes());
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[must_use]
    pub fn long(mut self, long: bool) -> Self {
        self.long = long;
        self
    }

    /// The limit that the bytes written may depend on.
    pub(crate) fn planning_limit(&self) -> u64 {
        self.embedded_limit.unwrap_or(self.resources.memory_limit).min(process_limit())
    }

    /// Whether blocks are delta-coded, against a reference or the blocks before them.
    pub(crate) fn has_deltas(&self) -> bool {
        self.long || self.resources.old.is_some()
    }

    /// Fails if a setting is out of range, or two exclude each other. Every encoder starts with this
    /// check. No part of the API.
    #[doc(hidden)]
    pub fn validate(&self) -> Result<(), Error> {
        let Resources { prior, old, .. } = &self.resources;
        // A block has at most one side input.
        let side_inputs =
            [("a patch", old.is_some()), ("long repeats", self.long), ("a prior", prior.is_some())];
        let mut given = side_inputs.into_iter().filter(|&(_, is_given)| is_given);
        if let Some(((one, _), (other, _))) = given.next().zip(given.next()) {
            return Err(Error::Conflict { one, other });
        }
        let max_percent = (*PERCENTS.end()).into();
        Error::check_range("the percentage of parity", self.protect.into(), 0, max_percent)?;
        let (min, max) = (MIN_BLOCK_SIZE as u64, MAX_BLOCK_SIZE as u64);
        self.block_size
            .map_or(Ok(()), |size| Error::check_range("the block size", size as u64, min, max))
    }

    /// Decodes each block and compares it with the original before writing it.
    #[must_use]
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    resource_setters!();
}

/// Settings for a [`Decoder`](crate::Decoder), a [`SeekableDecoder`](crate::SeekableDecoder) or
/// [`recover`](crate::recover).
#[derive(Clone, Debug, Default)]
pub struct DecodeOptions {
    pub(crate) output_limit: Option<u64>,
    pub(crate) skip_padding: bool,
    pub(crate) single_stream: bool,
    pub(crate) always_read_ahead: bool,
    pub(crate) mend_bytes: bool,
    pub(crate) flaw_listener: FlawListener,
    pub(crate) resources: Resources,
}

impl DecodeOptions {
    /// One thread, and no limit on memory but the format's own.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fails with [`Error::OutputLimit`] in place of decoding a block that would take the output
    /// past this many bytes. A [`SeekableDecoder`](crate::SeekableDecoder) applies it to each range
    /// that it copies, and to all its reads together.
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, Error, decompress};
    ///
    /// let packed = ari_stream::compress(&[0; 5000], &Default::default())?;
    /// let outcome = decompress(&packed, &DecodeOptions::new().output_limit(4999));
    /// assert!(matches!(outcome, Err(Error::OutputLimit { limit: 4999 })));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn output_limit(mut self, bytes: u64) -> Self {
        self.output_limit = Some(bytes);
        self
    }

    /// Gives the prior for blocks that name one. Others decode as they would without it.
    #[must_use]
    pub fn prior(mut self, prior: &Prior) -> Self {
        self.resources.prior = Some(prior.clone());
        self
    }

    /// Gives the reference for patches. Other streams decode as they would without it.
    #[must_use]
    pub fn patch_from(mut self, old: &OldVersion) -> Self {
        self.resources.old = Some(old.clone());
        self
    }

    /// Skips zero bytes after a stream, which tapes and `tar` add. By default they are
    /// [`Error::TrailingData`].
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, decompress};
    ///
    /// let mut padded = ari_stream::compress(b"on tape", &Default::default())?;
    /// padded.resize(512, 0);
    /// assert!(decompress(&padded, &DecodeOptions::new()).is_err());
    /// assert_eq!(decompress(&padded, &DecodeOptions::new().skip_padding(true))?, b"on tape");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[must_use]
    pub fn skip_padding(mut self, skip: bool) -> Self {
        self.skip_padding = skip;
        self
    }

    /// Makes a [`Decoder`](crate::Decoder) end with the first stream, and read no byte after it.
    /// It then reads headers a few bytes at a time, so give it a buffered reader.
    ///
    /// ```
    /// use ari_stream::{DecodeOptions, Decoder};
    ///
    /// let message = [ari_stream::compress(b"body", &Default::default())?, b"rest".into()].concat();
    /// let mut input = &message[..];
    /// let decoder = Decoder::with_options(&mut input, &DecodeOptions::new().single_stream(true));
    /// assert_eq!(std::io::read_to_string(decoder)?, "body");
    /// assert_eq!(input, b"rest");
    /// # Ok::<(), ari_stream::Error>(())
    /// ```
    #[must_use]
    pub fn single_stream(mut self, single: bool) -> Self {
        self.single_stream = single;
        self
    }

    /// Calls `report` with each [`Flaw`]. Without it, repairs are silent.
    #[must_use]
    pub fn on_flaw(mut self, report: impl Fn(Flaw) + Send + Sync + 'static) -> Self {
        self.flaw_listener = FlawListener(Some(Arc::new(report)));
        self
    }

    /// Lets [`recover`](crate::recover) repair a block that has one wrong byte and no parity. Then see
    /// [`Recovery::mended`](crate::Recovery::mended), since some repairs are guesses.
    #[must_use]
    pub fn mend_bytes(mut self, mend: bool) -> Self {
        self.mend_bytes = mend;
        self
    }

    /// Tells a threaded [`Decoder`](crate::Decoder) that its reader never waits long: it is a file,
    /// or gives `WouldBlock`. The decoder then reads on past a pause, which keeps more threads
    /// busy, and still hands out each block as soon as it is done. No part of the API.
    #[doc(hidden)]
    #[must_use]
    pub fn always_read_ahead(mut self, always: bool) -> Self {
        self.always_read_ahead = always;
        self
    }

    /// Lets a [`Decoder`](crate::Decoder) with one thread decode a quick block on another, while
    /// the caller's reads and writes. No part of the API.
    #[doc(hidden)]
    #[must_use]
    pub fn overlap(mut self) -> Self {
        self.resources.may_overlap = true;
        self
    }

    resource_setters!();
}
