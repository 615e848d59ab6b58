//! Tables, JSON and logs shrink wherever they lie and however they were saved.

use std::fmt::Write;

use super::*;

const TOWNS: [&str; 5] = ["Aberdeen", "Bergen", "Cork, West", "D\u{fc}sseldorf", "Enschede"];

/// Readings from some stations, as fields. Each station's level drifts.
fn readings(count: usize) -> impl Iterator<Item = [String; 7]> {
    let (mut draws, mut levels, mut minutes) = (today::draws(7), [500u32, 90, 2500, 7000, 1200], 0);
    (0..count).map(move |row| {
        let mut draw = |below: u32| (draws.next().unwrap() >> 8) % below;
        let (station, rain, snow) = (draw(5) as usize, draw(40), draw(9));
        (minutes, levels[station]) = (minutes + draw(7), levels[station] + draw(5));
        let (day, level) = (minutes / 1440 % 28 + 1, levels[station]);
        [
            (row + 1000).to_string(),
            format!("2024-02-{day:02} {:02}:{:02}:00", minutes / 60 % 24, minutes % 60),
            TOWNS[station].into(),
            format!("{}.{:02}", level / 100, level % 100)
                .trim_end_matches('0')
                .trim_end_matches('.')
                .into(),
            rain.to_string(),
            if snow == 0 { "NA".into() } else { format!("-{snow}") },
            (rain + snow).to_string(),
        ]
    })
}

fn lines(count: usize, line: impl Fn([String; 7]) -> String) -> String {
    readings(count).map(line).collect()
}

fn csv(count: usize) -> String {
    lines(count, |[id, at, town, level, rain, snow, sum]| {
        format!("{id},{at},\"{town}\",{level},{rain},{snow},{sum}\n")
    })
}

