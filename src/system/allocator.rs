//! Makes the memory that each block takes and frees cheaper.

/// More than the fastest codecs take and free for each block.
const CHURN: usize = 8 << 20;

/// glibc keeps up to twice as much freed memory as the largest piece that it has seen freed. Below
/// that, each block's memory is mapped and cleared anew, which costs `order0` as much as coding.
/// The piece freed here is never touched.
pub fn keep_freed_memory() {
    let mut piece = Vec::<u8>::new();
    let _ = piece.try_reserve_exact(CHURN);
    std::hint::black_box(piece);
}

/// Asks for huge pages in the memory that the allocator will hand out next. At `-0`, taking it
/// 4 KiB at a time is several percent of the work on a file of a few blocks.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn prefer_huge_pages() {
    // Where pages are larger, the advice is as a rule refused, which does no harm.
    const PAGE: usize = 4096;
    // Each is short enough to come from the heap, and both to stay in it.
    let mut pieces = [Vec::<u8>::new(), Vec::new()];
    for piece in &mut pieces {
        if piece.try_reserve_exact(CHURN / 8 * 7).is_err() {
            return;
        }
        let page = piece.as_mut_ptr().map_addr(|address| address & !(PAGE - 1));
        // SAFETY: this advice changes no byte and no right of access, whatever the range.
        unsafe { libc::madvise(page.cast(), piece.capacity() + PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_huge_pages() {}
