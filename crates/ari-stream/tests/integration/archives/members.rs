//! Listing and extracting, with an index and without. The programs' tests compare with GNU tar.

use super::*;

/// A ustar header, with `edits` made at their offsets before the checksum is computed.
fn header(name: &str, type_flag: u8, size: usize, edits: &[(usize, &[u8])]) -> Vec<u8> {
    let (mut bytes, size) = (vec![0; 512], format!("{size:011o}\0{:20}", ""));
    let fields = [(0, name.as_bytes()), (124, size.as_bytes()), (257, b"ustar\x0000")];
    for &(offset, field) in fields.iter().chain(edits) {
        bytes[offset..][..field.len()].copy_from_slice(field);
    }
    bytes[156] = type_flag;
    let sum: u32 = bytes.iter().map(|&byte| u32::from(byte)).sum();
    bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    bytes
}

pub fn entry(name: &str, type_flag: u8, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&header(name, type_flag, data.len(), &[]), data].concat();
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

/// Plain members of these lengths, with no end marker.
pub fn archive(members: &[(&str, usize)]) -> Vec<u8> {
    let member = |&(name, len): &(&str, usize)| {
        entry(name, 0, &name.bytes().cycle().take(len).collect::<Vec<_>>())
    };
    members.iter().flat_map(member).collect()
}

/// Builds an archive from words: `L:` a GNU long name, `x:` and `g:` a local and a global pax record,
/// and `raw:` the whole data of a pax header. Other words name an oddity, or a plain member.
fn odd_archive(words: &str) -> Vec<u8> {
    let record = |text: &str| format!("{:03} {text}\n", text.len() + 5).into_bytes();
    let sized = |type_flag, field: &[u8]| header("odd", type_flag, 0, &[(124, field)]);
    let star_fields = [(355, &b"\x01"[..]), (476, b"00000000000 00000000000 ")];
    let build = |word: &str| match word.split_once(':').unwrap_or((word, "")) {
        ("L", name) => entry("long", b'L', name.as_bytes()),
        ("x", "") => entry("pax", b'x', b""),
        (flag @ ("x" | "g"), text) => entry("pax", flag.as_bytes()[0], &record(text)),
        ("label", name) => entry("pax", b'g', &record(&format!("GNU.volume.label={name}"))),
        ("raw", data) => entry("pax", b'x', data.replace('_', " ").as_bytes()),
        ("junk", _) => vec![b'x'; 512],
        ("zeros", _) => vec![0; 512],
        ("size", field) => sized(b'0', field.replace('_', " ").as_bytes()),
        ("link-size", field) => sized(b'1', field.as_bytes()),
        ("directory-size", _) => sized(b'5', b"00000001000"),
        ("ustar-sparse", _) => header("odd", b'S', 0, &[(482, b"1")]),
        ("star-sparse", _) => [header("odd", b'S', 0, &star_fields), vec![0; 512]].concat(),
        _ => archive(&[(word, 4)]),
    };
    ended(words.split(' ').flat_map(build).collect())
}

const MEMBERS: [(&str, usize); 4] =
    [("top", 5000), ("dir/a", 0), ("dir.txt", 513), ("./dir/b/c", 3000)];

fn indexing() -> EncodeOptions {
    using(Method::ORDER0).block_size(1024).index(true)
}

pub fn names(file: &[u8], options: &DecodeOptions) -> Result<String, Error> {
    let (names, outcome) = names_so_far(file, options);
    outcome.map(|()| names)
}

fn names_so_far(file: &[u8], options: &DecodeOptions) -> (String, Result<(), Error>) {
    let mut names = Vec::new();
    let outcome = members(Cursor::new(file), options, |name| {
        names.push(String::from_utf8_lossy(name).into_owned());
        Ok(())
    });
    (names.join(" "), outcome)
}

pub fn extracted(file: &[u8], names: &[&str]) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    extract(Cursor::new(file), names, &mut output, &DecodeOptions::new()).map(|_| output)
}

pub fn ended(mut archive: Vec<u8>) -> Vec<u8> {
    archive.resize((archive.len() + 1024).next_multiple_of(10_240), 0);
    archive
}

