//! Fallible allocation of large arrays, in huge pages where possible.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::Fault;

const PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array. A large one lies in huge pages where the system has them: models and suffix
/// arrays are read at random, and with small pages most reads would also miss the TLB.
pub struct Table<T>(Storage<T>);

enum Storage<T> {
    Heap(Vec<T>),
    Mapped { map: MmapMut, bytes: std::ops::Range<usize> },
}

impl<T: Pod> Table<T> {
    /// An array of `len` zeros.
    pub fn zeroed(len: usize) -> Result<Self, Fault> {
        let size = len.checked_mul(size_of::<T>()).ok_or(Fault::OutOfMemory)?;
        if size < HUGE_PAGE / 2 {
            // An item can be too large for a small stack, so none is made there.
            let items = bytemuck::try_zeroed_vec(len).map_err(|()| Fault::OutOfMemory)?;
            return Ok(Self(Storage::Heap(items)));
        }
        let room = size.next_multiple_of(HUGE_PAGE) + HUGE_PAGE;
        let map = MmapMut::map_anon(room).map_err(|_| Fault::OutOfMemory)?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        let start = map.as_ptr().align_offset(HUGE_PAGE);
        Ok(Self(Storage::Mapped { map, bytes: start..start + size }))
    }

    /// Faults in the pages of a new array now, instead of at their first use.
    pub fn touch(&mut self) {
        touch(self);
    }
}

impl<T: Pod> Deref for Table<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Storage::Heap(items) => items,
            Storage::Mapped { map, bytes } => bytemuck::cast_slice(&map[bytes.clone()]),
        }
    }
}

impl<T: Pod> DerefMut for Table<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Storage::Heap(items) => items,
            Storage::Mapped { map, bytes } => bytemuck::cast_slice_mut(&mut map[bytes.clone()]),
        }
    }
}

/// As [`Table::touch`], for some of its items.
pub fn touch<T: Pod>(zeros: &mut [T]) {
    bytemuck::cast_slice_mut::<T, u8>(zeros).iter_mut().step_by(PAGE).for_each(|byte| *byte = 0);
}

pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, Fault> {
    let mut items = Vec::new();
    items.try_reserve_exact(len)?;
    items.resize(len, value);
    Ok(items)
}
