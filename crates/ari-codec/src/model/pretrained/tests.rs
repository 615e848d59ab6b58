use super::*;
use crate::NoProgress;

const NOTES: &[u8] = include_bytes!("../../../../../corpus/text/notes.txt");

#[test]
fn any_bytes_round_trip_and_any_code_is_safe() {
    let mut rng = fastrand::Rng::with_seed(1);
    for tuning in [LIGHT, FULL].repeat(40) {
        let alphabets: [&[u8]; 4] = [b"\xff\0", b"([{<>}])\n ", b"aB\xc3\xa9=", b"(((a"];
        let (alphabet, len) = (alphabets[rng.usize(..4)], 1 << rng.u32(..11));
        let text: Vec<u8> = (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
        let (mut code, mut decoded) = (encode(tuning, &text, &NoProgress).unwrap(), vec![0; len]);
        decode(tuning, &code, &mut decoded, &NoProgress).unwrap();
        assert_eq!(decoded, text);
        code.resize(len, 0);
        rng.fill(&mut code);
        assert!(decode(tuning, &code, &mut decoded, &NoProgress).is_err() || decoded != text);
    }
}

/// The checksum changes if the trainer would no longer give the weights that are built in.
#[test]
fn training_learns_and_gives_the_same_weights_everywhere() {
    let samples: Vec<&[u8]> = NOTES[..2000].chunks(250).cycle().take(64).collect();
    let (untrained, trained) = (train::train(&[]).unwrap(), train::train(&samples).unwrap());
    let size = |weights| {
        text::encode::<LIGHT>(weights, &mut NoObserver, &NOTES[2000..], &NoProgress).unwrap().len()
    };
    assert!(size(&trained) < size(&untrained) * 9 / 10);
    let checksum = crate::model::common::hashing::hash_bytes(bytemuck::bytes_of(&*trained));
    assert_eq!(checksum, 0xa9fa_3a36_58a7_0011);
}
