use super::*;
use crate::recompress::pictures::STEP;
use crate::recompress::pictures::layout::Framing;
use crate::recompress::pictures::parts::{MAX_PARTS, MAX_RASTERS, MAX_WINDOW};
use crate::select::detect::pictures::PictureDetector;
use crate::select::detect::pictures::raster::PendingRows;
use crate::select::levels::Effort;
use crate::{NoProgress, varint};

const LITTLE_ENDIAN: Framing = Framing::LittleEndian { padding: 0 };

/// Runs, slopes and noise, with a valid filter at the start of each row.
fn rows(layout: RowLayout, height: usize, seed: u64) -> Vec<u8> {
    let (mut rng, mut byte) = (fastrand::Rng::with_seed(seed), 0u8);
    let draw = |at: usize| {
        byte = byte.wrapping_add([0, 0, rng.u8(..3), rng.u8(..)][at / 37 % 4]);
        if at.is_multiple_of(layout.stride()) { byte % 5 } else { byte }
    };
    (0..height * layout.stride()).map(draw).collect()
}

fn encoded(layout: RowLayout, bytes: &[u8]) -> Result<StepData, Fault> {
    Ok(encode(
        Job::plain(bytes, Effort::Usual),
        &PendingRows::of(layout, usize::MAX).rasters(bytes, 0),
    )?
    .data)
}

fn decoded(data: &StepData, len: usize) -> Result<Vec<u8>, Fault> {
    let mut piece = vec![0xaa; len];
    (STEP.decode)(data, &mut [&mut piece], &NoProgress).map(|()| piece)
}

fn layouts(width: usize) -> impl Iterator<Item = RowLayout> {
    let framings = [Framing::Filtered, Framing::BigEndian, Framing::LittleEndian { padding: 3 }];
    let samples = (1..=4).flat_map(|channels| [1, 2, 4, 8, 16].map(|depth| (channels, depth)));
    samples
        .flat_map(move |(channels, depth)| {
            framings.map(|it| RowLayout::new(width, channels, depth, it))
        })
        .flatten()
}

#[test]
fn any_bytes_round_trip_in_every_layout() {
    assert_eq!(layouts(1).count(), 33);
    for (layout, seed) in [1, 2, 45].into_iter().flat_map(layouts).zip(0..) {
        let bytes = rows(layout, 1 + 300 / layout.stride(), seed);
        assert_eq!(
            decoded(&encoded(layout, &bytes).unwrap(), bytes.len()),
            Ok(bytes),
            "{layout:?}"
        );
    }
}

#[test]
fn forged_parts_end_without_a_panic() {
    let (mut rng, mut refused) = (fastrand::Rng::with_seed(1), 0);
    for layout in layouts(19) {
        let bytes = rows(layout, 12, 1);
        let whole = encoded(layout, &bytes).unwrap();
        for round in 0..20 {
            let mut data =
                StepData { parameters: whole.parameters.clone(), children: whole.children.clone() };
            let part = if round % 2 == 0 { &mut data.parameters } else { &mut data.children[0] };
            let at = rng.usize(..part.len());
            part[at] ^= 1 << rng.u8(..8);
            refused += usize::from(decoded(&data, bytes.len()).is_err());
        }
        assert!(
            decoded(&whole, bytes.len() - 1).is_err() && decoded(&whole, bytes.len() + 1).is_err()
        );
    }
    assert!(refused > 300, "{refused}");
}

#[test]
fn each_limit_holds_on_both_sides() {
    let widest = RowLayout::new(MAX_WIDTH, 1, 1, LITTLE_ENDIAN).unwrap();
    let mut data = encoded(widest, &[0; MAX_WIDTH / 8]).unwrap();
    assert_eq!(decoded(&data, MAX_WIDTH / 8), Ok(vec![0; MAX_WIDTH / 8]));
    let [part] = PicturePart::read_all(&data.parameters.clone())
        .unwrap()
        .iter()
        .map(|part| part.code.to_vec())
        .collect::<Vec<_>>()
        .try_into()
        .unwrap();
    for (less, fits) in [(0, true), (1, false)] {
        data.parameters.clear();
        let window = area(MAX_WIDTH, 1) as usize - less;
        PicturePart { rasters: 1, window, code: &part }.write(&mut data.parameters).unwrap();
        assert_eq!(decoded(&data, MAX_WIDTH / 8).is_ok(), fits);
    }

    let is_list = |count, rasters, window| {
        let mut parameters = Vec::new();
        (0..count).for_each(|_| {
            PicturePart { rasters, window, code: &[] }.write(&mut parameters).unwrap()
        });
        PicturePart::read_all(&parameters).is_ok()
    };
    assert!(is_list(MAX_PARTS, MAX_RASTERS, MAX_WINDOW) && !is_list(MAX_PARTS + 1, 1, 1));
    assert!(!is_list(1, MAX_RASTERS + 1, 1) && !is_list(1, 1, MAX_WINDOW + 1));
}

