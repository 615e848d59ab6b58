//! Priors: training, their files, bare messages, and streams that name one.

use std::io::{Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ari_stream::{
    Damage, DecodeOptions, EncodeOptions, Error, Prior, SeekableDecoder, Trainer, decompress,
    recover,
};

use crate::common::*;

const NO_LIMIT: usize = usize::MAX;

pub fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(in_crate("tests/fixtures/v1.1/priors").join(name)).unwrap()
}

/// `log` has learned the first 800 lines of the server's log.
pub fn stored(name: &str) -> Prior {
    Prior::from_bytes(&fixture(&format!("{name}.prior"))).unwrap()
}

pub fn smallest(samples: &[&[u8]]) -> Prior {
    let mut trainer = Trainer::new().max_size(Prior::MIN_SIZE).unwrap();
    samples.iter().for_each(|sample| trainer.add(sample));
    trainer.finish().unwrap().prior
}

pub fn with(prior: &Prior) -> DecodeOptions {
    DecodeOptions::new().prior(prior)
}

#[test]
fn unseen_lines_shrink_with_or_without_newlines_and_together() {
    let (log, prior) = (corpus("text/server.log"), stored("log"));
    let (samples, unseen) = (&lines(&log)[..800], &lines(&log)[800..]);
    let size = |message: &[u8]| prior.compress(message).unwrap().len();
    let whole = unseen.concat();
    let apart: usize = unseen.iter().map(|line| size(line)).sum();
    let trimmed: usize = unseen.iter().map(|line| size(line.trim_ascii_end())).sum();
    assert!(size(&whole) < trimmed && trimmed < apart && apart < whole.len() / 5, "{apart}");
    let bare: Vec<_> = samples.iter().map(|line| line.trim_ascii_end()).collect();
    assert_eq!(smallest(&bare).id(), smallest(samples).id());
}

#[test]
fn a_prior_beats_the_built_in_model_on_messages_of_its_kind() {
    let (log, prior) = (corpus("text/server.log"), stored("log"));
    for count in [1, 10] {
        for message in lines(&log)[800..].chunks_exact(count).take(10).map(<[_]>::concat) {
            for options in [5, 9].map(level).map(using) {
                let built_in = pack(&message, &options);
                assert_eq!(list(&built_in).blocks()[0].codec(), "pretrained");
                assert!(pack(&message, &options.prior(&prior)).len() < built_in.len() * 4 / 5);
            }
        }
    }
}

#[test]
fn threads_share_a_prior_and_decode_in_any_order() {
    let (log, prior) = (corpus("text/server.log"), stored("log"));
    let coded: Vec<_> = lines(&log).into_iter().map(|l| (l, prior.compress(l).unwrap())).collect();
    std::thread::scope(|scope| {
        for part in coded.chunks(300) {
            scope.spawn(|| {
                for (line, code) in part.iter().rev() {
                    assert_eq!(prior.decompress(code, 1000).unwrap(), *line);
                }
            });
        }
    });
}

#[test]
fn any_samples_make_a_prior_that_codes_any_message() {
    let noise = random(2, 40_000);
    let sets: [&[&[u8]]; 5] =
        [&[b"a"], &[b"\n", b""], &[b"a\nb"], &[&noise], &[&b"same"[..]; 3000]];
    for samples in sets {
        let prior = Prior::from_bytes(&Prior::train(samples).unwrap().to_bytes()).unwrap();
        for message in
            [&b""[..], b"\n", b"\n\n", b"\xff", b"sane\nsame\n", &[0; 5000], &noise[..999]]
        {
            let code = prior.compress(message).unwrap();
            assert!(code.len() <= message.len() + 1);
            assert_eq!(prior.decompress(&code, message.len()).unwrap(), message);
            let Some(limit) = message.len().checked_sub(1) else { continue };
            assert!(matches!(prior.decompress(&code, limit), Err(Error::OutputLimit { .. })));
        }
    }
    assert!(matches!(Prior::train([b""; 2]), Err(Error::NoSamples)));
    assert!(matches!(Trainer::new().max_size(1000), Err(Error::OutOfRange { .. })));
}

#[test]
fn training_reports_its_progress_and_can_be_cancelled() {
    let percent = Arc::new(AtomicU64::new(0));
    let counted = percent.clone();
    let mut trainer =
        Trainer::new().on_progress(move |step| _ = counted.fetch_add(step, Ordering::Relaxed));
    (0..320).for_each(|number| trainer.add(format!("sample {number:03}").as_bytes()));
    let trained = trainer.finish().unwrap();
    assert_eq!(percent.load(Ordering::Relaxed), 100);
    assert_eq!(
        [trained.samples, trained.used, trained.held_out, trained.held_out_original],
        [320, 320, 10, 100]
    );

    let mut trainer = Trainer::new().cancel_if(|| true);
    trainer.add(b"sample");
    assert!(matches!(trainer.finish(), Err(Error::Cancelled)));
}

#[test]
fn a_bad_file_is_refused_by_its_cause() {
    let file = fixture("log.prior");
    for other in [&b""[..], b"text", &fixture("log.ari")] {
        assert!(matches!(Prior::from_bytes(other), Err(Error::NotPrior)));
    }
    let mut later = file.clone();
    later[3] = 2;
    for damaged in
        [&file[..3], &file[..8], &file[..file.len() - 1], &[&file[..], &[0]].concat(), &later]
    {
        assert!(matches!(Prior::from_bytes(damaged), Err(Error::DamagedPrior)));
    }
    reseal(&mut later);
    assert!(matches!(Prior::from_bytes(&later), Err(Error::UnknownVersion { version: 2 })));
    assert!(matches!(unpack(&file), Err(Error::NotAri { looks_like: Some("a prior") })));
}

