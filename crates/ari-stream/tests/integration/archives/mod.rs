//! Files to be kept: parity, mending, and the index of a tar archive.

mod joins;
pub mod members;
pub mod protection;
mod random_damage;
mod wrong_byte;

use std::io::Cursor;
use std::sync::mpsc;

use ari_stream::*;

use crate::common::*;

/// The outcome of `read`, and the flaws that it met.
fn with_flaws<T>(read: impl FnOnce(&DecodeOptions) -> T) -> (T, Vec<Flaw>) {
    let (sender, flaws) = mpsc::channel();
    let options = DecodeOptions::new().skip_padding(true);
    let outcome = read(&options.on_flaw(move |flaw| sender.send(flaw).unwrap()));
    (outcome, flaws.try_iter().collect())
}

fn by_seeking(file: &[u8], options: &DecodeOptions) -> Result<Vec<u8>, Error> {
    let mut data = Vec::new();
    SeekableDecoder::with_options(Cursor::new(file), options)?
        .copy_range(0..u64::MAX, &mut data)?;
    Ok(data)
}

pub fn recovered(file: &[u8]) -> Result<(Vec<u8>, Recovery), Error> {
    let mut data = Vec::new();
    recover(Cursor::new(file), &mut data, &DecodeOptions::new().skip_padding(true).mend_bytes(true))
        .map(|recovery| (data, recovery))
}

fn repaired(file: &[u8]) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    let outcome = repair(Cursor::new(file), &mut output, &DecodeOptions::new().skip_padding(true));
    assert_eq!(*outcome.as_ref().unwrap_or(&0), output.len() as u64);
    outcome.map(|_| output)
}
