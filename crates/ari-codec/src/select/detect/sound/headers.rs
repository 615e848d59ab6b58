//! Reads the headers of WAV and AIFF files. They are taken as hints: a wrong one costs only size.

use crate::recompress::sound::format::{Encoding, Format};

/// The container's name, its length, and the name of its form.
pub const OPENING: usize = 12;
/// The samples and their format are looked for in this many chunks.
const MAX_CHUNKS: usize = 64;

/// What a header says of the samples after it.
pub struct Header {
    pub format: Format,
    /// From the start of the file.
    pub start: usize,
    /// None if the writer could not know, as on a pipe.
    pub len: Option<u64>,
}

#[derive(Clone, Copy)]
struct Fields<'a> {
    bytes: &'a [u8],
    is_big_endian: bool,
}

impl Fields<'_> {
    fn number(self, at: usize, width: usize) -> Option<usize> {
        let (bytes, append) =
            (self.bytes.get(at..)?.get(..width)?.iter(), |n, &b| n << 8 | b as usize);
        Some(if self.is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    }

    fn after(self, at: usize) -> Option<Self> {
        Some(Self { bytes: self.bytes.get(at..)?, ..self })
    }

    /// The body of the first chunk with this name, with all that follows, and its stated length.
    fn chunk(self, name: &[u8; 4]) -> Option<(Self, usize)> {
        let mut rest = self.after(OPENING)?;
        for _ in 0..MAX_CHUNKS {
            let (len, body) = (rest.number(4, 4)?, rest.after(8)?);
            if rest.bytes.starts_with(name) {
                return Some((body, len));
            }
            rest = body.after(len)?.after(len % 2)?;
        }
        None
    }
}

/// The header that `file` starts with, if its samples are of a known format.
pub fn read(file: &[u8]) -> Option<Header> {
    let (container, form) = (file.get(..4)?, file.get(8..OPENING)?);
    let fields = Fields { bytes: file, is_big_endian: matches!(container, b"RIFX" | b"FORM") };
    let (format, body, len, skipped) = match (container, form) {
        (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", b"WAVE") => {
            let (body, len) = fields.chunk(b"data")?;
            (wave_format(fields.chunk(b"fmt ")?.0)?, body, len, 0)
        }
        (b"FORM", b"AIFF" | b"AIFC") => {
            let (body, len) = fields.chunk(b"SSND")?;
            let format = aiff_format(fields.chunk(b"COMM")?.0, form == b"AIFC")?;
            (format, body, len, body.number(0, 4)?.checked_add(8)?)
        }
        _ => return None,
    };
    // Writers put nothing there, or about the most that fits.
    let is_known = (skipped + 1..0x7f00_0000).contains(&len);
    let start = file.len() - body.after(skipped)?.bytes.len();
    Some(Header { format, start, len: is_known.then(|| (len - skipped) as u64) })
}

fn wave_format(fields: Fields) -> Option<Format> {
    const PCM: usize = 1;
    const EXTENSIBLE: usize = 0xfffe;
    let tag = match fields.number(0, 2)? {
        EXTENSIBLE => fields.number(24, 4)?,
        tag => tag,
    };
    let encoding = match fields.number(14, 2)?.div_ceil(8) {
        1 => Encoding::Unsigned8,
        width => Encoding::signed(width, fields.is_big_endian)?,
    };
    Format::new(encoding, fields.number(2, 2)?).filter(|_| tag == PCM)
}

fn aiff_format(fields: Fields, names_compression: bool) -> Option<Format> {
    let width = fields.number(6, 2)?.div_ceil(8);
    let encoding = match if names_compression { fields.bytes.get(18..22)? } else { b"NONE" } {
        b"NONE" | b"none" | b"twos" | b"in24" => Encoding::signed(width, true)?,
        b"sowt" | b"42ni" | b"42n1" => Encoding::signed(width, false)?,
        b"raw " if width == 1 => Encoding::Unsigned8,
        _ => return None,
    };
    Format::new(encoding, fields.number(0, 2)?)
}
