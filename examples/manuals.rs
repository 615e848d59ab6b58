//! Writes man pages and shell completions under a directory such as `/usr/local/share`.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;

/// The stock page would reflow the examples' columns, and say the program's purpose twice.
fn write_man_page(command: &Command, page: &mut File) -> Result<()> {
    let usage = command.clone().render_usage().to_string().replace("Usage: ", "");
    let man = clap_mangen::Man::new(command.clone().override_usage(usage));
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;

    let after_help = command.get_after_help().context("no examples")?.to_string();
    let roff = after_help.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
    let (examples, notes) = roff.split_once("\n\n").unwrap_or((&roff, ""));
    writeln!(page, ".SH EXAMPLES\n.nf\n.in 0")?;
    examples.lines().skip(1).try_for_each(|line| writeln!(page, "{line}"))?;
    writeln!(page, ".fi")?;
    if !notes.is_empty() {
        writeln!(page, ".SH NOTES\n{notes}")?;
    }
    let others =
        ari_programs::commands().into_iter().filter(|other| other.get_name() != command.get_name());
    let others: Vec<_> = others.map(|other| format!(r"\fB{}\fR(1)", other.get_name())).collect();
    Ok(writeln!(page, ".SH SEE ALSO\n{}", others.join(", "))?)
}

fn main() -> Result<()> {
    let share = PathBuf::from(std::env::args_os().nth(1).context("usage: manuals DIRECTORY")?);
    let create = |directory: &str, name: String| {
        fs::create_dir_all(share.join(directory))
            .and_then(|()| File::create(share.join(directory).join(name)))
    };
    for mut command in ari_programs::commands() {
        let name = command.get_name().to_owned();
        write_man_page(&command, &mut create("man/man1", format!("{name}.1"))?)?;
        for (shell, directory, file) in [
            (Shell::Bash, "bash-completion/completions", name.clone()),
            (Shell::Zsh, "zsh/site-functions", format!("_{name}")),
            (Shell::Fish, "fish/vendor_completions.d", format!("{name}.fish")),
        ] {
            clap_complete::generate(shell, &mut command, &name, &mut create(directory, file)?);
        }
    }
    Ok(())
}
