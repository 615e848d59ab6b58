//! The options of `compress` and `decompress`.

use predicates::prelude::*;
use predicates::str::{contains, is_match, starts_with};

use crate::common::*;

#[test]
fn the_main_job_is_silent_and_works_through_names_and_pipes() {
    let scratch = Scratch::new();
    scratch
        .run("compress text out; decompress out back; cmp text back")
        .success()
        .stdout("")
        .stderr("");
    scratch.ok("compress text; rm back; mv text back; decompress text.ari; cmp text back; cmp out text.ari");
    scratch.ok("compress < text | cmp - out; compress -c text | cmp - out; cat text | compress - - | cmp - out");
    scratch.ok("compress -d < out | cmp - text; decompress -c out | cmp - text; compress -dc9 out | cmp - text");
    scratch
        .ok(r"cp text $'\xff -.txt'; compress $'\xff -.txt'; decompress -c *.txt.ari | cmp - text");
}

#[test]
fn with_lz_a_level_is_an_effort() {
    let scratch = Scratch::new();
    scratch.ok(
        "seq 9000 | cat text - text > in; compress -0 in quickest; compress --model lz in most",
    );
    scratch.ok("compress --model lz -1 -c in | cmp - quickest; compress -0 --model lz -c in | cmp - quickest");
    scratch.ok("compress --model lz -9 -c in | cmp - most; compress -3 --model lz in middle");
    scratch
        .ok("! cmp -s middle most && ! cmp -s middle quickest && decompress -c middle | cmp - in");
    scratch.fails("compress --model lz -3 --order 2 in out", "--order needs");
    scratch.fails("compress --model ppm -0 in out", "contradict");
}

#[test]
fn every_model_and_format_round_trips_in_any_letter_case() {
    let scratch = Scratch::new();
    for (options, model) in [
        ("-0", "lz"),
        ("-1", "bwt"),
        ("-5", "pretrained"),
        ("-7 --block-size 32k", "cm"),
        ("--model ORDER0", "order0"),
        ("--model adaptive --order 2", "adaptive"),
        ("--model Ppm", "ppm"),
    ] {
        scratch.ok(&format!(
            "compress --verify --no-embedded {options} text out; decompress -c out | cmp - text"
        ));
        assert_eq!(scratch.listing("out")["models"][0], model);
    }
    for format in ["Nelson", "nelson --precision 32/30", "CACM87", "cacm87-fixed"] {
        scratch.ok(&format!("compress --verify --format {format} text out; decompress --format {format} -c out | cmp - text"));
    }
    scratch.ok("printf a | compress --format nelson --trace trace - out");
    assert_eq!(
        scratch.read("trace"),
        b"0x61(a) 0x0 0xffff => 0x609f 0x619d\n0x100 0x4f80 0xceff => 0xce81 0xceff\n"
    );
}

#[test]
fn the_bytes_do_not_depend_on_the_machine() {
    let scratch = Scratch::new();
    let quick = ["--model order0", "-1", "-3", "-5", "-6"].map(|choice| (choice, 16));
    // Scalar context mixing is slow, so it gets less of each file.
    for (choice, kibibytes) in quick.into_iter().chain([("-7", 5), ("-9", 5)]) {
        let block_size = 5 * kibibytes;
        scratch.ok(&format!(
            "head -q -c {kibibytes}k \"$CORPUS\"/*/* > all
            compress {choice} --block-size {block_size}k -T1 all out
            for set in scalar avx2; do
                cat all | ARI_SIMD=$set compress {choice} --block-size {block_size}k -T3 | cmp - out
                ARI_SIMD=$set decompress -c out | cmp - all
            done"
        ));
    }
}

