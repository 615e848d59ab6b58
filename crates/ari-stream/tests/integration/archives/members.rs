//! Listing and extracting, with an index and without. The programs' tests compare with GNU tar.

use super::*;

/// Plain members of these lengths, with no end marker.
pub fn archive(members: &[(&str, usize)]) -> Vec<u8> {
    let member = |&(name, len): &(&str, usize)| {
        let mut bytes = vec![0; 512];
        bytes[..name.len()].copy_from_slice(name.as_bytes());
        bytes[124..156].copy_from_slice(format!("{len:011o}\0{:20}", "").as_bytes());
        let sum: u32 = bytes.iter().map(|&byte| u32::from(byte)).sum();
        bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        bytes.extend(name.bytes().cycle().take(len));
        bytes.resize(bytes.len().next_multiple_of(512), 0);
        bytes
    };
    members.iter().flat_map(member).collect()
}

const MEMBERS: [(&str, usize); 4] =
    [("top", 5000), ("dir/a", 0), ("dir.txt", 513), ("./dir/b/c", 3000)];

fn indexing() -> EncodeOptions {
    using(Method::ORDER0).block_size(1024).index(true)
}

pub fn names(file: &[u8], options: &DecodeOptions) -> Result<String, Error> {
    let mut names = Vec::new();
    members(Cursor::new(file), options, |name| {
        names.push(String::from_utf8_lossy(name).into_owned());
        Ok(())
    })?;
    Ok(names.join(" "))
}

pub fn extracted(file: &[u8], names: &[&str]) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    extract(Cursor::new(file), names, &mut output, &DecodeOptions::new()).map(|_| output)
}

fn ended(mut archive: Vec<u8>) -> Vec<u8> {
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
    let (file, start) = (pack(&data, &indexing()), pack(&data, &indexing().index(false)).len());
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
        let mut encoder = Encoder::with_options(Vec::new(), &indexing()).unwrap();
        std::io::Write::write_all(&mut encoder, data).unwrap();
        encoder.try_finish().unwrap();
        assert!(
            matches!(encoder.why_unindexed(), Some(&Error::NotTar { offset: found }) if found == offset)
        );
        assert!(*encoder.get_ref() == pack(data, &indexing().index(false)));
        assert!(matches!(
            names(encoder.get_ref(), &DecodeOptions::new()),
            Err(Error::NotTar { .. })
        ));
    }
}
