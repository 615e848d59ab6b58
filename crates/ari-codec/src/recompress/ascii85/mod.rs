//! ASCII85 in PDF files, which hides a deflate stream or a JPEG file behind five letters for every
//! four bytes. The one child is the bytes of all pieces; the parameters say how their lines break.

mod text;

use std::ops::Range;

use self::text::Lines;
use super::{Check, Effort, Gain, Parts, Site, Step, TakenApart, deflate};
use crate::{Fault, Monitor, varint};

pub const STEP: Step = Step {
    number: 0,
    find,
    take_apart,
    nests: true,
    check: Check::ByCaller,
    rebuild,
    memory: |_, _| 0,
};

/// A shorter stream would not be found in the child.
const MIN_PIECE: usize = 80;

fn find(Site { bytes: block, .. }: Site) -> Result<Vec<Range<usize>>, Fault> {
    let (mut pieces, mut from) = (Vec::new(), 0);
    while let Some(at) = memchr::memmem::find(&block[from..], b"stream") {
        from += at + b"stream".len();
        let [b'\r' | b'\n', ..] = block[from..] else { continue };
        let text = block[from..].trim_ascii_start();
        let text = text.strip_prefix(b"<~").unwrap_or(text);
        let first = text.first_chunk().and_then(text::group_value).unwrap_or_default();
        if !deflate::is_zlib(&first) && !first.starts_with(b"\xff\xd8\xff") {
            continue;
        }
        let (start, len) = (block.len() - text.len(), text::read(text, Lines::of(text), |_| ()));
        from = start + len;
        if len >= MIN_PIECE {
            pieces.try_reserve(1)?;
            pieces.push(start..from);
        }
    }
    Ok(pieces)
}

fn take_apart(_: Site, pieces: &[&[u8]], _: Effort, _: &dyn Monitor) -> Result<TakenApart, Fault> {
    let (mut parameters, mut bytes) = (Vec::new(), Vec::new());
    for piece in pieces {
        let (lines, mut groups) = (Lines::of(piece), 0);
        text::read(piece, lines, |_| groups += 1);
        bytes.try_reserve(4 * groups)?;
        text::read(piece, lines, |group| bytes.extend(group));
        varint::try_write(lines.to_numbers(), &mut parameters)?;
    }
    let parts = Parts { parameters, children: vec![bytes] };
    Ok(TakenApart { parts, kind: "ASCII85", gain: Gain::Unknown })
}

fn rebuild(parts: &Parts, pieces: &mut [&mut [u8]], _: &dyn Monitor) -> Result<(), Fault> {
    let [bytes] = &parts.children[..] else { return Err(Fault::Corrupt("number of children")) };
    let ((groups, odd), mut parameters) = (bytes.as_chunks(), &parts.parameters[..]);
    let mut groups = groups.iter().copied();
    for piece in pieces {
        let lines = Lines::read(&mut parameters).ok_or(Fault::Corrupt("ASCII85 line layout"))?;
        text::write(&mut groups, lines, piece).ok_or(Fault::Corrupt("ASCII85 length"))?;
    }
    let is_used_up = groups.len() + odd.len() + parameters.len() == 0;
    is_used_up.then_some(()).ok_or(Fault::Corrupt("trailing bytes"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NoProgress;

    /// A zlib header and two bytes, four zeros, and "Man " 20 times.
    fn letters() -> Vec<u8> {
        [&b"Gaq3Kz"[..], &b"9jqo^".repeat(20)].concat()
    }

    /// The piece in `text`, once it has been rebuilt, and its bytes.
    fn opened(text: &[u8]) -> Option<(usize, Vec<u8>)> {
        let file = [b"stream\r\n", text, b"9j~>endstream"].concat();
        let piece = &file[find(file[..].into()).unwrap().pop()?];
        let mut parts =
            take_apart(file[..].into(), &[piece], Effort::Usual, &NoProgress).unwrap().parts;
        let mut rebuilt = vec![0; piece.len()];
        rebuild(&parts, &mut [&mut rebuilt], &NoProgress).unwrap();
        assert_eq!(rebuilt, piece);
        assert!(rebuild(&parts, &mut [&mut rebuilt[1..]], &NoProgress).is_err());
        Some((piece.len(), parts.children.remove(0)))
    }

    #[test]
    fn lines_of_any_width_and_ending_come_back() {
        let (len, bytes) = opened(&letters()).unwrap();
        assert!(len == 106 && bytes[4..].starts_with(b"\0\0\0\0Man Man ") && bytes.len() == 88);
        for ending in [&b"\n"[..], b"\r\n", b"\r"] {
            for width in [9, 25, 64, 107] {
                let text = [b"<~", &letters()[..]].concat();
                let text = text.chunks(width).collect::<Vec<_>>().join(ending);
                assert_eq!(opened(&text).unwrap().1, bytes, "{ending:?} {width}");
            }
        }
    }

    #[test]
    fn a_piece_ends_where_it_would_be_written_otherwise() {
        for odd in [&b"!!!!!"[..], b"uuuuu", b"9j zq", b"9jz"] {
            let text = [&letters(), odd, &letters()].concat();
            assert_eq!(opened(&text).unwrap().0, 106, "{odd:?}");
        }
        assert_eq!(opened(&letters()[5..]), None);
    }
}
