//! Rarer forms of the embedded formats shrink as the usual ones do, and false ones cost nothing.

mod pictures;
pub mod records;
pub mod sound;
mod synthetic;

use ari_stream::*;

use crate::common::archives::*;
use crate::common::*;

pub fn path(name: &str) -> std::path::PathBuf {
    fixture_path("embedded", name)
}

fn size_with(data: &[u8], options: &EncodeOptions) -> usize {
    let packed = pack(data, options);
    assert!(unpack(&packed).unwrap() == data);
    packed.len()
}

pub fn size(data: &[u8]) -> usize {
    size_with(data, &EncodeOptions::new())
}

/// Fails unless `file` comes to at most a hundredth and `slack` bytes more than the `usual` size.
#[track_caller]
fn assert_as_small(file: &[u8], usual: usize, slack: usize) {
    let size = size(file);
    assert!(size <= usual + usual / 100 + slack, "{size} against {usual}");
}

/// A tar whose headers have their checksums, which is how a truncated member's end is found.
fn checked_tar(members: &[Vec<u8>]) -> Vec<u8> {
    let mut archive = Vec::new();
    for member in members {
        let mut header =
            [&b"member"[..], &[0; 142], &[b' '; 8], &[0; 101], b"ustar", &[0; 250]].concat();
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        archive.extend([&header[..], member].concat());
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    archive
}

fn text() -> Vec<u8> {
    corpus("source/coders.rs.txt")
}

#[test]
fn what_igzip_wrote_takes_little_more_than_its_plain_bytes() {
    let (opened, plain) =
        (size(&std::fs::read(path("igzip.gz")).unwrap()), size(&text().repeat(2)));
    assert!(opened < plain + plain / 8, "{opened} against {plain}");
}

#[test]
fn rarer_wrappings_of_a_stream_cost_little_more_than_the_usual_one() {
    let (text, stream) = (text(), zlib(&text(), 6));
    let small_windows = [b"\x18\x95", b"\x48\x89", b"\x68\xde"];
    let mut files = small_windows.map(|header| [header, &stream[2..]].concat()).to_vec();
    files.extend([animated_png(&text, 6, 2000), apple_png(&text, 6, 2000)]);
    files.extend([64, usize::MAX].map(|line_len| pdf(&[ascii85(&stream, line_len)])));
    files.push(gzip(&files[files.len() - 1], 0));
    let usual = size(&stream);
    assert!(usual < stream.len() / 10 * 9);
    for (number, file) in files.iter().enumerate() {
        assert!(size(file) < usual + 250, "{number}: {} against {usual}", size(file));
    }
}

#[test]
fn a_photo_is_found_whatever_comes_first_in_it() {
    let photo = jpeg(&corpus("binary/image16.bin"), &[], false);
    let after_start = |bytes: &[u8]| [&photo[..2], bytes, &photo[2..]].concat();
    let usual = size(&photo);
    assert!(usual < size_with(&photo, &EncodeOptions::new().embedded(false)) / 20 * 19);
    let in_letters = pdf(&[ascii85(&photo, 80)]);
    for file in [after_start(b"\xff\xff"), after_start(b"\xff\xdd\0\x04\0\0"), in_letters] {
        assert!(size(&file) < usual + 150, "{} against {usual}", size(&file));
    }
}

#[test]
fn threads_share_streams_and_photos_and_change_no_byte() {
    let small = |seed| jpeg(&random(seed, 9000), &[], false);
    let photos = [
        jpeg(&random(1, 9000), &small(2), false),
        jpeg(&random(3, 640_000), &small(4), true),
        jpeg(&random(5, 9000), &small(4), false),
        small(6),
    ];
    let numbers: String = (0..200_000_u32).map(|number| format!("{number} ")).collect();
    for file in [tar(&photos), gzip(numbers.as_bytes(), 1)] {
        let packed = pack(&file, &EncodeOptions::new());
        assert!(pack(&file, &EncodeOptions::new().threads(3)) == packed);
        // The codec and the tuning.
        assert_eq!(packed[block_ranges(&packed)[0].start + 2..][..2], [8, 2]);
        assert!(decompress(&packed, &DecodeOptions::new().threads(3)).unwrap() == file);
    }
}

#[test]
fn a_small_gain_does_not_earn_a_long_time_to_decode() {
    // Recompression saves a twentieth of this, and inflates it a hundredfold.
    let sparse = std::fs::read(path("parts.gz")).unwrap();
    // And here it saves most of a stream that is a small part of its block.
    let minor = [random(1, 200_000), gzip(&b"ab".repeat(1 << 20), 6)].concat();
    for file in [sparse, minor] {
        assert_eq!(size(&file), size_with(&file, &EncodeOptions::new().embedded(false)));
    }
}

#[test]
fn opening_makes_nothing_larger() {
    let (junk, tile) = (b"x^2+1".repeat(12_000), random(1, 8));
    let files = [
        [&junk[..], b"cccccccccccccccc"].concat(),
        [&text()[..], &junk].concat(),
        junk,
        jpeg(&tile.repeat(50_000), &[], false),
        gzip(&b"ab".repeat(4 << 20), 1),
    ];
    for (number, file) in files.iter().enumerate() {
        let (opened, left) = (size(file), size_with(file, &EncodeOptions::new().embedded(false)));
        assert!(opened <= left + left / 100, "{number}: {opened} against {left}");
    }
}

#[test]
fn a_stream_is_found_after_any_number_of_false_starts() {
    let real = gzip(&text(), 6);
    for start in [&b"x^2+1"[..], b"\x1f\x8b\x08\0", b"\xff\xd8\xff\xfe\0\x02"] {
        let file = [&start.repeat(20_000)[..], &[b'c'; 50_000], &real].concat();
        assert!(size(&file) < size(&real) + 200, "{start:?}: {}", size(&file));
    }
}
