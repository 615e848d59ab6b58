//! The manual: the commands on its pages for learners print what they show, their pictures and code
//! are current, and the links on every page lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use assert_cmd::Command;
use walkdir::WalkDir;

use crate::common::{Scratch, corpus};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const PAGES: [&str; 3] =
    ["docs/how-it-works/tutorial.md", "docs/reference/fp_proto.md", "crates/ari-core/README.md"];

/// A shell function in place of `cargo run -q -p ari-core --example NAME [--] ...`. With only that
/// package selected, cargo would build its dependencies again.
static CARGO_RUN: LazyLock<String> = LazyLock::new(|| {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let build = "build --locked --workspace --example cacm87 --example custom_model --target-dir";
    Command::new(env!("CARGO")).args(build.split(' ')).arg(target).assert().success();
    format!(
        r#"cargo() {{ [ "${{*:1:5}}" = 'run -q -p ari-core --example' ] && '{}'/"$6" "${{@:8}}"; }}"#,
        target.join("debug/examples").display()
    )
});

fn path(name: &str) -> PathBuf {
    Path::new(ROOT).join(name)
}

fn read(name: &str) -> String {
    fs::read_to_string(path(name)).unwrap()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Runs a command, and checks that the lines after it are printed, in order. `...` may end one.
fn check_command(scratch: &Scratch, transcript: &str) {
    let (command, shown) = transcript.split_once('\n').unwrap_or((transcript, ""));
    let run = scratch.run(&format!("{}\n{{ {command}; }} 2>&1", *CARGO_RUN));
    let printed = String::from_utf8_lossy(&run.get_output().stdout);
    let shows_error = shown.lines().any(|line| line.starts_with("fp_proto: "));
    assert_eq!(run.get_output().status.success(), !shows_error, "{command}\n{printed}");
    let mut lines = printed.lines();
    for wanted in shown.lines() {
        let is_wanted = |line: &str| match wanted.strip_suffix("...") {
            Some(start) => line.starts_with(start),
            None => line == wanted,
        };
        assert!(lines.any(is_wanted), "{command}\ndoes not print\n{wanted}\nbut\n{printed}");
    }
}

#[test]
fn the_commands_print_and_draw_what_the_pages_show() {
    let scratch = Scratch::new();
    scratch.ok(&format!("ln -s '{ROOT}'/corpus '{ROOT}'/README.md ."));
    for page in PAGES.map(read) {
        let commands = blocks(&page, "console").flat_map(|block| block[2..].split("\n$ "));
        assert!(commands.inspect(|command| check_command(&scratch, command)).count() > 0);
    }
    let tutorial = read("docs/how-it-works/tutorial.md");
    let pictures: Vec<_> = links(&tutorial).filter_map(|link| link.strip_prefix("img/")).collect();
    assert!(!pictures.is_empty());
    for picture in pictures {
        let stored = format!("docs/how-it-works/img/{picture}");
        let is_current = scratch.read(picture) == read(&stored).as_bytes();
        assert!(is_current, "redraw {stored} with its command in the tutorial");
    }
}

fn links(page: &str) -> impl Iterator<Item = &str> {
    page.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0))
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &str) -> impl Iterator<Item = String> {
    let headings = page.lines().filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    headings.map(|(_, heading)| {
        let is_dropped = |letter: char| !letter.is_alphanumeric() && !"-_".contains(letter);
        heading.to_lowercase().replace(' ', "-").replace(is_dropped, "")
    })
}

#[test]
fn the_links_lead_to_files_and_headings() {
    let manual = WalkDir::new(path("docs")).into_iter().map(|entry| entry.unwrap().into_path());
    let others = ["README.md", "CONTRIBUTING.md", "crates/ari-core/README.md"].map(path);
    for page in manual.chain(others).filter(|page| page.extension() == Some("md".as_ref())) {
        let text = fs::read_to_string(&page).unwrap();
        for link in links(&text).filter(|link| !link.starts_with("https:")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_found = fs::read_to_string(file)
                .is_ok_and(|text| anchor.is_empty() || anchors(&text).any(|one| one == anchor));
            assert!(is_found, "{}: {link}", page.display());
        }
    }
}

#[test]
fn the_tutorials_rust_is_that_of_the_example() {
    let tutorial = read("docs/how-it-works/tutorial.md");
    let [model] = Vec::from_iter(blocks(&tutorial, "rust"))[..] else { panic!("one is expected") };
    assert!(read("crates/ari-core/examples/custom_model.rs").contains(model));
    assert!(model.lines().count() <= 20);
}

#[test]
fn the_plain_coder_writes_and_reads_the_bytes_of_format_cacm87() {
    let source = read("crates/ari-core/examples/cacm87.rs");
    assert!(source.lines().count() <= 250 && !source.contains("ari_core"));

    let scratch = Scratch::new();
    // Long enough to halve the counts. The short ones end at every place in a byte.
    scratch.write("in-text", &corpus("text/server.log")[..26_000]);
    scratch.write("in-random", &corpus("binary/random.bin")[..3000]);
    scratch.write("in-run", [0; 20_000]);
    (0..24).for_each(|length| {
        scratch.write(format!("in-{length}"), &b"abracadabra".repeat(3)[..length])
    });
    let plain =
        format!("{}\nplain() {{ cargo run -q -p ari-core --example cacm87 -- $1; }}", *CARGO_RUN);
    scratch.ok(&format!(
        "{plain}
        for file in in-*; do
            compress --format cacm87 < $file > code
            plain encode < $file | cmp - code
            plain decode < code | cmp - $file
        done"
    ));
    for (command, problem) in [
        ("head -c 5 code | plain decode", "ends before"),
        ("plain decode < /dev/null", "ends before"),
        ("cat code code | plain decode", "more data follows"),
        ("plain compress", "usage"),
    ] {
        let failure = scratch.run(&format!("{plain}\n{command}")).code(1);
        failure.stdout("").stderr(predicates::str::contains(problem));
    }
}
