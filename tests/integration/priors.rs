//! `--train` and `-D`.

use crate::common::*;

/// A directory with `log.prior`, and with `line`, which was not among its samples.
fn trained() -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(
        "head -n 300 text > old; tail -n 1 text > line; compress --train log.prior --lines old",
    );
    scratch
}

#[test]
fn training_reports_and_repeats_itself() {
    let scratch = trained();
    let report = scratch.ok("compress --train again --lines < old 2>&1; cmp again log.prior");
    assert!(
        report.contains("from 300 of 300 samples") && report.contains("10 held out"),
        "{report}"
    );
    assert_eq!(scratch.ok("compress -q --train again --prior-size 64k text line 2>&1"), "");
    assert!(scratch.read("again").len() <= 64 << 10);
    scratch.ok("mkdir tree; cp old line tree; compress -r --train tree/p tree; cp tree/p first
        compress -r --train tree/p tree; cmp tree/p first");
}

#[test]
fn training_replaces_only_a_prior_and_only_when_it_succeeds() {
    let scratch = trained();
    let before = [scratch.read("text"), scratch.read("log.prior")];
    scratch.fails("compress -f --train text old", "text: exists and is not a prior");
    scratch.fails("compress --train log.prior old missing", "missing: No such file");
    scratch.fails("touch empty; compress --train log.prior empty", "no samples");
    scratch.fails("compress --train log.prior --prior-size 1k old", "must be from 65536");
    scratch.fails("compress --train log.prior -9 old", "takes no level");
    scratch.fails("decompress --train log.prior old", "is for compress");
    scratch.fails("compress --lines old", "--train");
    assert_eq!([scratch.read("text"), scratch.read("log.prior")], before);
}

#[test]
fn inputs_of_any_size_come_back() {
    let scratch = trained();
    scratch.ok("touch empty; compress -D log.prior -m empty line text
        for name in empty line text; do decompress -D log.prior -c $name.ari | cmp - $name; done
        tester -D log.prior empty line text; compress line plain.ari");
    assert!(scratch.read("line.ari").len() < scratch.read("plain.ari").len() * 2 / 3);
}

#[test]
fn a_missing_wrong_or_damaged_prior_is_named() {
    let scratch = trained();
    scratch.ok("compress -D log.prior line; compress --train other line; head -c 5000 other > cut");
    let id = scratch.listing("line.ari")["priors"][0].as_str().unwrap().to_owned();
    assert!(scratch.ok("decompress -l line.ari").contains(&format!("needs the prior {id}")));
    scratch.fails("decompress line.ari out", &format!("needs the prior {id}, and none was given"));
    scratch.fails("decompress -D other line.ari out", &format!("wrong prior: needs {id}"));
    scratch.fails("decompress -D cut line.ari out", "cut: the prior is damaged");
    scratch.fails("decompress -D text line.ari out", "text: not a prior");
    scratch.fails("tester -D gone line", "the prior gone: No such file");
    scratch.fails("compress -D log.prior --format nelson line out", "-D needs the ari format");
    assert!(!scratch.path("out").exists());
}

#[test]
fn the_prior_in_use_is_never_lost() {
    let scratch = trained();
    let before = scratch.read("log.prior");
    scratch.fails("compress -D log.prior --rm -m line log.prior", "log.prior: is the prior");
    scratch.fails("decompress -f -D log.prior line.ari log.prior", "log.prior: is the prior");
    assert_eq!(scratch.read("log.prior"), before);
}
