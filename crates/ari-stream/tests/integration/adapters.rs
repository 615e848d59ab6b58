//! The adapters over readers and writers that pause, refuse or go on after the stream.

use std::cell::Cell;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::rc::Rc;

use ari_stream::*;

use crate::common::*;

fn sample() -> (Vec<u8>, EncodeOptions) {
    (corpus("text/server.log")[..20_000].to_vec(), using(Method::ORDER0).block_size(3000))
}

/// Refuses every other call or more, and passes on a few bytes in the rest. It is not `Send`.
struct Reluctant<T> {
    inner: T,
    rng: fastrand::Rng,
    active: Rc<Cell<bool>>,
    refused: bool,
}

impl<T> Reluctant<T> {
    fn new(inner: T, seed: u64) -> Self {
        let rng = fastrand::Rng::with_seed(seed);
        Self { inner, rng, active: Rc::new(Cell::new(true)), refused: false }
    }

    fn allowance(&mut self, len: usize) -> io::Result<usize> {
        self.refused = self.active.get() && (!self.refused || self.rng.u8(..4) == 0);
        if self.refused {
            let kinds = [ErrorKind::WouldBlock, ErrorKind::TimedOut, ErrorKind::Interrupted];
            return Err(kinds[self.rng.usize(..3)].into());
        }
        Ok(len.min(1 + (self.rng.usize(..2000) >> self.rng.u32(..12))))
    }
}

impl<T: Read> Read for Reluctant<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.allowance(buffer.len()).and_then(|len| self.inner.read(&mut buffer[..len]))
    }
}

impl<T: Write> Write for Reluctant<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.allowance(bytes.len()).and_then(|len| self.inner.write(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.allowance(0).map(drop)
    }
}

impl<T: Seek> Seek for Reluctant<T> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.inner.seek(target)
    }
}

fn insist<T>(mut call: impl FnMut() -> io::Result<T>) -> T {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    let is_final = |outcome: &io::Result<T>| {
        !outcome
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), WouldBlock | TimedOut | Interrupted))
    };
    (0..10_000).map(|_| call()).find(is_final).expect("no progress").unwrap()
}

#[test]
fn a_refused_write_can_be_repeated() {
    let (data, options) = sample();
    for seed in 0..30 {
        let options = options.clone().threads(1 + seed as usize % 3);
        let mut encoder =
            Encoder::with_options(Reluctant::new(Vec::new(), seed), &options).unwrap();
        let mut rest = &data[..];
        while !rest.is_empty() {
            rest = &rest[insist(|| encoder.write(&rest[..rest.len().min(700)]))..];
            if data.len() - rest.len() == 6000 {
                insist(|| encoder.flush());
            }
        }
        insist(|| Ok(encoder.try_finish()?));
        insist(|| Ok(encoder.try_finish()?));
        assert!(encoder.get_ref().inner == pack(&data, &options), "seed {seed}");
    }
}

#[test]
fn an_overlapping_decoder_hands_out_the_blocks_before_damage() {
    const BLOCK: usize = 256 << 10;
    let (data, options) = (random(1, 100_000).repeat(10), using(level(0)).block_size(BLOCK));
    let mut packed = pack(&data, &options);
    let read = |packed: &[u8]| {
        let (options, mut restored) = (DecodeOptions::new().overlap(), Vec::new());
        let mut decoder = Decoder::with_options(Reluctant::new(packed, 1), &options);
        let outcome =
            std::iter::repeat_with(|| decoder.read_to_end(&mut restored)).find(|outcome| {
                !outcome.as_ref().is_err_and(|error| error.kind() != ErrorKind::InvalidData)
            });
        assert!(data.starts_with(&restored));
        (outcome.unwrap().is_ok(), restored.len())
    };
    assert_eq!(read(&packed), (true, data.len()));
    let third = block_ranges(&packed)[2].clone();
    packed[third.start + 100] ^= 1;
    assert_eq!(read(&packed), (false, 2 * BLOCK));
}

#[test]
fn a_refused_read_can_be_repeated() {
    let (data, options) = sample();
    let joined = [pack(&data, &options), vec![0; 50], pack(&data, &options)].concat();
    for seed in 0..24 {
        let options = DecodeOptions::new().skip_padding(true).threads(1 + seed as usize % 3);
        let options = options.always_read_ahead(seed % 8 == 0);
        let (mut decoder, mut restored) =
            (Decoder::with_options(Reluctant::new(&joined[..], seed), &options), Vec::new());
        insist(|| decoder.read_to_end(&mut restored));
        assert!(restored == data.repeat(2), "seed {seed}");

        let input = Reluctant::new(Cursor::new(&joined), seed);
        let active = input.active.clone();
        active.set(false);
        let (mut decoder, mut restored) =
            (SeekableDecoder::with_options(input, &options).unwrap(), Vec::new());
        active.set(true);
        decoder.seek(SeekFrom::Start(24_000)).unwrap();
        insist(|| decoder.read_to_end(&mut restored));
        assert!(restored == data[4000..], "seed {seed}");
    }
}

