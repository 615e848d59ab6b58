//! `--train`: reads samples, trains a prior on them, and writes its file.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use ari_stream::{Trained, Trainer};

use super::settings::{Overwrite, Settings, Training, Verbosity};
use crate::files::{Input, Output, Replace};
use crate::program;
use crate::progress::Progress;
use crate::size::{Sizes, six_digits};
use crate::system::Metadata;

pub fn run(settings: &Settings, training: &Training, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let Training { output: ref path, sample_per_line, max_size } = *training;
    let mut trainer = Trainer::new();
    if let Some(size) = max_size {
        trainer = trainer.max_size(size.try_into().unwrap_or(usize::MAX))?;
    }
    // The output is opened before training, so that a bad name is reported at once.
    let replace = match settings.overwrite {
        Overwrite::Never => Replace::NoFile,
        _ => Replace::OnlyPrior,
    };
    let mut output = Output::create(path, None, replace)?;
    ensure!(!output.is_terminal(), "{}: a prior is not written to a terminal", output.name);
    let existing = Metadata::of(path).ok();
    for input in inputs {
        let input = Input::open(&input?)?;
        // `--train dir/prior dir/*` finds the prior of the last run.
        if !existing.as_ref().is_some_and(|existing| existing.is_same_file(&input.metadata)) {
            let progress = settings.progress(|| Progress::new(&input.name, input.len()));
            let read = read_samples(&input, sample_per_line, &mut trainer, &progress);
            progress.clear();
            read.context(input.name)?;
        }
    }

    let progress = settings.progress(|| Progress::in_percent("training"));
    let trained = trainer.on_progress(progress.reporter()).finish();
    progress.clear();
    let (trained, name) = (trained?, output.name.clone());
    let bytes = trained.prior.to_bytes();
    output.write_all(&bytes).context(name.clone())?;
    output.commit()?;
    if settings.verbosity != Verbosity::Quiet {
        let Trained { prior, samples, used, .. } = &trained;
        let (id, size) = (prior.id(), bytes.len());
        program::say(&format!(
            "{name}: prior {id}, {size} bytes, from {used} of {samples} samples"
        ));
        program::say(&format!("{name}: {}", held_out_summary(&trained)));
    }
    Ok(())
}

/// Adds the file, or each line, as samples, in pieces so that memory stays bounded.
fn read_samples(
    input: &Input,
    sample_per_line: bool,
    trainer: &mut Trainer,
    progress: &Progress,
) -> io::Result<()> {
    let (mut reader, mut sample) = (BufReader::with_capacity(1 << 16, input), Vec::new());
    loop {
        sample.clear();
        let mut piece = reader.by_ref().take(Trainer::MAX_SAMPLE_LEN as u64);
        let len = if sample_per_line {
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

fn held_out_summary(trained: &Trained) -> String {
    let (original, compressed) = (trained.held_out_original, trained.held_out_compressed);
    let bits = six_digits(Sizes { original, compressed }.bits_per_byte());
    let ratio = original as f64 / compressed as f64;
    let count = trained.held_out;
    format!(
        "{count} held out: {original} -> {compressed} bytes, {bits} bits/byte, a ratio of {ratio:.1}"
    )
}
