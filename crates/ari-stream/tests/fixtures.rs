//! Streams that a release wrote, which every later one has to decode; and the sizes that the levels
//! reach, so that a loss of compression fails.
//!
//! Never change or remove a fixture. For a new tuning, add it to `fixtures` and run
//! `cargo test -p ari-stream --test fixtures -- --ignored`, which writes only the missing ones.

mod common;

use ari_stream::*;
use common::today::{self, Float};
use common::*;

/// Not from a crate, whose numbers might change.
fn draws() -> impl Iterator<Item = usize> {
    let step = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(1987), step).map(|state| (state >> 33) as usize)
}

fn start_of(name: &str, len: usize) -> Vec<u8> {
    corpus(name)[..len].to_vec()
}

/// Long enough for the interleaved coder, many chains, a fitted tree and maps past their youth.
fn skewed_letters() -> Vec<u8> {
    draws()
        .take(280_000)
        .map(|draw| b"eta\n"[[0, 0, 1, 2, 3][(draw % 40).saturating_sub(35)]])
        .collect()
}

/// Long enough for phrases, with some bytes too rare to have codes.
fn words() -> Vec<u8> {
    let words = ["the ", "interval ", "narrows", ", and ", "a bit\n", "                      "];
    let text = draws().take(40_000).flat_map(|draw| words[draw % 6].bytes());
    text.chain(128..=u8::MAX).collect()
}

/// Only the column tells where the zeros end. Some lines are longer, or they would be a table.
fn rows_of_figures() -> Vec<u8> {
    let row = |draw: usize| {
        let zeros = "  0".repeat(9);
        format!("{:3}.{}{zeros} {}\n", draw % 13, draw % 7, "Name".repeat(1 + draw % 3))
            .into_bytes()
    };
    draws().take(1500).flat_map(row).collect()
}

/// One of each kind of content and filter. Each becomes a stream of its own.
fn every_content() -> Vec<Vec<u8>> {
    let (text, code, image) = (
        corpus("text/notes.txt"),
        start_of("binary/x86-64.bin", 9000),
        start_of("binary/image16.bin", 20_000),
    );
    let markup = draws()
        .take(300)
        .flat_map(|draw| format!("<a n=\"{}\"><b>(x)</b><c/></a>\n", draw % 50).into_bytes());
    let colours = (0..18_000).zip(draws()).map(|(at, draw): (usize, _)| {
        let (row, column, channel) = (at / 300, at % 300 / 3, at % 3);
        (column * column / 70 + column % 7 * 9 + row * (channel + 1) / 2 + draw % 3) as u8
    });
    // Each column has its own two values, whatever stands above or beside it.
    let flags = (0..24_000).zip(draws()).map(|(at, draw): (usize, _)| {
        let column = at % 48;
        [column * column % 5, column * column * column % 7][usize::from(draw % 4 == 0)] as u8
    });
    let counters = (0..1500u32)
        .zip(draws())
        .flat_map(|(row, draw)| [(row * 77).to_le_bytes(), [draw as u8 & 3, 9, 0, 0]].concat());
    vec![
        [&text[..], &text, &text, &start_of("data/weather.csv", 3000), &markup.collect::<Vec<_>>()]
            .concat(),
        start_of("text/utf16.txt", 4000),
        code.iter().copied().filter(|byte| byte & 0xf8 != 0x48).collect(),
        code,
        start_of("binary/records.bin", 10_000),
        counters.collect(),
        flags.collect(),
        colours.collect(),
        [0].into_iter().chain(image.chunks(2).flat_map(|pixel| [pixel[1], pixel[0]])).collect(),
        image,
        start_of("binary/stereo.bin", 6000),
        [start_of("binary/random.bin", 8192), start_of("text/server.log", 8192)].concat(),
        skewed_letters(),
    ]
}

/// Programs, which release 1.0 had no treatment for, or another.
fn programs() -> Vec<Vec<u8>> {
    let (code, table) = (today::arm64(17_000), start_of("binary/records.bin", 9000));
    vec![
        [&[1, 2, 3][..], &code, &table, &code[..9000], &start_of("binary/random.bin", 16_384)]
            .concat(),
        [&today::x86_64()[..17_000], &[0; 300]].concat(),
        today::x86_32()[..26_000].to_vec(),
    ]
}