/// Stands for a sender that has nothing more to say for now.
struct Silent;

impl Read for Silent {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("this read would have blocked")
    }
}

#[test]
fn what_was_flushed_is_read_without_waiting_for_more() {
    let (data, options) = sample();
    for len in [1, 3000, 7000, 20_000] {
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        encoder.write_all(&data[..len]).and_then(|()| encoder.flush()).unwrap();
        let flushed = encoder.get_ref().clone();
        for sent in [flushed, encoder.finish().unwrap()] {
            for threads in [1, 2, 16] {
                let (options, mut restored) = (DecodeOptions::new().threads(threads), vec![0; len]);
                Decoder::with_options(sent.chain(Silent), &options)
                    .read_exact(&mut restored)
                    .unwrap();
                assert!(restored == data[..len]);
            }
        }
    }
    assert_eq!(Decoder::new(Silent).read(&mut []).unwrap(), 0);
}

#[test]
fn a_threaded_decoder_still_reads_ahead_of_what_is_at_hand() {
    let (data, options) = sample();
    let packed = pack(&data, &options);
    let options = DecodeOptions::new().threads(16).single_stream(true);
    let mut decoder = Decoder::with_options(&packed[..], &options);
    decoder.read_exact(&mut [0]).unwrap();
    assert!(decoder.get_ref().is_empty());
}

#[test]
fn an_encoder_that_is_dropped_leaves_a_truncated_stream() {
    for written in [&b""[..], b"less than a block"] {
        let mut file = pack(b"earlier", &EncodeOptions::new());
        Encoder::new(&mut file).write_all(written).unwrap();
        assert!(matches!(unpack(&file), Err(Error::Truncated { .. })));
    }
    let mut file = Vec::new();
    let unwound = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let _encoder = Encoder::new(&mut file).auto_finish();
        panic!("half way");
    }));
    assert!(unwound.is_err() && matches!(unpack(&file), Err(Error::Truncated { .. })));
}

#[test]
fn a_single_stream_leaves_every_later_byte_unread() {
    let (data, options) = sample();
    for (len, threads) in [(0, 1), (10, 2), (3000, 1), (20_000, 1), (20_000, 4)] {
        let packed = pack(&data[..len], &options);
        for rest in [&b""[..], b"\0\0", &packed] {
            let (input, mut restored) = ([&packed, rest].concat(), Vec::new());
            let options = DecodeOptions::new().threads(threads).single_stream(true);
            let mut decoder = Decoder::with_options(&input[..], &options);
            decoder.read_to_end(&mut restored).unwrap();
            assert!(restored == data[..len] && decoder.into_inner() == rest);
        }
    }
}

#[test]
fn an_output_limit_holds_for_every_way_of_reading() {
    let (data, options) = sample();
    let (packed, options) = (pack(&data, &options), DecodeOptions::new().output_limit(7000));
    let delivered = |decoder: &mut dyn Read| {
        let mut restored = Vec::new();
        let error = Error::from(decoder.read_to_end(&mut restored).unwrap_err());
        assert!(matches!(error, Error::OutputLimit { limit: 7000 }) && data.starts_with(&restored));
        restored.len()
    };
    assert_eq!(delivered(&mut Decoder::with_options(&packed[..], &options)), 6000);
    assert_eq!(
        delivered(&mut SeekableDecoder::with_options(Cursor::new(&packed), &options).unwrap()),
        7000
    );
    assert!(decompress(&packed, &options.output_limit(20_000)).unwrap() == data);
}

#[test]
fn padding_is_skipped_only_on_request() {
    let (data, options) = sample();
    let padded = [pack(&data, &options), vec![0; 3000]].concat();
    for skip in [false, true] {
        let options = DecodeOptions::new().skip_padding(skip);
        assert_eq!(decompress(&padded, &options).is_ok(), skip);
        assert_eq!(Listing::with_options(Cursor::new(&padded), &options).is_ok(), skip);
        assert_eq!(
            recover(Cursor::new(&padded), io::sink(), &options).unwrap().is_complete(),
            skip
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn one_thread_asks_the_system_nothing() {
    let reads = || {
        let mut counts = [0; 512];
        let len = std::fs::File::open("/proc/thread-self/io").ok()?.read(&mut counts).ok()?;
        let counts = std::str::from_utf8(&counts[..len]).ok()?;
        counts.lines().find_map(|line| line.strip_prefix("syscr: "))?.parse::<u64>().ok()
    };
    let (data, options) = sample();
    let Some(before) = reads() else { return eprintln!("skipped: reads are not counted here") };
    assert!(unpack(&pack(&data, &options)).unwrap() == data);
    // The one is the read of the count itself.
    assert_eq!(reads(), Some(before + 1));
}
