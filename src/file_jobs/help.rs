//! The layout of `--help`: the everyday options first, and the rest under headings.

use clap::Command;

/// A heading, and the ids of its options.
struct Section(Option<&'static str>, &'static str);

const SECTIONS: [Section; 7] = [
    Section(
        None,
        "decompress 0 1 5 9 model test list stdout output multiple recursive force keep rm threads \
         quiet verbose",
    ),
    Section(
        Some("Files and pipes"),
        "output_dir no_clobber no_sparse no_name pass_through flush_timeout finish_on_signal",
    ),
    Section(Some("Listing and random access"), "json range index members extract"),
    Section(Some("Damage"), "verify protect repair recover"),
    Section(Some("Patches and priors"), "patch_from long prior train lines prior_size"),
    Section(Some("Tuning and limits"), "block_size no_embedded order memlimit max_output"),
    Section(Some("Classic formats"), "format precision trace"),
];

/// clap shows headings in the order of their options, and moves an option to the end to change it.
pub fn arranged(command: Command) -> Command {
    let options =
        SECTIONS.iter().flat_map(|Section(heading, ids)| ids.split(' ').map(|id| (id, *heading)));
    options.enumerate().fold(command, |command, (place, (id, heading))| {
        command.mut_arg(id, |option| option.help_heading(heading).display_order(place))
    })
}

/// Puts `name` in the place of `compress` in the command of each example. An example is an indented
/// line, and its comment, which keeps its column, follows after two spaces or more.
pub fn examples_for(name: &str, help: &str) -> String {
    let rename = |line: &str| {
        let Some(example) = line.strip_prefix("  ") else { return line.to_owned() };
        let (command, comment) = example.split_once("  ").unwrap_or((example, ""));
        let words = command.split_inclusive([' ', '\'']).map(|word| match word.trim_end() {
            "compress" => word.replace("compress", name),
            _ => word.to_owned(),
        });
        let (renamed, width) = (words.collect::<String>(), command.len());
        format!("  {renamed:width$}  {comment}").trim_end().to_owned()
    };
    help.lines().map(rename).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_commands_of_examples_are_renamed() {
        let help = "Examples:
  compress a b          compress a file
  tar -I 'compress -9' -cf - a | decompress -t

To compress is not to archive.";
        let renamed = "Examples:
  ari a b               compress a file
  tar -I 'ari -9' -cf - a | decompress -t

To compress is not to archive.";
        assert_eq!(examples_for("ari", help), renamed);
        assert_eq!(examples_for("compress", help), help);
    }

    #[test]
    fn every_option_that_is_shown_is_in_a_section() {
        let placed: Vec<_> = SECTIONS.iter().flat_map(|section| section.1.split(' ')).collect();
        let command = crate::file_jobs::compress_command("compress");
        for option in command.get_arguments().filter(|option| !option.is_hide_set()) {
            assert!(
                option.is_positional() || placed.contains(&option.get_id().as_str()),
                "{option}"
            );
        }
    }
}
