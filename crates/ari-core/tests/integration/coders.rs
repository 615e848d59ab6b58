//! The coders, under seeded random models and messages.

use ari_core::*;
use fastrand::Rng;

/// The 1987 coder as the paper gives it, one doubling at a time.
fn paper_bits(code_bits: u32, model: &Fixed, message: &[usize]) -> Vec<bool> {
    let (half, quarter) = (1u64 << (code_bits - 1), 1u64 << (code_bits - 2));
    let (mut low, mut high, mut pending, mut bits) = (0, 2 * half - 1, 0, Vec::new());
    let mut write = |bit: bool, pending: &mut usize| {
        bits.push(bit);
        bits.extend(std::iter::repeat_n(!bit, std::mem::take(pending)));
    };
    for &symbol in message {
        let (span, total) = (model.span(symbol).unwrap(), u64::from(model.total()));
        let range = high - low + 1;
        high = low + range * u64::from(span.start + span.count) / total - 1;
        low += range * u64::from(span.start) / total;
        loop {
            let base = if high < half {
                write(false, &mut pending);
                0
            } else if low >= half {
                write(true, &mut pending);
                half
            } else if low >= quarter && high < 3 * quarter {
                pending += 1;
                quarter
            } else {
                break;
            };
            (low, high) = (2 * (low - base), 2 * (high - base) + 1);
        }
    }
    write(low >= quarter, &mut (pending + 1));
    bits
}

struct Case {
    model: Fixed,
    message: Vec<usize>,
}

impl Case {
    fn random(rng: &mut Rng, max_total: u32) -> Self {
        let symbols = rng.u32(1..=max_total.min(40));
        let mut count = || (rng.u32(1..=max_total / symbols) >> rng.u32(..20)).max(1);
        let counts: Vec<u32> = (0..symbols).map(|_| count()).collect();
        let message = (0..rng.usize(..400)).map(|_| rng.usize(..counts.len())).collect();
        Self { model: Fixed::from_counts(&counts).unwrap(), message }
    }

    /// Drains at random moments, which must not change the code.
    fn encode(&self, mut encoder: impl Encoder, rng: &mut Rng) -> Vec<u8> {
        let mut code = Vec::new();
        for &symbol in &self.message {
            encoder.encode(&mut &self.model, symbol).unwrap();
            if rng.u8(..8) == 0 {
                code.extend(encoder.drain());
            }
        }
        code.extend(encoder.finish());
        code
    }

    fn decode(&self, mut decoder: impl Decoder) -> Result<Vec<usize>, Error> {
        let symbols = self.message.iter().map(|_| decoder.decode(&mut &self.model));
        let message = symbols.collect::<Result<_, _>>()?;
        decoder.finish().map(|()| message)
    }

    fn information_bits(&self) -> f64 {
        let share = |symbol| f64::from(self.model.span(symbol).unwrap().count);
        self.message
            .iter()
            .map(|&symbol| (f64::from(self.model.total()) / share(symbol)).log2())
            .sum()
    }
}

#[test]
fn the_bit_coder_matches_the_paper_at_every_precision() {
    let mut rng = Rng::with_seed(1);
    for round in 0..3000 {
        let code_bits = 3 + round % 30;
        let precision = Precision::new(code_bits, code_bits - 2).unwrap();
        let case = Case::random(&mut rng, precision.max_total());
        let code = case.encode(BitEncoder::new(precision), &mut rng);
        let pack = |bits: &[bool]| {
            (0..8).fold(0, |byte, at| byte << 1 | u8::from(bits.get(at) == Some(&true)))
        };
        let expected: Vec<u8> =
            paper_bits(code_bits, &case.model, &case.message).chunks(8).map(pack).collect();
        assert_eq!(code, expected, "{precision:?}");
        assert_eq!(case.decode(BitDecoder::new(&code[..], precision)).as_ref(), Ok(&case.message));
        let longer = [&code[..], &[0]].concat();
        assert_eq!(case.decode(BitDecoder::new(&longer[..], precision)), Err(Error::TrailingData));
    }
}

#[test]
fn long_runs_of_pending_bits_come_out_right() {
    let model = Fixed::from_counts(&[1, 2, 1]).unwrap();
    for last in [0, 2] {
        let case = Case { model: model.clone(), message: [vec![1; 1000], vec![last]].concat() };
        let code = case.encode(BitEncoder::new(Precision::CACM87), &mut Rng::with_seed(1));
        assert_eq!(code.len(), 126);
        assert_eq!(case.decode(BitDecoder::new(&code[..], Precision::CACM87)), Ok(case.message));
    }
}

#[test]
fn the_range_coder_stays_within_two_bytes_of_the_information() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..3000 {
        let case = Case::random(&mut rng, 1 << 24);
        let code = case.encode(RangeEncoder::new(), &mut rng);
        assert!(code.len() as f64 <= case.information_bits() / 8.0 + 2.0);
        let mut trickle = ReadSource::new(std::io::BufReader::with_capacity(5, &code[..]));
        assert_eq!(case.decode(RangeDecoder::new(&mut trickle)).as_ref(), Ok(&case.message));
        let longer = [&code[..], &[0xff]].concat();
        assert_eq!(case.decode(RangeDecoder::new(&longer[..])), Err(Error::TrailingData));
    }
}

