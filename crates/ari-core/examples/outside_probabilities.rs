//! Coding with probabilities that come from elsewhere at each step, as from a neural network.
//!
//! Both sides must compute exactly the same numbers: one differing bit derails the decoder.

use ari_core::batch::{Categorical, Error};
use ari_core::{Decoder, Encoder, RangeDecoder, RangeEncoder};

const TOKENS: i32 = 1000;

/// Stands in for the network: it expects the last step to be repeated.
fn predict(history: &[i32]) -> Vec<f32> {
    let expected = match history {
        [.., before, last] => 2 * last - before,
        _ => 0,
    };
    (0..TOKENS).map(|token| 1.0 / (1 + token.abs_diff(expected).pow(2)) as f32).collect()
}

fn main() -> Result<(), Error> {
    let message: Vec<i32> = (0..200).map(|step| step * step / 50).collect();

    let mut encoder = RangeEncoder::new();
    for (done, &token) in message.iter().enumerate() {
        let row = predict(&message[..done]);
        encoder.encode_batch(&Categorical::from_probabilities(&row, row.len())?, &[token])?;
    }
    let code = encoder.finish();

    let (mut decoder, mut decoded) = (RangeDecoder::new(&code[..]), Vec::new());
    while decoded.len() < message.len() {
        let (row, mut token) = (predict(&decoded), [0]);
        decoder.decode_batch(&Categorical::from_probabilities(&row, row.len())?, &mut token)?;
        decoded.extend(token);
    }
    assert_eq!(decoded, message);
    println!("{} tokens in {} bytes", message.len(), code.len());
    Ok(decoder.finish()?)
}
