//! Numbers of up to 63 bits, seven bits a byte, lowest first. A set top bit means that more follow.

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

/// Moves `bytes` past a number. Only the shortest spelling is accepted.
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

/// How many bytes `value` takes.
pub fn len(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_one_spelling() {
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
