//! Work stops when the caller asks.

use std::sync::atomic::{AtomicUsize, Ordering};

use ari_stream::{DecodeOptions, EncodeOptions, Error, Method, compress, decompress};

/// Says no so many times, and then yes.
fn after(questions: usize) -> impl Fn() -> bool + Send + Sync {
    let asked = AtomicUsize::new(0);
    move || asked.fetch_add(1, Ordering::Relaxed) >= questions
}

#[test]
fn between_blocks_and_inside_one() {
    let text: String = (0..30_000u64).map(|number| format!("{} ", number * number)).collect();
    let many_blocks = EncodeOptions::new().method(Method::ORDER0).block_size(4096);
    let one_block = EncodeOptions::new().method(Method::PPM);
    for options in [many_blocks, one_block] {
        let packed = compress(text.as_bytes(), &options).unwrap();
        for threads in [1, 3] {
            let options = options.clone().threads(threads).cancel_if(after(3));
            assert!(matches!(compress(text.as_bytes(), &options), Err(Error::Cancelled)));
            let options = DecodeOptions::new().threads(threads).cancel_if(after(3));
            assert!(matches!(decompress(&packed, &options), Err(Error::Cancelled)));
        }
    }
}
