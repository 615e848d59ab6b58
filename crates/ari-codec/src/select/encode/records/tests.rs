use fastrand::Rng;

use super::parse::{ColumnParser, Notation, ParserScratch};
use super::split::MAX_NESTING;
use super::*;
use crate::model::records::recipe::MAX_COLUMNS;
use crate::model::records::{self, MAX_EDGES, MAX_TEXT_LEN};
use crate::recompress::records::DEPTHS;

use crate::select::detect::records::{csv, detect};

const DIALECTS: [Dialect; 4] = [Dialect::Table(b','), Dialect::Sql, Dialect::Json, Dialect::Log];

/// Rows in which the last number is the sum of the two before it.
fn rows(dialect: Dialect, count: usize) -> Vec<u8> {
    let (mut rng, mut time) = (Rng::with_seed(1), 0);
    let row = |_| {
        time += rng.u32(..90);
        let stamp =
            format!("2024-02-29 {:02}:{:02}:{:02}", time / 3600 % 24, time / 60 % 60, time % 60);
        let name = ["north", "south", "south, by west"][rng.usize(..3)];
        let (one, other) = (rng.i32(-99..900), rng.i32(0..900));
        let sum = one + other;
        match dialect {
            Dialect::Table(_) => format!("{stamp},\"{name}\",{one},{other},{sum}\n"),
            Dialect::Sql => {
                format!("INSERT INTO wind VALUES('{stamp}','{name}',{one},{other},{sum});\n")
            }
            Dialect::Json => {
                format!(r#"{{"at":"{stamp}","to":"{name}","by":[{one},{other}],"sum":{sum}}},"#)
            }
            Dialect::Log => format!("[{stamp}] wind {name} rose from {one} by {other} to {sum}\n"),
        }
    };
    (0..count).map(row).collect::<String>().into_bytes()
}

/// The length of the code, once that has been decoded.
fn size(text: &[u8], dialect: Dialect, depth: Depth) -> usize {
    let passages = &[Passage { len: text.len(), dialect }];
    let script = Script { text, passages, sets_aside: false };
    let code = script.encode(depth, &NoProgress).unwrap().code.code;
    let decoded = records::decode(&code, None, text.len(), depth, &NoProgress).unwrap();
    assert!(decoded[..text.len()] == *text);
    code.len()
}

#[test]
fn each_dialect_is_found_and_costs_little_more_than_its_entropy() {
    const ROWS: usize = 3000;
    let entropy = ROWS as f64 * (90.0f64 * 3.0 * 999.0 * 900.0).log2() / 8.0;
    for dialect in DIALECTS {
        let text = rows(dialect, ROWS);
        let block = [&[0; 100], &text[..], &[0; 100]].concat();
        assert_eq!(
            detect(&block).unwrap(),
            [Span { range: 100..100 + text.len(), format: dialect }]
        );
        let size = size(&text, dialect, Depth::Usual);
        assert!((size as f64) < 1.08 * entropy, "{dialect:?}: {size} against {entropy}");
    }
}

#[test]
fn prose_and_programs_are_not_records() {
    let prose = "It was late, and the rain, which had begun at 4, did not stop.\nNobody came.\n";
    for text in
        [&prose.repeat(200), include_str!("mod.rs"), include_str!("../../detect/records/mod.rs")]
    {
        assert_eq!(detect(text.as_bytes()).unwrap(), []);
    }
}

#[test]
fn any_text_round_trips_under_any_dialect() {
    const ODD: &[u8] = b"\"'\\,;:.-+e0019 \t\r\n{}[]()\x0e\x10\x12\xff";
    let mut rng = Rng::with_seed(2);
    for round in 0..160 {
        let mut text = rows(DIALECTS[round % 4], 80);
        for _ in 0..rng.usize(..200) {
            let at = rng.usize(..text.len());
            let odd: Vec<_> = (0..rng.usize(..4)).map(|_| ODD[rng.usize(..ODD.len())]).collect();
            text.splice(at..at + rng.usize(..2), odd);
        }
        size(&text[rng.usize(..40)..], DIALECTS[round / 4 % 4], DEPTHS[round / 16 % 2]);
    }
}

#[test]
fn text_past_each_limit_round_trips() {
    let numbered = |count, line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<String>();
    for excess in [0, 1] {
        let wide = format!("{}9\n", "1,".repeat(csv::MAX_WIDTH - 1 + excess)).repeat(8);
        size(wide.as_bytes(), Dialect::Table(b','), Depth::Usual);
        let long = format!("1,{}\n", "x".repeat(MAX_TEXT_LEN + excess));
        size(long.as_bytes(), Dialect::Table(b','), Depth::Usual);
        let deep = [r#"{"a":"#, "1}"].map(|half| half.repeat(MAX_NESTING + excess)).concat();
        size(deep.repeat(9).as_bytes(), Dialect::Json, Depth::Usual);
    }
    let keys = numbered(MAX_COLUMNS + 9, &|key| format!(r#""key{key}":1,"#).repeat(6));
    size(keys.as_bytes(), Dialect::Json, Depth::Usual);
    let templates =
        numbered(MAX_EDGES + 9, &|line| format!("{line:b}\n").replace('0', ";").replace('1', ":"));
    size(templates.as_bytes(), Dialect::Log, Depth::Usual);
    let formats = numbered(2000, &|row| format!("{row}.500{:03}\n", row % 1000));
    size(formats.as_bytes(), Dialect::Table(b','), Depth::Usual);
}

/// The differences between consecutive values, if all parse and are reproduced.
fn steps(values: &[&str]) -> Option<Vec<i64>> {
    let values: Vec<_> = values.iter().map(|value| value.as_bytes()).collect();
    let (mut reader, mut scratch) =
        (ColumnParser::new(Notation::of(&values)?), ParserScratch::default());
    let numbers = values.iter().map(|value| Some(reader.read(value, &mut scratch)?.number));
    let numbers: Vec<_> = numbers.collect::<Option<_>>()?;
    Some(numbers.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect())
}

#[test]
fn numbers_are_parsed_in_any_format() {
    let cases: [(&[&str], &[i64]); 15] = [
        (&["1.5", "-2", ".25", "-0.00", "007"], &[-350, 225, -25, 700]),
        (&["1,5", "2,25", "1.002,25"], &[75, 100_000]),
        (&["$1,200.50", "$999"], &[-2015]),
        (&["1438.359985", "1397.430054", "1397.51"], &[-4093, 8]),
        (&["1.5e-05", "2.5e-07"], &[10]),
        (&["-9223372036854775807", "9223372036854775807"], &[-2]),
        (&["2023-12-31T23:59:59Z", "2024-01-01T00:00:01Z"], &[2]),
        (&["2024-02-28", "2024-03-01"], &[2]),
        (&["28.02.2023", "01.03.2023"], &[1]),
        (&["12/31/99 23:59", "1/1/00 0:01"], &[2]),
        (&["Sun Dec 04 04:47:44 2005", "Mon Dec  5 04:47:44 2005"], &[86_400]),
        (&["[10/Oct/2000:13:55:36", "[10/Oct/2000:13:56:36"], &[60]),
        (&["20171223-22:15:29:606", "20171223-22:15:30:6"], &[400]),
        (&["2026-01-01 00:00:00.123456789", "2026-01-01 00:00:01.5"], &[1_376_543_211]),
        (&["09:59:59,900", "10:00:00,100"], &[200]),
    ];
    for (values, expected) in cases {
        assert_eq!(steps(values).as_deref(), Some(expected), "{values:?}");
    }
    for odd in [["2023-02-28", "2023-02-30"], ["1", "99999999999999999999"], ["1.2.3.4", "1.2.3.5"]]
    {
        assert_eq!(steps(&odd), None, "{odd:?}");
    }
}

#[test]
fn a_forged_code_is_refused_or_decodes_to_something() {
    let (mut rng, mut refused) = (Rng::with_seed(3), 0);
    for dialect in DIALECTS {
        let mut text = rows(dialect, 100);
        let piece = Span { range: 0..text.len(), format: dialect };
        let data = encode(Job::plain(&text, Effort::Usual), &[piece]).unwrap().data;
        for _ in 0..100 {
            let mut parameters = data.parameters.clone();
            let at = rng.usize(..parameters.len());
            parameters[at] ^= rng.u8(1..);
            let forged = StepData { parameters, children: Vec::new() };
            refused += usize::from((STEP.decode)(&forged, &mut [&mut text], &NoProgress).is_err());
        }
    }
    assert!(refused > 350, "{refused}");
}

#[test]
fn the_child_has_to_be_just_the_strings_that_were_set_aside() {
    let mut rng = Rng::with_seed(4);
    let row = |row: usize| {
        let word: String = (0..rng.usize(180..240)).map(|_| rng.lowercase()).collect();
        format!("{row},{word}\n")
    };
    let text = (0..4000).map(row).collect::<String>().into_bytes();
    let piece = Span { range: 0..text.len(), format: DIALECTS[0] };
    let StepData { parameters, children } =
        encode(Job::plain(&text, Effort::Usual), &[piece]).unwrap().data;
    let gives_text = |children: Vec<Vec<u8>>| {
        let (data, mut room) =
            (StepData { parameters: parameters.clone(), children }, text.clone());
        room.fill(0);
        (STEP_WITH_TEXT.decode)(&data, &mut [&mut room], &NoProgress).map(|()| room == text).ok()
    };
    let child = &children[0][..];
    assert_eq!(gives_text(vec![child.into()]), Some(true));
    let unended = child.iter().map(|&byte| byte.max(1)).collect();
    for child in [child[1..].into(), [child, &[0]].concat(), unended, vec![0; child.len()]] {
        assert_eq!(gives_text(vec![child]), None);
    }
    assert_eq!([0, 2].map(|count| gives_text(vec![child.into(); count])), [None; 2]);
}

#[test]
fn only_random_identifiers_get_a_template() {
    let has_template = |value: fn(u64, u64) -> String| {
        let mut rng = Rng::with_seed(5);
        let row = |row| format!("{}\t{}\n", row % 3, value(row, rng.u64(..)));
        let text = (0..400).map(row).collect::<String>().into_bytes();
        let passages = [Passage { len: text.len(), dialect: Dialect::Table(b'\t') }];
        let fields = split::split(&text, &passages).unwrap();
        let plans = plan::plan(&fields, plan::SearchEffort::of(Depth::Usual), false).unwrap();
        plans.iter().any(|plan| !plan.template.0.is_empty())
    };
    assert!(has_template(|_, random| format!("{random:016x}")));
    assert!(has_template(|_, random| format!("key:{:08X}-{:04X}", random >> 32, random as u16)));
    // Sorted values, a skewed alphabet, and parts that recur.
    assert!(!has_template(|row, random| format!("{:04x}{:012x}", 160 * row, random >> 16)));
    assert!(!has_template(|_, random| format!("{:016x}", random & random >> 32 | 0xa << 60)));
    assert!(!has_template(|row, random| {
        format!("{:016x}{random:016x}", Rng::with_seed(row % 90).u64(..))
    }));
}