/// x86-64 code among instructions that the corpus lacks: VEX, three-byte opcodes and `test`.
fn vector_code() -> Vec<u8> {
    let rare: [&[u8]; 7] = [
        b"\xc5\xfd\xfe\xc1",
        b"\xc4\xe2\x7d\x00\xc1",
        b"\xc4\xe3\x7d\x39\xc1\x01",
        b"\x66\x0f\x38\x00\xc1",
        b"\x66\x0f\x3a\x0f\xc1\x04",
        b"\x66\xf7\xc1\x00\x01",
        b"\xf7\xc1\x00\x00\x01\x00",
    ];
    let code = today::x86_64();
    let stretches = code[..16_000].chunks(200).zip(draws());
    stretches.flat_map(|(usual, draw)| [usual, &[0x90; 8], rare[draw % 7]].concat()).collect()
}

/// Floats of every width and out of step, with a repeat that cuts one in two, before some text.
fn floats() -> Vec<u8> {
    let [half, single, double] =
        [Float::F16, Float::F32, Float::F64].map(|format| today::weights(format, 41_001));
    [
        &[0][..],
        &half,
        &half[1001..1500],
        &single,
        &[0; 2],
        &double,
        &start_of("text/server.log", 9000),
    ]
    .concat()
}

/// Long enough for arrays. `ari-codec` keeps a fixture of its own with every way of dealing them.
fn copies() -> Vec<Vec<u8>> {
    let text = start_of("source/coders.rs.txt", 27_000);
    let parts = [&text[..], &today::chained(9000), &[9; 5000], &text, &today::arm64(40_000)];
    vec![parts.concat(), [today::weights(Float::Bf16, 41_000), vec![0; 30_000]].concat()]
}

struct Fixture {
    /// Under `tests/fixtures/`, in the folder of the release that first wrote it.
    name: String,
    options: EncodeOptions,
    streams: Vec<Vec<u8>>,
}

fn fixtures() -> Vec<Fixture> {
    let fixture =
        |name: &str, options, streams| Fixture { name: format!("v1/{name}"), options, streams };
    let (text, noise) = (corpus("text/notes.txt"), start_of("binary/random.bin", 300));
    let plain = || vec![text.clone(), start_of("binary/skewed.bin", 20_000)];
    let mut all = vec![
        fixture(
            "stored",
            using(Method::ORDER0),
            vec![noise.clone(), [&noise[..], b"\xa1ri\x01"].concat(), vec![]],
        ),
        fixture("indexed", using(Method::ORDER0).block_size(1024), vec![text.clone()]),
        fixture(
            "order0",
            using(Method::ORDER0),
            vec![text.clone(), vec![7; 999], skewed_letters()[5..].to_vec()],
        ),
    ];
    all.extend((0..=2).map(|order| {
        fixture(&format!("adaptive-{order}"), using(Method::adaptive(order).unwrap()), plain())
    }));
    all.extend((1..=16).map(|order| {
        fixture(&format!("ppm-{order}"), using(Method::ppm(order).unwrap()), plain())
    }));
    let tunings = [
        ("bwt-0", 1),
        ("bwt-1", 3),
        ("bwt-2", 5),
        ("bwt-3", 6),
        ("cm-0", 7),
        ("cm-1", 8),
        ("cm-2", 9),
    ];
    all.extend(tunings.map(|(name, number)| fixture(name, using(level(number)), every_content())));

    let fixture = |name: &str, method, streams| Fixture {
        name: format!("v1.1/{name}"),
        options: using(method),
        streams,
    };
    all.push(fixture("lz-0", Method::LZ, copies()));
    let short = [text, today::drifting(9000), [&[5; 5000][..], &[6; 200], &[5; 40_000]].concat()];
    all.push(fixture("lz-1", Method::LZ, [programs(), short.to_vec()].concat()));
    all.push(fixture("split-floats", level(5), vec![floats()]));
    all.push(fixture("vector-code", level(7), vec![vector_code()]));
    // Each has some text for its general coding.
    let mut mixed = programs();
    mixed[1]
        .extend(corpus("text/server.log").iter().chain(&corpus("data/stock.json")).take(90_000));
    for (tuning, (_, number)) in tunings.into_iter().enumerate() {
        all.push(fixture(&format!("split-{tuning}"), level(number), mixed.clone()));
    }
    // Zeros make a block long enough for parts.
    let long = |parts: &[&[u8]]| vec![[&parts.concat()[..], &vec![0; 2 << 20]].concat()];
    let (log, skewed) = (start_of("text/server.log", 30_000), start_of("binary/skewed.bin", 9000));
    for (model, (_, number)) in tunings.into_iter().take(4).enumerate() {
        let sorted = [long(&[&log, &skewed]), long(&[&words(), &log])].concat();
        all.push(fixture(&format!("bwt-{}", 4 + model), level(number), sorted));
        let split = long(&[&today::weights(Float::Bf16, 41_000), &log]);
        all.push(fixture(&format!("split-{}", 7 + model), level(number), split));
    }
    all.push(fixture("cm-3", level(9), [every_content(), vec![rows_of_figures()]].concat()));
    all.push(fixture("split-11", level(9), mixed));
    all
}

