//! `-l`: lists the streams, blocks and sizes of compressed files, as text or as JSON.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ari_stream::{BlockInfo, Listing, VersionId};
use serde_json::{Value, json};

use super::diagnosis::{Depth, diagnose};
use super::flaws::Flaws;
use super::settings::{ListStyle, Settings, Verbosity};
use crate::files::Input;
use crate::program;
use crate::size::{Sizes, six_digits};
use crate::stream_coding::Adviser;
use crate::text::{self, printable};

const HEADING: &str =
    "streams  blocks     compressed       original  bits/byte  models          file\n";

pub fn run(settings: &Settings, style: ListStyle, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let (mut heading, mut files) = (HEADING, Vec::new());
    let adviser = Adviser::new(settings.format, &settings.coding);
    let outcome = program::for_each(settings.program, inputs, |path| {
        let (input, flaws) = (Input::open(&path?)?, Flaws::default());
        let options = settings.coding.decode_options().on_flaw(flaws.listener());
        let file = input.seekable().context(input.name.clone())?;
        let listing =
            Listing::with_options(&file, &options).map_err(|error| match error.is_damage() {
                true => diagnose(&error, &file, Depth::NearTheDamage, &options, &flaws),
                false => adviser.explain(error),
            });
        let listing = listing.context(input.name.clone())?;
        flaws.warning().inspect(|warning| settings.warn(&format!("{}: {warning}", input.name)));
        if style == ListStyle::Json {
            files.push(as_json(&input.name, &listing));
            return Ok(());
        }
        let blocks = match settings.verbosity {
            Verbosity::Verbose => block_table(&listing),
            _ => String::new(),
        };
        let references: String = listing
            .old_versions()
            .iter()
            .map(|id| format!("          a patch from {id}\n"))
            .collect();
        let priors: String =
            listing.priors().iter().map(|id| format!("          needs the prior {id}\n")).collect();
        let parity = listing
            .protection()
            .map(|percent| format!("          protected with {percent}% of parity\n"));
        let index = listing.is_indexed().then(|| "          has an index of tar members\n".into());
        let extras: String = parity.into_iter().chain(index).collect();
        program::print(&format!(
            "{}{}{priors}{references}{extras}{blocks}",
            std::mem::take(&mut heading),
            as_line(&input.name, &listing)
        ))
    });
    if style == ListStyle::Json {
        program::print(&format!("{}\n", text::json(&json!({ "files": files }))))?;
    }
    outcome
}

fn sizes(listing: &Listing) -> Sizes {
    Sizes { original: listing.original_size(), compressed: listing.compressed_size() }
}

/// The names of the blocks' codecs, in order of first use.
fn models(listing: &Listing) -> Vec<&'static str> {
    let mut names = Vec::new();
    for name in listing.blocks().iter().map(BlockInfo::codec) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

fn as_line(name: &str, listing: &Listing) -> String {
    let models = if listing.blocks().is_empty() { "-".into() } else { models(listing).join(",") };
    format!(
        "{:>7} {:>7} {:>14} {:>14} {:>10}  {models:<15} {}\n",
        listing.streams(),
        listing.blocks().len(),
        listing.compressed_size(),
        listing.original_size(),
        six_digits(sizes(listing).bits_per_byte()),
        printable(name),
    )
}

fn block_table(listing: &Listing) -> String {
    let mut table =
        String::from("          block     compressed       original  model:tuning    at offset\n");
    for (number, block) in (1..).zip(listing.blocks()) {
        let (compressed, original) = (block.compressed_size(), block.original_size());
        let model = format!("{}:{}", block.codec(), block.tuning());
        let _ = writeln!(
            table,
            "{number:>15} {compressed:>14} {original:>14}  {model:<15} {}",
            block.original_offset()
        );
    }
    table
}

fn as_json(name: &str, listing: &Listing) -> Value {
    let blocks = listing.blocks().iter().map(|block| {
        json!({
            "model": block.codec(),
            "tuning": block.tuning(),
            "original_offset": block.original_offset(),
            "original_size": block.original_size(),
            "compressed_offset": block.compressed_offset(),
            "compressed_size": block.compressed_size(),
        })
    });
    let mut file = json!({
        "file": name,
        "original_size": listing.original_size(),
        "compressed_size": listing.compressed_size(),
        "bits_per_byte": sizes(listing).bits_per_byte(),
        "streams": listing.streams(),
        "models": models(listing),
        "blocks": blocks.collect::<Vec<_>>(),
    });
    if !listing.priors().is_empty() {
        file["priors"] = listing.priors().iter().map(ToString::to_string).collect();
    }
    if !listing.old_versions().is_empty() {
        let as_json = |id: &VersionId| json!({ "size": id.size(), "sha256": id.sha256() });
        file["patch_from"] = listing.old_versions().iter().map(as_json).collect();
    }
    if let Some(percent) = listing.protection() {
        file["parity_percent"] = percent.into();
    }
    if listing.is_indexed() {
        file["indexed"] = true.into();
    }
    file
}
