//! The coders against htscodecs (Debian's libhtscodecs-dev) and constriction, in memory, on one
//! thread. Ours and theirs take turns, and the best time of each counts.

use std::hint::black_box;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

use ari_core::{Adaptive, Decoder, Encoder, Fixed, Model, RangeDecoder, RangeEncoder, Simd, lanes};
use constriction::stream::model::{
    DefaultContiguousCategoricalEntropyModel, SmallContiguousCategoricalEntropyModel,
};
use constriction::stream::{Decode, Encode, queue};

type HtsEncode = unsafe extern "C" fn(*const u8, u32, *mut u8, *mut u32, i32) -> *mut u8;
type HtsDecode = unsafe extern "C" fn(*const u8, u32, *mut u8, *mut u32) -> *mut u8;

#[link(name = "htscodecs")]
unsafe extern "C" {
    fn rans_compress_to_4x16(_: *const u8, _: u32, _: *mut u8, _: *mut u32, _: i32) -> *mut u8;
    fn rans_uncompress_to_4x16(_: *const u8, _: u32, _: *mut u8, _: *mut u32) -> *mut u8;
    fn rans_set_cpu(allowed: i32);
    fn arith_compress_to(_: *const u8, _: u32, _: *mut u8, _: *mut u32, _: i32) -> *mut u8;
    fn arith_uncompress_to(_: *const u8, _: u32, _: *mut u8, _: *mut u32) -> *mut u8;
}

const RANS_32_LANES: i32 = 4;
/// For `rans_set_cpu`: a byte of instruction sets for the encoder, and one for the decoder.
const RANS_ANY_SET: i32 = 0xffff;
const RANS_UP_TO_AVX2: i32 = 0x0303;

/// Encodes and decodes once. It may use the buffer given, which is warm.
type Coder<'a> = Box<dyn Fn(&mut Vec<u8>, &mut [u8]) -> Run + 'a>;

#[derive(Clone, Copy)]
struct Run {
    size: usize,
    encoding: Duration,
    decoding: Duration,
}

fn timed<C>(encode: impl FnOnce() -> C, decode: impl FnOnce(C) -> usize) -> Run {
    let started = Instant::now();
    let code = black_box(encode());
    let encoding = started.elapsed();
    let size = decode(code);
    Run { size, encoding, decoding: started.elapsed() - encoding }
}

fn interleaved(data: &[u8]) -> Coder<'_> {
    Box::new(|code, restored| {
        code.clear();
        timed(
            || lanes::encode(data, code).map(|()| code).unwrap(),
            |code| lanes::decode(code, restored).map(|()| code.len()).unwrap(),
        )
    })
}

fn ours<'a>(data: &'a [u8], model: impl Model + Clone + 'a) -> Coder<'a> {
    Box::new(move |_, restored| {
        let encode = || {
            let (mut model, mut encoder) = (model.clone(), RangeEncoder::new());
            for &byte in data {
                encoder.encode(&mut model, byte.into()).unwrap();
            }
            encoder.finish()
        };
        timed(encode, |code| {
            let (mut model, mut decoder) = (model.clone(), RangeDecoder::new(&code[..]));
            for byte in restored {
                *byte = decoder.decode(&mut model).unwrap() as u8;
            }
            code.len()
        })
    })
}

/// With the container around it, checksums included.
fn adaptive_codec(data: &[u8]) -> Coder<'_> {
    let options = ari_stream::EncodeOptions::new().method(ari_stream::Method::adaptive(0).unwrap());
    Box::new(move |_, restored| {
        let encode = || {
            let mut encoder = ari_stream::Encoder::with_options(Vec::new(), &options).unwrap();
            encoder.write_all(data).unwrap();
            encoder.finish().unwrap()
        };
        timed(encode, |code| {
            ari_stream::Decoder::new(&code[..]).read_exact(restored).map(|()| code.len()).unwrap()
        })
    })
}

fn htscodecs(data: &[u8], encode: HtsEncode, decode: HtsDecode, flags: i32) -> Coder<'_> {
    Box::new(move |code, restored| {
        code.resize(2 * data.len() + (1 << 20), 0);
        let (mut size, mut len, code) =
            (code.len() as u32, restored.len() as u32, code.as_mut_ptr());
        // SAFETY: each pointer comes with the length of its buffer.
        unsafe {
            let encode = || {
                (!encode(data.as_ptr(), data.len() as u32, code, &mut size, flags).is_null())
                    .then_some(size)
            };
            timed(encode, |size| {
                assert!(!decode(code, size.unwrap(), restored.as_mut_ptr(), &mut len).is_null());
                size.unwrap() as usize
            })
        }
    })
}

fn rans(data: &[u8], allowed_sets: i32) -> Coder<'_> {
    let coder = htscodecs(data, rans_compress_to_4x16, rans_uncompress_to_4x16, RANS_32_LANES);
    Box::new(move |code, restored| {
        // SAFETY: it sets a global, and there is no other thread.
        unsafe { rans_set_cpu(allowed_sets) };
        coder(code, restored)
    })
}

