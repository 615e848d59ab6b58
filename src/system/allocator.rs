//! Tunes glibc's allocator, so that each block's buffers cost fewer page faults.

/// More than the fastest codecs allocate and free for each block.
const RETAINED_LEN: usize = 8 << 20;

/// glibc keeps up to twice as much freed memory as the largest allocation that it has seen freed. Below
/// that, each block's memory is mapped and cleared anew, which costs `order0` as much as coding.
/// The allocation freed here is never touched.
pub fn keep_freed_memory() {
    let mut allocation = Vec::<u8>::new();
    let _ = allocation.try_reserve_exact(RETAINED_LEN);
    std::hint::black_box(allocation);
}

/// Asks for huge pages in the memory that the allocator will hand out next. At `-0`, faulting it in
/// 4 KiB at a time is several percent of the work on a file of a few blocks.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn prefer_huge_pages() {
    // Where pages are larger, the advice is as a rule refused, which does no harm.
    const PAGE: usize = 4096;
    // Each is short enough to come from the heap, and both to stay in it.
    let mut allocations = [Vec::<u8>::new(), Vec::new()];
    for allocation in &mut allocations {
        if allocation.try_reserve_exact(RETAINED_LEN / 8 * 7).is_err() {
            return;
        }
        let page = allocation.as_mut_ptr().map_addr(|address| address & !(PAGE - 1));
        // SAFETY: this advice changes no byte and no right of access, whatever the range.
        unsafe { libc::madvise(page.cast(), allocation.capacity() + PAGE, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_huge_pages() {}
