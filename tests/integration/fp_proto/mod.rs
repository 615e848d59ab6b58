//! The output of `fp_proto`, against the worked examples of the literature.

mod drawings;

use std::process::Stdio;

use ari_core::{BitEncoder, Encoder, Fixed, Precision};
use assert_cmd::Command;
use predicates::prelude::*;
use predicates::str::contains;

const PROGRAM: &str = env!("CARGO_BIN_EXE_fp_proto");
const CACM: &str = "--model a=.2,e=.3,i=.1,o=.2,u=.1,!=.1 --end !";
const MOFFAT: &str = "--model a=.67,b=.11,c=.07,d=.06,e=.05,f=.04";
const JAROSZ: &str = "--model a=.4,b=.2,c=.3,#=.1 --end #";
const ANY_LENGTH: [&str; 4] = ["--exact", "--renormalize", "--integer 32", "--low-high 32"];

/// The program with `words` split at spaces, followed by `verbatim` as they are.
fn fp_proto(words: &str, verbatim: &[&str]) -> Command {
    let mut command = Command::new(PROGRAM);
    command.args(words.split_whitespace()).args(verbatim);
    command
}

/// The output of a run that succeeded.
struct Shown(String);

impl Shown {
    fn by(command: &mut Command) -> Self {
        let output = command.assert().success().stderr("").get_output().stdout.clone();
        Self(String::from_utf8(output).unwrap())
    }

    fn fact(&self, label: &str) -> &str {
        let label = format!("{label:13}");
        let fact = self.0.lines().find_map(|line| line.strip_prefix(&label));
        fact.unwrap_or_else(|| panic!("no {label} in:\n{}", self.0))
    }

    /// The cells below a heading of the first table, blank ones included.
    fn column(&self, heading: &str) -> Vec<&str> {
        self.column_of(0, heading)
    }

    /// The same for a later table of steps.
    fn column_of(&self, table: usize, heading: &str) -> Vec<&str> {
        let mut tables = self.0.split("\n\n").filter(|text| text.starts_with("step "));
        let mut table = tables.nth(table).unwrap().lines();
        let start = table.next().unwrap().find(heading).unwrap();
        table.map(|row| row.get(start..).unwrap_or("").split("  ").next().unwrap()).collect()
    }
}

fn run(words: &str) -> Shown {
    Shown::by(&mut fp_proto(words, &[]))
}

#[track_caller]
fn assert_fails(words: &str, cause: &str) {
    let one_line = predicate::str::is_match("^fp_proto: [^\n]*\n$").unwrap();
    let failure = fp_proto(words, &[]).assert().code(255);
    failure.stderr(one_line.and(contains(cause))).stdout(contains("decoded").not());
}

fn random_message(random: &mut fastrand::Rng, alphabet: &str, length: usize) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..length).map(|_| alphabet[random.usize(..alphabet.len())]).collect()
}

#[test]
fn nelson_2014_is_the_default() {
    for shown in [run(""), run("--exact")] {
        assert_eq!(
            shown.column("interval"),
            [
                "[0.22, 0.23)",
                "[0.2223, 0.2224)",
                "[0.222324, 0.222325)",
                "[0.22232425, 0.22232426)"
            ]
        );
        assert_eq!(shown.fact("value"), "0.222324255");
        assert_eq!(shown.fact("decoded"), "WXYZ");
    }
    assert_eq!(run("--decode 0.222324255").fact("decoded"), "WXYZ");
    assert_eq!(run("az").column("share"), ["[0.3, 0.32)", "[0.8, 0.82)"]);
}

#[test]
fn witten_neal_and_cleary_1987() {
    for numbers in ["", "--exact"] {
        assert_eq!(
            run(&format!("{CACM} {numbers} eaii!")).column("interval"),
            ["[0.2, 0.5)", "[0.2, 0.26)", "[0.23, 0.236)", "[0.233, 0.2336)", "[0.23354, 0.2336)"]
        );
        assert_eq!(run(&format!("{CACM} {numbers} --decode 0.23355")).fact("decoded"), "eaii!");
    }
}

#[test]
fn moffat_and_turpin_with_fractions() {
    let shown = run(&format!("{MOFFAT} --exact abaaaeaaba"));
    assert!(shown.fact("interval").starts_with("[0.469404611259292765, "));
    assert_eq!(shown.fact("width"), "0.00003666730521220415");
    assert_eq!(shown.fact("information"), "14.74 bits");
    assert_eq!(shown.fact("code"), "0b0111100000101011");
    assert_eq!(shown.fact("code length"), "16 bits");
    assert_eq!(shown.fact("Huffman"), "17 bits");
    for value in ["0.46942", "0b0111100000101011", "0b0111100000101100"] {
        let shown = run(&format!("{MOFFAT} --length 10 --decode {value}"));
        assert_eq!(shown.fact("decoded"), "abaaaeaaba");
    }
}

