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
    Section(Some("Parts of a file"), "json range index members extract"),
    Section(Some("Damage"), "verify protect repair recover"),
    Section(Some("Older versions and priors"), "patch_from long prior train lines prior_size"),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_that_is_shown_is_in_a_section() {
        let placed: Vec<_> = SECTIONS.iter().flat_map(|section| section.1.split(' ')).collect();
        let command = crate::file_jobs::compress_command();
        for option in command.get_arguments().filter(|option| !option.is_hide_set()) {
            assert!(
                option.is_positional() || placed.contains(&option.get_id().as_str()),
                "{option}"
            );
        }
    }
}
