//! The classic formats against what the original programs write.

use ari_stream::Error;
use ari_stream::classic::{self, Format, Precision};

use crate::common::*;

pub fn formats() -> [Format; 4] {
    [
        Format::Nelson(Precision::CACM87),
        Format::Nelson(Precision::new(17, 15).unwrap()),
        Format::Cacm87,
        Format::Cacm87Fixed,
    ]
}

pub fn compress(format: Format, data: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    classic::compress(format, data, &mut packed, None).unwrap();
    packed
}

pub fn decompress(format: Format, packed: &[u8]) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    classic::decompress(format, packed, &mut data, None).map(|()| data)
}

#[test]
fn the_trace_is_the_one_in_nelsons_article() {
    let (mut packed, mut forth, mut back) = (Vec::new(), Vec::new(), Vec::new());
    classic::compress(formats()[1], &b"//\r\n//  BWT.CPP"[..], &mut packed, Some(&mut forth))
        .unwrap();
    classic::decompress(formats()[1], &packed[..], Vec::new(), Some(&mut back)).unwrap();
    let [forth, back] = [forth, back].map(|trace| String::from_utf8(trace).unwrap());
    assert!(forth.starts_with(
        "0x2f(/) 0x0 0x1ffff => 0x5da2 0x5f9f\n0x2f(/) 0xd100 0x1cfff => 0xff74 0x1016d\n0x0d 0xba00 0x1b6ff => 0xc6b2 0xc7ab\n"
    ));
    assert!(forth.ends_with(
        "0x50(P) 0x5600 0x156ff => 0xac4c 0xae31\n0x100 0x2600 0x118ff => 0x1181b 0x118ff\n"
    ));
    assert_eq!(back, forth.replace(" => 0x1181b 0x118ff", ""));
}

#[test]
fn lengths_around_the_buffer_round_trip() {
    let data = CORPUS.map(corpus).concat();
    for format in formats()
        .into_iter()
        .chain([Format::Nelson(Precision::FULL), Format::Nelson(Precision::new(11, 9).unwrap())])
    {
        for len in (0..=300).chain([65_535, 65_536, 65_537, data.len()]) {
            assert!(decompress(format, &compress(format, &data[..len])).unwrap() == data[..len]);
        }
    }
}

#[test]
fn a_stream_of_the_wrong_length_is_an_error() {
    for format in formats() {
        let packed = compress(format, &corpus("text/notes.txt")[..400]);
        assert!(
            (0..packed.len()).all(|len| decompress(format, &packed[..len]).is_err()),
            "{format:?}"
        );
        let longer = [&packed[..], &[0]].concat();
        assert!(
            matches!(decompress(format, &longer), Err(Error::TrailingData { position }) if position == packed.len() as u64)
        );
    }
}
