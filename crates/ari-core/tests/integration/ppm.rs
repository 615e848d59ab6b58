//! The PPM model, through its public API.

use ari_core::{
    BitDecoder, BitEncoder, Decoder, Encoder, Error, Ppm, Precision, RangeDecoder, RangeEncoder,
};
use fastrand::Rng;

pub const TINY: usize = 256 << 10;
pub const AMPLE: usize = 64 << 20;

pub fn encode(mut encoder: impl Encoder, order: u32, memory: usize, message: &[u8]) -> Vec<u8> {
    let mut model = Ppm::new(order, memory).unwrap();
    for &byte in message {
        model.encode(&mut encoder, byte).unwrap();
    }
    encoder.finish()
}

fn decode(
    mut decoder: impl Decoder,
    order: u32,
    memory: usize,
    len: usize,
) -> Result<Vec<u8>, Error> {
    let mut model = Ppm::new(order, memory)?;
    let message = (0..len).map(|_| model.decode(&mut decoder)).collect::<Result<_, _>>()?;
    decoder.finish()?;
    Ok(message)
}

/// Checks both coders, and returns the range coder's size.
fn round_trip(order: u32, memory: usize, message: &[u8]) -> usize {
    let code = encode(BitEncoder::new(Precision::FULL), order, memory, message);
    let decoded = decode(BitDecoder::new(&code[..], Precision::FULL), order, memory, message.len());
    assert!(decoded.unwrap() == message, "bit coder, order {order}");

    let code = encode(RangeEncoder::new(), order, memory, message);
    let decoded = decode(RangeDecoder::new(&code[..]), order, memory, message.len());
    assert!(decoded.unwrap() == message, "range coder, order {order}");
    code.len()
}

/// Marsaglia's xorshift, so that the pinned codes do not depend on another crate's version.
fn numbers(mut state: u64) -> impl Iterator<Item = usize> {
    std::iter::repeat_with(move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 40) as usize
    })
}

pub fn noise(seed: u64, alphabet: usize, len: usize) -> Vec<u8> {
    numbers(seed).map(|number| (number % alphabet) as u8).take(len).collect()
}

pub fn prose(len: usize) -> Vec<u8> {
    let words: Vec<&str> = "a model says how likely each symbol is, and the coder turns that into \
        bits. Neither knows how the other works."
        .split_inclusive(' ')
        .collect();
    numbers(1987).flat_map(|number| words[number % words.len()].bytes()).take(len).collect()
}

pub fn mixture() -> Vec<u8> {
    [prose(8000), vec![7; 2000], noise(1, 256, 3000), noise(2, 2, 3000), prose(2000)].concat()
}

#[test]
fn every_order_round_trips() {
    let message = mixture();
    for order in 1..=Ppm::MAX_ORDER {
        assert!(round_trip(order, AMPLE, &message) < message.len() / 2);
    }
}

#[test]
fn short_messages_round_trip() {
    let mut rng = Rng::with_seed(3);
    for len in 0..200 {
        let alphabet = rng.u8(..5);
        let message: Vec<u8> = (0..len).map(|_| rng.u8(..=alphabet)).collect();
        round_trip(rng.u32(1..=Ppm::MAX_ORDER), TINY, &message);
    }
}

#[test]
fn a_full_model_restarts_and_forgets() {
    let twice = noise(4, 256, 40_000).repeat(2);
    for order in [2, Ppm::DEFAULT_ORDER, Ppm::MAX_ORDER] {
        assert!(round_trip(order, TINY, &twice) > 75_000);
    }
    assert!(round_trip(Ppm::DEFAULT_ORDER, AMPLE, &twice) < 50_000);
}

#[test]
fn every_order_round_trips_through_restarts() {
    let message = [noise(5, 256, 15_000), noise(6, 3, 10_000), mixture()].concat();
    for order in 1..=Ppm::MAX_ORDER {
        round_trip(order, TINY, &message);
    }
}

#[test]
fn a_long_run_takes_no_memory() {
    let message = [prose(300), vec![0; 1 << 20], (0..=255).collect(), prose(300)].concat();
    let code = |memory| encode(RangeEncoder::new(), Ppm::DEFAULT_ORDER, memory, &message);
    assert_eq!(code(TINY), code(AMPLE), "the small model restarted");
    assert!(round_trip(Ppm::DEFAULT_ORDER, TINY, &message) < 700);
}

#[test]
fn higher_orders_pay_on_repetitive_data() {
    let message = noise(7, 4, 5000).repeat(10);
    let [low, middle, high] = [4, 6, 16].map(|order| round_trip(order, AMPLE, &message));
    assert!(low > middle && middle > 2 * high, "{low}, {middle}, {high}");
}

#[test]
fn random_bytes_barely_grow() {
    // At order 1 this fills contexts with all 256 bytes.
    for order in [1, Ppm::DEFAULT_ORDER] {
        assert!(round_trip(order, AMPLE, &noise(8, 256, 300_000)) < 309_000);
    }
}

#[test]
fn garbage_ends_in_an_error() {
    let mut rng = Rng::with_seed(10);
    for round in 0..96 {
        let order = round % Ppm::MAX_ORDER + 1;
        let garbage = match round / Ppm::MAX_ORDER {
            0 => vec![0; 8],
            1 => vec![0xff; 2000],
            _ => (0..rng.usize(..2000)).map(|_| rng.u8(..)).collect(),
        };
        let range = decode(RangeDecoder::new(&garbage[..]), order, TINY, 100_000);
        let bit = decode(BitDecoder::new(&garbage[..], Precision::FULL), order, TINY, 100_000);
        for error in [range.unwrap_err(), bit.unwrap_err()] {
            assert!(matches!(error, Error::Truncated | Error::Corrupt | Error::TrailingData));
        }
    }
}

#[test]
fn a_cut_code_is_truncated() {
    let message = prose(5000);
    let code = encode(RangeEncoder::new(), 4, TINY, &message);
    let decoder = RangeDecoder::new(&code[..code.len() / 2]);
    assert_eq!(decode(decoder, 4, TINY, message.len()), Err(Error::Truncated));
}

#[test]
fn settings_out_of_range_are_refused() {
    for order in [0, 17, u32::MAX] {
        let expected =
            Error::OutOfRange { name: "the order", value: order.into(), min: 1, max: 16 };
        assert_eq!(Ppm::new(order, AMPLE).unwrap_err(), expected);
    }
    for memory in [0, TINY - 1, (1 << 31) + 1] {
        let (value, min, max) = (memory as u64, TINY as u64, 1 << 31);
        let expected = Error::OutOfRange { name: "the memory", value, min, max };
        assert_eq!(Ppm::new(6, memory).unwrap_err(), expected);
    }
}

#[test]
fn the_coder_needs_17_count_bits() {
    let mut narrow = BitEncoder::new(Precision::new(18, 16).unwrap());
    let refusal = Ppm::new(6, TINY).unwrap().encode(&mut narrow, b'a');
    assert_eq!(refusal, Err(Error::TotalTooLarge { total: 1 << 16, limit: (1 << 16) - 1 }));

    let (precision, message) = (Precision::new(19, 17).unwrap(), noise(11, 256, 50_000));
    let code = encode(BitEncoder::new(precision), 1, AMPLE, &message);
    assert!(decode(BitDecoder::new(&code[..], precision), 1, AMPLE, message.len()) == Ok(message));
}