#[test]
fn moffat_and_turpin_with_integers() {
    let shown = run("--model auto --integer 8 abaaaeaaaa");
    assert_eq!(shown.fact("model"), "a=8,b=1,e=1");
    // A symbol's last row is the one before the next symbol, or before the flush.
    let (actions, states) = (shown.column("action"), shown.column("(L, R)"));
    let is_last = |row: &usize| !actions[row + 1].starts_with('E');
    let after_each: Vec<_> =
        (1..actions.len() - 1).filter(is_last).map(|row| states[row]).collect();
    assert_eq!(
        after_each.join(" "),
        "(0, 102) (136, 80) (16, 128) (16, 102) (16, 81) (64, 72) (128, 114) (128, 91) (128, 72) \
         (0, 114)"
    );
    assert_eq!(shown.fact("code"), "0b01010101100000000");
    assert_eq!(shown.fact("decoded"), "abaaaeaaaa");
}

#[test]
fn jarosz_intervals() {
    assert_eq!(run("--model a=.4,b=.3,c=.2,d=.1 bac").fact("interval"), "[0.484, 0.508)");
    assert_eq!(run(&format!("{JAROSZ} ba#")).fact("interval"), "[0.472, 0.48)");
}

#[test]
fn jarosz_renormalization() {
    let shown = run(&format!("{JAROSZ} --renormalize ba#"));
    assert_eq!(
        shown.column("action").join(" "),
        "start keep [0.4, 0.6) E3 E3 keep [0, 0.4) E1 keep [0.9, 1) E2 E2 E1 flush"
    );
    assert_eq!(shown.column("pending").concat(), "00122000000");
    assert_eq!(shown.column("writes").concat(), "01111001");
    assert_eq!(shown.fact("code"), "0b01111001");
}

#[test]
fn the_low_high_coder_in_both_directions() {
    let shown = run(&format!("{JAROSZ} --low-high 8 ba#"));
    let bounds = shown.column("(low, high)");
    assert_eq!([bounds[1], bounds[4], bounds[6]], ["(102, 152)", "(24, 104)", "(193, 209)"]);
    assert_eq!(shown.fact("code"), "0b01111001");
    assert_eq!(shown.column_of(1, "count"), ["4", "3", "9"]);
    assert_eq!(shown.column_of(2, "(low, high)"), bounds[..bounds.len() - 1]);
    assert_eq!(shown.column_of(2, "value").join(" "), "121 121 114 100 100 200 200 144 32 64");
    assert_fails(&format!("{JAROSZ} --low-high 8 --decode 0b0111100"), "the bits run out");
    assert_eq!(run("--model a=1,b=6 --low-high 5 ab").fact("decoded"), "ab");
    assert_fails(
        "--model a=1,b=7 --low-high 5 ab",
        "a total count of 7, but the model's reaches 8",
    );
}

#[test]
fn the_low_high_coder_writes_the_bits_of_the_library() {
    let mut random = fastrand::Rng::with_seed(30);
    for bits in [7, 8, 12, 16, 31, 32] {
        let message = random_message(&mut random, "aabbbbbbc", 150);
        let mut model = Fixed::from_counts(&[7, 17, 7]).unwrap();
        let mut encoder = BitEncoder::new(Precision::new(bits, bits - 2).unwrap());
        for symbol in message.bytes() {
            encoder.encode(&mut model, usize::from(symbol - b'a')).unwrap();
        }
        let length = encoder.bit_len() as usize;
        let code: String = encoder.finish().iter().map(|byte| format!("{byte:08b}")).collect();
        let shown = run(&format!("--model a=7,b=17,c=7 --low-high {bits} {message}"));
        assert_eq!(shown.fact("code"), format!("0b{}", &code[..length]));
    }
}

