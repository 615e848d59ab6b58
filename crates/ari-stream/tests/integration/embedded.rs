//! Deflate streams and JPEG files inside the input, as they are really found.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use ari_stream::*;

use crate::common::*;

pub const INPUTS: [&str; 8] = [
    "zlib.gz",
    "rare.gz",
    "others.gz",
    "long.gz",
    "image.png",
    "pages.pdf",
    "nested.zip",
    "photos.bin",
];
pub fn path(name: &str) -> std::path::PathBuf {
    in_crate("tests/fixtures/v1.1/embedded").join(name)
}

pub fn input(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

pub fn codecs(packed: &[u8]) -> Vec<&'static str> {
    list(packed).blocks().iter().map(|block| block.codec()).collect()
}

pub fn round_trip(data: &[u8], options: &EncodeOptions) -> Vec<u8> {
    let packed = pack(data, options);
    assert!(unpack(&packed).unwrap() == data);
    packed
}

/// Packs `data` with a block that ends after `cut` bytes.
pub fn round_trip_cut(data: &[u8], cut: usize) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), &using(level(3))).unwrap();
    encoder.write_all(&data[..cut]).unwrap();
    encoder.flush().unwrap();
    encoder.write_all(&data[cut..]).unwrap();
    let packed = encoder.finish().unwrap();
    assert!(unpack(&packed).unwrap() == data);
    packed
}

#[test]
fn the_levels_from_3_open_formats_unless_told_not_to() {
    let data = input("pages.pdf");
    let opens = |options: &EncodeOptions| codecs(&round_trip(&data, options)) == ["embedded"];
    for number in 1..=9 {
        assert_eq!(opens(&using(level(number)).verify(true)), number >= 3);
    }
    assert!(!opens(&using(Method::ORDER0)) && !opens(&using(Method::PPM)));
    assert!(!opens(&EncodeOptions::new().embedded(false)));
}

#[test]
fn cut_damaged_and_joined_files_come_back() {
    let (mut rng, inputs) = (fastrand::Rng::with_seed(1), INPUTS.map(input));
    let (mut sizes, mut packed_sizes) = (0, 0);
    for _ in 0..40 {
        let mut data = Vec::new();
        for _ in 0..3 {
            let file = rng.choice(&inputs).unwrap();
            data.extend(&file[..rng.usize(1..2 * file.len()).min(file.len())]);
            let place = rng.usize(..data.len());
            data[place] ^= rng.u8(..);
            data.extend(random(1, rng.usize(..100)));
        }
        sizes += data.len();
        packed_sizes += round_trip(&data, &using(level(3)).block_size(1024 << rng.u32(2..8))).len();
    }
    assert!(packed_sizes < sizes * 3 / 4, "{packed_sizes} of {sizes}");
}

#[test]
fn a_stream_is_taken_up_wherever_a_block_cuts_it() {
    // Around a PNG's seam, and in and after a deflate block's header.
    for (name, cuts) in [("image.png", (1050..1070).step_by(1)), ("long.gz", (10..130).step_by(13))]
    {
        for cut in cuts {
            let packed = round_trip_cut(&input(name), cut);
            assert_eq!(codecs(&packed)[1], "embedded", "{name} at {cut}");
        }
    }
}

#[test]
fn blocks_of_one_stream_stand_alone_and_depend_on_nothing_but_the_data() {
    let (data, options) = (input("long.gz"), EncodeOptions::new().block_size(16_000));
    let mut packed = pack(&data, &options);
    let mut encoder = Encoder::with_options(Vec::new(), &options.threads(3)).unwrap();
    data.chunks(777).for_each(|chunk| encoder.write_all(chunk).unwrap());
    assert!(encoder.finish().unwrap() == packed);

    assert_eq!(codecs(&packed)[..2], ["embedded"; 2]);
    let first = block_ranges(&packed)[0].clone();
    packed[first.end - 100] ^= 1;
    let (mut decoder, mut end) = (SeekableDecoder::new(Cursor::new(&packed)).unwrap(), Vec::new());
    decoder.seek(SeekFrom::Start(17_000)).unwrap();
    decoder.read_to_end(&mut end).unwrap();
    assert!(end == data[17_000..]);
}

#[test]
fn memory_limits_count_what_streams_inflate_to() {
    let data = input("long.gz");
    let options = EncodeOptions::new().size_hint(data.len() as u64);
    let needed_by = |outcome: Result<Vec<u8>, Error>| match outcome {
        Err(Error::MemoryLimit { needed, .. }) => needed,
        other => panic!("{:?}", other.map(|bytes| bytes.len())),
    };
    let plain = needed_by(compress(&data, &options.clone().memory_limit(1)));
    let tight = options.clone().memory_limit(plain);
    assert!(pack(&data, &tight) == pack(&data, &options.clone().embedded(false)));
    let opened = needed_by(compress(&data, &tight.embedded_limit(u64::MAX)));
    let packed = pack(&data, &options.memory_limit(opened));
    assert_eq!(codecs(&packed), ["embedded"]);

    let within = |limit| decompress(&packed, &DecodeOptions::new().threads(2).memory_limit(limit));
    let needed = needed_by(within(1 << 20));
    assert_eq!(needed_by(within(1)), needed);
    assert!(needed <= opened && needed_by(within(needed - 1)) == needed);
    assert!(within(needed).unwrap() == data);
}

#[test]
fn a_limit_too_low_for_nested_formats_still_opens_the_outermost() {
    let data = [input("nested.zip"), input("long.gz")].concat();
    let options = EncodeOptions::new().size_hint(data.len() as u64);
    let size = |limit| round_trip(&data, &options.clone().memory_limit(limit)).len();
    assert!(size(u64::MAX) < size(40 << 20) && size(40 << 20) < data.len() * 4 / 5);
}

#[test]
fn a_stream_that_inflates_past_the_limit_comes_back() {
    // A header for 258 zeros in two bits, as zlib writes it; then about 20 MB of them. The stream
    // before it makes the opening pay.
    let start = b"\x1f\x8b\x08\0\0\0\0\0\0\x03\xec\xc1\x01\x01\0\0\0\x80\x90\xfe\xaf\xee\x08\x0a";
    let data = [&input("long.gz")[..], start, &[0; 20_000]].concat();
    assert_eq!(codecs(&round_trip(&data, &using(level(3)))), ["embedded"]);
}
