//! [`Isa`] in plain Rust, which compilers auto-vectorize as far as the target allows.

use super::{ByteTable, Isa, LANES};

#[derive(Clone, Copy)]
pub struct Portable;

trait Kernel<R>: FnOnce(Portable) -> R + Sized {
    /// If this were inlined, its variables would take up the stack under the other versions too.
    #[inline(never)]
    fn on_any_cpu(self) -> R {
        self(Portable)
    }
}

impl<R, F: FnOnce(Portable) -> R> Kernel<R> for F {}

type Floats = [f32; LANES];

/// As `std::array::from_fn`, which test builds do not inline.
#[inline(always)]
fn from_fn(value_of: impl Fn(usize) -> f32) -> Floats {
    let (mut floats, mut lane) = ([0.0; LANES], 0);
    while lane < LANES {
        floats[lane] = value_of(lane);
        lane += 1;
    }
    floats
}

#[inline(always)]
fn plus_earlier(a: Floats, distance: usize) -> Floats {
    from_fn(|lane| a[lane] + if lane >= distance { a[lane - distance] } else { 0.0 })
}

impl Isa for Portable {
    type Floats = Floats;

    #[inline(always)]
    fn call<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        kernel.on_any_cpu()
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Floats {
        [value; LANES]
    }

    #[inline(always)]
    fn add(self, a: Floats, b: Floats) -> Floats {
        from_fn(|lane| a[lane] + b[lane])
    }

    #[inline(always)]
    fn sub(self, a: Floats, b: Floats) -> Floats {
        from_fn(|lane| a[lane] - b[lane])
    }

    #[inline(always)]
    fn mul(self, a: Floats, b: Floats) -> Floats {
        from_fn(|lane| a[lane] * b[lane])
    }

    #[inline(always)]
    fn min(self, a: Floats, b: Floats) -> Floats {
        from_fn(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] })
    }

    #[inline(always)]
    fn max(self, a: Floats, b: Floats) -> Floats {
        from_fn(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] })
    }

    #[inline(always)]
    fn bits_to_float(self, a: Floats) -> Floats {
        from_fn(|lane| a[lane].to_bits() as i32 as f32)
    }

    #[inline(always)]
    fn truncate_to_bits(self, a: Floats) -> Floats {
        from_fn(|lane| f32::from_bits(a[lane] as i32 as u32))
    }

    #[inline(always)]
    fn prefix_sums(self, a: Floats) -> Floats {
        plus_earlier(plus_earlier(plus_earlier(plus_earlier(a, 1), 2), 4), 8)
    }

    #[inline(always)]
    fn count_below(self, a: Floats, limit: f32) -> usize {
        a.iter().map(|&value| u32::from(value < limit)).sum::<u32>() as usize
    }

    #[inline(always)]
    fn push_front(self, a: Floats, lane: usize, front: f32) -> Floats {
        let moved: Floats = from_fn(|place| if place == 0 { front } else { a[place - 1] });
        from_fn(|place| if place as u32 <= lane as u32 { moved[place] } else { a[place] })
    }

    #[inline(always)]
    fn gather(self, table: &ByteTable, bytes: [u8; LANES]) -> Floats {
        let table: &[f32; 256] = bytemuck::must_cast_ref(table);
        from_fn(|lane| table[usize::from(bytes[lane])])
    }

    #[inline(always)]
    fn prefetch<T>(self, _: *const T) {}
}
