//! Step 0: ASCII85, in which PDF files wrap deflate streams and JPEG files.
//!
//! Each group of four bytes is five digits of base 85, or `z` if all are zero. The one child holds the
//! bytes of all pieces, and the parameters say where their lines break.

use super::{Step, StepData};
use crate::{Fault, Monitor, varint};

pub const STEP: Step = Step { number: 0, decode, memory: |_, _| 0 };

pub const ENDINGS: [&[u8]; 3] = [b"\r\n", b"\n", b"\r"];
/// A longer line is taken to be the only one.
pub const MAX_WIDTH: usize = 255;

/// The line breaks of a piece.
#[derive(Clone, Copy, Default)]
pub struct Lines {
    /// The characters in each line but the first and the last. 0 if there is only one line.
    pub width: usize,
    /// The characters that remain in the current line.
    pub left: usize,
    /// An index into [`ENDINGS`].
    pub ending: usize,
}

impl Lines {
    pub fn to_numbers(self) -> Vec<usize> {
        if self.width == 0 { vec![0] } else { vec![self.width, self.left, self.ending] }
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        let mut number = |max| varint::read_at_most(bytes, max);
        Some(match number(MAX_WIDTH)? {
            0 => Self::default(),
            width => Self { width, left: number(width)?, ending: number(ENDINGS.len() - 1)? },
        })
    }

    /// The line ending, if any, that precedes the next character.
    pub fn before_letter(&mut self) -> &'static [u8] {
        let breaks = self.width > 0 && self.left == 0;
        self.left = if breaks { self.width } else { self.left }.saturating_sub(1);
        if breaks { ENDINGS[self.ending] } else { &[] }
    }
}

fn decode(data: &StepData, pieces: &mut [&mut [u8]], _: &dyn Monitor) -> Result<(), Fault> {
    let [bytes] = &data.children[..] else { return Err(Fault::Corrupt("number of children")) };
    let ((groups, odd), mut parameters) = (bytes.as_chunks(), &data.parameters[..]);
    let mut groups = groups.iter().copied();
    for piece in pieces {
        let lines = Lines::read(&mut parameters).ok_or(Fault::Corrupt("ASCII85 line layout"))?;
        write(&mut groups, lines, piece).ok_or(Fault::Corrupt("ASCII85 length"))?;
    }
    let is_used_up = groups.len() + odd.len() + parameters.len() == 0;
    is_used_up.then_some(()).ok_or(Fault::Corrupt("trailing bytes"))
}

/// Fills `text` with whole groups, if they fit it exactly.
fn write(
    groups: &mut impl Iterator<Item = [u8; 4]>,
    mut lines: Lines,
    mut text: &mut [u8],
) -> Option<()> {
    while !text.is_empty() {
        let value = u32::from_be_bytes(groups.next()?);
        let digits = [4, 3, 2, 1, 0].map(|place| b'!' + (value / 85u32.pow(place) % 85) as u8);
        for &letter in if value == 0 { &b"z"[..] } else { &digits } {
            for &byte in lines.before_letter().iter().chain(&[letter]) {
                *text.split_off_first_mut()? = byte;
            }
        }
    }
    Some(())
}
