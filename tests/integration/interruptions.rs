//! Signals and closed pipes: an interrupted job leaves no output that looks complete, and no
//! temporary file.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;

use crate::common::*;

/// Environments with `O_TMPFILE` and without it.
fn both_kinds_of_temporary() -> [String; 2] {
    [String::new(), lacking("tmpfile")]
}

#[test]
fn a_signal_leaves_the_older_output_and_no_other() {
    use libc::*;
    let signals =
        [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGRTMIN(), SIGKILL];
    for system in both_kinds_of_temporary() {
        for signal in signals.into_iter().filter(|&signal| signal != SIGKILL || system.is_empty()) {
            let scratch = Scratch::new();
            scratch.write("out", "precious");
            let mut child = scratch.start_writing(&format!(
                "ulimit -c 0; exec env --default-signal {system} compress -f -T1 --block-size 4k - out"
            ));
            let mut pipe = child.stdin.take().unwrap();
            pipe.write_all(&scratch.read("text").repeat(2)).unwrap();
            scratch.ok(&format!("kill -{signal} {}", child.id()));
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert_eq!(scratch.read("out"), b"precious");
            assert_eq!(scratch.names(), ["out", "text"], "signal {signal}");
        }
    }
}

#[test]
fn a_signal_wins_against_the_end_of_input_that_it_causes() {
    use rustix::process::{Pid, Signal, kill_process};
    for system in both_kinds_of_temporary() {
        let scratch = Scratch::new();
        for _ in 0..25 {
            let mut child = scratch
                .start_writing(&format!("exec env --default-signal {system} compress - out"));
            kill_process(Pid::from_child(&child), Signal::INT).unwrap();
            // This closes the pipe.
            assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
            assert_eq!(scratch.names(), ["text"]);
        }
    }
}

#[test]
fn a_live_writer_that_is_asked_to_stop_flushes_first() {
    use rustix::process::{Pid, Signal, kill_process};
    for (signal, ends_input) in [(Signal::TERM, false), (Signal::HUP, false), (Signal::INT, true)] {
        let scratch = Scratch::new();
        let mut child = scratch.start("exec env --default-signal compress --flush-timeout 9999999");
        // This is more than the pipe holds, so the program has begun to read, and may not be through.
        let (mut pipe, text) = (child.stdin.take(), scratch.read("text").repeat(2));
        pipe.as_mut().unwrap().write_all(&text).unwrap();
        kill_process(Pid::from_child(&child), signal).unwrap();
        pipe.take_if(|_| ends_input);
        let ended = child.wait_with_output().unwrap();
        assert_eq!(ended.status.signal(), Some(signal.as_raw()));
        scratch.write("log", ended.stdout);
        scratch.fails("decompress -c log > back", "truncated");
        assert!(scratch.read("back") == text);
    }
}