#[test]
fn every_renormalizing_decoder_doubles_its_value_with_the_bounds() {
    let shown = run(&format!("{JAROSZ} --renormalize --decode 0b01111001"));
    assert_eq!(
        shown.column_of(1, "value")[1..6],
        ["0.47265625", "0.4453125", "0.390625", "0.390625", "0.78125"]
    );
    assert!(!shown.0.contains("Encoding"));
    assert_eq!(shown.fact("code"), "0b01111001");
    let as_fractions = run(&format!("{JAROSZ} --renormalize --exact --decode 0b01111001"));
    assert_eq!(as_fractions.column_of(1, "value")[2], "57/128");

    let shown = run("--model a=8,b=1,c=0,d=0,e=1,f=0 --integer 8 abaaaeaaaa");
    assert_eq!(shown.column_of(2, "reads").concat(), "01010101100000000");
    assert_eq!(shown.column_of(2, "V")[..6], ["85", "85", "85", "171", "86", "172"]);
}

#[test]
fn binary_sets_apart_the_bits_on_which_the_bounds_agree() {
    let shown = run(&format!("{JAROSZ} --low-high 8 --binary ba#"));
    assert_eq!(shown.column("(low, high)")[1], "(01100110, 10011000)");
    assert_eq!(shown.column("(low, high)")[6], "(110|00001, 110|10001)");
    assert_eq!(shown.column_of(2, "value")[6], "110|01000");
    let shown = run("--model a=8,b=1,e=1 --integer 8 --binary ab");
    assert_eq!(shown.column("(L, L + R - 1), R")[2], "(0101|0001, 0101|1010), 10");
    // The high end, 95/128, is not in the interval, so all 7 bits of the low end are settled.
    for numbers in ["", "--exact"] {
        let shown = run(&format!("--model a=1/2,b=1/4,c=1/4 --binary {numbers} bcca"));
        assert_eq!(shown.fact("interval"), "[0.1011110|00000, 0.1011110|11111...)");
        assert_eq!(shown.fact("in binary"), "0.1011110|10000");
    }
    assert_fails("--binary ARITHMETIC", "at symbol 10 ('C'); use --exact");
}

#[test]
fn huffman_codewords_spell_the_message() {
    for task in ["abaaaeaaba", "--length 10 --decode 0.46942"] {
        let shown = run(&format!("{MOFFAT} --huffman {task}"));
        assert_eq!(shown.fact("codewords"), "0 100 0 0 0 1110 0 0 100 0");
        assert_eq!(shown.fact("Huffman"), "17 bits");
    }
    assert_eq!(run("--model a=8,b=1,c=0,e=1 --huffman abe").fact("codewords"), "0 10 11");
    assert_eq!(run("--model a=1,b=1,c=1 --huffman cca").fact("codewords"), "0 0 10");
    assert_eq!(run("--model a=.25,b=.25 --huffman ab").fact("codewords"), "0 1");
}

#[test]
fn a_count_of_zero_changes_nothing_until_it_is_coded() {
    for method in ANY_LENGTH {
        let [with, without] = ["x=0,a=8,y=0,b=1,z=0", "a=8,b=1"]
            .map(|model| run(&format!("--model {model} --adaptive {method} abba")));
        assert_eq!(with.fact("code"), without.fact("code"));
        assert_fails(&format!("--model a=1,x=0 {method} aax"), "is symbol 3 of the message");
    }
    assert_fails("--model a=1,x=0 --end x --decode .5", "could never be decoded");
}

#[test]
fn lecture_examples() {
    let fixed = run("--model a=1/2,b=1/4,c=1/4 --exact bcca");
    assert_eq!(fixed.fact("fractions"), "[47/64, 95/128)");
    let adaptive = run("--model a=1,b=1,c=1 --adaptive --exact bcca");
    assert_eq!(adaptive.fact("fractions"), "[19/30, 23/36)");
    assert_eq!(adaptive.column("counts")[3], "a=1,b=2,c=3");
}

#[test]
fn a_model_can_be_typed_in_many_ways() {
    for model in ["é=.2,ß=.8", " é = 1 / 5 , ß = 80 % ,", "é=2,ß=8", "U+E9=2e-1,ß=0.8"] {
        let shown = Shown::by(&mut fp_proto("ßé --model", &[model]));
        assert_eq!(shown.fact("interval"), "[0.2, 0.36)", "{model}");
    }
    for model in ["comma=1,equals=1,space=2", "U+2C=1,==1, =2"] {
        let shown = Shown::by(&mut fp_proto("--end space --model", &[model, ",= "]));
        assert_eq!(shown.fact("model"), "comma=1,equals=1,space=2");
        assert_eq!(shown.fact("decoded"), ",= ");
    }
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let shown = Shown::by(&mut fp_proto("--model AUTO", &["\x1b\n"]));
    assert_eq!(shown.fact("model"), "newline=1,U+001B=1");
    assert_eq!(shown.fact("decoded"), "\\u{1b}\\n");
}

