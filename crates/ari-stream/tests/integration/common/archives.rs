//! Builds files of other formats around given bytes. They have what ari looks at, and little else.

use miniz_oxide::deflate::{compress_to_vec as deflate, compress_to_vec_zlib};

pub fn zlib(bytes: &[u8], level: u8) -> Vec<u8> {
    compress_to_vec_zlib(bytes, level)
}

fn crc_and_len(bytes: &[u8]) -> Vec<u8> {
    [crc32fast::hash(bytes), bytes.len() as u32].map(u32::to_le_bytes).concat()
}

pub fn gzip(bytes: &[u8], level: u8) -> Vec<u8> {
    [&b"\x1f\x8b\x08\0\0\0\0\0\0\x03"[..], &deflate(bytes, level), &crc_and_len(bytes)].concat()
}

pub fn zip(members: &[Vec<u8>], level: u8) -> Vec<u8> {
    let header = [&b"PK\x03\x04\x14\0\x08\0\x08"[..], &[0; 17], b"\x01\0\0\0a"].concat();
    let entry =
        |bytes: &Vec<u8>| [header.clone(), deflate(bytes, level), crc_and_len(bytes)].concat();
    members.iter().flat_map(entry).collect()
}

pub fn tar(members: &[Vec<u8>]) -> Vec<u8> {
    let mut archive = Vec::new();
    for member in members {
        for part in [format!("member\0{:o}\0ustar", member.len()).as_bytes(), member] {
            archive.extend(part);
            archive.resize(archive.len().next_multiple_of(512), 0);
        }
    }
    archive
}

pub fn png_chunk(name: &[u8], data: &[u8]) -> Vec<u8> {
    let (len, named) = (data.len() as u32, [name, data].concat());
    [&len.to_be_bytes()[..], &named, &crc32fast::hash(&named).to_be_bytes()].concat()
}

fn png_of(chunks: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let chunks = chunks.into_iter().chain([png_chunk(b"IEND", &[])]);
    b"\x89PNG\r\n\x1a\n".iter().copied().chain(chunks.flatten()).collect()
}

pub fn png(rows: &[u8], level: u8, chunk_len: usize) -> Vec<u8> {
    png_of(zlib(rows, level).chunks(chunk_len).map(|data| png_chunk(b"IDAT", data)))
}

/// With the rows as a later frame.
pub fn animated_png(rows: &[u8], level: u8, chunk_len: usize) -> Vec<u8> {
    let chunk =
        |(data, number): (&[u8], u32)| png_chunk(b"fdAT", &[&number.to_be_bytes(), data].concat());
    png_of(zlib(rows, level).chunks(chunk_len).zip(1..).map(chunk))
}

pub fn apple_png(rows: &[u8], level: u8, chunk_len: usize) -> Vec<u8> {
    let (first, stream) =
        ([png_chunk(b"CgBI", b"P\0 \x06"), png_chunk(b"IHDR", &[1; 13])], deflate(rows, level));
    png_of(first.into_iter().chain(stream.chunks(chunk_len).map(|data| png_chunk(b"IDAT", data))))
}

pub fn pdf(streams: &[Vec<u8>]) -> Vec<u8> {
    let object =
        |stream: &Vec<u8>| [&b"1 0 obj<<>>stream\n"[..], stream, b"\nendstream\n"].concat();
    b"%PDF-1.4\n".iter().copied().chain(streams.iter().flat_map(object)).collect()
}

pub fn ascii85(bytes: &[u8], line_len: usize) -> Vec<u8> {
    let spell = |group: &[u8]| {
        let value =
            (0..4).fold(0, |value, at| value << 8 | u32::from(*group.get(at).unwrap_or(&0)));
        let digits = [4, 3, 2, 1, 0].map(|place| b'!' + (value / 85u32.pow(place) % 85) as u8);
        if group == [0; 4] { vec![b'z'] } else { digits[..group.len() + 1].to_vec() }
    };
    let letters: Vec<u8> = bytes.chunks(4).flat_map(spell).chain(*b"~>").collect();
    letters.chunks(line_len).collect::<Vec<_>>().join(&b'\n')
}

/// A grey picture of `pixels`, with `thumbnail` in its header.
pub fn jpeg(pixels: &[u8], thumbnail: &[u8], progressive: bool) -> Vec<u8> {
    let (mut file, width) = (Vec::new(), 256);
    let mut pixels = pixels[..pixels.len().min(width * usize::from(u16::MAX))].to_vec();
    pixels.resize(pixels.len().max(1).next_multiple_of(width), 0);
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, 60);
    encoder.set_progressive(progressive);
    thumbnail.chunks(60_000).for_each(|part| encoder.add_app_segment(1, part).unwrap());
    let height = (pixels.len() / width) as u16;
    encoder.encode(&pixels, width as u16, height, jpeg_encoder::ColorType::Luma).unwrap();
    file
}
