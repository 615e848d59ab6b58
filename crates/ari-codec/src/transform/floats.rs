//! Codes floating-point numbers in byte planes (byte shuffling), each with an order-0 coder.
//!
//! In model weights and measurements only the exponent is predictable. Rotating the sign to the
//! lowest bit leaves the exponent in a plane of its own.

use ari_core::cost::Histogram;
use ari_core::lanes;

use crate::base::memory::filled;
use crate::{Fault, varint};

/// The most numbers that share their histograms.
const BATCH: usize = 1 << 18;

/// Splits `numbers` into `planes`, which lie `stride` apart.
fn split(width: usize, numbers: &[u8], planes: &mut [u8], stride: usize) {
    macro_rules! sized {
        ($word:ty) => {{
            let numbers = numbers.as_chunks::<{ size_of::<$word>() }>().0;
            for byte in 0..size_of::<$word>() {
                for (symbol, &number) in planes[byte * stride..].iter_mut().zip(numbers) {
                    *symbol = (<$word>::from_le_bytes(number).rotate_left(1) >> (8 * byte)) as u8;
                }
            }
        }};
    }
    match width {
        2 => sized!(u16),
        4 => sized!(u32),
        _ => sized!(u64),
    }
}

/// The inverse of [`split`].
fn join(width: usize, planes: &[u8], stride: usize, numbers: &mut [u8]) {
    macro_rules! sized {
        ($word:ty) => {{
            let numbers = numbers.as_chunks_mut::<{ size_of::<$word>() }>().0;
            let planes = std::array::from_fn(|byte| &planes[byte * stride..][..numbers.len()]);
            for (at, number) in numbers.iter_mut().enumerate() {
                let rotated = <$word>::from_le_bytes(planes.map(|plane: &[u8]| plane[at]));
                *number = rotated.rotate_right(1).to_le_bytes();
            }
        }};
    }
    match width {
        2 => sized!(u16),
        4 => sized!(u32),
        _ => sized!(u64),
    }
}

/// Estimates the coded size of whole `numbers`.
pub fn estimate(width: usize, numbers: &[u8]) -> Result<usize, Fault> {
    let (mut planes, count) = (filled(0, numbers.len())?, numbers.len() / width);
    split(width, numbers, &mut planes, count);
    Ok(planes.chunks(count).map(|plane| Histogram::of(plane).entropy_bytes() as usize).sum())
}

/// Gathers numbers into batches. A batch is its width, its count and each plane's length and code.
#[derive(Default)]
pub struct PlaneWriter {
    planes: Vec<u8>,
    width: usize,
    count: usize,
    code: Vec<u8>,
}

impl PlaneWriter {
    pub fn push(&mut self, width: usize, mut numbers: &[u8]) -> Result<(), Fault> {
        while !numbers.is_empty() {
            if width != self.width || self.count == BATCH {
                self.flush()?;
                self.width = width;
            }
            if self.planes.len() < width * BATCH {
                self.planes = filled(0, width * BATCH)?;
            }
            let (now, later) = numbers.split_at(numbers.len().min(width * (BATCH - self.count)));
            split(width, now, &mut self.planes[self.count..], BATCH);
            self.count += now.len() / width;
            numbers = later;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Fault> {
        self.flush().map(|()| self.code)
    }

    fn flush(&mut self) -> Result<(), Fault> {
        let (count, mut code) = (std::mem::take(&mut self.count), Vec::new());
        if count == 0 {
            return Ok(());
        }
        self.code.try_reserve(self.width * (count + 32))?;
        self.code.push(self.width as u8);
        varint::write(count as u64, &mut self.code);
        for plane in self.planes.chunks(BATCH).take(self.width).map(|plane| &plane[..count]) {
            code.clear();
            // Most planes are incompressible, which a short prefix shows.
            let prefix = &plane[..count.min(16 << 10)];
            let is_noise = Histogram::of(prefix).entropy_bytes() as usize * 400
                > prefix.len() * 399
                && Histogram::of(plane).entropy_bytes() as usize * 1000 > count * 999;
            if !is_noise {
                lanes::encode(plane, &mut code)?;
            }
            let code = if is_noise || code.len() >= count { plane } else { &code };
            varint::write_slice(code, &mut self.code)?;
        }
        Ok(())
    }
}

pub struct PlaneReader<'a> {
    code: &'a [u8],
    planes: Vec<u8>,
    width: usize,
    count: usize,
    taken: usize,
}

impl<'a> PlaneReader<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        Self { code, planes: Vec::new(), width: 0, count: 0, taken: 0 }
    }

    pub fn pull(&mut self, width: usize, mut numbers: &mut [u8]) -> Result<(), Fault> {
        while !numbers.is_empty() {
            if self.taken == self.count {
                self.read_batch(width)?;
            }
            if width != self.width {
                return Err(Fault::Corrupt("float width"));
            }
            let (now, later) =
                numbers.split_at_mut(numbers.len().min(width * (self.count - self.taken)));
            join(width, &self.planes[self.taken..], self.count, now);
            self.taken += now.len() / width;
            numbers = later;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Fault> {
        if self.code.is_empty() && self.taken == self.count {
            Ok(())
        } else {
            Err(Fault::Corrupt("float count"))
        }
    }

    fn read_batch(&mut self, width: usize) -> Result<(), Fault> {
        let stated = self.code.split_off_first().map(|&stated| usize::from(stated));
        let count = varint::read_at_most(&mut self.code, BATCH).filter(|&count| count > 0);
        let count = count.filter(|_| stated == Some(width)).ok_or(Fault::Corrupt("float batch"))?;
        if self.planes.len() < width * count {
            self.planes = filled(0, width * count)?;
        }
        for plane in self.planes.chunks_mut(count).take(width) {
            match varint::read_slice(&mut self.code)? {
                stored if stored.len() == count => plane.copy_from_slice(stored),
                code if code.len() < count => lanes::decode(code, plane)?,
                _ => return Err(Fault::Corrupt("float plane")),
            }
        }
        (self.width, self.count, self.taken) = (width, count, 0);
        Ok(())
    }
}
