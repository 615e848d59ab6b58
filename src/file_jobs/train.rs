//! `--train`: from samples to a prior's file.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ari_stream::{Trained, Trainer};

use super::arguments::Arguments;
use crate::files::{Input, Output, Replace};
use crate::program;
use crate::progress::Progress;
use crate::size::{Sizes, six_digits};
use crate::system::Metadata;

pub fn run(arguments: &Arguments, path: &Path, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    ensure!(!arguments.decompress, "--train is for compress");
    ensure!(!arguments.coding.is_explicit(), "--train takes no level, --model or --format");
    let mut trainer = Trainer::new();
    if let Some(size) = arguments.prior_size {
        trainer = trainer.max_size(size.try_into().unwrap_or(usize::MAX))?;
    }
    // Opened before the long work, so that a bad name is heard of at once.
    let replace = if arguments.no_clobber { Replace::NoFile } else { Replace::OnlyPrior };
    let mut output = Output::create(path, None, replace)?;
    ensure!(!output.is_terminal(), "{}: a prior is not written to a terminal", output.name);
    let older = Metadata::of(path).ok();
    for input in inputs {
        let input = Input::open(&input?)?;
        // `--train dir/prior dir/*` finds the prior of the last run.
        if !older.as_ref().is_some_and(|older| older.is_same_file(&input.metadata)) {
            let progress = if arguments.quiet {
                Progress::default()
            } else {
                Progress::new(&input.name, input.len())
            };
            let read = read_samples(&input, arguments.lines, &mut trainer, &progress);
            progress.clear();
            read.context(input.name)?;
        }
    }

    let progress =
        if arguments.quiet { Progress::default() } else { Progress::in_percent("training") };
    let trained = trainer.on_progress(progress.reporter()).finish();
    progress.clear();
    let (trained, name) = (trained?, output.name.clone());
    let bytes = trained.prior.to_bytes();
    output.write_all(&bytes).context(name.clone())?;
    output.commit()?;
    if !arguments.quiet {
        let Trained { prior, samples, used, .. } = &trained;
        let (id, size) = (prior.id(), bytes.len());
        program::say(&format!(
            "{name}: prior {id}, {size} bytes, from {used} of {samples} samples"
        ));
        program::say(&format!("{name}: {}", test_result(&trained)));
    }
    Ok(())
}

/// Takes the file, or each line, in pieces so that memory stays bounded.
fn read_samples(
    input: &Input,
    lines: bool,
    trainer: &mut Trainer,
    progress: &Progress,
) -> io::Result<()> {
    let (mut reader, mut sample) = (BufReader::with_capacity(1 << 16, input), Vec::new());
    loop {
        sample.clear();
        let mut piece = reader.by_ref().take(Trainer::MAX_SAMPLE_LEN as u64);
        let len = if lines {
            piece.read_until(b'\n', &mut sample)
        } else {
            piece.read_to_end(&mut sample)
        }?;
        if len == 0 {
            return Ok(());
        }
        trainer.add(&sample);
        progress.advance(len as u64);
    }
}

fn test_result(trained: &Trained) -> String {
    let (original, compressed) = (trained.held_out_original, trained.held_out_compressed);
    let bits = six_digits(Sizes { original, compressed }.bits_per_byte());
    let gain = original as f64 / compressed as f64;
    let count = trained.held_out;
    format!(
        "{count} held out: {original} -> {compressed} bytes, {bits} bits/byte, a ratio of {gain:.1}"
    )
}
