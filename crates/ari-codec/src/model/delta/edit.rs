//! Bytes that mostly equal the old ones in their place.
//!
//! Each byte costs one question: has it changed? Where the old bytes hold an address, the question is
//! instead whether it is one of a few guesses at what has become of that.

use std::ops::Range;

use super::bytes::Question;
use super::context;
use super::fields::{Form, Page, Pages, Site, is_offset};
use super::moves::Moves;
use super::pass::{Walk, word_at};
use super::script::{CodeKind, DeltaSegment};
use crate::Fault;
use crate::base::memory::filled;
use crate::entropy::binary::BitCoder;
use crate::model::common::counter::Counter;
use crate::model::common::decision::Decision;

/// The roles of bytes; `insert` has those before.
const CHANGED: usize = 10;
const IN_FIELD: usize = 12;

const GUESSES: usize = 8;
/// A smaller word of data is a number rather than an address.
const MIN_POINTER: u32 = 64;
/// The gate alone codes a byte whose chance of a change is below this many 65,536ths.
const MAX_RISK: i32 = 300;
const MIN_RISK: i32 = 8;
const MAX_DECISION_BITS: u32 = 16;

pub struct Editor {
    /// How often a byte changes after a calm, by it and the one before. Most need no more.
    gate: Vec<Counter>,
    changed: Decision<4>,
    guessed: Decision<5>,
    wider: Decision<4>,
    moves: Moves,
    pages: Pages,
    content: CodeKind,
    diagonal: u32,
    old_origin: u32,
    new_origin: u32,
    /// A bit for each recent byte outside fields, set if it changed.
    changes: u32,
    /// What was added to the last of those that did.
    last_step: u8,
    /// For each class of field, which guesses were right the last few times: a byte each.
    records: [u32; Form::CLASSES],
    /// How far the last target of each class had moved.
    last_moves: [u32; Form::CLASSES],
    /// What was added to the recent words of data, by their place.
    differences: [u32; 8],
    /// Two bits for how many bytes each recent difference has had.
    widths: u32,
}

impl Editor {
    /// The most that it takes besides its moves, with room for the rounding of large tables.
    pub const MEMORY: u64 = Decision::<14>::memory(MAX_DECISION_BITS) + (8 << 20);

    pub fn new(moves: Moves, bits: u32) -> Result<Self, Fault> {
        let bits = (bits + 2).min(MAX_DECISION_BITS);
        Ok(Self {
            gate: filled(Counter::guess(2 * MAX_RISK, 30), 1 << 16)?,
            changed: Decision::new(bits, 3 * 4, [1023, 30, 255, 255])?,
            guessed: Decision::new(bits, Form::CLASSES * GUESSES, [255; 5])?,
            wider: Decision::new(bits, Form::CLASSES * 4, [255; 4])?,
            moves,
            pages: Pages::default(),
            content: CodeKind::Data,
            diagonal: 0,
            old_origin: 0,
            new_origin: 0,
            changes: 0,
            last_step: 0,
            records: [0; _],
            last_moves: [0; _],
            differences: [0; _],
            widths: 0,
        })
    }

    /// Turns to `segment`, whose source and whose own bytes lie in programs with these origins.
    pub fn begin(&mut self, segment: &DeltaSegment, old_origin: u64, new_origin: u64) {
        (self.content, self.diagonal) = (segment.content, segment.diagonal() as u32);
        (self.old_origin, self.new_origin) = (old_origin as u32, new_origin as u32);
    }

    /// Codes the changes to `range`, which holds the old bytes.
    pub fn code<C: BitCoder>(&mut self, walk: &mut Walk<C>, range: Range<usize>) {
        let (mut at, end) = (range.start, range.end);
        while at < end {
            let recent = walk.recent(at);
            let old = &walk.bytes[at..end];
            let ahead = match old.first_chunk() {
                Some(&four) => u32::from_le_bytes(four),
                None => old[0].into(),
            };
            let phase = (at as u32).wrapping_add(self.diagonal).wrapping_sub(self.old_origin) % 4;
            let form = match self.content {
                _ if old.len() < 4 => None,
                CodeKind::X86 => Form::after_x86(recent).filter(|_| is_offset(ahead)),
                _ if phase != 0 => None,
                CodeKind::Data => {
                    Some(Form::Pointer).filter(|_| is_offset(ahead) && ahead >= MIN_POINTER)
                }
                CodeKind::Arm64 => Form::of_arm64(ahead, old, &self.pages),
            };
            if phase == 0 {
                self.differences[at / 4 % 8] = 0;
            }
            if let Some(form) = form {
                self.field(walk, at, form, ahead);
            } else {
                self.byte(
                    walk,
                    at,
                    recent,
                    ahead,
                    if self.content == CodeKind::X86 { 0 } else { phase },
                );
            }
            if self.content == CodeKind::Arm64
                && phase == 0
                && !matches!(form, Some(Form::Page { .. }))
            {
                self.pages.pass(ahead);
            }
            at += if form.is_some() { 4 } else { 1 };
        }
    }

