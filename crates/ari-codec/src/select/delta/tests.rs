//! The parts that only large inputs reach.

use std::io::Cursor;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::index::{PartAddress, ReferenceIndex};
use crate::recompress::reference::{Path, ReadAt, Reference, ReferenceReader, StreamStart};
use crate::recompress::spill::CreateScratch;
use crate::{Fault, Monitor, NoProgress};

impl ReadAt for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8], _: &dyn Monitor) -> Result<(), Fault> {
        buffer.copy_from_slice(&self[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

/// A deflate stream of stored blocks.
fn stored(plain: &[u8]) -> Vec<u8> {
    let block = |bytes: &[u8]| {
        let len = bytes.len() as u16;
        [&[0][..], &len.to_le_bytes(), &(!len).to_le_bytes(), bytes].concat()
    };
    plain.chunks(50_000).flat_map(block).chain([1, 0, 0, 0xff, 0xff]).collect()
}

#[test]
fn a_full_index_thins_out_and_still_covers_all() {
    let old = noise(2 << 20);
    let mut index = ReferenceIndex::new(64 << 10).unwrap();
    index.advance(&old).unwrap();
    assert!(index.spacing() >= 2048);
    let (shift, mut count) = (777, 0);
    let check = |at: usize, source| {
        assert_eq!(source, Some(PartAddress::new(PartAddress::FILE, (shift + at) as u64)));
        count += 1;
        Ok(())
    };
    index.look_up(&old[shift..], check).unwrap();
    assert!(count > old.len() / index.spacing() / 2);
}

#[test]
fn nested_streams_are_read_in_any_order() {
    let plain = noise(4 << 20);
    let reference = Reference::new(Box::new(stored(&[&[9; 70][..], &stored(&plain)].concat())));
    let entry = |start| StreamStart { start, chunk: None };
    let path = Path::default().enter(entry(0)).and_then(|outer| outer.enter(entry(70))).unwrap();
    let (mut reader, mut rng) =
        (ReferenceReader::new(&reference, &NoProgress), fastrand::Rng::with_seed(2));
    for _ in 0..60 {
        let (offset, mut buffer) =
            (rng.usize(..plain.len() + 99_000), vec![0; rng.usize(..600_000)]);
        let len = reader.read(path, offset as u64, &mut buffer).unwrap();
        let rest = plain.get(offset..).unwrap_or_default();
        assert!(buffer[..len] == rest[..rest.len().min(buffer.len())]);
    }
}

#[test]
fn scattered_reads_inflate_a_stream_only_a_few_times() {
    struct Counted(Vec<u8>, Arc<AtomicUsize>);

    impl ReadAt for Counted {
        fn size(&self) -> u64 {
            self.0.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8], _: &dyn Monitor) -> Result<(), Fault> {
            self.1.fetch_add(buffer.len(), Ordering::Relaxed);
            self.0.read_at(offset, buffer, &NoProgress)
        }
    }

    let plain = noise(4 << 20);
    let bytes_read = |scratch: CreateScratch| {
        let count = Arc::new(AtomicUsize::new(0));
        let file = Box::new(Counted(stored(&plain), count.clone()));
        let reference = Reference::new(file).with_scratch(scratch);
        let path = Path::default().enter(StreamStart::default()).unwrap();
        let mut reader = ReferenceReader::new(&reference, &NoProgress);
        let mut pieces: Vec<_> = (0..).step_by(20_000).zip(plain.chunks(20_000)).collect();
        fastrand::Rng::with_seed(3).shuffle(&mut pieces);
        for (offset, piece) in pieces {
            let mut buffer = vec![0; piece.len()];
            reader.read_exactly(path, offset, &mut buffer).unwrap();
            assert!(buffer == piece);
        }
        count.load(Ordering::Relaxed)
    };
    assert!(bytes_read(|| Ok(Box::new(Cursor::new(Vec::new())))) < 8 * plain.len());
    // Storage that fills up costs only time.
    assert!(bytes_read(|| Ok(Box::new(Cursor::new([0; 50_000])))) > 16 * plain.len());
}
