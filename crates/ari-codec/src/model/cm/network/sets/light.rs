//! The contexts of tuning 0.

use super::*;

pub const LIGHT: [ContextSet; ContentClass::COUNT] = [
    // Text
    ContextSet {
        histories: &[&[Order2], &[Order3], &[Order4], &[Order6], &[Word], &[Word, Word2]],
        matches: 1,
        selectors: &[Depth, TermAndBit(Shape)],
        ..USUAL
    },
    // Binary
    ContextSet {
        histories: &[&[Order1], &[Order2], &[Order3], &[Order4], &[Byte2, Byte3]],
        counters: &[&[Expected]],
        matches: 1,
        selectors: &[Depth, Term(Byte2)],
        ..USUAL
    },
    // X86
    ContextSet {
        histories: &[
            &[Instruction],
            &[Part, Order1],
            &[Instruction, Operation1],
            &[Instruction, Operation2],
            &[Order3],
            &[Order4],
        ],
        matches: 1,
        selectors: &[Depth, TermAndBit(Part)],
        ..USUAL
    },
    // Table
    ContextSet {
        histories: &[
            &[Column, Order1],
            &[Order4],
            &[Above, Above2],
            &[Above, AboveLeft, AboveRight, Order1],
            &[Trend, Column],
            &[Column, Bytes5To8],
        ],
        matches: 1,
        selectors: &[Depth, Term(Column)],
        ..USUAL
    },
    // Samples
    ContextSet {
        counters: &[
            &[Plane, WideActivity, Level],
            &[Plane, ErrorLeft, ErrorAbove],
            &[Plane, Activity, ToPlane],
        ],
        counter_memory: 1023,
        matches: 0,
        selectors: &[TermAndBit(Plane)],
        ..USUAL
    },
    // Arm64
    ContextSet {
        histories: &[
            &[Instruction],
            &[Instruction, Operation1],
            &[Instruction, Instruction1],
            &[Operation, Results],
            &[Instruction, Opcodes],
            &[Operation, Alike],
        ],
        matches: 1,
        selectors: &[Depth, TermAndBit(Part)],
        ..USUAL
    },
];
