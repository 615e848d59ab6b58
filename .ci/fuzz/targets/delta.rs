//! Patches and long repeats: the encoder on any two files, and the decoder behind the stored checksum.
#![no_main]

use std::io::Cursor;

use ari_stream::{DecodeOptions, EncodeOptions, Listing, Method, OldVersion, compress, decompress};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, share, ref rest @ ..] = input else { return };
    let Some((edits, both)) = rest.split_at_checked(12) else { return };
    // The fuzzer splits its bytes into the two versions; 0 is the middle.
    let (old, new) = both.split_at(both.len() * usize::from(share ^ 128) / 256);
    let Ok(old) = OldVersion::from_bytes(old.to_vec(), &DecodeOptions::new().output_limit(1 << 20))
    else {
        return;
    };
    let (options, original) = match choice % 4 {
        0 => (EncodeOptions::new().long(true).block_size(4096), both),
        _ => (EncodeOptions::new().patch_from(&old), new),
    };
    // The quick level leaves more of the time to the deltas.
    let method = Method::level(if choice < 128 { 1 } else { 5 }).unwrap();
    let mut packed = compress(original, &options.method(method)).unwrap();
    let listing = Listing::read(Cursor::new(&packed)).unwrap();
    let Some(last) = listing.blocks().last() else { return };
    let options =
        DecodeOptions::new().patch_from(&old).memory_limit(256 << 20).output_limit(1 << 20);
    assert!(decompress(&packed, &options).unwrap() == original);

    for &[low, high, flips] in edits.as_chunks::<3>().0.iter().filter(|edit| edit[2] != 0) {
        let block =
            &mut packed[last.compressed_offset() as usize..][..last.compressed_size() as usize];
        block[usize::from(u16::from_le_bytes([low, high])) % (block.len() - 4)] ^= flips;
        ari_fuzz::checksums::reseal(block);
        assert!(decompress(&packed, &options).ok().is_none_or(|decoded| decoded == original));
    }
});
