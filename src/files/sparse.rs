//! Sparse files: runs of zeros are written as holes.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::system::descriptor;

/// The unit in which most file systems allocate space.
const PAGE: usize = 4096;

/// Whether skipping bytes of `file` leaves zeros: it has to be a regular file with no data ahead,
/// and not in append mode.
pub fn can_have_holes(mut file: &File) -> bool {
    let Ok(metadata) = file.metadata() else { return false };
    descriptor::skips_leave_holes(file)
        && metadata.is_file()
        && file.stream_position().is_ok_and(|at| at >= metadata.len())
}

/// Writes all of `bytes` but the pages of zeros. The file is whole after every call.
pub fn write_all(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    let start = file.stream_position()?;
    let (first, rest) = bytes.split_at(bytes.len().min(start.wrapping_neg() as usize % PAGE));
    // Up to `written` all is in the file, and the file's position is there.
    let (mut written, mut scanned) = (0, 0);
    let mut pages =
        [first].into_iter().filter(|first| !first.is_empty()).chain(rest.chunks(PAGE)).peekable();
    while let Some(page) = pages.next() {
        let hole = scanned;
        scanned += page.len();
        if !is_zeros(page) {
            continue;
        }
        while let Some(page) = pages.next_if(|page| is_zeros(page)) {
            scanned += page.len();
        }
        file.write_all(&bytes[written..hole])?;
        // Seeking alone makes no file longer. Where setting the length fails, a last byte will.
        let needs_last_byte =
            scanned == bytes.len() && file.set_len(start + scanned as u64).is_err();
        written = scanned - usize::from(needs_last_byte);
        file.seek(SeekFrom::Start(start + written as u64))?;
    }
    file.write_all(&bytes[written..])
}

/// Most data fails in its first cache line. Within a line the compiler vectorizes the test.
fn is_zeros(bytes: &[u8]) -> bool {
    let (lines, rest) = bytes.as_chunks::<64>();
    let is_clear = |line: &[u8]| line.iter().fold(0, |bits, byte| bits | byte) == 0;
    lines.iter().all(|line| is_clear(line)) && is_clear(rest)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn any_mix_of_zeros_and_data_reads_back_after_every_write() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let (mut file, mut expected) = (tempfile::tempfile().unwrap(), Vec::new());
            for _ in 0..4 {
                let mut bytes = vec![0; rng.usize(..6 * PAGE) >> rng.u32(..4)];
                for _ in 0..rng.usize(..4).min(bytes.len()) {
                    let place = rng.usize(..bytes.len());
                    bytes[place] = 1;
                }
                write_all(&file, &bytes).unwrap();
                expected.extend(bytes);
                let mut found = Vec::new();
                file.rewind().and_then(|()| file.read_to_end(&mut found)).unwrap();
                assert!(found == expected);
            }
        }
    }
}