#[test]
fn bad_arguments_get_one_line_and_write_nothing() {
    let scratch = Scratch::new();
    for (command, message) in [
        ("compress < /dev/null", "Usage: compress"),
        ("decompress < /dev/null", "Usage: decompress"),
        ("compress --levle text", "unexpected argument"),
        ("compress missing out", "compress: missing: No such file"),
        ("compress . out", "is a directory"),
        ("compress text a b", "use -m"),
        ("compress -c text -o out", "cannot be used with"),
        ("compress text a -o b", "-o takes one input"),
        ("compress -r . -o b", "-o takes one input"),
        ("compress --output-dir d < text", "has no name"),
        ("compress -f --no-clobber text", "cannot be used with"),
        ("compress --format nelson -c text text", "cannot be joined"),
        ("compress --max-output 1G text", "add -d"),
        ("compress --format nelson --flush-timeout 9 text", "need the ari format"),
        ("compress -1 --model ppm text", "contradict"),
        ("compress --order 2 text", "--order needs"),
        ("compress --model adaptive --order 3 text", "from 0 to 2"),
        ("compress --model ppm --order 17 text", "from 1 to 16"),
        ("compress --format nelson -9 text", "its own model"),
        ("compress --format nelson --precision 16/15 text", "unsafe"),
        ("compress --format nelson --trace out text out", "different files"),
        ("compress --precision 17/15 text", "needs --format nelson"),
        ("compress --trace trace text", "needs a classic"),
        ("compress --block-size 1G text", "from 1k to 256M"),
        ("compress --memlimit lots text", "expected a whole size"),
        ("compress -k --rm text", "cannot be used with"),
        ("compress -qv text", "cannot be used with"),
        ("compress --recover text", "add -d"),
        ("decompress text", "does not end in .ari"),
        ("ARI_SIMD=mmx compress text", "ARI_SIMD is 'mmx'"),
        (r"compress $'a\033[2Jb\n' out", r"a\u{1b}[2Jb\n"),
    ] {
        scratch.fails(command, message);
    }
    assert_eq!(scratch.names(), ["text"]);
}

#[test]
fn help_has_examples_and_version_works() {
    for program in ["ari", "compress", "decompress", "tester", "fp_proto"] {
        let expected =
            contains("Examples:").and(contains(format!("{program} {}", env!("CARGO_PKG_VERSION"))));
        Scratch::new()
            .run(&format!("{program} --help; {program} --version"))
            .success()
            .stdout(expected);
    }
}

#[test]
fn other_files_are_named_for_what_they_look_like() {
    let scratch = Scratch::new();
    let starts: [(&[u8], _); 7] = [
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\xfd7zXZ\0", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"BZh91AY", "bzip2"),
        (b"\x1f\x9d\x90", ".Z"),
        (b"", "empty"),
        (b"anything", "needs --format"),
    ];
    for (start, message) in starts {
        scratch.write("other", start);
        scratch.fails("decompress other out", message);
        scratch.fails("decompress -l other", message);
    }
}

#[test]
fn with_several_files_a_failure_does_not_stop_the_rest() {
    let scratch = Scratch::new();
    scratch.fails("cp text copy; compress -m text missing copy", "missing");
    scratch.ok("decompress -t text.ari copy.ari; decompress -mc text.ari copy.ari | cmp - <(cat text text)");
    scratch.damage("text.ari", 0);
    scratch.fails("decompress -t text.ari copy.ari", "text.ari: damaged at byte 4");
}

#[test]
fn listing_and_the_summary_give_true_sizes() {
    let scratch = Scratch::new();
    let summary = is_match(r"^text: 56528 -> \d+ bytes, [\d.]+ bits/byte, [\d.]+ MB/s\n$").unwrap();
    scratch.run("compress -v --no-embedded --block-size 16k text one").success().stderr(summary);
    scratch.ok("cat one one > two");
    let len = scratch.read("two").len();
    let line = is_match(format!(r"\n +2 +8 +{len} +113056 +[\d.]+ +bwt +\(stdin\)\n")).unwrap();
    scratch.run("cat two | decompress -lv").success().stdout(line.and(contains("bwt:2")));
    assert_eq!(scratch.listing("two")["blocks"][4]["original_offset"], 56_528);
    scratch.fails("echo >> two; decompress -t two", &format!("unexpected data at byte {len}"));
}

