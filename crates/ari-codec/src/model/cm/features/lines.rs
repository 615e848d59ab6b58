//! Features for indentation, numbers, and records of varying length.

use super::{Feature, Features, hash32};

#[derive(Default)]
struct Line {
    indent: u32,
    /// The text after the indent: its length, its first two bytes and its hash.
    len: u32,
    start: u32,
    bytes: u32,
}

#[derive(Default)]
pub struct LineState {
    line: Line,
    line_before: Line,
    /// A hash of the current run of digits and points, or else of the last byte.
    digits: u32,
    in_number: bool,
    /// The last two bytes below 32. In records they are often lengths or types.
    controls: u16,
    since_control: u8,
    classes: u32,
}

impl LineState {
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        let line = &mut self.line;
        if byte == b'\n' {
            self.line_before = std::mem::take(line);
        } else if line.len == 0 && byte <= b' ' {
            line.indent += 1;
        } else {
            if line.len < 2 {
                line.start = line.start << 8 | u32::from(byte);
            }
            line.len += 1;
            line.bytes = hash32(line.bytes, byte);
        }
        let in_number = byte.is_ascii_digit() || (byte == b'.' && self.in_number);
        self.digits = hash32(if in_number && self.in_number { self.digits } else { 0 }, byte);
        self.in_number = in_number;
        (self.controls, self.since_control) = if byte < 32 {
            (self.controls << 8 | u16::from(byte), 0)
        } else {
            (self.controls, self.since_control.saturating_add(1))
        };
        let class = u32::from(byte > 0) + u32::from(byte >= 32) + u32::from(byte >= 128);
        self.classes = self.classes << 2 | class;
    }

    #[inline(always)]
    pub fn set_features(&self, features: &mut Features) {
        let indent_change = self.line.indent.wrapping_sub(self.line_before.indent);
        features
            .set(Feature::Line, if self.line.len == 0 { indent_change } else { self.line.bytes });
        features.set(Feature::Indent, if self.line.len == 0 { indent_change << 1 | 1 } else { 0 });
        features.set(Feature::Digits, self.digits);
        features.set(Feature::StartAbove, self.line_before.start);
        features.set(Feature::Controls, self.controls);
        features.set(Feature::SinceControl, self.since_control);
        features.set(Feature::Classes, self.classes & 0xff_ffff);
    }
}
