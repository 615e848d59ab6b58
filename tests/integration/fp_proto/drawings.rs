//! The picture of `--svg` and the page of `--html`.

use super::*;

#[test]
fn the_picture_has_a_bar_for_each_interval_and_keeps_markup_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("intervals.svg");
    let options = "--model <=1,&=1,>=2 <&> --svg";
    assert_eq!(Shown::by(fp_proto(options, &[]).arg(&file)).fact("decoded"), "<&>");
    let picture = std::fs::read_to_string(&file).unwrap();
    for label in ["&lt;", "&amp;", "&gt;", "0.25", "0.0625", "0.09375", "0.125"] {
        assert!(picture.contains(&format!(">{label}</text>")), "{label}");
    }
    assert!(!picture.contains("<&"));
    assert!(picture.contains(r##"<rect width="100%" height="100%" fill="#ffffff"/>"##));
    assert_eq!(picture.matches(">width ").count(), 4);
    assert_eq!(run(&format!("{options} -")).0, picture);

    let nowhere = folder.path().join("missing/intervals.svg");
    fp_proto("--svg", &[]).arg(nowhere).assert().code(255).stderr(contains("cannot write"));
}

#[test]
fn the_picture_names_each_doubling_and_stays_short() {
    for method in ["--renormalize", "--low-high 8"] {
        let picture = run(&format!("{JAROSZ} {method} --svg - ba#")).0;
        let counts =
            ["E1, lower", "E2, upper", "E3, middle"].map(|rule| picture.matches(rule).count());
        assert_eq!(counts, [2, 2, 2]);
        assert!(picture.contains(">E1, lower half: writes 011<"));
    }
    let picture = run(&format!("--integer 16 --svg - {}", "A".repeat(30))).0;
    assert!(picture.contains("the first 8 of 30 symbols"));
}

/// The run that a page holds.
fn page_data(page: &str) -> serde_json::Value {
    let data = page.split_once(r#"type="application/json">"#).unwrap().1;
    serde_json::from_str(data.split_once('<').unwrap().0).unwrap()
}

#[test]
fn the_page_holds_every_step_under_any_options_and_keeps_symbols_as_text() {
    let message = "</script><!--\"'\\&\x1b\u{202e}😀א";
    let folder = tempfile::tempdir().unwrap();
    for method in ANY_LENGTH {
        for extra in ["--adaptive", "--binary --huffman --svg picture.svg"] {
            let options = format!("--model auto --html - {method} {extra}");
            let page = Shown::by(fp_proto(&options, &[&message.repeat(4)]).current_dir(&folder)).0;
            assert_eq!(page.matches("</script>").count(), 2);
            assert!(!page.contains(['\x1b', '\u{202e}']) && !page.contains("<!--"));
            let data = page_data(&page);
            let steps = data["steps"].as_array().unwrap();
            let kept = steps.iter().filter(|step| step["action"] == "keep").count();
            assert_eq!(kept, 2 * 4 * message.chars().count());
            assert_eq!(data["symbols"][0], "<");
        }
    }
    assert!(folder.path().join("picture.svg").exists());
    let empty = Shown::by(&mut fp_proto("--model a=.5,b=1e-36 --low-high 64 --html -", &[""]));
    assert_eq!(page_data(&empty.0)["steps"].as_array().unwrap().len(), 4);
}

#[test]
fn a_page_takes_a_thousand_symbols() {
    let options = "--model a=1 --html - --decode 0 --length";
    let data = page_data(&run(&format!("{options} 1000")).0);
    assert_eq!(data["steps"].as_array().unwrap().len(), 1002);
    assert_fails(&format!("{options} 1001"), "takes up to 1000 symbols");
}