#[test]
fn a_raster_header_is_valid_only_within_its_ranges() {
    let is_valid = |numbers: &[usize]| {
        let mut bytes = Vec::new();
        varint::try_write(numbers, &mut bytes).unwrap();
        RasterHeader::read(&mut &bytes[..]).is_ok()
    };
    // Framing, depth, channels, width, height, lead, values and frames: valid, and then not.
    let pairs: [[&[usize]; 2]; 12] = [
        [&[1, 8, 1, MAX_WIDTH, 1, 0, 0], &[1, 8, 1, MAX_WIDTH + 1, 1, 0, 0]],
        [&[1, 8, 1, 1, 1, 0, 0], &[1, 8, 1, 0, 1, 0, 0]],
        [&[1, 8, 1, 1, 1 << 28, 0, 0], &[1, 8, 1, 1, (1 << 28) + 1, 0, 0]],
        [&[1, 16, 4, 1, 1, 0, 0], &[1, 16, 4, 1, 0, 0, 0]],
        [&[1, 8, 4, 1, 1, 0, 0], &[1, 8, 5, 1, 1, 0, 0]],
        [&[1, 2, 1, 4, 1, 0, 0], &[1, 2, 1, 3, 1, 0, 0]],
        [&[5, 8, 1, 1, 1, 0, 0, 0, 0, 0], &[6, 8, 1, 1, 1, 0, 0, 0, 0, 0, 0]],
        [&[0, 8, 1, 1, 1, 1, 0, 4], &[0, 8, 1, 1, 1, 1, 0, 5]],
        [&[0, 8, 1, 1, 1, 1, 0, 0], &[1, 8, 1, 1, 1, 1, 0]],
        [&[1, 8, 1, 1, 1, 0, 1, 1, 9, 245], &[1, 8, 1, 1, 1, 0, 1, 1, 9, 246]],
        [&[1, 4, 1, 2, 1, 0, 2, 15], &[1, 4, 1, 2, 1, 0, 2, 16]],
        [&[1, 8, 1, 1, 1, 0, 2, 9], &[1, 8, 2, 1, 1, 0, 2, 9]],
    ];
    for [valid, invalid] in pairs {
        assert!(is_valid(valid) && !is_valid(invalid), "{valid:?}");
    }
}

#[test]
fn rows_are_followed_across_any_cut() {
    let layout = RowLayout::new(7, 3, 8, Framing::Filtered).unwrap();
    let (bytes, stride) = (rows(layout, 6, 1), layout.stride());
    let (mut above, mut pixels) = (vec![0; stride - 1], Vec::new());
    for row in bytes.chunks(stride) {
        pixels.push(above.clone());
        above.copy_from_slice(&row[1..]);
        filters::undo(row[0], &pixels[pixels.len() - 1], &mut above, 3);
    }
    for cut in 1..=5 * stride {
        let (mut pending, skipped) = (PendingRows::of(layout, 6), cut.div_ceil(stride));
        bytes[..cut].chunks(5).for_each(|bytes| pending.pass(bytes));
        let [raster] = &pending.rasters(&bytes, cut)[..] else { panic!("{cut}") };
        assert_eq!(
            (raster.range.clone(), &raster.format.above),
            (skipped * stride..bytes.len(), &pixels[skipped])
        );
    }
}

#[test]
fn a_header_beyond_the_limits_announces_nothing() {
    let found = |header: String| {
        let file = [header.as_bytes(), &[0; MAX_WIDTH + 1]].concat();
        PictureDetector::default()
            .detect(file[..].into(), Vec::new())
            .first()
            .map(|it| it.range.len())
    };
    assert_eq!(found(format!("P5 {MAX_WIDTH} {} 255 ", u32::MAX)), Some(MAX_WIDTH));
    assert_eq!(found(format!("P5 {} 1 255 ", MAX_WIDTH + 1)), None);
    assert_eq!(found("P5 9 9 65535 ".into()), Some(162));
    for header in ["P5 9 9 65536 ", "P5 0 9 255 ", "P5 9 0 255 ", "P5 9 99999999999999999999 255 "]
    {
        assert_eq!(found(header.into()), None, "{header}");
    }
}