#[test]
fn a_message_without_its_end_symbol_is_decoded_by_length() {
    assert_eq!(run("HELLO").fact("ends"), "after 5 symbols");
    assert_eq!(run(&format!("{CACM} eaii")).fact("decoded"), "eaii");
    assert_eq!(run("--length 5 PIZZA").fact("decoded"), "PIZZA");
}

#[test]
fn messages_without_information_round_trip() {
    for method in ["", "--exact", "--renormalize", "--integer 3", "--low-high 3"] {
        for message in ["", "aaa"] {
            let shown = Shown::by(&mut fp_proto(&format!("--model a=1 {method}"), &[message]));
            assert_eq!(shown.fact("decoded"), message);
        }
    }
}

#[test]
fn an_interval_holds_its_low_end_but_not_its_high_end() {
    assert_eq!(run("--decode 0.22232425").fact("decoded"), "WXYZ");
    assert_eq!(run(&format!("{CACM} --decode 0.23354")).fact("decoded"), "eaii!");
    assert_eq!(run("--model a=.4,b=.3,c=.2,d=.1 --length 3 --decode .508").fact("decoded"), "bad");
}

#[test]
fn lost_precision_is_reported() {
    assert_fails("ARITHMETIC", "at symbol 10 ('C'); use --exact");
    assert_eq!(run("--exact ARITHMETIC").fact("decoded"), "ARITHMETIC");
    let decode = "--length 12 --decode 0.2223242322232423222324235";
    assert_fails(decode, "use --exact");
    assert_eq!(run(&format!("{decode} --exact")).fact("decoded"), "WXYXWXYXWXYX");
}

#[test]
fn floats_give_a_value_that_is_right_or_give_up() {
    let mut random = fastrand::Rng::with_seed(2014);
    let mut failures = 0;
    for length in 5..45 {
        let message = random_message(&mut random, "aaaabcdef", length);
        let output = fp_proto(MOFFAT, &[&message]).output().unwrap();
        if output.status.success() {
            let shown = Shown(String::from_utf8(output.stdout).unwrap());
            let value = shown.fact("value");
            let decoded = run(&format!("{MOFFAT} --exact --length {length} --decode {value}"));
            assert_eq!(decoded.fact("decoded"), message);
        } else {
            assert_fails(&format!("{MOFFAT} {message}"), "use --exact");
            failures += 1;
        }
    }
    assert!((10..35).contains(&failures), "both outcomes should occur: {failures}");
}

#[test]
fn the_printed_model_and_code_are_all_that_a_decoder_needs() {
    let mut random = fastrand::Rng::with_seed(1987);
    for method in ANY_LENGTH.into_iter().chain([
        "--integer 11",
        "--integer 64",
        "--low-high 11",
        "--low-high 64",
    ]) {
        for adaptive in ["", "--adaptive"].repeat(2) {
            let length = random.usize(1..200);
            let message = random_message(&mut random, "aaaaab ,=é日", length);
            let options = format!("{method} {adaptive} --model");
            let shown = Shown::by(&mut fp_proto(&options, &["auto", &message]));
            // Whatever follows a code must not change its message.
            for tail in ["", "1111111111"] {
                let code = format!("{}{tail}", shown.fact("code"));
                let rest =
                    [shown.fact("model"), "--length", &length.to_string(), "--decode", &code];
                assert_eq!(Shown::by(&mut fp_proto(&options, &rest)).fact("decoded"), message);
            }
        }
    }
}

#[test]
fn a_long_message_round_trips_in_a_few_lines() {
    let message = random_message(&mut fastrand::Rng::with_seed(1), "eeettaoinshr", 10_000);
    for adaptive in ["", "--adaptive"] {
        let shown = run(&format!("--model auto --exact {adaptive} {message}"));
        assert_eq!(shown.fact("decoded"), message);
        assert!(shown.0.lines().count() < 60);
        assert_eq!(shown.0.lines().filter(|line| line.len() > 130).count(), 2, "code and message");
        let bits = |label| shown.fact(label).trim_end_matches(" bits").parse::<f64>().unwrap();
        assert!((0.0..2.01).contains(&(bits("code length") - bits("information"))));
    }
}

#[test]
fn all_steps_can_be_asked_for() {
    let message = "ab".repeat(50);
    assert!(run(&format!("--exact {message}")).0.contains("... 87 more steps"));
    assert_eq!(run(&format!("--exact --all-steps {message}")).column("symbol").concat(), message);
}