#[test]
fn an_index_changes_no_answer() {
    let data = ended(archive(&MEMBERS));
    let files = [indexing(), indexing().index(false), indexing().protect(4)]
        .map(|options| pack(&data, &options));
    assert_eq!(files.each_ref().map(|file| list(file).is_indexed()), [true, false, true]);
    for file in &files {
        assert!(unpack(file).unwrap() == data && recovered(file).unwrap().1.is_complete());
        assert_eq!(names(file, &DecodeOptions::new()).unwrap(), "top dir/a dir.txt ./dir/b/c");
        assert!(extracted(file, &["dir/"]).unwrap() == ended(archive(&[MEMBERS[1], MEMBERS[3]])));
        assert!(
            extracted(file, &["dir.txt", "./top", "top"]).unwrap()
                == ended(archive(&[MEMBERS[0], MEMBERS[2]]))
        );
        let refusal = extracted(file, &["top", "di"]).unwrap_err();
        assert_eq!(refusal.to_string(), "di: not found in the archive");
        let joined = [&files[0][..], file].concat();
        assert!(extracted(&joined, &["dir.txt"]).unwrap() == ended(archive(&[MEMBERS[2]; 2])));
    }
}

#[test]
fn with_an_index_only_the_members_blocks_are_read() {
    let mut file = pack(&ended(archive(&MEMBERS)), &indexing());
    let block = block_ranges(&file).remove(2);
    file[block].fill(0);
    assert!(names(&file, &DecodeOptions::new()).unwrap().starts_with("top dir/a"));
    assert!(extracted(&file, &["dir.txt"]).unwrap() == ended(archive(&MEMBERS[2..3])));
    assert!(extracted(&file, &["top"]).unwrap_err().is_damage());
}

#[test]
fn a_damaged_index_costs_no_data() {
    let data = ended(archive(&MEMBERS));
    let file = pack(&data, &indexing());
    let start = memchr::memmem::find(&file, b"\xa1ri\x17").unwrap();
    for place in start..file.len() {
        let mut damaged = [&file[..], &file].concat();
        damaged[place] ^= 0x20;
        let (decoded, flaws) = with_flaws(|options| decompress(&damaged, options));
        assert!(decoded.unwrap() == data.repeat(2));
        assert_eq!(flaws, [Flaw::Index { position: start as u64 }]);
        assert!(extracted(&damaged, &["dir.txt"]).unwrap() == ended(archive(&[MEMBERS[2]; 2])));
        let (saved, recovery) = recovered(&damaged).unwrap();
        assert!(saved == data.repeat(2) && recovery.is_complete(), "{place}");
        assert!(repaired(&damaged).is_err());

        let (saved, recovery) = recovered(&file[..place]).unwrap();
        assert!(saved == data && recovery.is_complete(), "{place}");
    }
}

#[test]
fn other_input_gets_no_index_and_the_usual_bytes() {
    let tar = archive(&MEMBERS);
    let after_zeros = [&[0; 1024][..], &random(1, 1024)].concat();
    for (data, offset) in [
        (&[][..], 0),
        (&after_zeros, 0),
        (&tar[..6000], 6000),
        (&[&tar[..5632], &[1; 512]].concat(), 5632),
    ] {
        let options = indexing().block_size(8192);
        let mut encoder = Encoder::with_options(Vec::new(), &options).unwrap();
        std::io::Write::write_all(&mut encoder, data).unwrap();
        encoder.try_finish().unwrap();
        assert!(
            matches!(encoder.why_unindexed(), Some(&Error::NotTar { offset: found }) if found == offset)
        );
        assert!(*encoder.get_ref() == pack(data, &options.index(false)));
        assert!(matches!(
            names(encoder.get_ref(), &DecodeOptions::new()),
            Err(Error::NotTar { .. })
        ));
    }
}

/// The names, and the offset of the first invalid header.
pub fn listed(file: &[u8]) -> (String, Option<u64>) {
    let (names, outcome) = names_so_far(file, &DecodeOptions::new());
    let offset = outcome.err().map(|error| match error {
        Error::NotTar { offset } => offset,
        other => panic!("{other}"),
    });
    (names, offset)
}