macro_rules! constriction {
    ($data:expr, $encoder:ty, $model:expr, $decoding_model:expr) => {{
        let (data, model, decoding_model) = ($data, $model, $decoding_model);
        Box::new(move |_: &mut Vec<u8>, restored: &mut [u8]| {
            let encode = || {
                let mut encoder = <$encoder>::new();
                encoder
                    .encode_iid_symbols(data.iter().map(|&byte| usize::from(byte)), model)
                    .unwrap();
                encoder
            };
            timed(encode, |encoder| {
                let size = encoder.num_bits() / 8;
                let mut decoder = encoder.into_decoder().unwrap();
                for byte in restored {
                    *byte = decoder.decode_symbol(decoding_model).unwrap() as u8;
                }
                size
            })
        })
    }};
}

/// Prints a row for each coder, and returns their best times.
fn compare(data: &[u8], coders: &[(&str, Coder)]) -> Vec<Run> {
    let (mut code, mut restored) = (Vec::new(), vec![0; data.len()]);
    let mut best =
        vec![Run { size: 0, encoding: Duration::MAX, decoding: Duration::MAX }; coders.len()];
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(3) {
        for ((name, coder), best) in coders.iter().zip(&mut best) {
            restored.fill(0xaa);
            let run = coder(&mut code, &mut restored);
            assert!(restored == data, "{name} did not restore the data");
            *best = Run {
                encoding: run.encoding.min(best.encoding),
                decoding: run.decoding.min(best.decoding),
                ..run
            };
        }
    }
    for ((name, _), run) in coders.iter().zip(&best) {
        let [forth, back] =
            [run.encoding, run.decoding].map(|time| data.len() as f64 / 1e6 / time.as_secs_f64());
        println!("| {name} | {} | {forth:.0} | {back:.0} |", run.size);
    }
    best
}

/// `ARI_SIMD` holds our side to one set for the whole process, so `make bench` runs this twice.
fn compare_lanes(data: &[u8]) {
    let ours = format!("ari lanes, {:?}", Simd::detect());
    let mut coders = vec![
        (ours.as_str(), interleaved(data)),
        ("htscodecs rANS, 32 lanes, as it chooses", rans(data, RANS_ANY_SET)),
    ];
    if Simd::detect() == Simd::Avx2 {
        coders.push(("htscodecs rANS, 32 lanes, held to AVX2", rans(data, RANS_UP_TO_AVX2)));
    }
    let best = compare(data, &coders);
    for ((name, _), theirs) in coders.iter().zip(&best).skip(1) {
        let forth = theirs.encoding.div_duration_f64(best[0].encoding);
        let back = theirs.decoding.div_duration_f64(best[0].decoding);
        println!("| {ours} over {name} | | {forth:.2}x | {back:.2}x |");
    }
}

fn counts(data: &[u8]) -> [u32; 256] {
    let mut counts = [0; 256];
    data.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    counts
}

fn heading(name: &str, data: &[u8]) {
    let costs = counts(data)
        .map(|count| f64::from(count) * (data.len() as f64 / f64::from(count.max(1))).log2());
    println!(
        "\n{name}: order-0 entropy {:.0} bytes, {:?}",
        costs.iter().sum::<f64>() / 8.0,
        Simd::detect()
    );
    println!("| coder | bytes | encode MB/s | decode MB/s |\n|---|--:|--:|--:|");
}

fn main() {
    let path = std::env::args().nth(1).expect("a file to code");
    let data = &std::fs::read(&path).expect("a readable file")[..];
    heading(&path, data);
    compare_lanes(data);

    let arithmetic = htscodecs(data, arith_compress_to, arith_uncompress_to, 0);
    compare(
        data,
        &[
            ("ari adaptive codec, order 0", adaptive_codec(data)),
            ("ari Adaptive", ours(data, Adaptive::new(256).unwrap())),
            ("htscodecs adaptive", arithmetic),
        ],
    );

    let weights = counts(data).map(f64::from);
    let large = DefaultContiguousCategoricalEntropyModel::from_floating_point_probabilities_fast(
        &weights, None,
    )
    .unwrap();
    let small = SmallContiguousCategoricalEntropyModel::from_floating_point_probabilities_fast(
        &weights, None,
    )
    .unwrap();
    let lookup = small.to_lookup_decoder_model();
    compare(
        data,
        &[
            ("ari Fixed", ours(data, Fixed::from_probabilities(&weights).unwrap())),
            (
                "constriction, default",
                constriction!(data, queue::DefaultRangeEncoder, &large, &large),
            ),
            (
                "constriction, 12-bit lookup",
                constriction!(data, queue::SmallRangeEncoder, &small, &lookup),
            ),
        ],
    );

    let draws = std::iter::successors(Some(1u64), |state| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
    });
    let skewed: Vec<u8> =
        draws.take(10_000_000).map(|state| u8::from((state >> 32) % 100 == 0)).collect();
    heading("10 MB drawn .99/.01", &skewed);
    compare_lanes(&skewed);
}
