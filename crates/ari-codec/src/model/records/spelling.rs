//! Predicts the form of a number that is known, and spells it.

use super::form::{self, FormatBuffer, NumberFormat};
use super::gate::Gate;
use super::lookup::Memos;
use super::symbols::{Guesses, Origin, POWERS_OF_TEN, Stage, digits};
use super::text::{Setting, Span};
use super::{NO_VALUE, ParsedNumber, Shared};
use crate::Fault;
use crate::entropy::nibble::NibbleCoder;
use crate::model::common::hashing::hash_combine;

/// In all columns together.
pub const MAX_FORMS: usize = 1 << 13;
/// A column asks first for the last form of such a number if that has been right this often in a row.
const STEADY_RUN: u32 = 16;

/// The forms of one column.
#[derive(Default)]
pub struct Forms {
    list: Vec<NumberFormat>,
    run: u32,
    last: Option<Spelled>,
}

#[derive(Clone, Copy)]
struct Spelled {
    number: i64,
    form: usize,
    span: Span,
}

/// A number, and where it stands.
#[derive(Clone, Copy)]
pub struct Numeral {
    pub number: i64,
    pub column: usize,
    pub decimals: usize,
    /// The hash of the value before it, which may have left more or less room.
    pub before: u32,
}

pub struct FormModel {
    /// The last form for each column and outline.
    memos: Memos,
    gate: Gate,
    count: usize,
    room: Box<FormatBuffer>,
}

impl FormModel {
    pub fn memory(len: usize) -> usize {
        Memos::memory(0) + len.min(MAX_FORMS) * (4 * size_of::<NumberFormat>() + form::MAX_LEN)
    }

    pub fn new() -> Result<Self, Fault> {
        Ok(Self { memos: Memos::new(0)?, gate: Gate::default(), count: 0, room: Box::default() })
    }

    /// Codes the form of `numeral`, and appends it.
    #[inline(always)]
    pub fn spell(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        forms: &mut Forms,
        numeral: Numeral,
        known: ParsedNumber,
    ) -> Result<Span, Fault> {
        let is_sure = forms.list.len() == 1 && self.passes_gate(shared, forms, known.form == 0)?;
        let (number, form) =
            (numeral.number, if is_sure { 0 } else { self.form(shared, forms, numeral, known)? });
        let span = match forms.last {
            Some(last) if (last.number, last.form) == (number, form) => {
                shared.text.repeat(last.span);
                last.span
            }
            _ => shared.text.append(forms.list[form].spell(number, &mut self.room)),
        };
        forms.last = Some(Spelled { number, form, span });
        Ok(span)
    }

    #[inline(always)]
    fn passes_gate(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        forms: &mut Forms,
        known: bool,
    ) -> Result<bool, Fault> {
        let passes = self.gate.goes_on(&mut shared.symbols.coder, forms.run, known)?;
        forms.run += u32::from(passes);
        Ok(passes)
    }

    /// Codes a place among the `forms`, which may be the next new one.
    fn form(
        &mut self,
        shared: &mut Shared<impl NibbleCoder>,
        forms: &mut Forms,
        Numeral { number, column, decimals, before }: Numeral,
        known: ParsedNumber,
    ) -> Result<usize, Fault> {
        let (alone, magnitude) =
            (hash_combine(Stage::NumberFormat.seed(), column as u32), number.unsigned_abs());
        let (mut zeros, mut rest) = (0, magnitude);
        while zeros < decimals && rest % 10 == 0 {
            (zeros, rest) = (zeros + 1, rest / 10);
        }
        let outline = (digits(magnitude) << 8 | zeros << 1) as u32 | u32::from(number < 0);
        let by_outline = hash_combine(alone, outline);
        let usual = self
            .memos
            .get(by_outline)
            .map(|place| place as usize)
            .filter(|&place| place < forms.list.len());
        if let Some(usual) = usual.filter(|_| forms.list.len() > 1 && forms.run >= STEADY_RUN)
            && self.passes_gate(shared, forms, known.form == usual)?
        {
            return Ok(usual);
        }

        // What a binary float adds to a decimal one depends on its exponent and its last digits.
        let exponent = ((magnitude / POWERS_OF_TEN[decimals]) | 1).ilog2();
        let others =
            [zeros as u32, exponent << 8 | (magnitude % 100) as u32, number as u32, before];
        let mut contexts = [alone, by_outline, 0, 0, 0, 0];
        for (input, other) in (2..).zip(others) {
            contexts[input] = hash_combine(alone.wrapping_add(input as u64), other);
        }
        let mut origin =
            if known.form < forms.list.len() { Origin::Listed(known.form) } else { Origin::New };
        if !forms.list.is_empty() {
            origin = shared.symbols.origin(
                Stage::NumberFormat,
                column,
                &contexts,
                Guesses::default(),
                origin,
            )?;
        }
        let place = match origin {
            Origin::Listed(place) if place < forms.list.len() => place,
            Origin::New if self.count < MAX_FORMS => {
                let kind = Stage::NumberFormat.seed();
                let setting = Setting {
                    column: NO_VALUE,
                    kind,
                    parent: hash_combine(kind, outline & 0xff),
                    likenesses: [None; 2],
                };
                let pattern = shared.text.spell(&mut shared.symbols, &setting, known.pattern)?;
                forms.list.push(
                    NumberFormat::new(&shared.text[pattern.range()])
                        .ok_or(Fault::OverLimit("number format length"))?,
                );
                shared.text.retract(pattern);
                self.count += 1;
                forms.list.len() - 1
            }
            _ => return Err(Fault::OverLimit("number formats")),
        };
        forms.run = if usual.is_none_or(|usual| usual == place) { forms.run + 1 } else { 0 };
        self.memos.set(by_outline, place as i64);
        Ok(place)
    }
}
