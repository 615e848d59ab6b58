//! Two versions of a made-up program, in which code has been added and so addresses have moved.

const FUNCTIONS: usize = 160;
const HEADER: &[u8] = b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0";
/// Both machines' instructions come in pairs of this length.
const PAIR: usize = 8;

#[derive(Clone, Copy)]
pub enum Machine {
    X86,
    Arm64,
}

/// Not from a crate, whose numbers might change.
fn draw(function: usize, place: usize) -> u32 {
    let mixed = ((function as u64) << 20 | place as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32) as u32
}

/// A number for each pair of a function's instructions.
fn body(function: usize, is_new: bool) -> Vec<u32> {
    let mut draws: Vec<_> = (0..12 + function % 17).map(|place| draw(function, place)).collect();
    match function % 16 {
        3 if is_new => {
            drop(draws.splice(5..5, (0..1 + function / 9).map(|at| draw(function, 99 + at))))
        }
        // Other registers, and other targets.
        9 if is_new => draws.iter_mut().step_by(3).for_each(|draw| *draw ^= 0x1_0100),
        _ => {}
    }
    draws
}

fn x86(draw: u32, here: u32, function: u32, datum: u32) -> Vec<u8> {
    let (register, offset) =
        (0xc0 | (draw >> 8) as u8, |target: u32| target.wrapping_sub(here + 8).to_le_bytes());
    let (start, end) = match draw % 8 {
        0 | 1 => ([0x48, 0x89, register, 0xe8], offset(function)),
        2 => ([0x90, 0x48, 0x8d, 0x05], offset(datum)),
        3 => ([0x85, register, 0x0f, 0x84], (draw >> 16 & 0x38).to_le_bytes()),
        _ => (
            [0x48, 0x8b, 0x47, (draw >> 16) as u8 & 0x78],
            [0x48, 0x83, register, (draw >> 24) as u8],
        ),
    };
    [start, end].concat()
}

fn arm64(draw: u32, here: u32, function: u32, datum: u32) -> Vec<u8> {
    let (register, pages) = (draw >> 8 & 15, (datum >> 12) - (here >> 12));
    let page = 0x9000_0000 | (pages & 3) << 29 | pages >> 2 << 5 | register;
    let words = match draw % 8 {
        0 | 1 => {
            [0x9400_0000 | function.wrapping_sub(here) >> 2 & 0x3ff_ffff, 0xaa00_03e0 | register]
        }
        2 => [page, 0x9100_0000 | (datum & 0xfff) << 10 | register << 5],
        3 => [page, 0xf940_0000 | (datum & 0xfff) >> 3 << 10 | register << 5],
        4 => [0x5400_0000 | (draw >> 16 & 15) << 5, 0x3600_0040 | register],
        _ => [0xf940_0000 | draw >> 12 & 0x3ff0 | register, 0xa900_0000 | draw >> 16],
    };
    words.map(u32::to_le_bytes).concat()
}

/// A header, the functions, a table of their addresses, and one of their distances from it.
pub fn program(machine: Machine, is_new: bool) -> Vec<u8> {
    let bodies: Vec<_> = (0..FUNCTIONS).map(|function| body(function, is_new)).collect();
    let mut starts = vec![HEADER.len() as u32];
    bodies
        .iter()
        .for_each(|body| starts.push(starts[starts.len() - 1] + (PAIR * body.len()) as u32));
    let mut bytes = HEADER.to_vec();
    for draw in bodies.concat() {
        let (function, datum) =
            (starts[(draw >> 16) as usize % FUNCTIONS], starts[FUNCTIONS] + (draw >> 13 & 0xff8));
        let pair = match machine {
            Machine::X86 => x86,
            Machine::Arm64 => arm64,
        };
        bytes.extend(pair(draw, bytes.len() as u32, function, datum));
    }
    let targets = || {
        (0..600).map(|row| {
            (starts[draw(row, 500) as usize % FUNCTIONS], u64::from(draw(row, 501)) << 30)
        })
    };
    targets().for_each(|(start, other)| {
        bytes.extend([start.into(), other].map(u64::to_le_bytes).concat())
    });
    for (start, other) in targets() {
        bytes.extend(start.wrapping_sub(bytes.len() as u32).to_le_bytes());
        bytes.extend(other.to_le_bytes());
    }
    bytes
}
