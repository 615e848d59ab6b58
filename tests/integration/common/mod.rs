//! Running the real programs in a scratch directory.
#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use assert_cmd::Command;
use assert_cmd::assert::Assert;
use predicates::str::contains;

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    /// A temporary directory that holds `text`, 56 KB of a log.
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        scratch.write("text", corpus("text/server.log"));
        scratch
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    /// Bash, with our programs first on the path, `$CORPUS` set, and any failure fatal. Under
    /// `make test-windows` they are those for Windows.
    fn shell(&self, script: &str) -> std::process::Command {
        let programs = match std::env::var_os("WINDOWS_BUILD") {
            Some(build) => Path::new(&build).join("launchers"),
            None => Path::new(env!("CARGO_BIN_EXE_compress")).parent().unwrap().into(),
        };
        let mut shell = std::process::Command::new("bash");
        shell.args(["-e", "-o", "pipefail", "-c", script]).current_dir(self.0.path());
        shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
        shell.env("CORPUS", corpus_path("")).env_remove("ARI_SIMD");
        shell
    }

    pub fn run(&self, script: &str) -> Assert {
        Command::from_std(self.shell(script)).timeout(Duration::from_secs(3000)).assert()
    }

    /// Runs a script that must succeed, and returns its stdout.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        String::from_utf8_lossy(&self.run(script).success().get_output().stdout).into()
    }

    /// Runs a script that must exit with 255 and one line that has `message` in it.
    #[track_caller]
    pub fn fails(&self, script: &str, message: &str) {
        let assert = self.run(script).code(255).stderr(contains(message));
        let stderr = String::from_utf8_lossy(&assert.get_output().stderr);
        assert_eq!(stderr.lines().count(), 1, "{stderr}");
    }

    /// Starts a script with pipes for its stdin, stdout and stderr.
    pub fn start(&self, script: &str) -> Child {
        let mut shell = self.shell(script);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Starts a script that ends in `exec`, and waits until its temporary output exists.
    pub fn start_writing(&self, script: &str) -> Child {
        let (child, started) = (self.start(script), Instant::now());
        while self.temporary_of(&child).is_none() {
            assert!(started.elapsed() < Duration::from_secs(60), "no temporary file appeared");
            std::thread::sleep(Duration::from_millis(1));
        }
        child
    }

    /// A path to the child's unfinished output, whether that has a name or not.
    pub fn temporary_of(&self, child: &Child) -> Option<PathBuf> {
        let named = self.names().into_iter().find(|name| name.starts_with(".ari-"));
        named.map(|name| self.path(name)).or_else(|| {
            let open = fs::read_dir(format!("/proc/{}/fd", child.id())).ok()?.flatten();
            let is_unnamed = |file: PathBuf| file.to_string_lossy().ends_with(" (deleted)");
            open.map(|entry| entry.path())
                .find(|path| path.is_file() && path.read_link().is_ok_and(is_unnamed))
        })
    }

    /// The JSON listing of one file.
    pub fn listing(&self, name: &str) -> serde_json::Value {
        serde_json::from_str::<serde_json::Value>(&self.ok(&format!("decompress -l --json {name}")))
            .unwrap()["files"][0]
            .take()
    }

    /// Changes two bytes in the middle of a block. One could be repaired.
    pub fn damage(&self, name: &str, block: usize) {
        let block = &self.listing(name)["blocks"][block];
        let [start, len] = ["compressed_offset", "compressed_size"]
            .map(|key| block[key].as_u64().unwrap() as usize);
        let mut bytes = self.read(name);
        bytes[start + len / 2..][..2].iter_mut().for_each(|byte| *byte ^= 1);
        self.write(name, bytes);
    }
}

/// Settings of the environment under which a program's system lacks `features`; see `lacking.c`.
pub fn lacking(features: &str) -> String {
    static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
        let directory = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let built = tempfile::NamedTempFile::new_in(directory).unwrap().into_temp_path();
        let source =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/integration/common/lacking.c");
        Command::new("cc")
            .args(["-shared", "-fPIC", "-o"])
            .arg(&built)
            .arg(source)
            .assert()
            .success();
        // Another run of the tests may be using the library already.
        built.persist(directory.join("lacking.so")).unwrap();
        directory.join("lacking.so")
    });
    format!("LD_PRELOAD='{}' LACKING={features}", LIBRARY.display())
}

fn corpus_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name)
}

pub fn corpus(name: &str) -> Vec<u8> {
    fs::read(corpus_path(name)).unwrap()
}
