//! `--protect`, `--repair`, `--index`, `--members` and `--extract`.

use predicates::str::contains;

use crate::common::*;

/// Defines `spoil FILE OFFSET LENGTH`.
const SPOIL: &str = "spoil() { head -c $3 /dev/zero | tr '\\0' x | dd of=$1 seek=$2 oflag=seek_bytes conv=notrunc status=none; }";

#[test]
fn a_protected_file_is_repaired_while_decoding_and_on_disk() {
    let scratch = Scratch::new();
    scratch.ok(&format!(
        "{SPOIL}; tar -I 'compress --protect=20 --block-size 16k' -cf good text; decompress -t good; decompress good tar
        cp good bad; spoil bad 0 300; mkdir out; tar -I compress -xf bad -C out; cmp text out/text"
    ));
    assert_eq!(scratch.listing("bad")["parity_percent"], 20);
    for command in [
        "decompress bad back; cmp back tar",
        "cat bad | decompress | cmp - tar",
        "decompress --range 9:9 -c bad | cmp - <(head -c 18 tar | tail -c 9)",
    ] {
        scratch.run(command).success().stderr(contains("damaged, and mended on the way"));
    }
    scratch.fails("decompress -t bad", "it can be mended with decompress --repair");
    scratch
        .run(
            "decompress --repair bad new; cmp new good; cat bad | decompress --repair | cmp - good",
        )
        .success()
        .stderr("");

    scratch.ok(&format!("{SPOIL}; spoil bad 0 4000"));
    scratch.fails("decompress --repair bad none", "cannot be repaired");
    scratch
        .run("decompress bad none")
        .code(255)
        .stderr(contains("the parity mends only"))
        .stderr(contains("bytes at offset 0"));
    scratch.fails("decompress --recover bad saved", "bytes at offset 0");
    scratch.ok("test ! -e none; cmp <(tail -c 9999 saved) <(tail -c 9999 tar)");
}

#[test]
fn an_index_in_frames_is_not_taken_for_a_stream_that_follows_damage() {
    let scratch = Scratch::new();
    scratch.ok(&format!(
        "{SPOIL}; cp $CORPUS/binary/{{image16,random,stereo}}.bin .
        tar -I 'compress --protect --index' -cf bad *.bin; spoil bad 9000 30000
        compress -c text | cat bad - > joined"
    ));
    scratch.fails("decompress -t bad", "--recover saves what is intact");
    let end = scratch.read("bad").len();
    scratch.fails("decompress -t joined", &format!("whole streams follow from byte {end},"));
}

#[test]
fn other_data_is_refused_while_its_pipe_stays_open() {
    let scratch = Scratch::new();
    let mut child = scratch.start("exec decompress");
    let mut pipe = child.stdin.take().unwrap();
    std::io::Write::write_all(&mut pipe, b"hello\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(255));
}

#[test]
fn recovery_says_which_byte_it_repaired_and_when_that_is_a_guess() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{SPOIL}; compress text one; spoil one 500 1; cp $CORPUS/binary/random.bin noise; compress noise two; spoil two 500 1"));
    let told = "decompress: warning: one: mended one wrong byte at 500, and so saved 56528 bytes at offset 0 (up to 56528)\n";
    scratch.run("decompress --recover one back; cmp back text").success().stderr(told);
    scratch.fails(
        "decompress --recover two back",
        "are a guess, which is right only if byte 500 alone was wrong",
    );
    scratch.ok("cmp back noise");
}

