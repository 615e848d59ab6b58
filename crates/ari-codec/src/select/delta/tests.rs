//! The parts that only large inputs reach.

use super::index::{PartAddress, ReferenceIndex};
use crate::recompress::reference::{Path, ReadAt, Reference, ReferenceReader, StreamStart};
use crate::{Fault, NoProgress};

impl ReadAt for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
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
