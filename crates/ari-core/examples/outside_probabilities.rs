//! Coding with probabilities that come from elsewhere at each step, as from a neural network.
//!
//! Both sides must compute exactly the same numbers: one differing bit derails the decoder.

use ari_core::{Decoder, Encoder, Error, Fixed, RangeDecoder, RangeEncoder};

const TOKENS: usize = 1000;

/// Stands in for the network: it expects the last step to be repeated.
fn predict(history: &[usize]) -> Vec<f32> {
    let expected = match history {
        [.., before, last] => (2 * last).saturating_sub(*before),
        _ => 0,
    };
    (0..TOKENS).map(|token| 1.0 / (1 + token.abs_diff(expected).pow(2)) as f32).collect()
}

fn main() -> Result<(), Error> {
    let message: Vec<usize> = (0..200).map(|step| step * step / 50).collect();

    let mut encoder = RangeEncoder::new();
    for (done, &token) in message.iter().enumerate() {
        encoder.encode(&mut Fixed::from_probabilities(&predict(&message[..done]))?, token)?;
    }
    let code = encoder.finish();

    let (mut decoder, mut decoded) = (RangeDecoder::new(&code[..]), Vec::new());
    while decoded.len() < message.len() {
        decoded.push(decoder.decode(&mut Fixed::from_probabilities(&predict(&decoded))?)?);
    }
    assert_eq!(decoded, message);
    println!("{} tokens in {} bytes", message.len(), code.len());
    decoder.finish()
}
