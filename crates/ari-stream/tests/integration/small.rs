//! Small files, and where the pretrained model is used.

use std::io::Write;

use ari_stream::*;

use crate::common::*;
use crate::embedded::{codecs, round_trip};

const PRETRAINED: &str = "pretrained";

/// The size without the pretrained model, which a full block does not get.
fn usual_size(data: &[u8], options: &EncodeOptions) -> usize {
    let packed = pack(data, &options.clone().block_size(data.len()));
    assert_ne!(codecs(&packed), [PRETRAINED]);
    packed.len()
}

#[test]
fn the_levels_from_3_know_text() {
    let text = corpus("text/notes.txt");
    for number in 0..=9 {
        let options = using(level(number));
        let packed = round_trip(&text, &options);
        assert_eq!(codecs(&packed) == [PRETRAINED], number >= 3);
        assert!(number < 3 || packed.len() < usual_size(&text, &options) * 4 / 5);
    }
}

#[test]
fn no_kind_of_file_loses_by_the_model() {
    let hex =
        random(1, 3000).iter().map(|byte| b"0123456789abcdef"[usize::from(byte % 16)]).collect();
    let files = CORPUS.map(corpus).into_iter().chain([hex, vec![0; 3000], b"ab".repeat(1500)]);
    for (index, file) in files.enumerate().filter(|(_, file)| file.len() >= 2000) {
        for options in [5, 9].map(level).map(using) {
            let start = &file[..2000];
            assert!(round_trip(start, &options).len() <= usual_size(start, &options), "{index}");
        }
    }
}

#[test]
fn nor_does_a_longer_text_that_it_does_not_know() {
    for len in [12_000, 40_000] {
        let bases: Vec<_> =
            random(2, len).iter().map(|byte| b"acgt"[usize::from(byte % 4)]).collect();
        let options = EncodeOptions::new();
        assert!(round_trip(&bases, &options).len() <= usual_size(&bases, &options), "{len}");
    }
}

#[test]
fn the_gain_fades_with_no_jump_in_size() {
    let (mut text, options) = (corpus("source/coders.rs.txt"), EncodeOptions::new());
    let gains = [256 << 10, (256 << 10) + 1, 500 << 10, 511 << 10, 512 << 10].map(|len| {
        text.resize(len, b' ');
        usual_size(&text, &options) - round_trip(&text, &options).len()
    });
    assert!(gains[0] > 1000 && gains[0].abs_diff(gains[1]) < 20, "{gains:?}");
    assert!(gains[2] < gains[1] && gains[3] < gains[0] / 5 && gains[4] == 0, "{gains:?}");
}

#[test]
fn only_a_first_block_that_is_not_full_gets_the_model() {
    let text = corpus("source/coders.rs.txt");
    let in_blocks = round_trip(&text, &EncodeOptions::new().block_size(8000));
    assert!(!codecs(&in_blocks).contains(&PRETRAINED));

    let mut encoder = Encoder::new(Vec::new());
    for part in text[..900].chunks(300) {
        encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
    }
    let flushed = encoder.finish().unwrap();
    assert_eq!(codecs(&flushed)[0], PRETRAINED);
    assert!(list(&flushed).blocks()[1..].iter().all(BlockInfo::is_continuation));
    assert_eq!(unpack(&flushed).unwrap(), text[..900]);
}

#[test]
fn text_gains_inside_archives_and_in_a_patch_from_an_unlike_reference() {
    let (text, options) = (corpus("text/notes.txt"), EncodeOptions::new());
    let members = [text.clone(), corpus("source/coders.rs.txt")[..3000].to_vec()];
    let tar = archives::tar(&members);
    for archive in [archives::gzip(&text, 9), archives::zip(&members, 6), archives::gzip(&tar, 6)] {
        assert!(round_trip(&archive, &options).len() < usual_size(&archive, &options) * 9 / 10);
    }

    let old = OldVersion::from_bytes(vec![0; 3000], &DecodeOptions::new()).unwrap();
    let patch = pack(&text, &options.clone().patch_from(&old));
    assert!(patch.len() < usual_size(&text, &options) * 9 / 10);
    let decoded = decompress(&patch, &DecodeOptions::new().patch_from(&old));
    assert!(decoded.unwrap() == text);
}
