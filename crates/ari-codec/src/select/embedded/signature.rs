//! Where an embedded format may start, by the bytes that come before it.
//!
//! No archive's directory is read, so a stream is found wherever it lies and whatever is missing.

use crate::recompress::deflate::Reader;

/// Places are ruled out this many at a time, in a loop that the compiler vectorizes.
const BATCH: usize = 64;
/// A gzip header with a longer name or comment is taken for something else.
const MAX_NAME: usize = 4096;
const ZLIB_HEADER: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signature {
    /// A deflate stream starts here, in a gzip, zip or PDF file.
    Stream(usize),
    /// One may start here, but the two bytes of a zlib header also come about by chance.
    Zlib(usize),
    /// One starts at `start`, in a PNG chunk that has `left` more bytes.
    Png { start: usize, left: usize },
    /// A JPEG file starts here.
    Jpeg(usize),
}

/// The first signature whose mark is at `*from` or later. Moves `from` past the mark.
pub fn next(bytes: &[u8], from: &mut usize) -> Option<Signature> {
    loop {
        while let Some(batch) = bytes.get(*from..)?.first_chunk::<{ BATCH + 2 }>()
            && !(0..BATCH)
                .fold(false, |any, at| any | is_mark([batch[at], batch[at + 1], batch[at + 2]]))
        {
            *from += BATCH;
        }
        for _ in 0..BATCH {
            let (at, &three) = (*from, bytes[*from..].first_chunk()?);
            *from += 1;
            if let Some(signature) = is_mark(three).then(|| read(bytes, at)).flatten() {
                return Some(signature);
            }
        }
    }
}

/// Whether `bytes` have a signature that noise would hardly have.
pub fn any_in(bytes: &[u8]) -> bool {
    let mut from = 0;
    std::iter::from_fn(|| next(bytes, &mut from)).any(|signature| match signature {
        Signature::Zlib(start) => Reader::starts_with_codes(&bytes[start..]),
        _ => true,
    })
}

/// Has no branches.
#[inline(always)]
fn is_mark([first, second, third]: [u8; 3]) -> bool {
    let is = |mark: &[u8; 3]| (first == mark[0]) & (second == mark[1]) & (third == mark[2]);
    let zlib = (second == 0x01) | (second == 0x5e) | (second == 0x9c) | (second == 0xda);
    let pdf = is(b"am\n") | is(b"am\r");
    is(b"\x1f\x8b\x08")
        | is(b"K\x03\x04")
        | is(b"IDA")
        | is(b"\xff\xd8\xff")
        | pdf
        | (first == 0x78) & zlib
}

fn read(bytes: &[u8], at: usize) -> Option<Signature> {
    let (before, rest) = bytes.split_at(at);
    let signature = match rest {
        [0x1f, ..] => Signature::Stream(at + gzip_header_len(rest)?),
        [b'K', ..] if before.ends_with(b"P") => {
            Signature::Stream(at - 1 + zip_header_len(&bytes[at - 1..])?)
        }
        [b'I', b'D', b'A', b'T', data @ ..] if is_zlib(data) => {
            let left =
                (u32::from_be_bytes(*before.last_chunk()?) as usize).checked_sub(ZLIB_HEADER)?;
            Signature::Png { start: at + 4 + ZLIB_HEADER, left }
        }
        [b'a', b'm', line_end @ ..] if before.ends_with(b"stre") => {
            let data = line_end.strip_prefix(b"\r\n").unwrap_or(&line_end[1..]);
            is_zlib(data).then_some(Signature::Stream(bytes.len() - data.len() + ZLIB_HEADER))?
        }
        // An application's segment, a table, a comment or a frame comes first.
        [0xff, _, _, 0xe0..=0xef | 0xdb | 0xc4 | 0xfe | 0xc0..=0xc2, high, low, segment @ ..] => {
            let len = usize::from(u16::from_be_bytes([*high, *low])).checked_sub(2)?;
            segment.get(len).is_none_or(|&next| next == 0xff).then_some(Signature::Jpeg(at))?
        }
        [0x78, ..] => Signature::Zlib(at + ZLIB_HEADER),
        _ => return None,
    };
    Some(signature)
        .filter(|signature| !matches!(*signature, Signature::Stream(start) if start > bytes.len()))
}

/// RFC 1950, without a preset dictionary.
fn is_zlib(data: &[u8]) -> bool {
    matches!(*data, [method, flags, ..] if method & 0x8f == 8
        && flags & 0x20 == 0
        && u16::from_be_bytes([method, flags]) % 31 == 0)
}

fn two_bytes(header: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_le_bytes(*header.get(at..)?.first_chunk()?).into())
}

/// RFC 1952.
fn gzip_header_len(header: &[u8]) -> Option<usize> {
    let [check, extra, name, comment] = [2, 4, 8, 16];
    let flags = header.get(3).filter(|&&flags| flags < 32)?;
    let mut len = 10;
    if flags & extra != 0 {
        len += 2 + two_bytes(header, len)?;
    }
    for _ in 0..(flags & (name | comment)).count_ones() {
        let text = header.get(len..)?;
        len += memchr::memchr(0, &text[..text.len().min(MAX_NAME)])? + 1;
    }
    Some(len + if flags & check != 0 { 2 } else { 0 })
}

/// The local header of a member that is deflated and not encrypted.
fn zip_header_len(header: &[u8]) -> Option<usize> {
    let (flags, method) = (two_bytes(header, 6)?, two_bytes(header, 8)?);
    let (name, extra) = (two_bytes(header, 26)?, two_bytes(header, 28)?);
    (method == 8 && flags & 1 == 0).then_some(30 + name + extra)
}
