//! The built-in models keep the promises of the `Model` trait.

use ari_core::*;
use fastrand::Rng;

/// The spans tile the total, and `find` agrees with `span` at both ends of each.
fn assert_consistent(model: &impl Model) {
    let all = (0..).map_while(|symbol| Some(Found { symbol, span: model.span(symbol)? }));
    let mut all: Vec<Found> = all.filter(|found| found.span.count > 0).collect();
    all.sort_by_key(|found| found.span.start);
    let mut next = 0;
    for found in all {
        assert_eq!(found.span.start, next);
        next += found.span.count;
        assert_eq!([model.find(found.span.start), model.find(next - 1)], [Some(found); 2]);
    }
    assert_eq!((model.total(), model.find(next)), (next, None));
}

fn assert_stays_consistent(mut model: impl Model, symbols: usize, limit: u32) {
    let mut rng = Rng::with_seed(symbols as u64);
    for step in 0..40_000 {
        model.update(rng.usize(..symbols).min(rng.usize(..symbols)));
        assert!(model.total() <= limit);
        if step % 4999 == 0 {
            assert_consistent(&model);
        }
    }
}

#[test]
fn adaptive_models_of_any_size_stay_consistent() {
    for symbols in [1, 2, 17, 18, 256, 289, 290, 5000] {
        for when_full in [WhenFull::Halve, WhenFull::Freeze] {
            let adaptation = Adaptation { increment: 24, limit: 20_000, when_full };
            let model = Adaptive::with_adaptation(symbols, adaptation).unwrap();
            assert_stays_consistent(model, symbols, 20_000);
        }
    }
    assert_stays_consistent(OrderK::new(2, Adaptive::new(7).unwrap()).unwrap(), 7, 65_535);
}

#[test]
fn the_classic_models_stay_consistent() {
    assert_stays_consistent(classic::Nelson::new(Precision::CACM87).unwrap(), 256, 16_383);
    assert_stays_consistent(classic::Cacm87::new(), 256, 16_383);
    assert_stays_consistent(classic::Cacm87Fixed::new(), 256, 8000);
}

#[test]
fn each_order_sees_that_much_history() {
    // Each symbol is the sum of the two before it.
    let message = std::iter::successors(Some([1, 1]), |&[a, b]| Some([b, (a + b) % 10]));
    let sizes = [0, 1, 2].map(|order| {
        let mut model = OrderK::new(order, Adaptive::new(10).unwrap()).unwrap();
        let mut encoder = RangeEncoder::new();
        message
            .clone()
            .take(6000)
            .for_each(|[symbol, _]| encoder.encode(&mut model, symbol).unwrap());
        encoder.finish().len()
    });
    assert!(sizes[0] > sizes[1] && sizes[1] > 20 * sizes[2], "{sizes:?}");
}

#[test]
fn fixed_models_survive_scaling_and_storing() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..300 {
        let mut counts: Vec<u32> =
            (0..rng.usize(1..600)).map(|_| rng.u32(..1 << 20) >> rng.u32(..26)).collect();
        counts[0] += 1;
        let model = Fixed::from_counts(&counts).unwrap();
        let scaled = model.scaled_to(1024).unwrap();
        assert_eq!(scaled.total(), 1024);
        assert!(scaled.counts().zip(counts).all(|(new, old)| (new == 0) == (old == 0)));
        for model in [model, scaled] {
            assert_consistent(&model);
            let stored = [model.to_bytes(), b"rest".to_vec()].concat();
            let mut rest = &stored[..];
            assert_eq!(Fixed::from_bytes(&mut rest), Ok(model));
            assert_eq!(rest, b"rest");
        }
    }
}

#[test]
fn probabilities_become_counts_that_can_all_be_coded() {
    let model = Fixed::from_probabilities(&[0.75f32, 0.0, 0.25]).unwrap();
    assert_eq!(model.counts().collect::<Vec<_>>(), [12_582_910, 1, 4_194_305]);
    assert_eq!(
        Fixed::from_probabilities(&[0.5, f64::NAN]),
        Err(Error::BadProbability { symbol: 1 })
    );
    assert_eq!(Fixed::from_probabilities(&[0.0, 0.0]), Err(Error::ZeroCount));
}

#[test]
fn impossible_models_are_refused() {
    assert_eq!(Fixed::from_counts(&[0, 0]), Err(Error::ZeroCount));
    let too_large = Error::TotalTooLarge { total: 1 << 32, limit: 1 << 30 };
    assert_eq!(Fixed::from_counts(&[1 << 31; 2]), Err(too_large));
    let adaptation = Adaptation { increment: 1, limit: 200, when_full: WhenFull::Halve };
    let too_small = Error::OutOfRange { name: "the limit", value: 200, min: 258, max: 1 << 30 };
    assert_eq!(Adaptive::with_adaptation(256, adaptation).unwrap_err(), too_small);
    assert!(Adaptive::new(0).is_err());
    assert!(OrderK::new(4, Adaptive::new(256).unwrap()).is_err());
}