#[test]
fn a_carry_crosses_many_bytes_but_none_that_were_drained() {
    // Decoding 0x80 00 00.. gives a message whose interval straddles that point to the last.
    let model = Fixed::from_counts(&[3, 5, 8 << 20, 7 << 20]).unwrap();
    let point = [&[0x80][..], &[0; 200]].concat();
    let mut decoder = RangeDecoder::new(&point[..]);
    let message = (0..1000).map(|_| decoder.decode(&mut &model).unwrap()).collect();
    let case = Case { model, message };
    let code = case.encode(RangeEncoder::new(), &mut Rng::with_seed(3));
    assert_eq!(case.decode(RangeDecoder::new(&code[..])), Ok(case.message));
}

#[test]
fn skewed_sources_cost_far_less_than_a_bit_a_symbol() {
    for (counts, rare, most_bits) in [([99, 1], 10, 83), ([999, 1], 1, 13)] {
        let mut model = Fixed::from_counts(&counts).unwrap();
        let mut encoder = BitEncoder::new(Precision::FULL);
        for index in 0..1000 {
            encoder.encode(&mut model, usize::from(index % (1000 / rare) == 7)).unwrap();
        }
        assert!(encoder.bit_len() <= most_bits, "{} bits", encoder.bit_len());
    }
}

#[test]
fn the_binary_coder_takes_the_most_extreme_probabilities() {
    let mut rng = Rng::with_seed(4);
    let mut chance = || [0, 1, u16::MAX, rng.u16(..)][rng.usize(..4)];
    let bits: Vec<_> =
        (0..20_000).map(|_| (chance() % 2 == 0, Probability::from_65536ths(chance()))).collect();
    let mut encoder = BinaryEncoder::new();
    bits.iter().for_each(|&(bit, one)| encoder.encode(bit, one));
    let code = encoder.finish();
    let mut decoder = BinaryDecoder::new(&code[..]);
    assert!(bits.iter().all(|&(bit, one)| decoder.decode(one) == bit));
    assert_eq!(decoder.finish(), Ok(()));
}

#[test]
fn an_end_symbol_ends_the_message_and_a_cut_one_is_an_error() {
    let mut model = Adaptive::new(1000).unwrap();
    let fresh = model.clone();
    let mut encoder = RangeEncoder::new();
    [5, 998, 5, 0, 999].into_iter().for_each(|symbol| encoder.encode(&mut model, symbol).unwrap());
    let read = |code: &[u8]| -> Result<Vec<_>, _> {
        RangeDecoder::new(code).decode_until(&mut fresh.clone(), 999).collect()
    };
    assert_eq!(read(&encoder.finish()), Ok(vec![5, 998, 5, 0]));
    assert_eq!(read(&[]), Err(Error::Truncated));
}

#[test]
fn misuse_is_an_error() {
    let span = |start, count| Span { start, count };
    let mut range = RangeEncoder::new();
    assert_eq!(range.encode_span(span(0, 0), 5), Err(Error::ZeroCount));
    assert_eq!(range.encode_span(span(3, 3), 5), Err(Error::InconsistentModel));
    let too_large = Error::TotalTooLarge { total: 1 << 31, limit: 1 << 30 };
    assert_eq!(range.encode_span(span(0, 1), 1 << 31), Err(too_large));
    let mut model = Fixed::from_counts(&[1 << 14, 0]).unwrap();
    assert_eq!(range.encode(&mut model, 1), Err(Error::ZeroCount));
    assert_eq!(range.encode(&mut model, 2), Err(Error::UnknownSymbol { symbol: 2 }));

    let too_large = Error::TotalTooLarge { total: 1 << 14, limit: 16_383 };
    assert_eq!(BitEncoder::new(Precision::CACM87).encode(&mut model, 0), Err(too_large));
    assert_eq!(BitDecoder::new(&[0][..], Precision::CACM87).decode(&mut model), Err(too_large));
    for (code_bits, count_bits) in [(16, 15), (33, 14), (1, 1), (8, 0)] {
        let unsafe_pair = Error::UnsafePrecision { code_bits, count_bits };
        assert_eq!(Precision::new(code_bits, count_bits), Err(unsafe_pair));
    }
}

#[test]
fn the_lanes_come_close_to_the_entropy_of_a_skewed_source() {
    let mut rng = Rng::with_seed(5);
    for rare in [0.01, 0.0001] {
        let data: Vec<u8> = (0..4_000_000).map(|_| u8::from(rng.f64() < rare)).collect();
        let ones = data.iter().filter(|&&byte| byte == 1).count() as f64 / data.len() as f64;
        let entropy = -(ones * ones.log2() + (1.0 - ones) * (1.0 - ones).log2()) * 500_000.0;
        let (mut code, mut restored) = (Vec::new(), vec![0; data.len()]);
        lanes::encode(&data, &mut code).unwrap();
        assert!((code.len() as f64) < entropy * 1.025 + 80.0, "{} for {entropy}", code.len());
        lanes::decode(&code, &mut restored).unwrap();
        assert!(restored == data);
    }
}