#[test]
fn the_value_can_come_from_stdin() {
    let shown = Shown::by(fp_proto("--decode -", &[]).write_stdin("0.222324255\n"));
    assert_eq!(shown.fact("decoded"), "WXYZ");
}

#[test]
fn decoding_stops_when_no_end_comes() {
    for method in ["", "--exact", "--renormalize", "--adaptive"] {
        assert_fails(&format!("{method} --decode 0"), "has not reached the end symbol 'Z'");
        assert_fails(&format!("{method} --decode 0.27"), "at symbol 1 the value falls in a gap");
    }
    assert_fails("--exact --model a=1/2,b=1/4,!=1/4 --end ! --decode 1/3", "has not reached");
    assert_fails("--model a=999999,!=1 --end ! --decode 0", "has not reached");
    assert_fails("--integer 9 --decode 0b0000000000", "the bits run out");
}

#[test]
fn bad_models_are_refused() {
    for (model, cause) in [
        ("a=.7,b=60%", "a=.7, b=60% sum to 1.3, more than 1"),
        ("a=1,a=2", "'a' is listed twice"),
        ("a=0,b=1", "'a' could never be coded"),
        ("a=0,b=0.0", "every weight is 0"),
        ("a=-1", "'-1' is no probability or count for 'a'"),
        ("a=1/0", "'1/0' is no probability"),
        ("a=1e-999999999", "is no probability"),
        ("a=1e-40", "round them"),
        ("a", "has no '='"),
        ("a=1;b=2", "with commas between them"),
        ("ab=1", "'ab' is not a symbol"),
        ("a=1,,=2", "comma, equals, space"),
        (",", "no symbols"),
        ("b=1", "the model lacks 'a', symbol 1 of the message"),
    ] {
        assert_fails(&format!("--model {model} a"), cause);
    }
}

#[test]
fn bad_values_are_refused() {
    assert_fails("--decode 1", "too large");
    assert_fails("--decode -0.5", "cannot use '-0.5'");
    assert_fails("--decode NaN", "cannot use 'NaN'");
    assert_fails("--decode 0b012", "'2' is not a bit");
    assert_fails("--integer 9 --decode 0.5", "reads bits");
    assert_fails("--integer 9 --decode 0b111111111", "starts with 0");
}

#[test]
fn contradictions_are_refused() {
    for words in [
        "--decode .5 A",
        "--end Z --length 4",
        "--exact --integer 9",
        "--exact --low-high 9",
        "--integer 9 --low-high 9",
        "--huffman --adaptive",
    ] {
        assert_fails(words, "cannot be used with");
    }
    assert_fails("--length 3 WXYZ", "the message's length is 4");
    assert_fails("PIZZA", "would stop at symbol 3 of 5; use --length 5");
    assert_fails("--end ! A", "lacks the end symbol '!'");
    assert_fails("--model a=1", "give a MESSAGE");
    assert_fails("--model a=1 --decode .5", "add --end SYMBOL or --length N");
    assert_fails("--model auto --length 1 --decode .5", "needs a message to count");
    assert_fails("--svg - --html -", "give each a file of its own");
    assert_fails("--low-high 2", "3..=64");
    assert_fails("--integer 65", "3..=64");
    assert_fails("--integer 8", "use --integer 9 or more");
    assert_fails("--model a=1,b=1 --adaptive --integer 4 abab", "reaches 5; use --integer 5");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = std::process::Command::new(PROGRAM);
    let output = command.stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    #[cfg(windows)]
    assert_eq!(output.status.code(), Some(255));
    #[cfg(unix)]
    assert_eq!(std::os::unix::process::ExitStatusExt::signal(&output.status), Some(libc::SIGPIPE));
}

#[test]
fn the_examples_in_the_help_work() {
    let folder = tempfile::tempdir().unwrap();
    let help = run("--help").0;
    let examples: Vec<_> =
        help.lines().filter_map(|line| line.strip_prefix("    fp_proto")).collect();
    assert!(examples.len() > 3);
    for example in examples {
        let mut command = fp_proto("", &[]);
        for (part, is_quoted) in example.split('\'').zip([false, true].into_iter().cycle()) {
            command.args(if is_quoted { vec![part] } else { part.split_whitespace().collect() });
        }
        command.current_dir(&folder).assert().success().stdout(contains("decoded"));
    }
    assert_eq!(run("--version").0, format!("fp_proto {}\n", env!("CARGO_PKG_VERSION")));
}
