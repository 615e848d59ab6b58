use super::format::{DIGIT, MAX_LEN};
use super::recipe::{ColumnKind, MAX_COLUMNS};
use super::*;
use crate::NoProgress;

/// Yields the fields that it is given, whatever the limits. Every value of a numeric column is 7 in
/// a new format.
struct Verbatim<'a> {
    fields: std::slice::Iter<'a, Field<'a>>,
    recipe: Recipe,
    pattern: Vec<u8>,
    formats: usize,
}

impl<'a> FieldSource<'a> for Verbatim<'a> {
    fn next_field(&mut self) -> Field<'a> {
        self.fields.next().copied().unwrap_or_default()
    }

    fn recipe(&self, _: usize) -> &Recipe {
        &self.recipe
    }

    fn number(&mut self, _: usize, value: &[u8]) -> Option<ParsedNumber<'_>> {
        self.pattern = [&[DIGIT], &value[1..]].concat();
        self.formats += 1;
        Some(ParsedNumber { number: 7, format: self.formats - 1, pattern: &self.pattern })
    }
}

/// Whether the model takes these fields. If it does, they have to come back.
fn takes(kind: ColumnKind, fields: &[Field]) -> bool {
    let text: Vec<u8> =
        fields.iter().flat_map(|field| [field.literal, field.value].concat()).collect();
    let recipe = Recipe { kind, ..Recipe::default() };
    let mut script = Verbatim { fields: fields.iter(), recipe, pattern: Vec::new(), formats: 0 };
    match encode(&text, &mut script, Depth::Usual, false, &NoProgress) {
        Ok(RecordsCode { code, .. }) => assert!(
            decode(&code, None, text.len(), Depth::Usual, &NoProgress).unwrap()[..text.len()]
                == text
        ),
        Err(Fault::Corrupt(_) | Fault::OverLimit(_)) => return false,
        Err(fault) => panic!("{fault:?}"),
    }
    true
}

#[test]
fn each_limit_holds_on_both_sides() {
    let holds = |limit: usize, takes: &dyn Fn(usize) -> bool| takes(limit) && !takes(limit + 1);
    let long = vec![b'7'; MAX_TEXT_LEN + 1];
    let one = |literal, value| Field { edge: 0, literal, column: 1, value };
    assert!(holds(MAX_TEXT_LEN, &|len| takes(ColumnKind::Words, &[one(b"", &long[..len])])));
    assert!(holds(MAX_TEXT_LEN, &|len| takes(ColumnKind::Words, &[one(&long[..len], b"")])));
    assert!(holds(MAX_LEN, &|len| takes(ColumnKind::Numbers, &[one(&long[..500], &long[..len])])));
    assert!(holds(MAX_FORMATS, &|count| takes(
        ColumnKind::Numbers,
        &vec![one(&long[..9], b"7"); count]
    )));
    let edges = |count, column: fn(usize) -> usize| {
        let field = |edge| Field { edge, literal: b"gap", column: column(edge), value: b"" };
        takes(ColumnKind::Words, &(0..count).map(field).collect::<Vec<_>>())
    };
    assert!(holds(MAX_EDGES, &|count| edges(count, |_| NO_VALUE)));
    assert!(holds(MAX_COLUMNS, &|count| edges(count - 1, |edge| edge + 1)));
}

#[test]
fn a_field_of_no_bytes_is_refused() {
    let (empty, full) =
        (Field::default(), Field { edge: 1, literal: &[b'a'; 99], ..Field::default() });
    assert!(
        takes(ColumnKind::Words, &[Field { edge: 0, ..full }])
            && !takes(ColumnKind::Words, &[empty, full])
    );
}

#[test]
fn a_string_that_is_set_aside_keeps_to_the_same_limit() {
    let takes = |len| {
        let string = [vec![b'7'; len], vec![0]].concat();
        let written = Aside::for_encoder(len).next(0, &string[..len]).is_ok();
        [written, Aside::for_decoder(&string).next(0, &[]).is_ok()]
    };
    assert_eq!([MAX_TEXT_LEN, MAX_TEXT_LEN + 1].map(takes), [[true; 2], [false; 2]]);
}

#[test]
fn a_template_round_trips_up_to_its_limit() {
    use super::template::{ALPHABETS, MAX_LEN};
    let symbols = || (0..ALPHABETS.len() as u8).chain([b'-']).cycle();
    let last_digit =
        |symbol| ALPHABETS.get(usize::from(symbol)).map_or(symbol, |it| it[it.len() - 1]);
    let of_len = |len| Template(symbols().take(len).collect());
    let (longest, value) =
        (of_len(MAX_LEN), Vec::from_iter(symbols().map(last_digit).take(MAX_LEN + 1)));
    assert!(!of_len(MAX_LEN + 1).fits(&value) && !of_len(0).fits(&[]));
    let value = &value[..MAX_LEN];
    assert!(longest.fits(value) && !longest.fits(&[b'-'; MAX_LEN]));

    let (mut encoder, mut room) = (QueuedEncoder::new(), [0; MAX_LEN]);
    let template = Template::code(&mut encoder, &longest.0).unwrap();
    template.code_value(&mut encoder, value, &mut room).unwrap();
    let mut storage = Storage::new(0, Depth::Usual).unwrap();
    encoder.settle(&mut Mixer::new(&mut storage, Depth::Usual)).unwrap();
    let code = encoder.encoder.finish().unwrap();
    let mut decoder = RangeDecoder::new(&code[..]);
    let template = Template::code(&mut decoder, &[]).unwrap();
    assert_eq!(template.code_value(&mut decoder, &[], &mut [0; MAX_LEN]).unwrap(), value);
}