#[test]
fn a_range_comes_from_a_file_or_a_pipe() {
    let scratch = Scratch::new();
    let text = scratch.read("text");
    scratch.ok("compress --block-size 4k text out");
    assert_eq!(scratch.ok("decompress --range 4000:1k -c out").as_bytes(), &text[4000..5024]);
    assert_eq!(scratch.ok("cat out | decompress --range 55k:1M").as_bytes(), &text[55 << 10..]);
    scratch.fails("decompress --range 1M:1 -c out", "the original has 56528 bytes");
}

#[test]
fn recovery_keeps_its_output_and_names_what_was_lost() {
    let scratch = Scratch::new();
    let mut expected = scratch.read("text");
    scratch.ok("compress --block-size 6000 text out; { printf XXXX; tail -c +5 out; } > headless");
    scratch.ok("decompress --recover headless back; cmp text back");
    scratch.damage("out", 3);
    scratch.fails("decompress --recover out back", "lost 6000 bytes at offset 18000");
    expected[18_000..24_000].fill(0);
    assert!(scratch.read("back") == expected);
    scratch
        .fails("head -c -300 out | decompress --recover - back", "may be lost from offset 54000");
    assert!(scratch.read("back") == expected[..54_000]);
    scratch.ok("compress text one");
    scratch.damage("one", 0);
    scratch.fails("decompress --recover one back", "no block is intact");
    assert!(scratch.read("back") == expected[..54_000]);
}

#[test]
fn a_test_names_every_bad_block_and_what_it_held() {
    let scratch = Scratch::new();
    scratch.ok("compress --block-size 6000 text one; cat one one > two");
    let listing = scratch.listing("two");
    let start = |block: usize| listing["blocks"][block]["compressed_offset"].as_u64().unwrap();
    [0, 3, 4, 9, 10].into_iter().for_each(|block| scratch.damage("two", block));
    let mut bytes = scratch.read("two");
    bytes[start(5) as usize] = 0;
    scratch.write("two", bytes);
    let bad = [(0, 0), (3, 18_000), (4, 24_000), (5, 30_000), (9, 54_000), (10, 56_528)];
    for command in ["decompress -t two", "decompress -t < <(cat two)"] {
        let outcome = scratch.run(command).code(255);
        let lines = String::from_utf8_lossy(&outcome.get_output().stderr);
        assert_eq!(lines.lines().count(), bad.len(), "{lines}");
        for (line, (block, offset)) in lines.lines().zip(bad) {
            let len = if block == 9 { 2528 } else { 6000 };
            assert!(line.contains(&format!(": damaged at byte {}: ", start(block))), "{line}");
            assert!(line.contains(&format!("it held {len} bytes at offset {offset} ")), "{line}");
        }
    }
}

#[test]
fn memory_that_is_not_there_is_an_error_message() {
    let scratch = Scratch::new();
    scratch.ok("compress --memlimit 16M text out; seq 5000000 > big");
    scratch.fails(
        "compress --memlimit 64M big no",
        "needs 232 MiB of memory, but the limit is 64 MiB",
    );
    scratch.fails("decompress --memlimit 1M out no", "needs 3 MiB");
    for choice in ["-5", "-9", "--model adaptive --order 2"] {
        scratch.fails(&format!("ulimit -v 120000; compress {choice} big no"), "out of memory");
    }
    for threads in ["-T1", "-T8"] {
        scratch.fails(
            &format!("ulimit -v 120000; compress {threads} big no"),
            "a block needs 232 MiB; ulimit -v allows 117 MiB in all; allow more, or",
        );
    }
    // A header that claims a block of 1 TiB.
    let mut header = b"\xb7\x4c\x04\x02\x00\x80\x80\x80\x80\x80\x20\x01\0\0\0\0".to_vec();
    header.push(crc32fast::hash(&header) as u8);
    scratch.write("huge", [b"\xa1ri\x01", &header[..]].concat());
    scratch.fails("ulimit -v 120000; decompress huge no", "beyond the limit of 268435456");
    assert_eq!(scratch.names(), ["big", "huge", "out", "text"]);
}

