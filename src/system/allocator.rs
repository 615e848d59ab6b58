//! Keeps the allocator from returning memory that the next block will ask for again.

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
