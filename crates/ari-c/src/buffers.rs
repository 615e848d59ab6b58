//! The caller's input and output buffers, during one call.
#![allow(unsafe_code)]

use std::{mem, ptr, slice};

use crate::status::Status;

/// `ari_buffers`, as it comes from C.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct RawBuffers {
    pub next_in: *const u8,
    pub avail_in: usize,
    pub next_out: *mut u8,
    pub avail_out: usize,
}

/// Buffers that can be used safely. The output is not a slice, since it need not be initialized.
pub struct Buffers(RawBuffers);

impl Buffers {
    pub const NONE: Self = Self(RawBuffers {
        next_in: ptr::null(),
        avail_in: 0,
        next_out: ptr::null_mut(),
        avail_out: 0,
    });

    /// # Safety
    ///
    /// Each pointer is null or has as many bytes as its length says, which nothing else changes for
    /// as long as the result exists. The two do not overlap.
    pub unsafe fn new(raw: RawBuffers) -> Result<Self, Status> {
        let is_usable = |start: *const u8, len| len == 0 || !start.is_null();
        let fits_a_slice = isize::try_from(raw.avail_in).is_ok();
        (fits_a_slice
            && is_usable(raw.next_in, raw.avail_in)
            && is_usable(raw.next_out, raw.avail_out))
        .then_some(Self(raw))
        .ok_or(Status::BAD_ARGUMENT)
    }

    /// # Safety
    ///
    /// As for [`Buffers::new`].
    pub unsafe fn of_input(next_in: *const u8, avail_in: usize) -> Result<Self, Status> {
        // SAFETY: the caller has promised the input, and there is no output buffer.
        unsafe { Self::new(RawBuffers { next_in, avail_in, ..Self::NONE.0 }) }
    }

    pub fn into_raw(self) -> RawBuffers {
        self.0
    }

    pub fn input(&self) -> &[u8] {
        match self.0.avail_in {
            0 => &[],
            // SAFETY: the caller of `new` has promised these bytes, and `consume` keeps within them.
            len => unsafe { slice::from_raw_parts(self.0.next_in, len) },
        }
    }

    pub fn consume(&mut self, len: usize) {
        assert!(len <= self.0.avail_in);
        self.0.next_in = self.0.next_in.wrapping_add(len);
        self.0.avail_in -= len;
    }

    pub fn output_space(&self) -> usize {
        self.0.avail_out
    }

    /// Writes as much of `bytes` as fits, and returns how much that is.
    pub fn put(&mut self, bytes: &[u8]) -> usize {
        let len = bytes.len().min(self.0.avail_out);
        // SAFETY: the caller of `new` has promised exclusive use of this buffer.
        // A copy of length 0 accesses no memory.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.0.next_out, len) };
        self.0.next_out = self.0.next_out.wrapping_add(len);
        self.0.avail_out -= len;
        len
    }

    /// Exchanges the inputs, and leaves each its output buffer.
    pub fn swap_input(&mut self, other: &mut Self) {
        mem::swap(&mut self.0.next_in, &mut other.0.next_in);
        mem::swap(&mut self.0.avail_in, &mut other.0.avail_in);
    }
}