#[test]
fn a_bad_block_ends_every_thread() {
    let scratch = Scratch::new();
    scratch.ok("seq 500000 | compress -1 --block-size 64k - out");
    scratch.damage("out", 20);
    scratch.fails("decompress -T4 -c out > part", "a block fails its checksum");
    assert_eq!(scratch.read("part").len(), 20 << 16);
}

#[test]
fn a_terminal_gets_a_progress_bar_but_no_compressed_data() {
    let scratch = Scratch::new();
    let on_terminal =
        |command: &str| scratch.run(&format!("script -qec '{command}' /dev/null < /dev/null"));
    on_terminal("compress -c text").code(255).stdout(contains("not written to a terminal"));
    on_terminal("compress").code(255).stdout(contains("Usage"));
    on_terminal("compress -fc /dev/null").success().stdout(&b"\xa1ri\x01E\0"[..]);
    let slow = "{ sleep 0.6; cat text; sleep 0.4; } | compress -T1 --block-size 4k";
    on_terminal(&format!("{slow} - out")).success().stdout(contains("KiB"));
    on_terminal(&format!("{slow} -q - out")).success().stdout("");
}

#[test]
fn tar_uses_it_both_ways() {
    Scratch::new().ok(
        r#"for program in compress 'compress -7' 'compress --model ppm --order 3'; do
            tar -I "$program" -cf all.tar.ari -C "$CORPUS/text" .
            decompress -t all.tar.ari
            mkdir out; tar -I "$program" -xf all.tar.ari -C out; diff -r out "$CORPUS/text"; rm -r out
        done"#,
    );
}

#[test]
fn ari_is_compress_under_its_own_name() {
    let scratch = Scratch::new();
    scratch.ok("ari text out; compress -c text | cmp - out; ari -d out back; cmp back text");
    scratch.run("ari missing").code(255).stderr(starts_with("ari: missing: "));
    scratch.run("ari -22 -c /dev/null").success().stderr(starts_with("ari: warning: "));
    scratch.fails("ari --no-such-option", "see 'ari --help'");
    assert_eq!(scratch.ok("ari --version"), format!("ari {}\n", env!("CARGO_PKG_VERSION")));
    let help = scratch.ok("ari --help");
    assert!(help.contains("Usage: ari [OPTIONS]") && help.contains("tar -I ari "), "{help}");
    for command in ["  compress -", "| compress", "-I compress", "-I 'compress"] {
        assert!(!help.contains(command), "{help}");
    }
}

#[test]
fn ari_works_where_the_lzw_compress_comes_first_in_path() {
    let scratch = Scratch::new();
    scratch.write("compress", "#!/bin/sh\nprintf '\\037\\235'; cat\n");
    scratch.ok("chmod +x compress; PATH=$PWD:$PATH
        tar -I compress -cf lzw text; tar -I ari -cf plain text; tar -I 'ari --index' -cf indexed text
        for name in plain indexed; do decompress -t $name; tar -I ari -xOf $name | cmp - text; done");
    assert!(scratch.read("lzw").starts_with(b"\x1f\x9d"));
    scratch.fails("ari -t lzw", "not an .ari file");
}

#[test]
fn pieces_from_gnu_parallel_join_into_one_file() {
    let scratch = Scratch::new();
    if !scratch.run("command -v parallel").get_output().status.success() {
        assert!(std::env::var_os("CI").is_none(), "GNU parallel is not installed");
        return eprintln!("skipped: GNU parallel is not installed");
    }
    scratch.ok("HOME=$PWD parallel --pipepart -k -a text --block 20k --recend '' compress --block-size 8k > out
        decompress -c out | cmp - text");
    assert_eq!(scratch.listing("out")["streams"], 3);
    assert_eq!(
        scratch.ok("decompress --range 19000:3000 -c out").as_bytes(),
        &scratch.read("text")[19_000..22_000]
    );
}
