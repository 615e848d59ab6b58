//! Damage to a file, with a record of where each byte that it spared has gone.

use std::ops::Range;

use fastrand::Rng;

use crate::common::random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Flip,
    Zero,
    Cut,
    Drop,
    Insert,
    InsertZeros,
}

#[derive(Debug)]
pub struct Edit {
    pub kind: Kind,
    /// In the file as the earlier edits left it.
    pub place: Range<usize>,
}

pub struct Damaged {
    pub bytes: Vec<u8>,
    pub edits: Vec<Edit>,
    /// For each byte of the undamaged file, its position now, unless it was changed or dropped.
    moved: Vec<Option<usize>>,
}

impl Damaged {
    /// Half of the edits start near one of the `landmarks`.
    pub fn random(file: &[u8], landmarks: &[usize], rng: &mut Rng) -> Self {
        let mut bytes: Vec<_> = file.iter().copied().zip((0..).map(Some)).collect();
        let mut edits = Vec::new();
        for _ in 0..[1, 1, 1, 2, 2, 3][rng.usize(..6)] {
            let near =
                (landmarks[rng.usize(..landmarks.len())] + rng.usize(..24)).saturating_sub(12);
            let start = if rng.bool() { near.min(bytes.len()) } else { rng.usize(..=bytes.len()) };
            let len = 1 + (rng.usize(..6000) >> rng.u32(..14));
            let kinds = [Kind::Flip, Kind::Zero, Kind::Drop, Kind::Insert];
            let kind = [Kind::Cut, Kind::InsertZeros].get(rng.usize(..12)).copied();
            let kind = kind.unwrap_or(kinds[rng.usize(..4)]);
            let end = match kind {
                Kind::Flip => bytes.len().min(start + 1),
                Kind::Cut => bytes.len(),
                Kind::Insert | Kind::InsertZeros => start + len,
                Kind::Zero | Kind::Drop => bytes.len().min(start + len),
            };
            match kind {
                Kind::Flip => {
                    bytes[start..end]
                        .iter_mut()
                        .for_each(|it| *it = (it.0 ^ 1 << rng.u8(..8), None));
                }
                Kind::Zero => {
                    bytes[start..end]
                        .iter_mut()
                        .filter(|it| it.0 != 0)
                        .for_each(|it| *it = (0, None));
                }
                Kind::Cut | Kind::Drop => drop(bytes.drain(start..end)),
                Kind::Insert => {
                    drop(bytes.splice(start..start, foreign(len, rng).map(|it| (it, None))))
                }
                Kind::InsertZeros => drop(bytes.splice(start..start, vec![(0, None); len])),
            }
            edits.push(Edit { kind, place: start..end });
        }
        let mut moved = vec![None; file.len()];
        for (position, (_, origin)) in bytes.iter().enumerate() {
            origin.inspect(|&origin: &usize| moved[origin] = Some(position));
        }
        Self { bytes: bytes.into_iter().map(|(byte, _)| byte).collect(), edits, moved }
    }

    /// Whether these bytes of the undamaged file are still there, in one piece.
    pub fn spares(&self, range: Range<usize>) -> bool {
        let moved = &self.moved[range];
        moved.iter().all(Option::is_some)
            && moved.windows(2).all(|two| two[0].map(|it| it + 1) == two[1])
    }

    /// Whether those of these bytes that are still there have all moved by the same distance.
    pub fn keeps_distances(&self, range: Range<usize>) -> bool {
        let mut shifts = range.filter_map(|at| Some(self.moved[at]?.wrapping_sub(at)));
        shifts.next().is_none_or(|first| shifts.all(|shift| shift == first))
    }

    /// Where a byte of the undamaged file is now.
    pub fn position_of(&self, position: usize) -> Option<usize> {
        self.moved[position]
    }
}

/// Noise that does not end as a long trailer or an index does. Nor has it the tag of a short trailer,
/// since a later edit can make it end anywhere.
fn foreign(len: usize, rng: &mut Rng) -> impl Iterator<Item = u8> + use<> {
    let bytes = random(rng.u64(..), len).into_iter().zip((0..len).rev());
    bytes.map(|(byte, left)| match (byte, left) {
        (b'E', _) | (0xc9 | 0xcd, 0) => b'e',
        _ => byte,
    })
}
