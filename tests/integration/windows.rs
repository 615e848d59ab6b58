//! The programs on Windows, with its own pipes, names and shell.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::windows::ffi::OsStringExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, SystemTime};

use assert_cmd::assert::Assert;
use predicates::str::contains;

use crate::common::*;

/// One of our programs, with its arguments after spaces.
fn command(scratch: &Scratch, line: &str) -> Command {
    let mut words = line.split(' ');
    let mut command = Command::new(match words.next().unwrap() {
        "compress" => env!("CARGO_BIN_EXE_compress"),
        "decompress" => env!("CARGO_BIN_EXE_decompress"),
        _ => env!("CARGO_BIN_EXE_tester"),
    });
    command.args(words).current_dir(scratch.path(""));
    command
}

fn piped(scratch: &Scratch, line: &str, input: &[u8]) -> Assert {
    assert_cmd::Command::from_std(command(scratch, line)).write_stdin(input).assert()
}

#[track_caller]
fn output(scratch: &Scratch, line: &str, input: &[u8]) -> Vec<u8> {
    piped(scratch, line, input).success().stderr("").get_output().stdout.clone()
}

#[track_caller]
fn ok(scratch: &Scratch, line: &str) -> Vec<u8> {
    output(scratch, line, b"")
}

#[track_caller]
fn fails(scratch: &Scratch, line: &str, message: &str) {
    piped(scratch, line, b"").code(255).stderr(contains(message));
}

fn start(scratch: &Scratch, line: &str) -> Child {
    command(scratch, line).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
}

#[test]
fn stdin_and_stdout_are_binary() {
    let scratch = Scratch::new();
    let original = [&b"\r\n\n\x1a\r\0\xff"[..], &corpus("binary/random.bin")].concat();
    let packed = output(&scratch, "compress", &original);
    assert!(packed == ari_stream::compress(&original, &Default::default()).unwrap());
    assert!(output(&scratch, "decompress", &packed) == original);
    assert_eq!(output(&scratch, "decompress --range 1:3 -c", &packed), b"\n\n\x1a");
}

#[test]
fn any_name_will_do() {
    let scratch = Scratch::new();
    let deep = scratch.path(["long"; 70].join("\\"));
    fs::create_dir_all(&deep).unwrap();
    let mut names = ["día 一 🗜.txt", "a[1] & b"].map(|name| scratch.path(name)).to_vec();
    names.push(deep.join("file"));
    // Half a surrogate pair is a name on NTFS, but not under wine.
    let unpaired = scratch.path(OsString::from_wide(&[0xd800, 120]));
    names.extend(fs::write(&unpaired, "").is_ok().then_some(unpaired));
    for name in names {
        fs::write(&name, "content").unwrap();
        assert!(command(&scratch, "compress --rm").arg(&name).status().unwrap().success());
        assert!(!name.exists());
        let packed = [name.as_os_str(), ".ari".as_ref()].join(OsString::new().as_os_str());
        assert!(command(&scratch, "decompress").arg(packed).status().unwrap().success());
        assert_eq!(fs::read(name).unwrap(), b"content");
    }
}

#[test]
fn wildcards_are_expanded() {
    let scratch = Scratch::new();
    ["a.log", "B[1].LOG", "c.logs"].iter().for_each(|name| scratch.write(name, name));
    ok(&scratch, "compress -m *.log");
    assert_eq!(ok(&scratch, r"decompress -c .\*.ar?"), b"B[1].LOGa.log");
    assert!(String::from_utf8(ok(&scratch, "tester c.*")).unwrap().contains("c.logs"));
    fails(&scratch, "compress *.none", "*.none");
}

#[test]
fn the_input_is_never_the_output_and_a_failure_leaves_the_older_one() {
    let scratch = Scratch::new();
    fs::hard_link(scratch.path("text"), scratch.path("hard")).unwrap();
    for output in ["text", "TEXT", r".\text", "hard"] {
        fails(&scratch, &format!("compress -f text {output}"), "same file");
    }
    let appended = File::options().append(true).open(scratch.path("text")).unwrap();
    let refusal = command(&scratch, "compress -c text").stdout(appended).output().unwrap();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("same file"));
    let packed = ok(&scratch, "compress --block-size 4k -c text");
    scratch.write("cut", &packed[..packed.len() - 1]);
    scratch.write("old", "precious");
    fails(&scratch, "decompress cut old", "truncated");
    fails(&scratch, "compress text old", "is not an .ari file");
    fails(&scratch, "compress --no-clobber text cut", "already exists");
    fails(&scratch, "compress . out", "is a directory");
    fails(&scratch, "compress --rm text NUL", "regular file as the output");
    ok(&scratch, "compress text NUL");
    assert_eq!(scratch.read("old"), b"precious");
    assert_eq!(scratch.names(), ["cut", "hard", "old", "text"]);
}

#[test]
fn the_output_appears_only_when_it_is_whole_and_takes_the_inputs_time() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "compress --block-size 1k - out");
    // A pipe holds less than this, so the work has begun.
    child.stdin.as_ref().unwrap().write_all(&vec![7; 1 << 20]).unwrap();
    assert!(scratch.temporary_of(&child).is_some() && !scratch.path("out").exists());
    assert!(child.wait().unwrap().success());
    assert_eq!(scratch.names(), ["out", "text"]);

    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
    File::options().write(true).open(scratch.path("out")).unwrap().set_modified(time).unwrap();
    ok(&scratch, "decompress out text");
    assert_eq!(scratch.path("text").metadata().unwrap().modified().unwrap(), time);
}

#[test]
fn a_flush_timeout_sends_what_waits_in_a_pipe() {
    let scratch = Scratch::new();
    let mut sender = start(&scratch, "compress --flush-timeout 20");
    let mut receiver = command(&scratch, "decompress");
    let receiver = receiver.stdin(sender.stdout.take().unwrap()).stdout(Stdio::piped());
    let (mut receiver, mut line) = (receiver.spawn().unwrap(), [0; 5]);
    sender.stdin.as_ref().unwrap().write_all(b"line\n").unwrap();
    receiver.stdout.as_mut().unwrap().read_exact(&mut line).unwrap();
    assert_eq!(&line, b"line\n");
    assert!(sender.wait().unwrap().success() && receiver.wait().unwrap().success());
}

#[test]
fn the_reference_can_be_a_pipe_or_stdin_and_can_be_updated() {
    let scratch = Scratch::new();
    let text = scratch.read("text");
    scratch.write("old", &text[..50_000]);
    let patch = ok(&scratch, "compress --patch-from old -c text");
    assert!(output(&scratch, "compress --patch-from - -c text", &text[..50_000]) == patch);
    fails(&scratch, "compress --patch-from - -c", "one pipe");
    let mut both = command(&scratch, "compress --patch-from - -c");
    let same = both.stdin(File::open(scratch.path("old")).unwrap()).output().unwrap().stdout;
    drop(both);
    assert!(output(&scratch, "decompress --patch-from old -c", &same) == text[..50_000]);

    output(&scratch, "decompress --patch-from old - old", &patch);
    assert!(scratch.read("old") == text);
}

#[test]
fn a_closed_pipe_is_a_quiet_failure() {
    let scratch = Scratch::new();
    let (_, writer) = std::io::pipe().unwrap();
    let ended = command(&scratch, "compress -c text").stdout(writer).output().unwrap();
    assert_eq!((ended.status.code(), &ended.stderr[..]), (Some(255), &b""[..]));
}