#[test]
fn a_live_writer_stops_even_if_nobody_reads_it() {
    let scratch = Scratch::new();
    let mut child = scratch.start("exec compress --model order0 --flush-timeout 9999999");
    let (mut pipe, mut noise) = (child.stdin.take().unwrap(), vec![0; 300_000]);
    fastrand::Rng::with_seed(1).fill(&mut noise);
    pipe.write_all(&noise).unwrap();
    scratch.ok(&format!("kill {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
}

/// Starts `compress --finish-on-signal`, writes it more than a pipe holds, and signals it.
fn signal_finishing(scratch: &Scratch, options: &str, input: &[u8], signal: i32) -> Child {
    let mut child =
        scratch.start(&format!("exec env --default-signal compress --finish-on-signal {options}"));
    child.stdin.as_mut().unwrap().write_all(input).unwrap();
    scratch.ok(&format!("kill -{signal} {}", child.id()));
    child
}

#[test]
fn a_writer_that_finishes_on_a_signal_can_be_restarted() {
    use libc::{SIGHUP, SIGINT, SIGTERM};
    let scratch = Scratch::new();
    let text = scratch.read("text").repeat(2);
    let runs = [
        ("--flush-timeout 9999999", SIGTERM),
        ("--flush-timeout 1 -T2 --block-size 4k --verify", SIGINT),
        ("--long --block-size 16k -1", SIGHUP),
        ("--protect -0", SIGTERM),
    ];
    for (options, signal) in runs {
        let mut child = signal_finishing(&scratch, &format!("{options} >> log"), &text, signal);
        let _open = child.stdin.take();
        assert_eq!(child.wait().unwrap().signal(), Some(signal), "{options}");
    }
    scratch.run("decompress log back").success().stderr("");
    assert!(scratch.read("back") == text.repeat(runs.len()));

    // The signal may end the producer too, and a named OUT appears all the same.
    for (names, signal) in [("- out", SIGINT), ("-o out", SIGTERM)] {
        assert_eq!(
            signal_finishing(&scratch, names, &text, signal).wait().unwrap().signal(),
            Some(signal)
        );
        scratch.ok("decompress -c out | cmp - <(cat text text); rm out");
    }
    scratch.ok("cat text | compress --finish-on-signal | cmp - <(compress -c text)
        tar -I 'compress --finish-on-signal' -cf t text; tar -I 'compress --finish-on-signal' -xf t");
    scratch.fails("compress --finish-on-signal --format nelson text", "needs the ari format");
}

#[test]
fn finishing_waits_for_a_blocked_output_until_it_is_asked_again() {
    let (scratch, mut noise) = (Scratch::new(), vec![0; 300_000]);
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let options = "--model order0 --flush-timeout 9999999";
    let [patient, mut asked_again, mut quit] =
        [(); 3].map(|()| signal_finishing(&scratch, options, &noise, libc::SIGTERM));
    scratch.ok(&format!("sleep 0.5; kill -USR1 {}; kill -INT {}", quit.id(), asked_again.id()));
    assert_eq!(quit.wait().unwrap().signal(), Some(libc::SIGUSR1));
    // This takes longer than a writer without the flag would wait.
    assert_eq!(asked_again.wait().unwrap().signal(), Some(libc::SIGINT));
    let ended = patient.wait_with_output().unwrap();
    assert_eq!(ended.status.signal(), Some(libc::SIGTERM));
    assert!(ari_stream::decompress(&ended.stdout, &Default::default()).unwrap() == noise);
}

#[test]
fn a_stream_that_cannot_be_finished_is_an_error() {
    let scratch = Scratch::new();
    let text = scratch.read("text").repeat(2);
    let mut child = signal_finishing(&scratch, "--protect > /dev/full", &text, libc::SIGTERM);
    let _open = child.stdin.take();
    let ended = child.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(255));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("No space left"));
}

#[test]
fn finishing_never_puts_part_of_a_file_in_place_of_the_whole() {
    let scratch = Scratch::new();
    scratch.ok("truncate -s 8G big; echo precious > out");
    let mut child = scratch
        .start_writing("exec env --default-signal compress -T1 -f --rm --finish-on-signal big out");
    scratch.ok(&format!("kill {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(scratch.read("out"), b"precious\n");
    assert_eq!(scratch.names(), ["big", "out", "text"]);
}

#[test]
fn nohup_is_respected() {
    for system in both_kinds_of_temporary() {
        let scratch = Scratch::new();
        let child =
            scratch.start_writing(&format!("trap '' HUP; exec env {system} compress - out"));
        scratch.ok(&format!("kill -HUP {}; sleep 0.1", child.id()));
        assert!(child.wait_with_output().unwrap().status.success());
    }
}

#[test]
fn a_closed_stdin_or_stdout_is_not_an_empty_one() {
    let scratch = Scratch::new();
    scratch.ok("compress text z; cp z before");
    for command in [
        "compress - z <&-",
        "compress /dev/stdin z <&-",
        "compress -c <&-",
        "compress -c text >&-",
        "compress text /dev/stdout >&-",
        "decompress -c z >&-",
        "decompress -l z >&-",
        "compress --version >&-",
        "tester text >&-",
        "fp_proto --model auto abc >&-",
    ] {
        scratch.fails(command, "Bad file descriptor");
    }
    scratch.ok("cmp z before; compress -v text z <&- >&- 2>&-; cmp z before");
    // Opened for both reading and writing, as daemons do and as the stand-in for a closed one is.
    scratch.ok("compress - empty <>/dev/null; compress -c text 1<>/dev/null; decompress -t empty");
}

#[test]
fn an_input_may_grow_but_not_shrink_while_it_is_read() {
    for (change, succeeds) in
        [("truncate -s 1M big", false), (": > big", false), ("echo more >> big", true)]
    {
        let scratch = Scratch::new();
        scratch.ok("head -c 4M /dev/urandom > big");
        // Its output is not read yet, which holds the job open.
        let mut child = scratch.start("exec compress -c -T1 --model order0 --block-size 64k big");
        let (mut stdout, mut packed) = (child.stdout.take().unwrap(), vec![0; 100]);
        stdout.read_exact(&mut packed).unwrap();
        scratch.ok(change);
        stdout.read_to_end(&mut packed).unwrap();
        scratch.write("out", packed);
        let ended = child.wait_with_output().unwrap();
        if succeeds {
            assert!(ended.status.success());
            scratch.ok("decompress -c out | cmp - big");
        } else {
            assert_eq!(ended.status.code(), Some(255));
            assert!(String::from_utf8_lossy(&ended.stderr).contains("big: was truncated"));
            scratch.fails("decompress -t out", "truncated");
        }
    }
    // These state a length that they do not have.
    Scratch::new().ok("for file in /proc/version /sys/devices/system/cpu/online; do
            test ! -r $file || compress -c $file | decompress | cmp - <(cat $file)
        done");
}

#[test]
fn an_error_on_closing_is_an_error() {
    let scratch = Scratch::new();
    for system in [lacking("quota"), lacking("quota,tmpfile")] {
        scratch.fails(&format!("{system} compress text out"), "out: Disk quota exceeded");
        scratch.fails(&format!("{system} compress --rm text"), "Disk quota exceeded");
        scratch.fails(&format!("{system} compress -c text"), "(stdout): Disk quota exceeded");
        assert_eq!(scratch.names(), ["text"]);
    }
}

#[test]
fn a_closed_pipe_ends_the_program_by_sigpipe_unless_that_is_ignored() {
    let scratch = Scratch::new();
    scratch.ok("seq 500000 | compress -1 --block-size 64k - out");
    for command in ["compress -T4 --model order0 < /dev/urandom", "decompress -T4 -c out"] {
        scratch.run(&format!("{command} | head -c 1")).code(128 + libc::SIGPIPE).stderr("");
        scratch.run(&format!("trap '' PIPE; {command} | head -c 1")).code(255).stderr("");
    }
    scratch.ok("seq 500000 > long; tar -I compress -cf t text long; rm text long
        tar -I compress -xf t --occurrence text; test -f text -a ! -f long
        tar -I compress -b 512 -cf t text; tar -I compress -b 1 -xf t");
}

/// wine turns SIGINT into Ctrl-C, and keeps the low byte of an exit code.
#[test]
#[ignore = "`make test-windows` runs this"]
fn ctrl_c_leaves_the_older_output_and_no_other_under_wine() {
    const CONTROL_C_EXIT: i32 = 0xc000_013a_u32 as i32 & 0xff;
    let scratch = Scratch::new();
    scratch.write("out", "precious");
    for options in ["", "--flush-timeout 10"] {
        let mut child = scratch.start_writing(&format!("exec compress -f {options} - out"));
        let stdin = child.stdin.take();
        scratch.ok(&format!("kill -INT {}", child.id()));
        // As when Ctrl-C ends the producer too.
        drop(stdin);
        assert_eq!(child.wait().unwrap().code(), Some(CONTROL_C_EXIT));
        assert_eq!(scratch.read("out"), b"precious");
        assert_eq!(scratch.names(), ["out", "text"]);
    }
}
