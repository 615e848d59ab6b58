//! The command line of `compress` and `decompress`, as it is typed. Only `settings` interprets it.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::{Command, CommandFactory, Parser, ValueHint};

use super::help;
use crate::coding::level::LEVELS;
use crate::coding::{COMPRESSING_ONLY, CodingArguments};
use crate::size::{parse_range, parse_size};

const COMPRESS_EXAMPLES: &str = "\
Examples:
  compress notes.txt notes.ari          compress a file
  compress -9 -m *.log                  smallest; write NAME.ari for each
  dump | compress -0 > dump.ari         fastest
  compress --model lz release.tar       for a download: fast to decompress
  compress -r --rm logs                 replace every file under logs
  compress -r --output-dir old logs     write the same tree under old
  tar -I ari -cf src.tar.ari src        compress a directory into one file
  tar -I 'ari --protect --index' -cf backup.tar.ari home
  app | compress --flush-timeout 1000 --finish-on-signal >> app.log.ari
  compress --patch-from v1 v2 v2.ari    make a patch from v1 to v2
  compress --train log.prior --lines old.log
  compress -D log.prior line line.ari   compress a small input with that prior
  compress --format nelson in out       write what Nelson's 2014 program writes

Sizes are powers of 1024: 65536, 64k, 16M, 1G. ARI_SIMD=scalar|avx2|avx512 caps
the instruction set. The exit code is 0 on success and 255 on any failure.
A closed pipe ends the program by SIGPIPE.";

const DECOMPRESS_EXAMPLES: &str = "\
Examples:
  decompress notes.ari notes.txt        restore a file
  decompress -t *.ari                   check files
  decompress -c --pass-through *.log*   show files, compressed or not
  decompress --range 1G:4k -c big.ari   read a little from the middle
  decompress --patch-from v1 v2.ari v2  apply a patch
  decompress --recover bad.ari saved    save what is intact
  decompress --repair bad.ari good.ari  repair a file that has parity
  decompress --extract home/notes -c backup.tar.ari | tar -xf -

Sizes are powers of 1024: 65536, 64k, 16M, 1G. ARI_SIMD=scalar|avx2|avx512 caps
the instruction set. The exit code is 0 on success and 255 on any failure.
A closed pipe ends the program by SIGPIPE.";

const NO_NAMED_OUTPUT: [&str; 4] = ["stdout", "test", "list", "train"];
const OTHER_JOBS: [&str; 7] = ["test", "list", "range", "recover", "pass_through", "train", "rm"];
const NOT_FOR_TRAINING: [&str; 8] =
    ["decompress", "test", "list", "stdout", "rm", "prior", "patch_from", "long"];

#[derive(Parser)]
#[command(version, max_term_width = 100)]
pub struct Arguments {
    /// IN, then OUT; '-' is stdin or stdout. OUT defaults to IN with .ari added or removed
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// Decompress
    #[arg(short, long)]
    pub decompress: bool,
    /// Check compressed files without writing anything
    #[arg(short, long, conflicts_with_all = ["list", "range", "recover", "stdout"])]
    pub test: bool,
    /// List the models, blocks and sizes of compressed files (with -v, each block)
    #[arg(short, long, conflicts_with_all = ["range", "recover", "trace"])]
    pub list: bool,
    /// With -l or --members: list as JSON
    #[arg(long, requires = "list")]
    pub json: bool,
    /// Decompress only these bytes of the original; without LEN, up to the end
    #[arg(long, value_name = "START:LEN", value_parser = parse_range, conflicts_with = "recover")]
    pub range: Option<Range<u64>>,
    /// Decompress every block that is intact or can be repaired, with zeros in the gaps
    #[arg(long)]
    pub recover: bool,
    /// Repair a damaged .ari file: write it as it was, or fail
    #[arg(long, conflicts_with_all = OTHER_JOBS, conflicts_with_all = ["members", "extract", "max_output"])]
    pub repair: bool,
    /// Index a tar archive, for --members, --extract and fast patches, and store its duplicates once
    #[arg(long, conflicts_with = "train")]
    pub index: bool,
    /// List the members of a compressed tar archive
    #[arg(long, conflicts_with_all = OTHER_JOBS, conflicts_with_all = ["extract", "output", "output_dir"])]
    pub members: bool,
    /// Write a tar of this member, or of all under this directory; can be repeated
    #[arg(long, value_name = "NAME", conflicts_with_all = OTHER_JOBS)]
    pub extract: Vec<OsString>,
    /// When decompressing to stdout, copy input that is not .ari unchanged
    #[arg(long, conflicts_with_all = ["test", "list", "range", "recover", "rm"])]
    pub pass_through: bool,
    /// Fail rather than decompress more than SIZE from one input
    #[arg(long, value_name = "SIZE", value_parser = parse_size, conflicts_with = "list")]
    pub max_output: Option<u64>,
    /// Write runs of zeros in full when decompressing, rather than as holes
    #[arg(long)]
    pub no_sparse: bool,
    /// End a block when input from a pipe has waited MS milliseconds (0: never)
    #[arg(long, value_name = "MS")]
    pub flush_timeout: Option<u64>,
    /// On SIGTERM, SIGINT or SIGHUP, complete the stream, so that it can be appended to
    #[arg(long, conflicts_with = "train")]
    pub finish_on_signal: bool,