    /// `ahead` has the old byte, and those after it.
    #[inline(always)]
    fn byte<C: BitCoder>(
        &mut self,
        walk: &mut Walk<C>,
        at: usize,
        recent: u64,
        ahead: u32,
        phase: u32,
    ) {
        let (old, last) = (ahead & 0xff, recent as u32 & 0xff);
        let known = walk.known_byte(at);
        let gate = (last << 8 | old) as usize;
        let is_calm = self.changes as u16 == 0;
        let risk = self.gate[gate].probability();
        let has_changed = match is_calm && risk < MAX_RISK {
            true => walk.coder.code(risk.max(MIN_RISK), u32::from(known) != old),
            false => self.ask_if_changed(walk, recent, ahead, phase, u32::from(known) != old),
        };
        if is_calm {
            self.gate[gate].learn(has_changed, 1023);
        }
        if has_changed {
            let order = |len: u32| context(0, recent << (64 - 8 * len) >> (64 - 8 * len));
            let old = u64::from(old);
            let contexts = [
                order(1),
                order(2),
                order(3),
                context(50, old << 2 | u64::from(phase)),
                context(51, old << 16 | recent & 0xffff),
                context(52, u64::from(ahead & 0xff_ffff) << 8 | recent & 0xff),
                context(53, (old as u8).wrapping_add(self.last_step).into()),
            ];
            let question = Question { contexts, role: CHANGED + (self.changes & 1) as usize };
            walk.bytes[at] = walk.model.code(walk.coder, &question, known);
            self.last_step = walk.bytes[at].wrapping_sub(old as u8);
        }
        self.changes = self.changes << 1 | u32::from(has_changed);
    }

    fn ask_if_changed<C: BitCoder>(
        &mut self,
        walk: &mut Walk<C>,
        recent: u64,
        ahead: u32,
        phase: u32,
        known: bool,
    ) -> bool {
        let (old, last) = (ahead & 0xff, recent as u32 & 0xff);
        let content = self.content as u32;
        let lately = (self.changes & 3) | self.changes.count_ones().min(7) << 2;
        let contexts = [
            (self.changes & 0xff) << 12 | lately << 4 | phase << 2 | content,
            (ahead & 0xffff) << 16 | last << 8 | self.changes & 1,
            (recent as u32 & 0xff_ffff) << 8 | lately << 2 | phase,
            old << 16 | last << 8 | lately << 2 | phase,
        ];
        let set = (content << 2 | self.changes & 1 | u32::from(self.changes > 0) << 1) as usize;
        self.changed.code(walk.coder, contexts, set, known)
    }

