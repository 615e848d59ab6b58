//! The loader of priors and the decoder of bare messages. The input is a length, that many bytes to
//! serve as a message and as a code, and a prior's file, whose checksum is made to fit.
#![no_main]

use ari_stream::Prior;

const LIMIT: usize = 4000;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&len, rest)) = input.split_first() else { return };
    let Some((bytes, file)) = rest.split_at_checked(len.into()) else { return };
    let Some((contents, _)) = file.split_last_chunk::<4>() else { return };
    let file = [contents, &crc32fast::hash(contents).to_le_bytes()].concat();
    let Ok(prior) = Prior::from_bytes(&file) else { return };
    assert!(prior.to_bytes() == file);
    assert_eq!(prior.decompress(&prior.compress(bytes).unwrap(), bytes.len()).unwrap(), bytes);
    if let Ok(message) = prior.decompress(bytes, LIMIT) {
        assert!(message.len() <= LIMIT);
    }
});
