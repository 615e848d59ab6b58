//! Reversible transforms of one region, each for a kind of content.

mod columns;
mod content;
pub mod deflate;
pub mod jpeg;
mod residuals;
pub mod x86;

pub use self::content::{Content, Filter, Reshaping, Samples, Treatment};
pub use self::residuals::{fold, unfold};
pub use self::x86::Mode;

/// `position` is where `plain` starts in the block.
pub fn apply(treatment: Treatment, position: usize, plain: &[u8], filtered: &mut [u8]) {
    match treatment.filter() {
        Filter::None => filtered.copy_from_slice(plain),
        Filter::Addresses(mode) => x86::apply(mode, position, plain, filtered),
        Filter::Columns(columns) => columns.apply(plain, filtered),
        Filter::Residuals(samples) => residuals::apply(samples, position, plain, filtered),
    }
}

/// The inverse of [`apply`].
pub fn undo(treatment: Treatment, position: usize, filtered: &[u8], plain: &mut [u8]) {
    match treatment.filter() {
        Filter::None => plain.copy_from_slice(filtered),
        Filter::Addresses(mode) => x86::undo(mode, position, filtered, plain),
        Filter::Columns(columns) => columns.undo(filtered, plain),
        Filter::Residuals(samples) => residuals::undo(samples, position, filtered, plain),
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
            let description = [rng.u8(..12), rng.u8(..20), rng.u8(..20)];
            let Some(treatment) = Treatment::read(&mut &description[..]) else { continue };
            let byte = |_| [0, 0xff, 0xe8, 0x0f, 0x85, 0x8d, 0x05, rng.u8(..)][rng.usize(..8)];
            let plain: Vec<u8> =
                (0..description[1] as usize * 7 + description[2] as usize).map(byte).collect();
            let (mut filtered, mut restored) = (vec![0; plain.len()], vec![0; plain.len()]);
            let position = rng.usize(..1 << 28);
            apply(treatment, position, &plain, &mut filtered);
            undo(treatment, position, &filtered, &mut restored);
            assert_eq!(restored, plain, "{treatment:?}");
            changed += usize::from(filtered != plain);
        }
        assert!(changed > 5000);
    }
}