    /// Write to stdout, and take every FILE as an input
    #[arg(short = 'c', long)]
    pub stdout: bool,
    /// Write to OUT
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = NO_NAMED_OUTPUT)]
    pub output: Option<PathBuf>,
    /// As -m, and write into DIR; with -r, keep the tree under each directory
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(conflicts_with_all = NO_NAMED_OUTPUT, conflicts_with_all = ["output", "trace"])]
    pub output_dir: Option<PathBuf>,
    /// Take every FILE as an input
    #[arg(short, long)]
    pub multiple: bool,
    /// As -m, and take the regular files under each directory; follows no symbolic link
    #[arg(short, long)]
    pub recursive: bool,
    /// Does nothing: no name or time is ever stored
    #[arg(short, long)]
    pub no_name: bool,
    /// Replace any existing file; write compressed data to a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Never replace a file
    #[arg(long, conflicts_with = "force")]
    pub no_clobber: bool,
    /// Keep the input (the default)
    #[arg(short, long)]
    pub keep: bool,
    /// Remove the input once the output is verified and on the disk
    #[arg(long, conflicts_with_all = ["keep", "stdout", "test", "list", "range", "recover"])]
    pub rm: bool,
    /// Decode each block while compressing, and compare
    #[arg(long)]
    pub verify: bool,
    /// For the classic formats: write the coder's state at each symbol to FILE
    #[arg(long, value_name = "FILE", conflicts_with_all = ["multiple", "recursive"], value_hint = ValueHint::FilePath)]
    pub trace: Option<PathBuf>,
    /// Show errors only
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Show sizes, bits/byte, speed and the types of data found, on stderr
    #[arg(short, long)]
    pub verbose: bool,

    /// Train a prior for -D on the FILEs, each a sample, and write it to PRIOR
    #[arg(long, value_name = "PRIOR", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = NOT_FOR_TRAINING)]
    pub train: Option<PathBuf>,
    /// With --train: take each line as a sample
    #[arg(long, requires = "train", conflicts_with_all = NOT_FOR_TRAINING)]
    pub lines: bool,
    /// The largest size of the prior, from 64k to 8M (default: 2M)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    #[arg(requires = "train", conflicts_with_all = NOT_FOR_TRAINING)]
    pub prior_size: Option<u64>,

    #[command(flatten)]
    pub coding: CodingArguments,
}

fn command(name: &'static str, about: &'static str, examples: String) -> Command {
    let usage = format!(
        "{name} [OPTIONS] [IN [OUT]]\n       {name} [OPTIONS] -m FILE...\n       {name} [OPTIONS] -r DIRECTORY..."
    );
    Arguments::command().name(name).about(about).override_usage(usage).after_help(examples)
}

/// The command line of `compress` or `ari`, as `name` says.
pub fn compress_command(name: &'static str) -> Command {
    let examples = help::examples_for(name, COMPRESS_EXAMPLES);
    help::arranged(command(name, "Compress files with arithmetic coding", examples))
}

/// `decompress` accepts and ignores the options for compressing, since `tar -I` gives both the same options.
pub fn decompress_command() -> Command {
    let command =
        command("decompress", "Restore files that compress wrote", DECOMPRESS_EXAMPLES.into());
    let hidden = LEVELS.into_iter().chain(COMPRESSING_ONLY).chain(["decompress"]);
    let hidden = hidden.chain(["train", "lines", "prior_size"]);
    let hide = |command: Command, id| command.mut_arg(id, |argument| argument.hide(true));
    help::arranged(hidden.fold(command, hide))
}
