//! The functions of `include/ari.h`.
//!
//! A pointer that may be null arrives as an `Option` of a reference or a box, which has the same
//! ABI. Each function is safe to call under the rules at the top of the header.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::io::Cursor;
use std::mem::MaybeUninit;

use ari_stream::{Listing, Prior};

use crate::buffers::{Buffers, RawBuffers};
use crate::options::Options;
use crate::status::{Status, catch_panic, status_of};
use crate::stream::{Action, Stream};

/// A pointer to where a result is stored. C need not have initialized that.
type OutParameter<'a, T> = Option<&'a mut MaybeUninit<T>>;
type Handle<T> = Option<Box<T>>;

fn required<T>(argument: Option<T>) -> Result<T, Status> {
    argument.ok_or(Status::BAD_ARGUMENT)
}

fn or_default(options: Option<&Options>) -> Options {
    options.cloned().unwrap_or_default()
}

fn create<T>(result: OutParameter<Handle<T>>, make: impl FnOnce() -> Result<T, Status>) -> Status {
    status_of(|| {
        let handle = required(result)?.write(None);
        *handle = Some(Box::new(make()?));
        Ok(())
    })
}

fn free<T>(handle: Handle<T>) {
    let _ = catch_panic(|| {
        drop(handle);
        Ok(())
    });
}

fn update(
    options: Option<&mut Options>,
    changed: impl FnOnce(&Options) -> Result<Options, Status>,
) -> Status {
    status_of(|| {
        let options = required(options)?;
        *options = changed(options)?;
        Ok(())
    })
}