/// The names are those that GNU tar 1.34 lists with `-it`.
#[test]
fn odd_archives_are_listed_as_by_gnu_tar() {
    for (words, names, invalid_at) in [
        ("a junk b", "a b", Some(1024)),
        ("junk a", "a", Some(0)),
        ("a junk junk b junk c", "a b c", Some(1024)),
        ("a zeros junk b", "a b", Some(1536)),
        ("a zeros b", "a b", None),
        // Without `-i`, tar does not look at what follows the last archive.
        ("a zeros zeros junk", "a", None),
        ("a L:lost junk b", "a b", Some(1024)),
        ("a x:path=lost junk b", "a b", Some(1024)),
        ("L:one L:two a b", "two b", None),
        ("x:path=one x:path=two a", "two", None),
        ("x:path=one x:mtime=1 a x:path=one x: b", "a b", None),
        ("x:size=1024 x:mtime=1 a b", "a b", None),
        ("x:path=one L:long a L:long x:path=two b", "one two", None),
        ("L:long g:comment=1 a x:path=pax g:comment=1 b", "long pax", None),
        ("g:path=all a x:path=own b L:long c g:comment=1 d", "all own all d", None),
        ("g:size=1024 a junk b junk", "a b", None),
        ("x:path=one\0two a raw:_12__path=p\n b", "one p", None),
        ("a raw:9_path=p\n99_x\n b c", "a p c", Some(1024)),
        ("a x:size=z b c", "a b c", Some(1024)),
        ("label:vol x:mtime=1 a x:mtime=1 b", "vol a b", None),
        ("label:vol a x:mtime=1 b", "a vol b", None),
        ("label:vol a b", "a b", None),
        ("label:old label:vol x:mtime=1 a zeros label:next x:mtime=1 b", "vol a b", None),
        ("a size:z b", "a b", Some(1024)),
        ("size:\0 a size:\x000000000004 junk size:4_z junk b", "odd a odd odd b", None),
        ("link-size:z link-size:00000001000 directory-size a", "odd odd odd a", None),
        ("ustar-sparse a star-sparse b", "odd a odd b", None),
    ] {
        let tar = odd_archive(words);
        for index in [false, true] {
            let file = pack(&tar, &indexing().index(index));
            assert_eq!(list(&file).is_indexed(), index && invalid_at.is_none(), "{words}");
            assert_eq!(listed(&file), (names.into(), invalid_at), "{words}");
        }
    }
}

#[test]
fn any_spelling_of_a_path_selects_all_under_it() {
    let tar = odd_archive("./ .//d/ .//d/a d/./b dd /d/c");
    for file in [true, false].map(|index| pack(&tar, &indexing().index(index))) {
        for (spellings, names) in [
            (&[".", "./", ".//"][..], "./ .//d/ .//d/a d/./b dd"),
            (&["d", "./d//", ".//d", "d/."], ".//d/ .//d/a d/./b"),
            (&["d/b", "d//b", "d/./b"], "d/./b"),
            (&["/", "/d", "//d/"], "/d/c"),
        ] {
            for name in spellings {
                assert!(extracted(&file, &[name]).unwrap() == odd_archive(names), "{name}");
            }
        }
    }
}

#[test]
fn whole_members_are_extracted_from_an_invalid_archive() {
    let tar = odd_archive("a junk b c");
    let file = pack(&tar[..3074], &indexing());
    let attempt = |name| {
        let mut output = Vec::new();
        let outcome = extract_intact(Cursor::new(&file), &[name], &mut output, &Default::default());
        outcome.map(|extraction| (output, extraction.input_error))
    };
    for name in ["a", "b"] {
        let (output, error) = attempt(name).unwrap();
        assert!(output == odd_archive(name));
        assert!(matches!(error, Some(Error::NotTar { offset: 1024 })));
        assert!(matches!(extracted(&file, &[name]), Err(Error::NotTar { offset: 1024 })));
    }
    for cut_or_missing in ["c", "d"] {
        assert!(matches!(attempt(cut_or_missing), Err(Error::NotTar { offset: 1024 })));
    }
}
