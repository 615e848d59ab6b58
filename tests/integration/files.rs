//! Safe file handling: no input or existing output is lost, no permission is widened, and no
//! temporary file is left.

use crate::common::*;

#[test]
fn the_input_is_never_the_output_under_any_name() {
    let scratch = Scratch::new();
    scratch.ok("ln text hard; ln -s text soft");
    for output in
        ["text", "./text", "hard", "soft", "- >> text", "out --format nelson --trace text"]
    {
        scratch.fails(&format!("compress -f text {output}"), "same file");
    }
    scratch.fails("compress -f - text < text", "same file");
    assert_eq!(scratch.read("text"), corpus("text/server.log"));
}

#[test]
fn an_older_output_outlives_a_failure() {
    let scratch = Scratch::new();
    scratch.ok("compress --block-size 4k text bad; echo precious > old; mkdir directory");
    scratch.damage("bad", 9);
    scratch.fails("compress -f missing old", "No such file");
    scratch.fails("decompress bad old", "damaged");
    scratch.fails("compress -f text directory", "is a directory");
    assert_eq!(scratch.read("old"), b"precious\n");
    assert_eq!(scratch.names(), ["bad", "directory", "old", "text"]);
}

#[test]
fn the_guard_tells_two_inputs_from_in_and_out() {
    let scratch = Scratch::new();
    scratch.ok("echo precious > other; touch empty; compress text empty; compress other empty; compress text");
    scratch.fails("compress text other", "other: exists and is not an .ari file");
    scratch.fails("decompress text.ari empty", "empty: exists and is an .ari file");
    scratch.fails("compress text", "text.ari: already exists");
    scratch.fails("decompress text.ari", "text: already exists");
    assert_eq!(scratch.ok("cat other; decompress -c empty"), "precious\nprecious\n");
    scratch.ok("decompress text.ari other; cmp text other; compress -f text other; cmp text.ari other; compress -f text");
}

#[test]
fn a_file_that_appears_meanwhile_is_guarded_too() {
    let scratch = Scratch::new();
    let child = scratch.start_writing("exec compress - out");
    scratch.write("out", "precious");
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(255));
    assert_eq!(scratch.read("out"), b"precious");
}

#[test]
fn rm_removes_only_after_success_and_only_for_a_real_file() {
    let scratch = Scratch::new();
    for (command, message) in [
        ("compress --rm -c text", "cannot be used with"),
        ("compress --rm -t text", "cannot be used with"),
        ("compress --rm text -", "regular file as the output"),
        ("compress --rm text /dev/null", "regular file as the output"),
        ("decompress --rm text out", "not an .ari file"),
        ("ulimit -f 1; compress --rm text", "File too large"),
    ] {
        scratch.fails(command, message);
    }
    scratch.ok("compress --rm text; test ! -e text; decompress --rm text.ari");
    assert_eq!(scratch.names(), ["text"]);
    assert_eq!(scratch.read("text"), corpus("text/server.log"));
}

#[test]
fn rm_keeps_an_input_that_changed_while_it_was_read() {
    let scratch = Scratch::new();
    // The trace goes to a pipe that nobody reads yet, which holds the job open.
    let child = scratch
        .start_writing("mkfifo pipe; exec compress --rm --format nelson --trace pipe text out");
    scratch.ok("echo more >> text; cat pipe > /dev/null");
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("changed while it was being read"));
    assert_eq!(
        (output.status.code(), scratch.names()),
        (Some(255), vec!["pipe".into(), "text".into()])
    );
}

#[test]
fn write_errors_name_the_output_and_leave_nothing() {
    let scratch = Scratch::new();
    scratch.fails("compress text /dev/full", "/dev/full: No space left");
    scratch.fails("compress --format cacm87 -c text > /dev/full", "(stdout): No space left");
    // Stored, this comes to 1,025 bytes: only the last byte of the end marker is too many.
    scratch.write("noise", &corpus("binary/random.bin")[..1000]);
    scratch.fails("ulimit -f 1; compress noise out", "out: File too large");
    assert_eq!(scratch.names(), ["noise", "text"]);
}

#[test]
fn the_output_takes_the_inputs_mode_and_time() {
    let scratch = Scratch::new();
    let attributes = scratch.ok("umask 022; chmod 4640 text; touch -d @1000000000.5 text
        compress text out; decompress out back; stat -c '%a %.1Y' out back
        umask 027; compress - piped < text; stat -c %a piped");
    assert_eq!(attributes, "640 1000000000.5\n640 1000000000.5\n640\n");

    let child = scratch
        .start_writing("umask 0; mkfifo pipe; exec compress --format nelson --trace pipe text out");
    let unfinished = scratch.temporary_of(&child).unwrap();
    assert_eq!(scratch.ok(&format!("stat -Lc %a {unfinished:?}; cat pipe > /dev/null")), "600\n");
    assert!(child.wait_with_output().unwrap().status.success());
}

#[test]
fn special_files_are_written_in_place_and_links_through() {
    let scratch = Scratch::new();
    scratch.ok("compress text out; compress <(cat text) - | cmp - out; compress text /dev/null; test -c /dev/null");
    scratch.ok("mkfifo -m 604 pipe; compress text pipe & cmp pipe out; wait $!; test -p pipe; test $(stat -c %a pipe) = 604");
    scratch.ok("cat out > pipe & decompress pipe back; cmp back text");
    scratch.ok("{ echo first; decompress out /dev/stdout; echo last; } > log; cmp log <(echo first; cat text; echo last)");
    scratch.ok("mkdir far; ln -s far/target link; compress text link; compress -1 text link; test -L link; decompress -t far/target");
}