/// # Safety
///
/// As for [`Buffers::new`].
unsafe fn code_one_shot(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: Option<&mut usize>,
    start: impl FnOnce() -> Result<Stream, Status>,
) -> Status {
    status_of(|| {
        let len = required(output_len)?;
        let raw =
            RawBuffers { next_in: input, avail_in: input_len, next_out: output, avail_out: *len };
        // SAFETY: the caller has promised the same.
        let mut buffers = unsafe { Buffers::new(raw) }?;
        start()?.code_all(&mut buffers)?;
        *len -= buffers.output_space();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn ari_message(status: Status) -> *const c_char {
    status.message().as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn ari_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn ari_bound(len: usize) -> usize {
    ari_stream::compressed_bound(len).unwrap_or(usize::MAX)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_compress(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: Option<&mut usize>,
    level: c_int,
) -> Status {
    let start = || Stream::encoder(&Options::at_level(level)?, input_len);
    // SAFETY: the header's rules on pointers.
    unsafe { code_one_shot(input, input_len, output, output_len, start) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_compress_with(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: Option<&mut usize>,
    options: Option<&Options>,
) -> Status {
    let start = || Stream::encoder(&or_default(options), input_len);
    // SAFETY: the header's rules on pointers.
    unsafe { code_one_shot(input, input_len, output, output_len, start) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_decompress(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: Option<&mut usize>,
) -> Status {
    // SAFETY: the header's rules on pointers.
    unsafe { ari_decompress_with(input, input_len, output, output_len, None) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_decompress_with(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: Option<&mut usize>,
    options: Option<&Options>,
) -> Status {
    let start = || Ok(Stream::decoder(&or_default(options)));
    // SAFETY: the header's rules on pointers.
    unsafe { code_one_shot(input, input_len, output, output_len, start) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_original_size(
    input: *const u8,
    len: usize,
    size: OutParameter<u64>,
) -> Status {
    status_of(|| {
        // SAFETY: the header's rules on pointers.
        let (compressed, size) = (unsafe { Buffers::of_input(input, len) }?, required(size)?);
        let options = Options::default().decoding;
        size.write(
            Listing::with_options(Cursor::new(compressed.input()), &options)?.original_size(),
        );
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_prior_new(
    prior: OutParameter<Handle<Prior>>,
    file: *const u8,
    len: usize,
) -> Status {
    // SAFETY: the header's rules on pointers.
    create(prior, || Ok(Prior::from_bytes(unsafe { Buffers::of_input(file, len) }?.input())?))
}

#[unsafe(no_mangle)]
extern "C" fn ari_prior_free(prior: Handle<Prior>) {
    free(prior)
}

#[unsafe(no_mangle)]
extern "C" fn ari_options_new(options: OutParameter<Handle<Options>>) -> Status {
    create(options, || Ok(Options::default()))
}

#[unsafe(no_mangle)]
extern "C" fn ari_options_free(options: Handle<Options>) {
    free(options)
}

#[unsafe(no_mangle)]
extern "C" fn ari_options_set(options: Option<&mut Options>, option: c_int, value: u64) -> Status {
    update(options, |options| options.with(option, value))
}

#[unsafe(no_mangle)]
extern "C" fn ari_options_set_prior(
    options: Option<&mut Options>,
    prior: Option<&Prior>,
) -> Status {
    update(options, |options| Ok(options.with_prior(required(prior)?)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_options_set_patch_from(
    options: Option<&mut Options>,
    old: *const u8,
    len: usize,
) -> Status {
    update(options, |options| {
        // SAFETY: the header's rules on pointers.
        Ok(options.with_reference(unsafe { Buffers::of_input(old, len) }?.input())?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn ari_encoder_new(
    stream: OutParameter<Handle<Stream>>,
    options: Option<&Options>,
) -> Status {
    create(stream, || Stream::encoder(&or_default(options), 0))
}

#[unsafe(no_mangle)]
extern "C" fn ari_decoder_new(
    stream: OutParameter<Handle<Stream>>,
    options: Option<&Options>,
) -> Status {
    create(stream, || Ok(Stream::decoder(&or_default(options))))
}

#[unsafe(no_mangle)]
extern "C" fn ari_stream_free(stream: Handle<Stream>) {
    free(stream)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ari_code(
    stream: Option<&mut Stream>,
    raw: Option<&mut RawBuffers>,
    action: c_int,
) -> Status {
    let outcome = catch_panic(|| {
        let (stream, raw, action) =
            (required(stream)?, required(raw)?, Action::from_number(action)?);
        // SAFETY: the header's rules on pointers. The stream keeps neither of them.
        let mut buffers = unsafe { Buffers::new(*raw) }?;
        let status = stream.code(&mut buffers, action);
        *raw = buffers.into_raw();
        Ok(status)
    });
    outcome.unwrap_or_else(|failure| failure)
}

#[unsafe(no_mangle)]
extern "C" fn ari_stream_message(stream: Option<&Stream>) -> *const c_char {
    stream.map_or(c"", Stream::message).as_ptr()
}

/// The rest is tested from C, which has no way to cause a panic.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_any_thread_is_a_status_and_ends_the_stream() {
        let original = [7; 5000];
        let in_blocks = Options::default().encoding.block_size(1024);
        let compressed = ari_stream::compress(&original, &in_blocks).unwrap();
        for threads in [1, 2] {
            let bug = |_| panic!("a bug");
            let options = Options {
                encoding: in_blocks.clone().threads(threads).on_progress(bug),
                decoding: Options::default().decoding.threads(threads).on_progress(bug),
            };
            let (mut buffer, mut len) = ([0; 5000], 5000);
            let output = buffer.as_mut_ptr();
            // SAFETY: the buffers have these lengths.
            let statuses = unsafe {
                let (from, options) = (compressed.as_ptr(), Some(&options));
                [
                    ari_compress_with(original.as_ptr(), len, output, Some(&mut len), options),
                    ari_decompress_with(from, compressed.len(), output, Some(&mut len), options),
                ]
            };
            assert_eq!((statuses, len), ([Status::INTERNAL_ERROR; 2], 5000));

            let mut stream = Stream::decoder(&options);
            let (next_in, avail_in) = (compressed.as_ptr(), compressed.len());
            let mut raw = RawBuffers { next_in, avail_in, next_out: output, avail_out: len };
            for _ in 0..2 {
                // SAFETY: as above.
                let status = unsafe { ari_code(Some(&mut stream), Some(&mut raw), 0) };
                assert_eq!(status, Status::INTERNAL_ERROR);
            }
            assert_eq!(stream.message(), Status::INTERNAL_ERROR.message());
        }
    }
}
