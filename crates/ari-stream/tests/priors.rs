//! Priors: training, their files, bare messages, and streams that name one.

mod common;

use std::io::{Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ari_stream::{
    Damage, DecodeOptions, EncodeOptions, Error, Prior, SeekableDecoder, Trainer, decompress,
    recover,
};
use common::*;

const NO_LIMIT: usize = usize::MAX;

fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(in_crate("tests/fixtures/v1.1/priors").join(name)).unwrap()
}

/// `log` has learned the first 800 lines of the server's log.
fn stored(name: &str) -> Prior {
    Prior::from_bytes(&fixture(&format!("{name}.prior"))).unwrap()
}

fn smallest(samples: &[&[u8]]) -> Prior {
    let mut trainer = Trainer::new().max_size(Prior::MIN_SIZE).unwrap();
    samples.iter().for_each(|sample| trainer.add(sample));
    trainer.finish().unwrap().prior
}

fn with(prior: &Prior) -> DecodeOptions {
    DecodeOptions::new().prior(prior)
}

/// For each stored prior: its name, the prior trained afresh, and the file that it learned from.
fn subjects() -> [(&'static str, Prior, Vec<u8>); 3] {
    let (log, source) = (corpus("text/server.log"), corpus("source/coders.rs.txt"));
    let records = corpus("binary/records.bin");
    let pieces = |bytes: &[u8], len| smallest(&bytes[4800..].chunks(len).collect::<Vec<_>>());
    [
        ("log", smallest(&lines(&log)[..800]), log),
        ("source", pieces(&source, 300), source),
        ("records", pieces(&records, 48), records),
    ]
}

/// Messages like the samples and unlike them. The last outgrows every index.
fn messages(subject: &[u8]) -> Vec<Vec<u8>> {
    let last_line = lines(subject).pop().unwrap();
    let foreign = [&corpus("text/utf16.txt")[..300], &corpus("data/stock.json")[..300]].concat();
    let long = (0..9000).flat_map(|turn| &subject[turn % 7 * 48..][..31]).copied().collect();
    let short = [&b""[..], b"\n", last_line.trim_ascii_end(), last_line, &subject[..4800]];
    short.map(<[u8]>::to_vec).into_iter().chain([foreign, random(1, 40), long]).collect()
}

/// The codes of [`messages`], each after its length.
fn bare_codes(prior: &Prior, subject: &[u8]) -> Vec<u8> {
    let codes = messages(subject).into_iter().map(|message| prior.compress(&message).unwrap());
    codes.flat_map(|code| [(code.len() as u32).to_le_bytes().into(), code]).flatten().collect()
}

/// A block of each tuning: a message, and a sorted block.
fn streamed() -> Vec<u8> {
    [&corpus("text/server.log")[55_000..56_000], &corpus("data/weather.csv")[..8000]].concat()
}

#[test]
#[ignore = "writes the fixtures that are missing"]
fn write_fixtures() {
    let write = |name: &str, bytes: &[u8]| {
        let path = in_crate("tests/fixtures/v1.1/priors").join(name);
        if !path.exists() {
            std::fs::write(path, bytes).unwrap();
        }
    };
    for (name, prior, subject) in subjects() {
        write(&format!("{name}.prior"), &prior.to_bytes());
        write(&format!("{name}.codes"), &bare_codes(&stored(name), &subject));
    }
    let (original, options) = (streamed(), EncodeOptions::new().prior(&stored("log")));
    write(
        "log.ari",
        &[pack(&original[..1000], &options), pack(&original[1000..], &options)].concat(),
    );
}

#[test]
fn stored_priors_codes_and_streams_stay_readable() {
    let files = ["text/server.log", "source/coders.rs.txt", "binary/records.bin"];
    for (name, file) in ["log", "source", "records"].into_iter().zip(files) {
        let (prior, codes) = (stored(name), fixture(&format!("{name}.codes")));
        assert_eq!(prior.to_bytes(), fixture(&format!("{name}.prior")));
        let mut codes = &codes[..];
        for message in messages(&corpus(file)) {
            let (len, rest) = codes.split_first_chunk().unwrap();
            let code;
            (code, codes) = rest.split_at(u32::from_le_bytes(*len) as usize);
            assert!(prior.decompress(code, message.len()).unwrap() == message, "{name}");
            assert!(prior.compress(&message).unwrap() == code, "{name}");
        }
    }
    let packed = fixture("log.ari");
    assert_eq!(decompress(&packed, &with(&stored("log"))).unwrap(), streamed());
    let codings: Vec<_> = list(&packed).blocks().iter().map(|b| (b.codec(), b.tuning())).collect();
    assert_eq!(codings, [("prior", 0), ("prior", 1)]);
}

/// A better trainer may change these. Another machine must not.
#[test]
fn training_gives_the_same_priors_everywhere() {
    for (name, prior, _) in subjects() {
        assert_eq!(prior.id(), stored(name).id(), "{name}");
        assert!(prior.to_bytes().len() <= Prior::MIN_SIZE);
    }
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
