//! Finds the recordings in a block, and the one that goes on in the next.

use std::ops::Range;

use memchr::memmem;

use super::format::Format;
use super::headers::{self, Header};
use crate::Fault;

/// Fewer bytes, or fewer frames, teach the model too little.
const MIN_LEN: usize = 256;
const MIN_FRAMES: usize = 64;
/// Where the header of a tar's member has its magic.
const TAR_MAGIC_AT: usize = 257;

/// A recording that began before some bytes, and goes on in them.
#[derive(Clone, Copy, Debug)]
pub struct Sequel {
    format: Format,
    /// How many bytes of a frame have gone by.
    phase: usize,
    /// How many bytes are still to come, if that is known.
    left: Option<u64>,
}

impl Sequel {
    /// The same recording, `len` bytes further on, if it lasts that long.
    pub fn after(self, len: usize) -> Option<Self> {
        let left = match self.left {
            Some(left) if left <= len as u64 => return None,
            left => left.map(|left| left - len as u64),
        };
        Some(Self { phase: (self.phase + len) % self.format.frame(), left, ..self })
    }

    /// The same recording, `len` bytes earlier.
    pub fn before(self, len: usize) -> Self {
        let (frame, left) = (self.format.frame(), self.left.map(|left| left + len as u64));
        Self { phase: (self.phase + frame - len % frame) % frame, left, ..self }
    }
}

/// Whole frames.
pub struct Recording {
    pub range: Range<usize>,
    pub format: Format,
}

#[derive(Default)]
pub struct Found {
    /// In order and apart.
    pub recordings: Vec<Recording>,
    /// For the bytes that follow.
    pub sequel: Option<Sequel>,
}

/// A recording ends where its header says, or where the next file starts if it was cut short.
pub fn search(bytes: &[u8], sequel: Option<Sequel>) -> Result<Found, Fault> {
    let (mut found, mut open) = (Found::default(), sequel.map(|sequel| (0, sequel)));
    for at in openings(bytes) {
        let Some(Header { format, start, len }) = headers::read(&bytes[at..]) else { continue };
        if let Some((start, sequel)) = open {
            found.close(&bytes[..at], start, sequel)?;
        }
        // Among other files, one with no length is more likely to be empty.
        let is_empty = len.is_none() && at > 0 && bytes[..at + start].ends_with(&[0; 4]);
        open = (!is_empty).then_some((at + start, Sequel { format, phase: 0, left: len }));
    }
    if let Some((start, sequel)) = open {
        found.sequel = found.close(bytes, start, sequel)?;
    }
    Ok(found)
}

/// Where files may start, in order.
fn openings(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let [mut waves, mut aiffs] =
        [&b"WAVE"[..], b"AIF"].map(|form| memmem::find_iter(bytes, form).peekable());
    let forms = std::iter::from_fn(move || match (waves.peek(), aiffs.peek()) {
        (Some(wave), Some(aiff)) if aiff < wave => aiffs.next(),
        _ => waves.next().or_else(|| aiffs.next()),
    });
    forms.filter_map(|form| (form + 4).checked_sub(headers::OPENING))
}

impl Found {
    /// Takes what `bytes` have of a recording from `start` on, and returns how it goes on.
    fn close(&mut self, bytes: &[u8], start: usize, it: Sequel) -> Result<Option<Sequel>, Fault> {
        let Some(bytes) = bytes.get(start..) else { return Ok(None) };
        let stated = &bytes[..it.left.unwrap_or(u64::MAX).min(bytes.len() as u64) as usize];
        let member = memmem::find_iter(stated, b"ustar")
            .find(|&at| matches!(stated.get(at + 5), Some(0 | b' ')));
        let len = member.map_or(stated.len(), |at| at.saturating_sub(TAR_MAGIC_AT));
        let (format, frame) = (it.format, it.format.frame());
        let skipped = (frame - it.phase) % frame;
        let frames = len.saturating_sub(skipped) / frame;
        if frames >= MIN_FRAMES && frames * frame >= MIN_LEN {
            let start = start + skipped;
            self.recordings.try_reserve(1)?;
            self.recordings.push(Recording { range: start..start + frames * frame, format });
        }
        Ok(it.after(bytes.len()).filter(|_| member.is_none()))
    }
}
