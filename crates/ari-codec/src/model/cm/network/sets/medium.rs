//! The contexts of tuning 1.

use super::*;

pub const MEDIUM: [ContextSet; ContentClass::COUNT] = [
    // Text
    ContextSet {
        histories: &[
            &[Order2],
            &[Order3],
            &[Order4],
            &[Order6],
            &[Token],
            &[Word, Word2],
            &[Word, Scope, Bracket],
            &[Above, AboveRight, AboveLeft, Above2],
            &[After3, Order1],
            &[Expected, Expected2, Order1],
        ],
        counters: &[&[Shape, Bracket]],
        selectors: &[Depth, Partial, TermAndBit(Shape)],
        last_selector: Partial,
        ..USUAL
    },
    // Binary
    ContextSet {
        histories: &[
            &[Order1],
            &[Order2],
            &[Order3],
            &[Order4],
            &[Byte2, Byte3],
            &[Byte3, Byte4],
            &[HighNibbles],
            &[After2, Order1],
            &[Expected, Expected2, Order1],
            &[Alignment],
        ],
        selectors: &[Depth, Term(Order1), Term(Byte2)],
        apms: &[&[Expected]],
        ..USUAL
    },
    // X86
    ContextSet {
        histories: &[
            &[Order2],
            &[Order3],
            &[Order4],
            &[Instruction],
            &[Instruction, Operation1],
            &[Instruction, Operation2],
            &[Operation, Opcodes],
            &[Part],
            &[Part, Order1],
            &[Part, Byte2, Byte3],
            &[After2, Part],
        ],
        selectors: &[Familiar, TermAndBit(Part), Term(Order1)],
        apms: &[&[Operation]],
        ..USUAL
    },
    // Table
    ContextSet {
        histories: &[
            &[Order2],
            &[Order4],
            &[Column, Order1],
            &[Above, Above2],
            &[Above, AboveLeft, AboveRight, Order1],
            &[Trend, Column],
            &[Column, Bytes5To8],
            &[Above, AboveRight],
            &[Column, Above],
        ],
        counters: &[&[Column]],
        selectors: &[Matches, Familiar, TermAndBit(Column)],
        ..USUAL
    },
    // Samples
    ContextSet {
        histories: &[&[Plane, Prediction, ToLeft]],
        counters: &[
            &[Plane, WideActivity, Level],
            &[Plane, ErrorLeft, ErrorAbove],
            &[Plane, Activity, ToPlane],
            &[Plane, Activity, ToSlow],
            &[Plane, Prediction],
        ],
        counter_memory: 1023,
        matches: 0,
        selectors: &[TermAndBit(Plane), TermAndBit(Level)],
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
            &[Part, Order1],
            &[Instruction, Instruction2],
            &[Instruction, Instruction1, Instruction2],
            &[Part, Above, Above2],
            &[Operation, Operation1, Above],
        ],
        selectors: &[Familiar, TermAndBit(Part), Term(Operation)],
        apms: &[&[Operation]],
        ..USUAL
    },
];
