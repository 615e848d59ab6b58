//! Reversible transforms of one region, each for a kind of content.

pub mod arm64;
mod calls;
mod columns;
mod content;
pub mod deflate;
pub mod floats;
pub mod jpeg;
mod residuals;
mod unlinked;
pub mod x86;

pub use self::content::{Content, Filter, Reshaping, Route, Samples, Treatment, Vocabulary};
pub use self::residuals::{fold, unfold};
pub use self::x86::Mode;
use crate::Fault;
use crate::memory::Table;
use crate::simd::{self, Isa, Task};

/// `position` is where `plain` starts in the block.
pub fn apply(treatment: Treatment, position: usize, plain: &[u8], filtered: &mut [u8]) {
    filtered.copy_from_slice(plain);
    match treatment.filter() {
        Filter::None => {}
        Filter::Addresses(mode) => x86::apply(mode, position, filtered),
        Filter::Calls(mode) => calls::apply(mode, position, filtered),
        Filter::Arm64(origin) => arm64::apply(origin, position, filtered),
        Filter::Columns(columns) => columns.apply(plain, filtered),
        Filter::Residuals(samples) => residuals::apply(samples, position, plain, filtered),
    }
}

/// The inverse of [`apply`], in place.
pub fn undo(treatment: Treatment, position: usize, bytes: &mut [u8]) -> Result<(), Fault> {
    simd::run(Undoing { filter: treatment.filter(), position, bytes })
}

/// A task, so that the compiler may vectorize the loops as widely as the processor allows.
struct Undoing<'a> {
    filter: Filter,
    position: usize,
    bytes: &'a mut [u8],
}

impl Task for Undoing<'_> {
    type Output = Result<(), Fault>;

    #[inline(always)]
    fn run<I: Isa>(self, _: I) -> Self::Output {
        let Self { filter, position, bytes } = self;
        match filter {
            Filter::None => {}
            Filter::Addresses(mode) => x86::undo(mode, position, bytes),
            Filter::Calls(mode) => calls::undo(mode, position, bytes),
            Filter::Arm64(origin) => arm64::undo(origin, position, bytes),
            Filter::Columns(columns) => columns.undo(bytes)?,
            Filter::Residuals(samples) => {
                let mut filtered = Table::zeroed(bytes.len())?;
                filtered.copy_from_slice(bytes);
                residuals::undo(samples, position, &filtered, bytes);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_filter_undoes_itself_on_any_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut changed = 0;
        for _ in 0..30_000 {
            let description = [rng.u8(..14), rng.u8(..20), rng.u8(..20)];
            let Some(treatment) = Treatment::read(&mut &description[..]) else { continue };
            let byte = |_| {
                [0, 0xff, 0xe8, 0x0f, 0x85, 0x8d, 0x05, 0x90, 0x97, rng.u8(..)][rng.usize(..10)]
            };
            let plain: Vec<u8> =
                (0..description[1] as usize * 7 + description[2] as usize).map(byte).collect();
            let mut filtered = vec![0; plain.len()];
            let position = rng.usize(..1 << 28);
            apply(treatment, position, &plain, &mut filtered);
            let mut restored = filtered.clone();
            undo(treatment, position, &mut restored).unwrap();
            assert_eq!(restored, plain, "{treatment:?}");
            changed += usize::from(filtered != plain);
        }
        assert!(changed > 5000);
    }
}
