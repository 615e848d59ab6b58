//! Restricted environments: no `/proc`, no links, closed directories and limits on memory. Each error
//! names its true cause.

use predicates::str::contains;

use crate::common::*;

/// Runs a command that has to obey modes, even for root.
const PLAIN_USER: &str = r#"plain() {
    if [ $(id -u) = 0 ]; then setpriv --bounding-set -all --inh-caps -all "$@"; else "$@"; fi
}"#;

#[test]
fn the_directories_above_the_working_one_may_be_closed() {
    for system in [String::new(), lacking("tmpfile")] {
        Scratch::new().ok(&format!(
            "{PLAIN_USER}; mkdir -p closed/open; cp text closed/open; cd closed/open; ln -s out link
            top=${{PWD%/*}}; chmod 0 $top; trap 'chmod 700 $top' EXIT
            plain env {system} compress text; plain env {system} compress text link
            plain env {system} decompress -f text.ari; cmp out text.ari"
        ));
    }
}

#[test]
fn a_directory_called_fd_is_an_ordinary_one() {
    let shared_memory = tempfile::tempdir_in("/dev/shm").unwrap();
    let directory = shared_memory.path().join("fd");
    let directory = directory.display();
    Scratch::new().ok(&format!(
        "mkdir {directory}; compress text {directory}/1; compress text {directory}/1
        decompress -c {directory}/1 | cmp - text"
    ));
}

#[test]
fn it_works_without_proc() {
    let scratch = Scratch::new();
    let without = "unshare -rm sh -c 'mount -t tmpfs none /proc && exec \"$@\"' -";
    if !scratch.run(&format!("{without} true")).get_output().status.success() {
        return eprintln!("skipped: /proc cannot be hidden here");
    }
    scratch.ok(&format!("{without} compress text /dev/stdout | decompress | cmp - text"));
    let child = scratch.start_writing(&format!("trap '' HUP; exec {without} compress - out"));
    scratch.ok(&format!("kill -HUP {}; sleep 0.1", child.id()));
    assert!(child.wait_with_output().unwrap().status.success());
    assert_eq!(scratch.names(), ["out", "text"]);
}

#[test]
fn a_file_system_needs_no_links_and_no_exclusive_rename() {
    for features in ["tmpfile", "tmpfile,noreplace", "tmpfile,noreplace,links", "noreplace,links"] {
        let (scratch, system) = (Scratch::new(), lacking(features));
        let mode = scratch.ok(&format!(
            "chmod 640 text; {system} compress text; {system} compress -f text
            decompress -c text.ari | cmp - text; stat -c %a text.ari"
        ));
        assert_eq!(mode, "640\n");
        assert_eq!(scratch.names(), ["text", "text.ari"], "{features}");

        let child = scratch
            .start_writing(&format!("ln -s /dev/stdin pipe; exec env {system} compress pipe"));
        scratch.write("pipe.ari", "precious");
        assert_eq!(child.wait_with_output().unwrap().status.code(), Some(255));
        assert_eq!(scratch.read("pipe.ari"), b"precious");
    }
}

#[test]
fn output_from_an_unnamed_pipe_follows_the_umask() {
    let modes = Scratch::new()
        .ok("umask 022; compress <(cat text) one; cat text | compress /dev/stdin two
        mkfifo -m 600 pipe; cat text > pipe & compress pipe three; stat -c %a one two three");
    assert_eq!(modes, "644\n644\n600\n");
}

#[test]
fn errors_name_their_true_cause() {
    let scratch = Scratch::new();
    scratch.ok("compress text out; mkdir fixed; cp out fixed; chmod 555 fixed");
    scratch.fails(
        &format!("{PLAIN_USER}; trap 'chmod 755 fixed' EXIT; plain compress text fixed/out"),
        "fixed/out: cannot make a file in the directory 'fixed': Permission denied",
    );
    for command in
        ["compress text out", "compress text new", "decompress -l - < <(cat out)", "tester text"]
    {
        let outcomes =
            (4..12).map(|most| scratch.run(&format!("prlimit --nofile={most} {command}")));
        let failures: Vec<_> =
            outcomes.filter(|outcome| !outcome.get_output().status.success()).collect();
        assert!((1..8).contains(&failures.len()), "{command}");
        failures
            .into_iter()
            .for_each(|failure| drop(failure.stderr(contains("Too many open files"))));
    }
}

#[test]
fn a_full_temporary_directory_is_named() {
    let scratch = Scratch::new();
    scratch.ok("mkdir spool; cp $CORPUS/binary/random.bin noise; tar -cf t noise
        compress --block-size 4k t z; compress --long --block-size 4k t long; cp z bad");
    scratch.damage("bad", 1);
    for command in [
        "decompress --recover < <(cat z)",
        "decompress --repair < <(cat z)",
        "decompress --range 0:1 < <(cat z)",
        "decompress --extract noise < <(cat z)",
        "decompress --members < <(cat z)",
        "decompress -l < <(cat z)",
        "decompress -t < <(cat bad)",
        "decompress -c long",
        "compress --long --block-size 4k -c t",
        "compress --patch-from z -c t",
        "compress --patch-from <(cat t) -c t",
        "tester noise",
    ] {
        let script = format!("ulimit -f 1; TMPDIR=spool {command} > /dev/null");
        scratch.fails(&script, "spool: File too large");
    }
}

#[test]
fn tester_and_r_name_what_they_cannot_examine() {
    let scratch = Scratch::new();
    scratch.ok("mkdir -p tree/listed; cp text tree; cp text tree/listed/hidden");
    for program in ["tester", "compress -r"] {
        scratch.fails(
            &format!("{PLAIN_USER}; chmod 400 tree/listed; trap 'chmod 700 tree/listed' EXIT; plain {program} tree"),
            "tree/listed/hidden: Permission denied",
        );
    }
    scratch.fails("ln -s loop tree/loop; tester tree", "tree/loop: Too many levels");
    scratch
        .run("rm tree/loop; ln -s gone tree/link; tester tree")
        .success()
        .stderr(contains("tree/link"));
}

#[test]
fn a_limit_on_memory_means_fewer_threads() {
    let scratch = Scratch::new();
    scratch.ok("seq 3500000 > big; compress -1 -T1 big expected");
    for limit in ["-d 70000", "-v 100000", "-v 330000"] {
        scratch.ok(&format!(
            "(ulimit {limit}; compress -1 -T8 big out; decompress -T8 -t out); cmp out expected"
        ));
    }
}

#[test]
fn a_pipes_need_of_memory_follows_from_the_bytes_that_come() {
    let scratch = Scratch::new();
    assert_eq!(scratch.ok("echo hi | compress --memlimit 100M | decompress"), "hi\n");
    scratch.fails("compress --memlimit 100M - out < <(seq 9000000)", "but the limit is 100 MiB");
}
