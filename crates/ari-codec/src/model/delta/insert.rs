//! Bytes that have no old ones to go by.

use std::ops::Range;

use super::bytes::Question;
use super::context;
use super::fields::Form;
use super::pass::{Walk, word_at};
use super::script::CodeKind;
use crate::Fault;
use crate::entropy::binary::BitCoder;

/// The roles of bytes. `edit` has those from 10 on.
const DATA: usize = 0;
const X86: usize = 1;
const TARGET: usize = 2;
const ARM64: usize = 6;

/// Lets the model learn bytes that both sides have.
struct Rehearsal;

impl BitCoder for Rehearsal {
    const IS_ENCODER: bool = true;

    #[inline(always)]
    fn code(&mut self, _: i32, known: bool) -> bool {
        known
    }

    fn check(&self) -> Result<(), Fault> {
        Ok(())
    }
}

impl<C: BitCoder> Walk<'_, C> {
    pub fn insert(&mut self, range: Range<usize>, content: CodeKind, origin: usize) {
        self.walk::<false>(range, content, origin);
    }

    /// Learns bytes that are in place, as if they were inserted.
    pub fn warm_up(&mut self, range: Range<usize>, content: CodeKind, origin: usize) {
        self.walk::<true>(range, content, origin);
    }

    fn walk<const REHEARSING: bool>(
        &mut self,
        range: Range<usize>,
        content: CodeKind,
        origin: usize,
    ) {
        let (mut at, mut word) = (range.start, 0);
        while at < range.end {
            let recent = self.recent(at);
            let phase = at.wrapping_sub(origin) % 4;
            let is_whole = range.end - at >= 4;
            match content {
                CodeKind::X86 if is_whole && let Some(form) = sure_x86_form(recent) => {
                    self.target::<REHEARSING>(at, form);
                    at += 4;
                }
                CodeKind::Arm64 if is_whole && phase == 0 => {
                    self.instruction::<REHEARSING>(at);
                    at += 4;
                }
                _ => {
                    let order = |len: u32| context(0, recent << (64 - 8 * len) >> (64 - 8 * len));
                    let ([first, second], role) = if content == CodeKind::X86 {
                        ([context(1, recent & 0xff_ff00), context(2, recent & 0xffff_00ff)], X86)
                    } else {
                        let column = context(3, recent & 0xff00_0000_ff00_0000 | phase as u64);
                        ([context(4, word), column], DATA)
                    };
                    let contexts =
                        [order(1), order(2), order(3), order(4), order(6), first, second];
                    let question = Question { contexts, role };
                    let known = if REHEARSING { self.bytes[at] } else { self.known_byte(at) };
                    let byte = self.ask::<REHEARSING>(&question, known);
                    self.bytes[at] = byte;
                    word = if byte.is_ascii_alphabetic() {
                        u64::from(context(byte.into(), word))
                    } else {
                        0
                    };
                    at += 1;
                }
            }
        }
    }

    #[inline(always)]
    fn ask<const REHEARSING: bool>(&mut self, question: &Question, known: u8) -> u8 {
        match REHEARSING {
            true => self.model.code(&mut Rehearsal, question, known),
            false => self.model.code(self.coder, question, known),
        }
    }

    /// Codes an x86 offset, high byte first. One that may lead far is coded as its target, which
    /// other offsets share.
    pub fn target<const REHEARSING: bool>(&mut self, at: usize, form: Form) {
        let recent = self.recent(at);
        let base = if form == Form::Jump { 0 } else { at as u32 };
        let known = if REHEARSING { word_at(self.bytes, at) } else { self.known_word(at) };
        let mut read = u64::from(form.class()) + 1;
        for (place, known) in known.wrapping_add(base).to_be_bytes().into_iter().enumerate() {
            let after = |len: u32| {
                context(5 + len, read << 24 ^ recent << (64 - 8 * len) >> (64 - 8 * len))
            };
            let here = |shift: u32| context(16 + shift, read << 24 | (at >> shift) as u64);
            let contexts =
                [context(5, read), after(2), after(3), after(6), here(8), here(12), here(17)];
            let byte = self.ask::<REHEARSING>(&Question { contexts, role: TARGET + place }, known);
            read = read << 8 | u64::from(byte);
        }
        self.put_word(at, (read as u32).wrapping_sub(base));
    }

    /// Codes an ARM64 instruction, high byte first, and a call as its target.
    pub fn instruction<const REHEARSING: bool>(&mut self, at: usize) {
        let shifted = |word: u32, by: u32| match word >> 26 {
            0x25 => word & !0x03ff_ffff | word.wrapping_add(by) & 0x03ff_ffff,
            _ => word,
        };
        let recent = self.recent(at).swap_bytes();
        let (last, second) = (recent >> 32, recent & 0xffff_ffff);
        let known = if REHEARSING { word_at(self.bytes, at) } else { self.known_word(at) };
        let mut read = 1;
        for (place, known) in shifted(known, at as u32 / 4).to_be_bytes().into_iter().enumerate() {
            let parts = [
                0,
                last >> 22,
                last,
                last & 0x3ff,
                last >> 22 << 10 | second >> 22,
                second,
                context(0, recent).into(),
            ];
            let contexts =
                std::array::from_fn(|at| context(40 + at as u32, parts[at] << 26 ^ read));
            let byte = self.ask::<REHEARSING>(&Question { contexts, role: ARM64 + place }, known);
            read = read << 8 | u64::from(byte);
        }
        self.put_word(at, shifted(read as u32, (at as u32 / 4).wrapping_neg()));
    }
}

/// Without an old offset to look at, only the likeliest opcodes are taken to have one.
#[inline(always)]
fn sure_x86_form(recent: u64) -> Option<Form> {
    let form = Form::after_x86(recent)?;
    let before = (recent >> 8) as u8;
    match form {
        Form::Operand => matches!(before, 0x8b | 0x8d | 0xff | 0x10 | 0x28 | 0x6f).then_some(form),
        _ if recent as u8 >= 0xe8 => {
            (!matches!(before, 0x89 | 0x83 | 0xc1 | 0x29 | 0x39)).then_some(form)
        }
        _ => Some(form),
    }
}
