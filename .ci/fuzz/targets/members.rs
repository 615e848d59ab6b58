//! Any bytes as a tar archive, which an index must not change; and any bytes as an index's table.
#![no_main]

use std::io::{self, Cursor};

use ari_stream::{DecodeOptions, EncodeOptions, Method};

fn names(file: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut names = Vec::new();
    let note = |name: &[u8]| {
        names.push(name.to_vec());
        Ok(())
    };
    ari_stream::members(Cursor::new(file), &DecodeOptions::new(), note).ok().map(|()| names)
}

fn number(mut value: usize, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut archive = input.to_vec();
    // Sectors with ustar's magic get their checksums, which a fuzzer would not find.
    for sector in archive.chunks_exact_mut(512).filter(|sector| sector[257] == b'u') {
        sector[148..156].fill(b' ');
        let sum: u32 = sector.iter().map(|&byte| u32::from(byte)).sum();
        sector[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let options = EncodeOptions::new().method(Method::ORDER0).block_size(1024);
    let pack =
        |data: &[u8], index| ari_stream::compress(data, &options.clone().index(index)).unwrap();
    let (plain, indexed) = (pack(&archive, false), pack(&archive, true));
    assert_eq!(names(&plain), names(&indexed));

    let mut table = Vec::new();
    [plain.len(), archive.len()].into_iter().for_each(|len| number(len, &mut table));
    table.extend(input.iter().take(40));
    let payload: Vec<u8> = pack(&table, false).iter().map(|byte| !byte).collect();
    let (len, checksum) = ((payload.len() as u32).to_le_bytes(), crc32fast::hash(&payload));
    let header = [*b"\xa1ri\x17", len, len, len].concat();
    let forged = [&plain[..], &header, &payload, &checksum.to_le_bytes(), &len, &[0xcd]].concat();
    for file in [plain, indexed, forged] {
        let _ = ari_stream::extract(Cursor::new(file), &["."], io::sink(), &DecodeOptions::new());
    }
});
