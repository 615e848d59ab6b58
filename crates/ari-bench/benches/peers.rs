//! Whole programs side by side: each file of a directory on its own, one thread, wall time.
//!
//! Arguments: the directory, a file for the plot, and optionally the names to run.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

// Compiled in from the programs, which keeps them and their codecs out of this build.
#[path = "../../../src/tester/plot.rs"]
mod plot;
#[allow(unused)]
#[path = "../../../src/size.rs"]
mod size;
#[allow(unused)]
#[path = "../../../src/text.rs"]
mod text;

use plot::Point;

/// Shell commands that turn `$1` into `packed.7z` and that into `restored`. 7-Zip and zpaq leave
/// alone a name that has an extension.
struct Program {
    name: String,
    compress: String,
    decompress: String,
}

fn programs() -> Vec<Program> {
    let ours = |name: &str, options: &str, format: &str| Program {
        name: format!("ari {name}"),
        compress: format!(r#"compress -T1 {options} {format} "$1" packed.7z"#),
        decompress: format!("decompress -T1 {format} packed.7z restored"),
    };
    let filter = |program: &str, level: &str, threads: &str| Program {
        name: format!("{program} {level}").trim().into(),
        compress: format!(r#"{program} {level} {threads} -c < "$1" > packed.7z"#),
        decompress: format!("{program} {threads} -d -c < packed.7z > restored"),
    };
    let zpaq = |level: &str| Program {
        name: format!("zpaq {level}"),
        compress: format!(r#"zpaq add packed.7z "$1" -to file {level} -t1"#),
        decompress: "zpaq extract packed.7z file -to restored -t1".into(),
    };
    let ppmd = Program {
        name: "7-Zip PPMd".into(),
        compress: r#"7zz a -mmt1 -m0=PPMd:o=6:mem=256m -si packed.7z < "$1""#.into(),
        decompress: "7zz e -mmt1 -so packed.7z > restored".into(),
    };
    let level = |level: u32| ours(&format!("-{level}"), &format!("-{level}"), "");
    let mut all = vec![
        ours("order0", "--model order0", ""),
        ours("nelson", "", "--format nelson"),
        ours("cacm87", "", "--format cacm87"),
    ];
    all.extend([
        filter("gzip", "-6", ""),
        level(1),
        level(2),
        level(3),
        level(4),
        level(5),
        filter("bzip3", "", ""),
        level(6),
    ]);
    all.extend([
        filter("zstd", "-3", "--single-thread"),
        filter("xz", "-6", "-T1"),
        ours("lz", "--model lz", ""),
        ours("ppm", "--model ppm", ""),
        ppmd,
    ]);
    all.extend([level(7), zpaq("-m4"), level(8), level(9), zpaq("-m5")]);
    all
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return vec![path.into()] };
    entries.flat_map(|entry| files_under(&entry.expect("a readable directory").path())).collect()
}

/// `None` if the program is not installed.
fn seconds(script: &str, input: &Path, scratch: &Path) -> Option<f64> {
    let started = Instant::now();
    let output = Command::new("sh")
        .args(["-c", script, "sh"])
        .arg(input)
        .current_dir(scratch)
        .output()
        .expect("a shell");
    let found = output.status.code() != Some(127);
    assert!(
        output.status.success() || !found,
        "{script}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    found.then(|| started.elapsed().as_secs_f64())
}

#[derive(Default)]
struct Totals {
    original: usize,
    packed: usize,
    compressing: f64,
    decompressing: f64,
}

impl Totals {
    /// `None` if the program is not installed.
    fn add(&mut self, program: &Program, file: &Path) -> Option<()> {
        let scratch = tempfile::tempdir().expect("a temporary directory");
        self.compressing += seconds(&program.compress, file, scratch.path())?;
        self.decompressing += seconds(&program.decompress, file, scratch.path())?;
        let [before, code, after] = [file, Path::new("packed.7z"), Path::new("restored")]
            .map(|name| fs::read(scratch.path().join(name)).expect("a file"));
        assert!(before == after, "{} did not restore {}", program.name, file.display());
        self.original += before.len();
        self.packed += code.len();
        Some(())
    }

    fn point(&self, program: &Program) -> Point {
        let original = self.original as f64;
        Point {
            label: program.name.clone(),
            bits_per_byte: 8.0 * self.packed as f64 / original,
            compress_speed: original / 1e6 / self.compressing,
            decompress_speed: original / 1e6 / self.decompressing,
            muted: !program.name.starts_with("ari"),
        }
    }
}

fn main() {
    let arguments: Vec<String> =
        env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let [directory, picture, only @ ..] = &arguments[..] else {
        panic!("usage: peers DIRECTORY PLOT.svg [NAME...]")
    };
    let is_wanted =
        |program: &Program| only.is_empty() || only.iter().any(|name| program.name.contains(name));
    let mut runs: Vec<_> = programs()
        .into_iter()
        .filter(is_wanted)
        .map(|program| (program, Totals::default()))
        .collect();
    let directory = Path::new(directory);
    // The programs take turns at each file, so that a machine's slow spells hit them alike.
    for file in files_under(directory) {
        eprintln!("{}", file.display());
        runs.retain_mut(|(program, totals)| {
            let is_installed = totals.add(program, &file).is_some();
            if !is_installed {
                eprintln!("{} is not installed", program.name);
            }
            is_installed
        });
    }
    println!(
        "| program | bytes | bits/byte | compress MB/s | decompress MB/s |\n|---|--:|--:|--:|--:|"
    );
    let points: Vec<_> = runs.iter().map(|(program, totals)| totals.point(program)).collect();
    for (point, (_, Totals { packed, .. })) in points.iter().zip(&runs) {
        println!(
            "| {} | {packed} | {:.3} | {:.2} | {:.2} |",
            point.label, point.bits_per_byte, point.compress_speed, point.decompress_speed
        );
    }
    let subject = directory.file_name().unwrap_or_default().to_string_lossy();
    fs::write(picture, plot::svg(&subject, &points)).expect("a writable plot");
}
