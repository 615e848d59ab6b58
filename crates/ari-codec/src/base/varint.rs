//! Variable-length integers (unsigned LEB128) of up to 63 bits: seven bits a byte, lowest first,
//! with the top bit set if more follow.

use crate::Fault;

/// The most bytes that a number takes.
pub const MAX_LEN: usize = 9;

/// Appends `value` to `bytes`.
pub fn write(mut value: u64, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Reads a number and advances `bytes`. Only the shortest encoding is accepted.
pub fn read(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(MAX_LEN).position(|&byte| byte < 0x80)?;
    let number = bytes.split_off(..=last)?;
    let value = number.iter().rfold(0, |value, &byte| value << 7 | u64::from(byte & 0x7f));
    (last == 0 || number[last] != 0).then_some(value)
}

/// Reads a number that must not exceed `max`.
pub fn read_at_most(bytes: &mut &[u8], max: usize) -> Option<usize> {
    usize::try_from(read(bytes)?).ok().filter(|&value| value <= max)
}

/// As [`write()`], for several numbers, and fails if memory runs out.
pub fn try_write(numbers: impl AsRef<[usize]>, bytes: &mut Vec<u8>) -> Result<(), Fault> {
    bytes.try_reserve(numbers.as_ref().len() * MAX_LEN)?;
    numbers.as_ref().iter().for_each(|&number| write(number as u64, bytes));
    Ok(())
}

/// Appends the length of `slice`, and then `slice`.
pub fn write_slice(slice: &[u8], bytes: &mut Vec<u8>) -> Result<(), Fault> {
    bytes.try_reserve(MAX_LEN + slice.len())?;
    write(slice.len() as u64, bytes);
    bytes.extend_from_slice(slice);
    Ok(())
}

/// Reads what [`write_slice`] wrote, and advances `bytes`.
pub fn read_slice<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Fault> {
    let len = try_read(bytes, usize::MAX)?;
    bytes.split_off(..len).ok_or(Fault::Corrupt("truncated slice"))
}

/// Reads a field of `N` bytes, and advances `bytes`.
pub fn read_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

/// As [`read_at_most`], but failure means a corrupt payload.
pub fn try_read(bytes: &mut &[u8], max: usize) -> Result<usize, Fault> {
    read_at_most(bytes, max).ok_or(Fault::Corrupt("invalid varint"))
}

/// How many bytes `value` takes.
pub fn len(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_one_encoding() {
        for value in [0, 127, 128, 5 << 30, u64::MAX >> 1] {
            let mut bytes = Vec::new();
            write(value, &mut bytes);
            assert_eq!((bytes.len(), read(&mut &bytes[..])), (len(value), Some(value)));
        }
        for wrong in [&[0x80, 0][..], &[0x80], &[0xff; 12]] {
            assert_eq!(read(&mut &*wrong), None);
        }
    }
}
