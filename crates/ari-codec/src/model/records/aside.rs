//! The side stream of free text: new strings that are set aside for the ordinary codec. That is
//! several times as quick as the model of strings, and predicts prose better.

use std::ops::Range;

use super::template::Template;
use super::text::MAX_TEXT_LEN;
use crate::Fault;

/// An encoder sets aside at most one string for so many bytes, which bounds its lists of them.
const MIN_SPACING: usize = 32;

/// A string that has bypassed the model of strings.
pub struct Bypassed {
    /// Where it is in the text.
    pub range: Range<u32>,
    /// What it has cost under a template. None if it is set aside.
    pub raw_bits: Option<u16>,
}

#[derive(Default)]
pub struct Aside<'a> {
    /// A decoder's strings, each with a zero after it.
    pub unread: &'a [u8],
    /// An encoder's strings, and how many it may have. None in a decoder.
    pub strings: Vec<Bypassed>,
    capacity: Option<usize>,
}

impl<'a> Aside<'a> {
    pub fn for_encoder(text_len: usize) -> Self {
        Self { capacity: Some(text_len / MIN_SPACING), ..Self::default() }
    }

    pub fn for_decoder(unread: &'a [u8]) -> Self {
        Self { unread, ..Self::default() }
    }

    pub fn has_room(&self) -> bool {
        self.capacity.is_some_and(|capacity| self.strings.len() < capacity)
    }

    /// Notes a value of a template, for the encoder's estimates. Half of the list is kept for free text.
    pub fn note_identifier(&mut self, position: usize, template: &Template) -> Result<(), Fault> {
        match self.capacity.is_some_and(|capacity| self.strings.len() < capacity / 2) {
            true => self.note(position, template.0.len(), Some(template.raw_bits())),
            false => Ok(()),
        }
    }

    fn note(&mut self, position: usize, len: usize, raw_bits: Option<u16>) -> Result<(), Fault> {
        self.strings.try_reserve(1)?;
        self.strings.push(Bypassed { range: position as u32..(position + len) as u32, raw_bits });
        Ok(())
    }

    /// The next string, which goes at `position` in the text. An encoder takes it from `known`.
    pub fn next<'b>(&mut self, position: usize, known: &'b [u8]) -> Result<&'b [u8], Fault>
    where
        'a: 'b,
    {
        let string = if self.capacity.is_some() {
            self.note(position, known.len(), None)?;
            known
        } else {
            let len = memchr::memchr(0, self.unread).ok_or(Fault::Corrupt("text set aside"))?;
            let string = &self.unread[..len];
            self.unread = &self.unread[len + 1..];
            string
        };
        (string.len() <= MAX_TEXT_LEN).then_some(string).ok_or(Fault::OverLimit("field length"))
    }
}