#[test]
fn a_forged_prior_is_refused_or_works() {
    let (mut rng, log) = (fastrand::Rng::with_seed(3), corpus("text/server.log"));
    let mut loaded = 0;
    for round in 0..300 {
        let mut file = fixture(["log.prior", "records.prior"][round % 2]);
        // The sizes and contexts; the gates; everything after the contexts.
        let (places, changes) =
            [(4..50, 1), (50..300, 100), (50..file.len(), 20_000)][round % 3].clone();
        (0..changes).for_each(|_| file[rng.usize(places.clone())] = rng.u8(..));
        reseal(&mut file);
        let Ok(prior) = Prior::from_bytes(&file) else { continue };
        let message = &log[rng.usize(..9000)..][..500];
        assert_eq!(prior.decompress(&prior.compress(message).unwrap(), 500).unwrap(), message);
        let _ = prior.decompress(&random(round as u64, 30), 2000);
        loaded += 1;
    }
    assert!((200..280).contains(&loaded), "{loaded}");
}

#[test]
fn most_damage_to_a_bare_message_is_noticed() {
    let (log, prior) = (corpus("text/server.log"), stored("log"));
    let mut unnoticed = 0;
    for line in &lines(&log)[800..] {
        let code = prior.compress(line).unwrap();
        let mut flipped = code.clone();
        flipped[1] ^= 0x40;
        for damaged in [&code[..code.len() - 1], &[&code[..], &[7]].concat(), &flipped] {
            unnoticed += usize::from(prior.decompress(damaged, NO_LIMIT).is_ok());
        }
    }
    assert!(unnoticed < 100, "{unnoticed} of 300");
    assert!(matches!(prior.decompress(&[], NO_LIMIT), Err(Error::DamagedMessage)));
}

#[test]
fn a_stream_needs_the_prior_that_it_names() {
    let (prior, other, packed) = (stored("log"), stored("source"), fixture("log.ari"));
    assert_eq!(list(&packed).priors(), [prior.id()]);
    assert!(matches!(unpack(&packed), Err(Error::MissingPrior { needed }) if needed == prior.id()));
    let wrong = decompress(&packed, &with(&other));
    assert!(
        matches!(wrong, Err(Error::WrongPrior { needed, given }) if [needed, given] == [prior.id(), other.id()])
    );
    // Recovery must not take a sound block for a lost one.
    let recovery = recover(Cursor::new(&packed), Vec::new(), &DecodeOptions::new());
    assert!(matches!(recovery, Err(Error::MissingPrior { .. })));
    let plain = pack(b"plain", &EncodeOptions::new());
    assert_eq!(decompress(&plain, &with(&prior)).unwrap(), b"plain");
}

#[test]
fn no_input_is_much_worse_for_a_prior() {
    let prior = stored("log");
    let large = corpus("text/server.log").repeat(20);
    for original in [Vec::new(), b"x".into(), random(4, 3000), corpus("binary/stereo.bin"), large] {
        let packed = pack(&original, &EncodeOptions::new().prior(&prior).verify(true));
        assert!(packed.len() <= pack(&original, &EncodeOptions::new()).len() + 9);
        assert_eq!(list(&packed).priors().len(), usize::from(original.len() > 3000));
        assert!(decompress(&packed, &with(&prior)).unwrap() == original);
    }
}

#[test]
fn blocks_with_a_prior_are_coded_on_threads_and_sought() {
    let (log, prior) = (corpus("text/server.log"), stored("log"));
    let options = EncodeOptions::new().prior(&prior).block_size(4096);
    let packed = pack(&log, &options);
    assert_eq!(pack(&log, &options.threads(3)), packed);
    assert_eq!(decompress(&packed, &with(&prior).threads(3)).unwrap(), log);
    let mut decoder = SeekableDecoder::with_options(Cursor::new(&packed), &with(&prior)).unwrap();
    let mut part = Vec::new();
    decoder.copy_range(10_000..20_000, &mut part).unwrap();
    assert_eq!(part, log[10_000..20_000]);
    assert_eq!(decoder.bytes().next().unwrap().unwrap(), log[0]);
}

#[test]
fn impossible_payloads_are_damage() {
    let prior = stored("log");
    let id = u32::from(prior.id()).to_le_bytes();
    let named = |rest: &[u8]| [&id[..], rest].concat();
    let too_short = named(&prior.compress(b"GET").unwrap());
    let nested = named(&[&[9, 0, too_short.len() as u8][..], &too_short].concat());
    let payloads =
        [(0, vec![1]), (0, too_short), (1, named(&[])), (1, nested), (1, named(&[0, 0, 1, 0, 0]))];
    for (tuning, payload) in payloads {
        let block = Handmade { codec: 9, tuning, offset: 0, original_len: 50, payload: &payload };
        let outcome = decompress(&block.stream(), &with(&prior));
        assert!(
            matches!(outcome, Err(Error::Damaged { damage: Damage::Payload, .. })),
            "{payload:?}"
        );
    }
    let later = Handmade {
        codec: 9,
        tuning: 1,
        offset: 0,
        original_len: 50,
        payload: &named(&[200, 0, 1, 0]),
    };
    let outcome = decompress(&later.stream(), &with(&prior));
    assert!(matches!(outcome, Err(Error::UnknownCodec { codec: 200, .. })));
}
