//! An indexed archive with duplicates, changed behind its stored checksums: read by each reader, and
//! as a reference that is decoded on demand.
#![no_main]

use std::io::Cursor;

use ari_stream::*;

fn member(data: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; 512];
    bytes[0] = b'm';
    bytes[124..135].copy_from_slice(format!("{:011o}", data.len()).as_bytes());
    bytes[148..156].fill(b' ');
    let sum: u32 = bytes.iter().map(|&byte| u32::from(byte)).sum();
    bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((edits, data)) = input.split_at_checked(12) else { return };
    let old = [member(data), member(&data[data.len() / 5..]), vec![0; 1024]].concat();
    let new = [&old[700..], edits, &old[..700]].concat();
    let quick = EncodeOptions::new().method(Method::level(0).unwrap()).block_size(1024);
    let limited = DecodeOptions::new().memory_limit(256 << 20).output_limit(1 << 20);
    let mut full = compress(&old, &quick.clone().index(true)).unwrap();
    let blocks = Listing::read(Cursor::new(&full)).unwrap().blocks().to_vec();
    let intact = OldVersion::from_bytes(full.clone(), &limited).unwrap();
    let patch = compress(&new, &quick.patch_from(&intact)).unwrap();
    assert!(decompress(&full, &limited).unwrap() == old);
    assert!(decompress(&patch, &limited.clone().patch_from(&intact)).unwrap() == new);

    for &[number, place, flips] in edits.as_chunks::<3>().0 {
        let block = blocks[usize::from(number) % blocks.len()];
        let stored =
            &mut full[block.compressed_offset() as usize..][..block.compressed_size() as usize];
        stored[usize::from(place) % (stored.len() - 4)] ^= flips;
        ari_fuzz::checksums::reseal(stored);
    }
    assert!(decompress(&full, &limited).ok().is_none_or(|decoded| decoded == old));
    let _ = recover(Cursor::new(&full), std::io::sink(), &limited);
    if let Ok(given) = OldVersion::from_bytes(full, &limited) {
        assert!(
            decompress(&patch, &limited.patch_from(&given))
                .ok()
                .is_none_or(|decoded| decoded == new)
        );
    }
});