fn json([id, at, town, level, rain, snow, sum]: [String; 7]) -> String {
    let fall = format!(r#""fall": [{rain}, "{snow}", {sum}]"#);
    format!(r#"{{"id": {id}, "at": "{at}", "town": "{town}", "level": {level}, {fall}}}"#) + "\n"
}

/// Never change this. It has each dialect, every kind of column and every code of a form.
pub fn stored_input() -> Vec<u8> {
    let sql = lines(150, |[id, _, town, level, _, snow, _]| {
        format!("INSERT INTO falls VALUES({id},'{town}',{level},'{snow}');\n")
    });
    let (mut log, mut spelled, mut jobs) = (String::new(), String::new(), Vec::new());
    for (row, draw) in today::draws(8).take(300).enumerate() {
        let (minute, second, milli) = (row / 5 % 60, draw % 60, draw % 1000);
        let job = format!("job-{:08x}", draw.wrapping_mul(0x9e37_79b9));
        let event = match jobs.pop().filter(|_| draw % 3 == 0) {
            Some(older) => format!("ended {older} after {} ms", draw % 997),
            None => format!("began {job} in /spool/{job}.d as {job}"),
        };
        jobs.push(job);
        writeln!(
            log,
            "Mon Feb  5 07:{minute:02}:{second:02} 2024 queue[{}]: {event}",
            400 + row / 9
        )
        .unwrap();
        let float = ["25", "359985", "430054"][draw as usize % 3];
        let (clock, fraction) = (format!("{}{second:02}", row / 13 + 1), draw % 89 + 10);
        writeln!(
            spelled,
            "2/{}/24 7:{minute}:{second}:{milli};{clock};1{second}.{float};.{fraction}",
            row / 20 + 1
        )
        .unwrap();
    }
    tar(&[csv(4500), lines(200, json), sql, log, spelled].map(String::into_bytes))
}

/// Never change this. It is in two parts, and the model's tables have their greatest size.
pub fn long_input() -> Vec<u8> {
    let padding = "and nothing else to report ".repeat(18);
    let line = |(row, draw): (usize, u32)| {
        format!("{row:06};{padding};w{:x}z;{}\n", row / 40 * 7919, draw >> 8 & 1)
    };
    today::draws(10).take(32_000).enumerate().map(line).collect::<String>().into_bytes()
}

/// Never change this. It is a table, a log and JSON whose fields are mostly free text, from a
/// vocabulary that comes to about 10 bits a word.
pub fn free_text(rows: usize) -> [String; 3] {
    let mut draws = today::draws(11);
    let mut sentence = || {
        let word = |draw: u32| {
            let letters =
                today::draws((draw >> 8 & 1023).into()).take(3 + (draw >> 8) as usize % 4);
            letters.map(|letter| char::from(b'a' + (letter % 26) as u8)).collect::<String>()
        };
        draws.by_ref().take(8).map(word).collect::<Vec<_>>().join(" ") + &" and so on".repeat(12)
    };
    type Line = fn(&str, &str, &str, &str) -> String;
    let lines: [Line; 3] = [
        |id, at, level, text| format!("{id},{at},{level},\"{text}\"\n"),
        |id, at, level, text| format!("{at} [{id}] at {level}: {text}\n"),
        |id, at, level, text| {
            format!("{{\"id\":{id},\"at\":\"{at}\",\"is\":\"{text}\",\"level\":{level}}}\n")
        },
    ];
    lines.map(|line| {
        readings(rows).map(|[id, at, _, level, ..]| line(&id, &at, &level, &sentence())).collect()
    })
}

/// Never change this. Each row has a UUID and a key in Base64, which come to [`IDENTIFIER_BITS`].
pub fn identifiers(rows: usize) -> Vec<u8> {
    const HEX: &[u8] = b"0123456789abcdef";
    const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    const ROW: &[u8] = b"********-****-4***-%***-************,@@@@@@@@@@@@@@@@@@@@@@==,yes,open\n";
    let bytes = ROW.iter().cycle().take(rows * ROW.len()).zip(today::draws(12));
    let byte = |(&symbol, draw): (&u8, u32)| match symbol {
        b'*' => HEX[(draw >> 8) as usize % 16],
        b'%' => HEX[8 + (draw >> 8) as usize % 4],
        b'@' => BASE64[(draw >> 8) as usize % 64],
        literal => literal,
    };
    bytes.map(byte).collect()
}

/// Never change this. It has the alphabets that [`identifiers`] lacks.
pub fn other_alphabets() -> Vec<u8> {
    const BASE32: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
    const BASE64: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const ROW: &[u8] =
        b"********-****-4***-%***-************,$$$$$$$$$$$$$$$$,@@@@@@@@@@@@@@@@,no\n";
    let byte = |(&symbol, draw): (&u8, u32)| match (symbol, (draw >> 8) as usize) {
        (b'*', digit) => b"0123456789ABCDEF"[digit % 16],
        (b'%', digit) => b"89AB"[digit % 4],
        (b'$', digit) => BASE32[digit % 32],
        (b'@', digit) => BASE64[digit % 64],
        (literal, _) => literal,
    };
    ROW.iter().cycle().take(100 * ROW.len()).zip(today::draws(13)).map(byte).collect()
}

/// Never change this. It is in three parts, of which the last has no new text.
pub fn free_text_in_parts() -> Vec<u8> {
    const WORDS: [&str; 8] = ["alpha", "bravo", "coast", "delta", "echo", "ford", "golf", "hotel"];
    let padding = " and so on".repeat(490);
    let line = |row: usize| {
        let number = if row < 2100 { row } else { 0 };
        let words = [0, 3, 6, 9, 12].map(|shift| WORDS[number >> shift & 7]).join(" ");
        format!("{row},{},{},\"{words}{padding}\"\n", row * 7919, row * row % 1000)
    };
    (0..3500).map(line).collect::<String>().into_bytes()
}

const IDENTIFIER_BITS: usize = 122 + 6 * 22;

fn as_text(file: &[u8]) -> usize {
    size_with(file, &EncodeOptions::new().embedded(false))
}

#[test]
fn a_table_gains_however_it_was_saved() {
    let table = csv(2000);
    let clean = size(table.as_bytes());
    assert!(clean < as_text(table.as_bytes()) / 2);
    let latin1: Vec<u8> = table.chars().map(|letter| letter as u8).collect();
    let texts = [
        table.replace('\n', "\r\n"),
        format!(
            "\u{feff}Falls in February\n\nid,at,town,level,rain,snow,sum\n{}",
            table.trim_end()
        ),
        table.replace(',', ";").replace('.', ","),
        table.replace(',', "\t").replace("\t West", ", West").replace('"', ""),
        table.replace(", West", ",\nWest"),
        table.replace("00,2024", "00\n\n1,2024"),
        lines(2000, json),
        format!(
            "[{}]",
            lines(2000, json).replace(", \"", ",\n    \"").replace("}\n", "\n  },\n  ")
        ),
    ];
    let wrapped = [latin1, gzip(table.as_bytes(), 6), tar(&[vec![1], table.into_bytes(), vec![2]])];
    for (number, file) in texts.map(String::into_bytes).iter().chain(&wrapped).enumerate() {
        assert!(size(file) < clean + clean / 12 + 200, "{number}: {} against {clean}", size(file));
    }
}

#[test]
fn a_table_that_suits_lz77_is_left_to_it() {
    let letter = |number: u32| char::from(b'a' + (number % 26) as u8);
    let key = |n: u32| {
        String::from_iter(&[letter(7 * n), letter(n)][..1 + usize::from(n.is_multiple_of(3))])
    };
    let row = |n: u32| {
        let syllable = char::from_u32(0xac00 + n).unwrap();
        format!("{}{}{}\t{syllable}\n", key(n / 588), key(n / 28 % 21 + 5), key(n % 28))
    };
    let keymap: String = (0..11_172).map(row).collect();
    assert_eq!(size(keymap.as_bytes()), as_text(keymap.as_bytes()));
}

#[test]
fn a_table_gains_in_every_block() {
    let (table, small_blocks) = (csv(6000), EncodeOptions::new().block_size(64 << 10));
    let whole = size(table.as_bytes());
    assert!(size_with(table.as_bytes(), &small_blocks) < whole + whole / 6);
}

#[test]
fn rows_that_come_again_are_no_larger_than_as_text() {
    let rows: Vec<_> = csv(3000).split_inclusive('\n').map(String::from).collect();
    let shuffled =
        today::draws(9).take(15_000).map(|draw| &rows[(draw >> 8) as usize % rows.len()][..]);
    for file in [rows.concat().repeat(4), shuffled.collect()] {
        assert!(size(file.as_bytes()) <= as_text(file.as_bytes()));
    }
}

#[test]
fn free_text_goes_to_the_ordinary_codec_and_the_other_fields_still_gain() {
    for file in free_text(4200).map(String::into_bytes) {
        let packed = pack(&file, &EncodeOptions::new());
        assert!(unpack(&packed).unwrap() == file);
        // The codec and the step.
        assert_eq!(packed[block_ranges(&packed)[0].start + 2..][..2], [10, 4]);
        assert!(packed.len() < as_text(&file) / 10 * 9, "{} of {}", packed.len(), as_text(&file));
    }
}

#[test]
fn random_identifiers_cost_their_entropy_even_beside_odd_values() {
    const ROWS: usize = 2000;
    let file = [&b"id,key,is,state\n"[..], &identifiers(ROWS), b"none,,no,shut\n"].concat();
    let (size, entropy) = (size(&file), ROWS * IDENTIFIER_BITS / 8);
    assert!(size < entropy + entropy / 100, "{size} against {entropy}");
}

#[test]
fn identifiers_that_come_again_with_a_change_are_no_larger_than_as_text() {
    let first = identifiers(1500);
    let rows = first.split_inclusive(|&byte| byte == b'\n');
    let changed = rows.flat_map(|row| [b"0", &row[1..37], b"A", &row[38..]].concat());
    let file: Vec<u8> = first.iter().copied().chain(changed).collect();
    assert!(size(&file) <= as_text(&file));
}

#[test]
fn a_log_that_quotes_statements_is_a_log() {
    let log = |verb: &str| {
        lines(1500, |[id, at, town, level, rain, snow, sum]| match id.parse::<u32>().unwrap() % 7 {
            0 => format!("{at} [{sum}] LOG: {verb} falls VALUES ('{town}',{level}),({rain},1)\n"),
            _ => format!("{at} [{sum}] LOG: duration: {level} ms for {rain} rows of {snow}\n"),
        })
    };
    assert_as_small(
        log("INSERT INTO").as_bytes(),
        size(log("APPEND ONTO").replace("),(", ") (").as_bytes()),
        0,
    );
}
