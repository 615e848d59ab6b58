//! Parses the headers of WAV and AIFF files. They are only hints: a wrong one costs only size.

use crate::recompress::sound::format::{PcmEncoding, SampleFormat};

/// The length of a RIFF or IFF header: the container's name, its length, and the name of its form.
pub const RIFF_HEADER: usize = 12;
/// The samples and their format are looked for in this many chunks.
const MAX_CHUNKS: usize = 64;

/// What a header says of the samples after it.
pub struct AudioHeader {
    pub format: SampleFormat,
    /// The offset of the samples in the file.
    pub start: usize,
    /// None if the writer could not know, as on a pipe.
    pub len: Option<u64>,
}

#[derive(Clone, Copy)]
struct Chunks<'a> {
    bytes: &'a [u8],
    is_big_endian: bool,
}

impl Chunks<'_> {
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
        let mut rest = self.after(RIFF_HEADER)?;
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
pub fn read(file: &[u8]) -> Option<AudioHeader> {
    let (container, form) = (file.get(..4)?, file.get(8..RIFF_HEADER)?);
    let fields = Chunks { bytes: file, is_big_endian: matches!(container, b"RIFX" | b"FORM") };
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
    // A writer that cannot seek puts 0 there, or about the largest length that fits.
    let is_known = (skipped + 1..0x7f00_0000).contains(&len);
    let start = file.len() - body.after(skipped)?.bytes.len();
    Some(AudioHeader { format, start, len: is_known.then(|| (len - skipped) as u64) })
}

fn wave_format(fields: Chunks) -> Option<SampleFormat> {
    const PCM: usize = 1;
    const EXTENSIBLE: usize = 0xfffe;
    let tag = match fields.number(0, 2)? {
        EXTENSIBLE => fields.number(24, 4)?,
        tag => tag,
    };
    let encoding = match fields.number(14, 2)?.div_ceil(8) {
        1 => PcmEncoding::Unsigned8,
        width => PcmEncoding::signed(width, fields.is_big_endian)?,
    };
    SampleFormat::new(encoding, fields.number(2, 2)?).filter(|_| tag == PCM)
}

fn aiff_format(fields: Chunks, names_compression: bool) -> Option<SampleFormat> {
    let width = fields.number(6, 2)?.div_ceil(8);
    let encoding = match if names_compression { fields.bytes.get(18..22)? } else { b"NONE" } {
        b"NONE" | b"none" | b"twos" | b"in24" => PcmEncoding::signed(width, true)?,
        b"sowt" | b"42ni" | b"42n1" => PcmEncoding::signed(width, false)?,
        b"raw " if width == 1 => PcmEncoding::Unsigned8,
        _ => return None,
    };
    SampleFormat::new(encoding, fields.number(0, 2)?)
}
