//! Recompression of deflate streams and other embedded formats, through the programs.

use crate::common::*;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .ok("cp $CORPUS/../crates/ari-stream/tests/fixtures/v1.1/embedded/{long.gz,nested.zip} .");
    scratch
}

#[test]
fn one_switch_leaves_embedded_formats_alone() {
    let scratch = scratch();
    scratch.ok("compress long.gz opened; compress --no-embedded long.gz left
        for name in opened left; do decompress -c $name | cmp - long.gz; done
        tester --no-embedded long.gz");
    let size = |name| scratch.read(name).len();
    assert!(size("opened") < size("long.gz") * 3 / 4 && size("left") > size("long.gz") * 99 / 100);
}

#[test]
fn files_coded_side_by_side_get_the_same_bytes_as_alone() {
    scratch().ok("for copy in 1 2 3 4; do cp nested.zip $copy; done
        compress --memlimit 110M -T4 -m 1 2 3 4
        for copy in 1 2 3 4; do compress -T1 -c nested.zip | cmp - $copy.ari; done");
}

#[test]
fn the_rest_of_a_long_stream_survives_a_damaged_block() {
    let scratch = scratch();
    scratch.ok("compress --block-size 16k long.gz packed");
    scratch.damage("packed", 0);
    scratch.ok("decompress --range 16k: -c packed | cmp - <(tail -c +16385 long.gz)
        decompress --recover packed saved || true; cmp -i 16384 saved long.gz");
}

#[test]
fn under_a_limit_on_the_process_fewer_formats_are_recompressed() {
    let scratch = Scratch::new();
    // Inflating the inner stream would take a batch of 32 MiB at each depth, and a model for one.
    scratch.ok("{ gzip < text; seq 3000; } | gzip > in; truncate -s 1M in
        compress in free
        (ulimit -v 200000; compress in tight; decompress -c tight | cmp - in)
        compress --no-embedded in closed");
    let [free, tight, closed] = ["free", "tight", "closed"].map(|name| scratch.read(name).len());
    assert!(free < tight && tight <= closed, "{free} {tight} {closed}");
}

#[test]
fn the_summary_says_what_kind_of_records_were_found() {
    let (scratch, said) = (scratch(), predicates::str::contains);
    for (file, kind) in
        [("text/server.log", "log lines: 56528"), ("data/weather.csv", "table rows")]
    {
        scratch.run(&format!("compress -v -c $CORPUS/{file} > out")).success().stderr(said(kind));
    }
}
