//! The operations in plain Rust, which compilers vectorize as the target allows.

use std::array::from_fn;

use super::{ByteTable, Isa, LANES, Words};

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
    fn bits_to_number(self, a: Floats) -> Floats {
        from_fn(|lane| a[lane].to_bits() as i32 as f32)
    }

    #[inline(always)]
    fn number_to_bits(self, a: Floats) -> Floats {
        from_fn(|lane| f32::from_bits(a[lane] as i32 as u32))
    }

    #[inline(always)]
    fn running_sums(self, a: Floats) -> Floats {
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
    fn dot(self, inputs: &[Words], weights: &[Words]) -> i32 {
        let pairs = bytemuck::cast_slice::<_, i16>(inputs)
            .iter()
            .zip(bytemuck::cast_slice::<_, i16>(weights));
        pairs.fold(0, |sum, (&input, &weight)| {
            sum.wrapping_add(i32::from(input) * i32::from(weight))
        })
    }

    #[inline(always)]
    fn train(self, inputs: &[Words], weights: &mut [Words], error: i16) {
        let weights = bytemuck::cast_slice_mut::<_, i16>(weights);
        for (weight, &input) in weights.iter_mut().zip(bytemuck::cast_slice::<_, i16>(inputs)) {
            *weight = weight
                .saturating_add(((i32::from(input) * i32::from(error) + (1 << 14)) >> 15) as i16);
        }
    }

    #[inline(always)]
    fn common_len(self, one: &[u8; 32], other: &[u8; 32]) -> usize {
        crate::base::copy::common_len(one, other)
    }

    #[inline(always)]
    fn top_bits(self, bytes: [u8; 32]) -> u32 {
        // The product has the top bit of each byte in its top byte.
        let gathered = |bytes| {
            (u64::from_le_bytes(bytes) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081)
        };
        bytes
            .as_chunks()
            .0
            .iter()
            .rfold(0, |bits, &bytes| bits << 8 | (gathered(bytes) >> 56) as u32)
    }

    #[inline(always)]
    fn mask_below(self, numbers: [u32; 8], limit: u32) -> u32 {
        numbers.iter().rfold(0, |mask, &number| mask << 1 | u32::from(number < limit))
    }

    #[inline(always)]
    fn prefetch<T>(self, _: *const T) {}
}
