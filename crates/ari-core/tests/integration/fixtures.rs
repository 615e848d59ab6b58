//! Equal parameters give equal bytes, on every machine and in every release.
//!
//! The files in `tests/fixtures/batch` never change. One that is missing is written, and its test fails.

use std::path::Path;

use ari_core::batch::{Batch, Categorical, Family, Quantized, Tables};
use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder};

/// Numbers below `limit` that depend on no library.
fn numbers(seed: u64, count: usize, limit: u64) -> impl Iterator<Item = u64> {
    let next = |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    std::iter::successors(Some(seed), next)
        .skip(2)
        .take(count)
        .map(move |state| (state >> 24) % limit)
}

fn symbols(count: usize, limit: usize) -> Vec<i32> {
    numbers(1, count, limit as u64).map(|symbol| symbol as i32).collect()
}

fn check(name: &str, model: &impl Batch, symbols: &[i32]) {
    let mut encoder = RangeEncoder::new();
    encoder.encode_batch(model, symbols).unwrap();
    let code = encoder.finish();
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/batch/{name}.bin"));
    let Ok(stored) = std::fs::read(&path) else {
        std::fs::write(&path, code).unwrap();
        panic!("{name} was missing, and has been written");
    };
    assert!(code == stored, "{name} is coded differently");

    let (mut decoder, mut decoded) = (RangeDecoder::new(&stored[..]), vec![0; symbols.len()]);
    decoder.decode_batch(model, &mut decoded).unwrap();
    decoder.finish().unwrap();
    assert_eq!(decoded, symbols, "{name}");
}

#[test]
fn stored_quantized_families() {
    let families = [
        ("gaussian", Family::Gaussian),
        ("laplace", Family::Laplace),
        ("logistic", Family::Logistic),
    ];
    for (name, family) in families {
        for (size, count) in [(400, 2000), (3_000_000, 200)] {
            let symbols = symbols(count, size);
            let scales: Vec<f64> =
                numbers(2, count, size as u64).map(|n| (n + 1) as f64 / 19.0).collect();
            // Out to 20 scales on either side.
            let distances = numbers(3, count, 4001).map(|n| n as f64 / 100.0 - 20.0);
            let means: Vec<f64> = (symbols.iter().zip(&scales).zip(distances))
                .map(|((&symbol, scale), distance)| f64::from(symbol) + scale * distance)
                .collect();
            let model = Quantized::new(family, -3..=size as i32 - 1, &means, &scales).unwrap();
            check(&format!("{name}-{size}"), &model, &symbols);
        }
    }
}

#[test]
fn stored_categorical_rows() {
    for (size, count) in [(5, 300), (256, 200), (50_257, 12), (262_144, 4)] {
        let symbols = symbols(count, size);
        let logits: Vec<f64> =
            numbers(4, size * count, 1 << 30).map(|n| n as f64 / 9e7 - 5.0).collect();
        check(
            &format!("logits-{size}"),
            &Categorical::from_logits(&logits, size).unwrap(),
            &symbols,
        );
        let weights: Vec<f32> = logits.iter().map(|logit| (logit * logit) as f32).collect();
        let model = Categorical::from_probabilities(&weights, size).unwrap();
        check(&format!("probabilities-{size}"), &model, &symbols);
    }
}

#[test]
fn stored_rows_beyond_the_range_of_f32() {
    let weights = numbers(5, 40 * 100, 1000).enumerate();
    let weights: Vec<f64> =
        weights.map(|(at, n)| n as f64 * [1e-200, 1e200][at / 40 % 2]).collect();
    check("extreme", &Categorical::from_probabilities(&weights, 40).unwrap(), &symbols(100, 40));
}

#[test]
fn stored_tables() {
    let tables = [2, 1000, 1 << 38].map(|limit| -> Vec<u64> {
        let counts: Vec<u64> = numbers(6, 50, limit).collect();
        (0..=counts.len()).map(|symbol| counts[..symbol].iter().sum()).collect()
    });
    let indexes: Vec<i32> = (0..300).map(|index| index % 3).collect();
    let tables = tables.each_ref().map(Vec::as_slice);
    check("tables", &Tables::new(&tables, &indexes).unwrap(), &symbols(300, 50));
}