fn path(fixture: &Fixture) -> std::path::PathBuf {
    in_crate(&format!("tests/fixtures/{}.ari", fixture.name))
}

#[test]
fn every_stored_stream_decodes() {
    for fixture in fixtures() {
        let packed = std::fs::read(path(&fixture)).unwrap();
        assert!(unpack(&packed).unwrap() == fixture.streams.concat(), "{}", fixture.name);
        assert_eq!(list(&packed).streams(), fixture.streams.len());
    }
}

#[test]
#[ignore = "writes into the source tree"]
fn write_missing_fixtures() {
    for fixture in fixtures().into_iter().filter(|fixture| !path(fixture).exists()) {
        let packed: Vec<u8> =
            fixture.streams.iter().flat_map(|data| pack(data, &fixture.options)).collect();
        assert!(unpack(&packed).unwrap() == fixture.streams.concat());
        std::fs::write(path(&fixture), packed).unwrap();
    }
}

#[test]
fn each_level_keeps_its_size_on_the_corpus() {
    let files = CORPUS.map(corpus);
    let size = |method| files.iter().map(|file| pack(file, &using(method)).len()).sum::<usize>();
    assert_eq!(
        [1, 2, 3, 4, 5, 6, 7, 8, 9].map(level).map(size),
        [133_481, 133_481, 117_677, 117_542, 117_542, 116_557, 100_603, 97_200, 93_213]
    );
    assert_eq!(
        [Method::ORDER0, Method::adaptive(0).unwrap(), Method::PPM].map(size),
        [295_231, 292_817, 164_134]
    );
}

/// Some rules act only after more runs than a small fixture has. If a better encoder changes these
/// bytes, first make sure that the old ones still decode.
#[test]
fn a_long_block_is_coded_as_it_was() {
    let data: Vec<u8> =
        draws().take(1_500_000).map(|draw| b' ' + (draw % 90).min(draw / 90 % 90) as u8).collect();
    let checksums =
        [3, 5, 6].map(|number| crc32fast::hash(&pack(&data, &using(level(number)))[30..]));
    assert_eq!(checksums, [55_673_216, 1_465_807_714, 3_559_821_743]);
}

/// As above, for the tunings with parts, which must not depend on the threads.
#[test]
fn a_block_in_parts_is_coded_as_it_was_on_any_threads() {
    let data: Vec<u8> =
        draws().take(2_200_000).map(|draw| b' ' + (draw % 30).min(draw / 30 % 30) as u8).collect();
    let checksums = [1, 3, 5, 6].map(|number| {
        let packed = pack(&data, &using(level(number)).threads(3));
        for threads in [1, 5] {
            assert!(decompress(&packed, &DecodeOptions::new().threads(threads)).unwrap() == data);
        }
        assert!(number != 5 || packed == pack(&data, &using(level(number)).threads(1)));
        crc32fast::hash(&packed[30..])
    });
    assert_eq!(checksums, [152_387_648, 996_157_980, 4_170_377_962, 3_236_923_568]);
}
