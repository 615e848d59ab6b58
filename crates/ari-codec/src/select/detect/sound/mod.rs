//! Detects PCM audio by the headers of WAV and AIFF files, and follows a recording from block to block.

mod headers;

use memchr::memmem;

use self::headers::AudioHeader;
use super::{ScanInput, Span, TAR_MAGIC_AT};
use crate::Fault;
use crate::recompress::sound::format::SampleFormat;

/// The model learns too little from fewer bytes or frames.
const MIN_LEN: usize = 256;
const MIN_FRAMES: usize = 64;

#[derive(Clone, Copy, Default)]
pub struct SoundDetector {
    /// The recording that the last block ended in.
    unfinished: Option<Recording>,
}

/// The position within a recording.
#[derive(Clone, Copy)]
struct Recording {
    format: SampleFormat,
    /// The offset within the current frame.
    phase: usize,
    /// The bytes that remain, if the header gave a length.
    left: Option<u64>,
}

impl SoundDetector {
    /// The runs of whole frames in `input`, in order and disjoint. A recording ends where its header
    /// says, or where the next file starts if it is truncated.
    pub fn detect(&mut self, input: ScanInput) -> Result<Vec<Span<SampleFormat>>, Fault> {
        let (bytes, mut found) = (input.bytes, Vec::new());
        let mut open = self.rewound(input.overlap).unfinished.map(|recording| (0, recording));
        for at in file_starts(bytes) {
            let Some(AudioHeader { format, start, len }) = headers::read(&bytes[at..]) else {
                continue;
            };
            if let Some((start, recording)) = open {
                recording.take(&bytes[..at], start, &mut found)?;
            }
            // In an archive, a file with no stated length is more likely to be empty.
            let is_empty = len.is_none() && at > 0 && bytes[..at + start].ends_with(&[0; 4]);
            open = (!is_empty).then_some((at + start, Recording { format, phase: 0, left: len }));
        }
        let last = open.map(|(start, recording)| recording.take(bytes, start, &mut found));
        self.unfinished = last.transpose()?.flatten();
        Ok(found)
    }

    /// The detector after `len` bytes that it does not see.
    pub fn skipped(self, len: usize) -> Self {
        Self { unfinished: self.unfinished.and_then(|recording| recording.after(len)) }
    }

    /// The detector for input that repeats the last `len` bytes.
    pub fn rewound(self, len: usize) -> Self {
        let rewind = |Recording { format, phase, left }| {
            let phase = (phase + format.frame() - len % format.frame()) % format.frame();
            Recording { format, phase, left: left.map(|left| left + len as u64) }
        };
        Self { unfinished: self.unfinished.map(rewind) }
    }
}

/// Where files may start, in order.
fn file_starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let [mut waves, mut aiffs] =
        [&b"WAVE"[..], b"AIF"].map(|form| memmem::find_iter(bytes, form).peekable());
    let forms = std::iter::from_fn(move || match (waves.peek(), aiffs.peek()) {
        (Some(wave), Some(aiff)) if aiff < wave => aiffs.next(),
        _ => waves.next().or_else(|| aiffs.next()),
    });
    forms.filter_map(|form| (form + 4).checked_sub(headers::RIFF_HEADER))
}

impl Recording {
    /// The position `len` bytes later, unless the recording has ended by then.
    fn after(self, len: usize) -> Option<Self> {
        let left = match self.left {
            Some(left) if left <= len as u64 => return None,
            left => left.map(|left| left - len as u64),
        };
        Some(Self { phase: (self.phase + len) % self.format.frame(), left, ..self })
    }

    /// Adds the frames from `start` on to `found`. Returns the position at the end of `bytes`, if the
    /// recording continues there.
    fn take(
        self,
        bytes: &[u8],
        start: usize,
        found: &mut Vec<Span<SampleFormat>>,
    ) -> Result<Option<Self>, Fault> {
        let Some(bytes) = bytes.get(start..) else { return Ok(None) };
        let stated = &bytes[..self.left.unwrap_or(u64::MAX).min(bytes.len() as u64) as usize];
        let member = memmem::find_iter(stated, b"ustar")
            .find(|&at| matches!(stated.get(at + 5), Some(0 | b' ')));
        let len = member.map_or(stated.len(), |at| at.saturating_sub(TAR_MAGIC_AT));
        let (format, frame) = (self.format, self.format.frame());
        let skipped = (frame - self.phase) % frame;
        let frames = len.saturating_sub(skipped) / frame;
        if frames >= MIN_FRAMES && frames * frame >= MIN_LEN {
            let start = start + skipped;
            found.try_reserve(1)?;
            found.push(Span { range: start..start + frames * frame, format });
        }
        Ok(self.after(bytes.len()).filter(|_| member.is_none()))
    }
}
