//! The terms for how source code, figures and records of varying length are laid out.

use super::{Term, Terms, extended};

#[derive(Default)]
struct Line {
    indent: u32,
    /// What has come after the indent: its length, its first two bytes and a hash of it all.
    len: u32,
    start: u32,
    bytes: u32,
}

#[derive(Default)]
pub struct Layout {
    line: Line,
    line_before: Line,
    /// The digits and points in hand, or else the last byte.
    figure: u32,
    in_figure: bool,
    /// The last two bytes below 32. In records they are often lengths or types.
    controls: u16,
    since_control: u8,
    classes: u32,
}

impl Layout {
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
            line.bytes = extended(line.bytes, byte);
        }
        let in_figure = byte.is_ascii_digit() || (byte == b'.' && self.in_figure);
        self.figure = extended(if in_figure && self.in_figure { self.figure } else { 0 }, byte);
        self.in_figure = in_figure;
        (self.controls, self.since_control) = if byte < 32 {
            (self.controls << 8 | u16::from(byte), 0)
        } else {
            (self.controls, self.since_control.saturating_add(1))
        };
        let class = u32::from(byte > 0) + u32::from(byte >= 32) + u32::from(byte >= 128);
        self.classes = self.classes << 2 | class;
    }

    #[inline(always)]
    pub fn describe(&self, terms: &mut Terms) {
        let deeper = self.line.indent.wrapping_sub(self.line_before.indent);
        terms.set(Term::Line, if self.line.len == 0 { deeper } else { self.line.bytes });
        terms.set(Term::Indent, if self.line.len == 0 { deeper << 1 | 1 } else { 0 });
        terms.set(Term::Figure, self.figure);
        terms.set(Term::StartAbove, self.line_before.start);
        terms.set(Term::Controls, self.controls);
        terms.set(Term::SinceControl, self.since_control);
        terms.set(Term::Classes, self.classes & 0xff_ffff);
    }
}