    fn field<C: BitCoder>(&mut self, walk: &mut Walk<C>, at: usize, form: Form, old: u32) {
        let (page, class) = (self.pages.under(old), form.class());
        let old_site = Site {
            address: (at as u32).wrapping_add(self.diagonal),
            origin: self.old_origin,
            page: page.old,
        };
        let new_site = Site { address: at as u32, origin: self.new_origin, page: page.new };
        let target = old_site.target(form, old);
        let moved = |distance: u32| new_site.word(form, old, target.wrapping_add(distance));
        let as_before =
            |words: usize| Some(old.wrapping_add(self.differences[(at / 4 + 8 - words) % 8]));
        let is_data = form == Form::Pointer;
        // The likeliest come first. Which of them agree tells how far to trust a word.
        let guesses: [Option<u32>; GUESSES] = [
            self.moves.exact(target).map(moved),
            self.moves.by_script(target).map(moved),
            self.moves.near(target).map(moved),
            Some(old),
            if is_data { as_before(2) } else { Some(moved(self.last_moves[class as usize])) },
            as_before(1).filter(|_| is_data),
            as_before(6).filter(|_| is_data),
            // Tables for unwinding the stack count from where they stand.
            is_data
                .then(|| self.moves.by_script(old_site.address.wrapping_add(old)))
                .flatten()
                .map(|distance| old.wrapping_add(distance).wrapping_add(self.diagonal)),
        ];
        let backers = |word: u32| {
            guesses.iter().rfold(0, |mask, &guess| mask << 1 | u32::from(guess == Some(word)))
        };
        let (known, record) = (walk.known_word(at), self.records[class as usize]);
        let recent = walk.recent(at) as u32;
        let size = (old as i32).unsigned_abs().checked_ilog2().unwrap_or(0);
        let (mut refuted, mut tries, mut found) = (0, 0, None);
        for (number, guess) in guesses.into_iter().enumerate() {
            let Some(guess) = guess.filter(|_| refuted >> number & 1 == 0) else { continue };
            let mask = backers(guess);
            let claim = class << 9 | u32::from(guesses[0].is_some()) << 8 | mask;
            let contexts = [
                claim << 3 | tries,
                claim << 16 | record & 0xff | refuted << 8,
                claim << 16 | record >> 8 & 0xff | (record >> 16 & 0xff) << 8,
                claim << 20 | tries.min(1) << 16 | recent & 0xffff,
                claim << 16 | size << 8 | (self.changes & 0xff).count_ones() << 4 | tries,
            ];
            let set = class as usize * GUESSES + tries as usize;
            if self.guessed.code(walk.coder, contexts, set, guess == known) {
                found = Some(guess);
                break;
            }
            (refuted, tries) = (refuted | mask, tries + 1);
        }
        match found {
            Some(word) => walk.put_word(at, word),
            None if form == Form::Call => walk.target::<false>(at, form),
            None => {
                let near = if is_data { guesses[2] } else { guesses[2].or(guesses[1]) };
                let near =
                    if matches!(form, Form::Jump | Form::Branch { .. }) { None } else { near };
                self.difference(walk, at, form, near.unwrap_or(old), old);
            }
        }
        let word = word_at(walk.bytes, at);
        self.records[class as usize] = record << 8 | backers(word);
        self.differences[at / 4 % 8] = word.wrapping_sub(old);
        let new_target = new_site.target(form, word);
        if let Form::Page { within } = form {
            let page =
                Page { old: target.wrapping_sub(within), new: new_target.wrapping_sub(within) };
            self.pages.set(old, page);
        } else {
            self.last_moves[class as usize] = new_target.wrapping_sub(target);
            self.moves.learn(target, new_target.wrapping_sub(target));
        }
    }

    /// Codes a field that no guess has hit, as its difference from `near`: how many bytes that has,
    /// and those, the highest first.
    fn difference<C: BitCoder>(
        &mut self,
        walk: &mut Walk<C>,
        at: usize,
        form: Form,
        near: u32,
        old: u32,
    ) {
        let signed = walk.known_word(at).wrapping_sub(near) as i32;
        let folded = (signed << 1 ^ signed >> 31) as u32;
        let (recent, mut read) = (walk.recent(at), u64::from(form.class()) + 1);
        let size = (old as i32).unsigned_abs().checked_ilog2().unwrap_or(0);
        let mut width = 1;
        while width < 4 {
            let claim = form.class() << 2 | width;
            let contexts = [
                claim,
                claim << 16 | self.widths & 0xffff,
                claim << 5 | size,
                claim << 16 | recent as u32 & 0xffff,
            ];
            if !self.wider.code(walk.coder, contexts, claim as usize, folded >> (8 * width) > 0) {
                break;
            }
            width += 1;
        }
        self.widths = self.widths << 2 | (width - 1);
        read = read << 2 | u64::from(width - 1);
        let mut value = 0;
        for (place, known) in folded.to_be_bytes().into_iter().enumerate().skip(4 - width as usize)
        {
            let parts = [
                0,
                size.into(),
                old.into(),
                recent & 0xffff,
                at as u64 >> 9,
                at as u64 >> 14,
                (near & 0xff).into(),
            ];
            let contexts =
                std::array::from_fn(|at| context(60 + at as u32, parts[at] << 32 ^ read));
            let question = Question { contexts, role: IN_FIELD + place };
            let byte = walk.model.code(walk.coder, &question, known);
            (read, value) = (read << 8 | u64::from(byte), value << 8 | u32::from(byte));
        }
        walk.put_word(at, near.wrapping_add(value >> 1 ^ (value & 1).wrapping_neg()));
    }
}