#[test]
fn members_are_those_that_tar_lists_and_unpacks() {
    let scratch = Scratch::new();
    scratch.ok(r#"long=$(printf 'n%.0s' {1..70}); mkdir -p d/$long/$long e; cp text d/$long/$long/$long; cp text e/é
        echo a > $'d/\033[2J\n\\\xff'; ln -s $long/$long/$long d/soft; echo b > d/a; ln d/a e/hard
        for place in {1..40}; do echo x | dd of=e/sparse bs=16k seek=$place status=none; done
        export LC_ALL=C.UTF-8
        for format in '-S --format=gnu' '-S --format=pax --pax-option=comment=hi' '-S --format=pax --sparse-version=0.1' '--format=ustar --exclude=soft'; do
            tar $format --sort=name -cf t d e
            for index in '' --index; do
                compress -1 --block-size 16k $index t z; decompress --members z | cmp - <(tar -tf t)
                rm -rf out; mkdir out
                decompress --extract d/$long --extract e/sparse --extract 'd/\033[2J\n\\\377' -c z | tar -xf - -C out
                cmp e/sparse out/e/sparse; diff -r d/$long out/d/$long; test $(find out -type f -printf x) = xxx
            done
        done"#);
    let warning = "e/hard is a hard link to d/a; extract that too";
    scratch
        .run("cat z | decompress --extract e | tar -tf -")
        .success()
        .stderr(contains(warning))
        .stdout("e/\ne/hard\ne/sparse\ne/é\n");
    scratch.fails("decompress --extract d --extract none z part", "none: not found in the archive");
    let warning = "compress: warning: text: not a tar archive, so it gets no index\n";
    scratch.run("test ! -e part; compress --index text").success().stderr(warning);
    scratch.fails("decompress --members text.ari", "text.ari: not a tar archive");
}

#[test]
fn odd_archives_are_listed_and_extracted_as_by_tar() {
    Scratch::new().ok(r#"mkdir -p top/d; echo a > top/d/a; one=$(printf '1%.0s' {1..120}); two=${one//1/2}; touch $one $two
        tar -C top --no-recursion -cf dots ./ .//d .//d/a
        tar --format=pax -V label -cf labelled text top; tar --format=gnu -V label -cf old-label text
        tar --format=gnu -cf first $one; { head -c 1024 first; tar --format=gnu -cf - $two text; } > two-names
        for tar in dots labelled old-label two-names; do for index in '' --index; do
            compress -1 $index $tar z; decompress --members z | cmp - <(tar -tf $tar)
            decompress --extract ./ -c z | tar -tf - | cmp - <(tar -tf $tar)
        done; done"#);
}

#[test]
fn an_invalid_tar_header_is_skipped_and_out_is_kept() {
    let scratch = Scratch::new();
    scratch.ok("echo 1 > a; echo 2 > b; tar --format=ustar -cf good a b
        { head -c 1024 good; head -c 512 text; tail -c +1025 good; } | compress -q --index > z");
    let message = "z: the tar archive is invalid or cut at its byte 1024";
    scratch.fails("decompress --members z > names", message);
    assert_eq!(scratch.read("names"), b"a\nb\n");
    for name in ["a", "b"] {
        scratch.fails(&format!("decompress --extract {name} z out"), message);
        scratch.ok(&format!("tar -xOf out | cmp - {name}"));
    }
    scratch.fails("decompress --extract c z none", message);
    scratch.fails(
        "head -c 513 good | compress | decompress --extract a -o none",
        "cut at its byte 513",
    );
    scratch.ok("test ! -e none");
}

#[test]
fn members_are_listed_as_json() {
    let scratch = Scratch::new();
    scratch.ok(r#"touch 'q"' $'\xc2\x9b\xff'; tar -I 'compress --index' -cf z 'q"' $'\xc2\x9b\xff'; compress text"#);
    let listed = scratch.run("decompress --members --json z missing text.ari").code(255);
    let stdout = &listed.get_output().stdout;
    let expected = serde_json::json!({ "files": [
        { "file": "z", "members": [
            { "name": "q\"" },
            { "name": "\u{9b}\u{fffd}", "escaped": r"\302\233\377" },
        ] },
        { "file": "text.ari", "members": [], "error": "not a tar archive" },
    ] });
    assert_eq!(serde_json::from_slice::<serde_json::Value>(stdout).unwrap(), expected);
    assert!(!stdout.contains(&0x9b));
    scratch.run("decompress -t --json z").success().stderr(contains("--json has no effect"));
}

#[test]
fn what_cannot_work_is_refused() {
    let scratch = Scratch::new();
    for (command, message) in [
        ("compress --protect=0 text", "from 1 to 100"),
        ("compress --protect=101 text", "from 1 to 100"),
        ("compress --protect --format nelson text", "needs the ari format"),
        ("compress --index --format nelson text", "need the ari format"),
        ("compress --protect --flush-timeout 9 text", "contradict"),
        ("compress --repair text out", "add -d"),
        ("cp text t.ari; decompress --extract a t.ari", "derive no name"),
        ("decompress --repair --rm text out", "cannot be used with"),
        ("decompress --repair text out", "not an .ari file"),
    ] {
        scratch.fails(command, message);
    }
    assert_eq!(scratch.names(), ["t.ari", "text"]);
}
#[test]
fn shifted_and_foreign_bytes_are_repaired_and_named() {
    let scratch = Scratch::new();
    scratch.ok("cp $CORPUS/binary/random.bin noise; compress --protect noise good
        tail -c +2 good > headless; { printf x; cat good; } > prefixed
        { head -c 9000 good; tail -c +9002 good; } > short; { cat good; echo 'a line of text, appended'; } > long");
    let len = scratch.read("good").len();
    for (name, warning) in [
        ("headless", "a stream's start is cut off at byte 0".into()),
        ("prefixed", "dropped 1 foreign byte at byte 0".into()),
        ("short", String::new()),
        ("long", format!("dropped 25 foreign bytes at byte {len}")),
    ] {
        for command in ["--repair -c $bad | cmp - good", "--recover -c $bad | cmp - noise"] {
            scratch
                .run(&format!("bad={name}; decompress {command}"))
                .success()
                .stderr(contains(&warning));
        }
    }
}

#[test]
fn a_cut_in_the_parity_or_the_index_is_said_to_cost_what_followed() {
    let scratch = Scratch::new();
    scratch.ok("tar -cf tar text; compress --protect=20 tar framed; compress --index tar indexed
        for name in framed indexed; do head -c -9 $name > $name.cut; done");
    for command in ["-c framed.cut", "--recover -c framed.cut", "--recover -c indexed.cut"] {
        let outcome = scratch.run(&format!("decompress {command} | cmp - tar")).success();
        outcome
            .stderr(contains("the file is cut at byte"))
            .stderr(contains("anything after the cut is lost"));
    }
    scratch
        .run("decompress --repair -c framed.cut | cmp - framed")
        .success()
        .stderr(contains("is cut"));
    scratch.fails("decompress -t framed.cut", "anything after the cut is lost");
}
