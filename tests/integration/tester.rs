//! The output and exit codes of `tester`.

use predicates::prelude::*;
use predicates::str::{contains, ends_with, starts_with};

use crate::common::*;

#[test]
fn it_prints_nelsons_lines_in_sorted_order_and_a_total() {
    let scratch = Scratch::new();
    let printed = scratch.ok("mkdir -p tree/b temporary; printf abracadabra > tree/b/x; touch tree/a; printf WXYZ > tree/c
        TMPDIR=temporary tester --format nelson tree; ls -A temporary");
    let expected = "compressing tree/a... 8\ncompressing tree/b/x... 8.72727\ncompressing tree/c... 12\n\
        total: 3 files, 15 -> 20 bytes, 10.6667 bits/byte\n";
    assert_eq!(printed, expected);
}

#[test]
fn its_default_is_that_of_compress() {
    let scratch = Scratch::new();
    let results: serde_json::Value =
        serde_json::from_str(&scratch.ok("compress text; tester --json text")).unwrap();
    assert_eq!(
        results["files"][0]["results"][0]["compressed_size"],
        scratch.read("text.ari").len()
    );
}

#[test]
fn a_failure_does_not_stop_the_other_files() {
    let scratch = Scratch::new();
    let lines = starts_with("compressing text... ").and(contains("1 file (1 more failed)"));
    scratch
        .run("tester missing text")
        .code(255)
        .stdout(lines)
        .stderr(starts_with("tester: missing: No such file"));
    scratch.fails("mkdir none; tester none", "no file was found");
    scratch.fails("tester --compare -9 text", "tries every model");
    scratch.fails("tester --plot text text", "one of the files to test");
}

#[test]
fn on_a_skewed_source_arithmetic_coding_beats_huffman_twelvefold() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let mut source = [vec![b'a'; 198_000], vec![b'b'; 2000]].concat();
    rng.shuffle(&mut source);
    scratch.write("skewed", source);
    let printed = scratch.ok("tester --compare --json skewed");
    let file = &serde_json::from_str::<serde_json::Value>(&printed).unwrap()["files"][0];
    assert_eq!([&file["huffman"]["size"], &file["entropy"]["size"]], [25_000, 2020]);
    let results = file["results"].as_array().unwrap();
    let order0 = results.iter().find(|result| result["model"] == "order0").unwrap();
    let size = order0["compressed_size"].as_u64().unwrap();
    assert!((2020..=25_000 / 12).contains(&size), "{size}");
}

#[test]
fn the_table_and_the_plot_show_every_model_and_names_stay_text() {
    let scratch = Scratch::new();
    let table = scratch.ok("head -c 5000 text > '<&>'; tester --plot plot.svg '<&>'");
    let plot = String::from_utf8(scratch.read("plot.svg")).unwrap();
    for model in [
        "nelson",
        "cacm87-fixed",
        "order0",
        "adaptive o2",
        "ppm o6",
        "lz -0",
        "lz -5",
        "bwt -5",
        "cm -9",
    ] {
        assert!(table.contains(model) && plot.contains(&format!(">{model}</text>")), "{model}");
    }
    assert!(starts_with("<&>: 5000 bytes").and(contains("Huffman")).eval(&table));
    assert!(contains("on &lt;&amp;&gt;<").and(ends_with("</svg>\n")).eval(&plot));
}
