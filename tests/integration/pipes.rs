//! Streaming through pipes: finished blocks are written at once, and `--flush-timeout` ends a block.

use std::io::{self, Read, Write};
use std::process::{Child, Command};
use std::sync::mpsc;
use std::time::Duration;

use rustix::fs::{OFlags, fcntl_setfl};

use crate::common::*;

/// The first `len` bytes of the child's output, while its input stays open after `input`.
fn first_output(mut child: Child, input: Vec<u8>, len: usize) -> Vec<u8> {
    let (mut stdin, mut stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, received) = mpsc::channel();
    let feeder = std::thread::spawn(move || stdin.write_all(&input).map(|()| stdin).unwrap());
    std::thread::spawn(move || {
        let mut start = vec![0; len];
        stdout.read_exact(&mut start).unwrap();
        sender.send(start).unwrap();
        io::copy(&mut stdout, &mut io::sink())
    });
    let start = received.recv_timeout(Duration::from_secs(60));
    drop(feeder.join());
    child.wait().unwrap();
    start.expect("finished work was held back")
}

#[test]
fn finished_blocks_go_out_while_the_input_pauses() {
    let scratch = Scratch::new();
    scratch.ok("compress --block-size 16k text out");
    let (text, packed, listing) =
        (scratch.read("text"), scratch.read("out"), scratch.listing("out"));
    for (threads, blocks) in [(1, 3), (2, 1), (2, 3), (8, 3)] {
        let end = listing["blocks"][blocks]["compressed_offset"].as_u64().unwrap() as usize;
        let original = blocks << 14;
        for more in [0, 5, 100] {
            let child = scratch.start(&format!("exec compress -T{threads} --block-size 16k"));
            assert!(first_output(child, text[..original + more].into(), end) == packed[..end]);
            let child = scratch.start(&format!("exec decompress -T{threads}"));
            assert!(first_output(child, packed[..end + more].into(), original) == text[..original]);
        }
    }
}

#[test]
fn a_flush_timeout_sends_input_that_has_waited() {
    let scratch = Scratch::new();
    let child = scratch.start("compress -T2 --flush-timeout 20 | decompress -T2");
    assert_eq!(first_output(child, b"one line\n".into(), 9), b"one line\n");
    // Input that never pauses for that long has waited all the same.
    scratch.ok(
        "for line in {1..30}; do echo $line; sleep 0.03; done | compress --flush-timeout 200 > log
        decompress -c log | cmp - <(seq 30)",
    );
    assert!(scratch.listing("log")["blocks"].as_array().unwrap().len() > 1);
    scratch.ok("compress --flush-timeout 1 -c text | cmp - <(compress -c text)
        tar -I 'compress --flush-timeout 9' -cf t text; tar -I 'compress --flush-timeout 9' -xf t");
}

#[test]
fn streams_appended_after_any_cut_are_pointed_out() {
    let scratch = Scratch::new();
    scratch.ok("head -c 9000 text | compress --block-size 4k > old; echo new | compress > new");
    let second = scratch.listing("old")["blocks"][1]["compressed_offset"].as_u64().unwrap();
    // Before any block, between two, in a header, early in a payload, and in the trailer.
    for cut in [4, second, second + 5, second + 30, scratch.read("old").len() as u64 - 3] {
        scratch.ok(&format!("{{ head -c {cut} old; cat new; }} > log"));
        let message =
            format!("whole streams follow from byte {cut}, and decompress --recover gives");
        for command in ["-c log", "-l log", "< <(cat log)"] {
            scratch.fails(&format!("decompress {command}"), &message);
        }
        scratch.ok("{ decompress --recover -c log || true; } | tail -c 4 | cmp - <(echo new)");
    }
    scratch.fails("head -c -3 log | decompress", "--recover saves what is intact");
    scratch.fails("cat new old | head -c -200 | decompress", "--recover saves what is intact");
}

#[test]
fn non_blocking_pipes_are_waited_for() {
    let mut data = vec![0; 300_000];
    fastrand::Rng::with_seed(1).fill(&mut data);
    let through = |options: &[&str], input: &[u8]| {
        let ((stdin, mut feed), (mut drain, stdout)) = (io::pipe().unwrap(), io::pipe().unwrap());
        fcntl_setfl(&stdin, OFlags::NONBLOCK).and(fcntl_setfl(&stdout, OFlags::NONBLOCK)).unwrap();
        let program = env!("CARGO_BIN_EXE_compress");
        let mut child =
            Command::new(program).args(options).stdin(stdin).stdout(stdout).spawn().unwrap();
        let (pause, mut output) = (Duration::from_millis(40), Vec::new());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                for piece in input.chunks(160_000) {
                    std::thread::sleep(pause);
                    feed.write_all(piece).unwrap();
                }
            });
            std::thread::sleep(4 * pause);
            drain.read_to_end(&mut output).unwrap();
        });
        assert!(child.wait().unwrap().success(), "{options:?}");
        output
    };
    let packed = through(&["-1", "--block-size=64k"], &data);
    for options in [&["-d"][..], &["-d", "--range=0:"], &["-d", "--recover"]] {
        assert!(through(options, &packed) == data);
    }
    assert!(through(&["-d", "--format=nelson"], &through(&["--format=nelson"], &data)) == data);
}
