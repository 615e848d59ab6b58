//! The command-line conventions that ari shares with gzip, xz and zstd.

use std::os::unix::fs::MetadataExt;

use crate::common::*;

#[test]
fn the_last_level_and_thread_count_win() {
    Scratch::new().ok("same() { compress $1 -c text | cmp - <(compress $2 -c text); }
        same --fast -1; same --best -9; same '-9 -1' -1; same '-1 -7 -1 -3' -3; same '--best -n -T4 -T1 -3' -3
        same '-3 --best' -9; compress -c text | decompress -n --best -T1 -T2 | cmp - text");
}

#[test]
fn digits_are_one_number_and_over_9_means_9() {
    let scratch = Scratch::new();
    scratch.ok("head -c 9k text > t; compress -9 t best; compress -2 t two; ! cmp -s best two");
    let warning = "compress: warning: there is no level 22; using the highest, -9\n";
    scratch.run("compress -22c t | cmp - best").success().stderr(warning);
    let quiet = "compress -q10 < t | cmp - best; compress -19 -02 -cT12 t | cmp - two; compress -22 -d < two";
    scratch.run(quiet).success().stderr("");
}

#[test]
fn o_names_the_output_and_with_c_every_name_is_an_input() {
    let scratch = Scratch::new();
    scratch.ok("compress text -o a; compress -o b < text; cmp a b; decompress -o back a; cmp back text
        echo more > more; compress -c text more more > joined; decompress -c joined a | cmp - <(cat text more more text)
        compress -c text - < more | cmp - a; compress text -o - | cmp - a");
    scratch.fails("compress text -o more", "more: exists and is not an .ari file");
    for command in ["compress text a", "decompress a -o back", "compress --train a text"] {
        scratch
            .fails(&format!("{command} --no-clobber"), "already exists, and --no-clobber keeps it");
    }
    scratch.ok("compress --no-clobber text new; compress --no-clobber text /dev/null; cmp a new");
}

#[test]
fn an_output_directory_keeps_the_tree_and_no_output_takes_anothers_place() {
    let scratch = Scratch::new();
    let files =
        |directory| scratch.ok(&format!("find {directory} -type f | LC_ALL=C sort | xargs"));
    scratch.ok(
        "mkdir -p tree/deep/er; echo a > tree/a; echo b > tree/deep/er/a; chmod 700 tree/deep
        compress -r tree/ text --output-dir new/out; compress -r tree --output-dir new/out
        decompress -r new/out --output-dir back; rm back/text; diff -r back tree
        test $(stat -c %a new/out/deep) = 700",
    );
    assert_eq!(files("new"), "new/out/a.ari new/out/deep/er/a.ari new/out/text.ari\n");
    scratch.fails(
        "compress -f --rm tree/a tree/deep/er/a text --output-dir flat",
        "tree/deep/er/a: its output, flat/a.ari, is also that of tree/a",
    );
    assert_eq!(files("flat tree"), "flat/a.ari flat/text.ari tree/deep/er/a\n");
}

#[test]
fn zeros_after_a_stream_are_padding() {
    let scratch = Scratch::new();
    scratch.ok(r"compress text one; compress --block-size 4k text many; compress -c /dev/null > none
        padded() { for name; do cat $name; head -c $zeros /dev/zero; done; }
        for zeros in 1 512 70000; do for names in one many none 'one many none one' 'many many none'; do
            padded $names > padded; cat $names | decompress > expected
            for options in '' '--range 0:' --recover; do decompress $options -c padded | cmp - expected; done
            decompress -t padded; decompress -l padded
        done; done
        tar -I compress -cf /dev/stdout text | cat > t; tar -I compress -xf t");
    assert_eq!(scratch.listing("padded")["streams"], 3);
    scratch.fails(r"{ cat one; printf '\0\0x'; } | decompress -t", "unexpected data");
    scratch.fails("{ head -c 9 /dev/zero; cat one; } | decompress -t", "not an .ari file");
    scratch.ok("{ head -c -900 many; head -c 900 /dev/zero; } > cut");
    scratch.fails("decompress -t cut", "damaged");
    scratch.fails("decompress -l cut", "damaged");
    scratch.fails("decompress --recover cut saved", "may be lost");
}

#[test]
fn r_takes_the_regular_files_and_can_be_run_twice() {
    let scratch = Scratch::new();
    scratch.ok("mkdir -p tree/deep outside; cp text outside; cp text tree/a; echo b > tree/deep/b; touch tree/.empty
        mkfifo tree/pipe; ln -s ../outside tree/directory; ln -s ../text tree/link");
    let files = || scratch.ok("find tree outside -type f | LC_ALL=C sort | xargs");
    scratch.ok("compress -r --rm tree; compress -r --rm tree; decompress -rt tree");
    assert_eq!(files(), "outside/text tree/.empty.ari tree/a.ari tree/deep/b.ari\n");
    assert_eq!(scratch.ok("decompress -rl tree").lines().count(), 4);
    scratch.ok("decompress -rc tree | cmp - <(cat text; echo b); decompress -r --rm tree; decompress -r --rm tree");
    assert_eq!(files(), "outside/text tree/.empty tree/a tree/deep/b\n");

    scratch.ok(
        "cmp tree/a text; compress -r tree; compress -r tree/a tree/a.ari tree; decompress -r tree",
    );
    scratch.fails("echo new >> tree/a; compress -r tree", "tree/a.ari: already exists");
    scratch.fails("compress -r tree/directory", "follows no symbolic link");
    scratch.fails("ln -sf ../text tree/a.ari; compress -rf tree", "not a regular file");
    assert_eq!(scratch.read("text"), corpus("text/server.log"));
}

#[test]
fn files_side_by_side_end_as_they_would_one_by_one() {
    let outcome = |threads: usize| {
        let scratch = Scratch::new();
        // Among them are inputs that earlier jobs make, remove or change.
        scratch.ok(&format!(
            "for n in {{10..50}}; do head -c ${{n}}00 text > $n; done; ln 11 twin; touch 20.ari
            run() {{ \"$@\" -v -T{threads} 2>&1 | sed 's/, [^ ]* MB.s//' || echo failed; }}
            run compress --rm --block-size 8k -m 10 10 10.ari 11 twin missing text {{12..50}}
            printf x >> 30.ari
            run decompress -m 10.ari.ari 10.ari *.ari; run decompress -t *.ari; cksum *"
        ))
    };
    let expected = outcome(1);
    assert!(expected.contains("10.ari: ") && expected.contains("30.ari: unexpected data"));
    assert_eq!(outcome(4), expected);
}

#[test]
fn files_side_by_side_share_the_limits() {
    Scratch::new().ok("for n in {10..40}; do cp text $n; done
        compress -T8 --memlimit 16M -m ??; (ulimit -n 12; compress -f -T8 -m ??)
        compress text; for n in {10..40}; do cmp $n.ari text.ari; done");
}

#[test]
fn pass_through_copies_only_what_is_not_ari() {
    let scratch = Scratch::new();
    scratch.ok("compress text; touch empty; printf r > short
        decompress -mc --pass-through text text.ari empty short | cmp - <(cat text text short)
        cat text | decompress --pass-through | cmp - text; decompress --pass-through text - | cmp - text");
    for (start, kind) in
        [(&b"\x1f\x8b\x08\0"[..], "gzip"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")]
    {
        scratch.write("other", start);
        let warning = format!(
            "decompress: warning: other: it looks like {kind} data, and is copied as it is\n"
        );
        scratch.run("decompress --pass-through -c other").success().stdout(start).stderr(warning);
    }
    scratch
        .run("decompress --pass-through -c text empty; decompress -q --pass-through < other")
        .success()
        .stderr("");
    scratch.fails("decompress --pass-through text out", "needs stdout");
    scratch.fails("compress --pass-through -c text", "add -d");
    scratch.fails("head -c 2 text.ari | decompress --pass-through", "truncated");
    scratch
        .fails("decompress --pass-through < <(printf x; tail -c +2 text.ari)", "not an .ari file");
    scratch.fails("decompress --pass-through -c <(cat text.ari text)", "unexpected data");
    scratch.damage("text.ari", 0);
    scratch.fails("decompress --pass-through -c text.ari", "damaged");
}

#[test]
fn zeros_become_holes_where_that_is_safe() {
    let scratch = Scratch::new();
    scratch.ok(r"{ cat text; head -c 3M /dev/zero; cat text; head -c 3M /dev/zero; } > image
        compress -1 --block-size 1M image out; decompress out named; decompress -c out > redirected
        decompress --no-sparse out full; decompress --recover out saved
        for name in named redirected full saved; do cmp $name image; done
        decompress -c out | cmp - image
        echo x > appended; decompress -c out >> appended; cmp appended <(echo x; cat image)
        { echo x; decompress -mc out out; echo y; } > between; cmp between <(echo x; cat image image; echo y)
        tr '\0' x < image > older; decompress -c out 1<> older; cmp older image
        truncate -s 6M hole");
    let space = |name| scratch.path(name).metadata().unwrap().blocks() * 512;
    if space("hole") == 0 && space("image") >= 6 << 20 {
        assert!(
            ["named", "redirected", "saved", "between"]
                .map(space)
                .iter()
                .all(|&bytes| bytes < 1 << 20)
        );
        assert!(space("full") >= 6 << 20);
    }
    scratch.fails("ulimit -f 5000; decompress out limited", "File too large");
}

#[test]
fn max_output_stops_before_the_block_that_would_pass_it() {
    let scratch = Scratch::new();
    scratch.ok("compress --block-size 16k text out; compress --format nelson text classic
        decompress --max-output 56528 -c out | cmp - text; decompress --max-output 9 --range 1k:9 -c out");
    for arguments in [
        "out back",
        "-t out",
        "--range 0: out back",
        "--recover out back",
        "--format nelson classic back",
        "--pass-through -c text",
    ] {
        scratch
            .fails(&format!("decompress --max-output 56527 {arguments}"), "limit of 56527 bytes");
    }
    scratch.fails("cat out out | decompress --max-output 60k -t", "would pass the limit");
    scratch.damage("out", 2);
    scratch.fails("decompress -T4 --max-output 40k -c out > part", "would pass the limit");
    assert_eq!(scratch.read("part").len(), 32 << 10);
    assert_eq!(scratch.names(), ["classic", "out", "part", "text"]);
}
