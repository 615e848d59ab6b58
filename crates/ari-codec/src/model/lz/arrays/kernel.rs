//! The fast path for executing a token, with one bounds check in place of six.

use crate::base::copy::OVERRUN;
use crate::model::lz::token::Token;

/// Writes the first of `literals` at `at` and then the match, and may change the [`OVERRUN`] bytes
/// after it. Does nothing and returns false if that takes more care, as near the end of `bytes`.
#[inline(always)]
#[allow(unsafe_code)]
pub fn copy_token(bytes: &mut [u8], at: usize, literals: &[u8; OVERRUN], token: Token) -> bool {
    let [count, len, distance] = [token.literals, token.len, token.distance].map(u64::from);
    let start = at as u64 + count;
    if at > isize::MAX as usize
        || count > OVERRUN as u64
        || start + len + OVERRUN as u64 > bytes.len() as u64
        || distance > start
        || distance < len.min(OVERRUN as u64)
    {
        return false;
    }
    type Wide = [u8; OVERRUN];
    // SAFETY: no sum above can wrap. Each access is `OVERRUN` bytes from an offset between 0 and
    // `start + len`, and so within `bytes`. A `Wide` needs no alignment, and is read before it is
    // written.
    unsafe {
        let bytes = bytes.as_mut_ptr();
        bytes.add(at).cast::<Wide>().write(*literals);
        let (mut to, end) = (bytes.add(start as usize), bytes.add((start + len) as usize));
        loop {
            to.cast::<Wide>().write(to.sub(distance as usize).cast::<Wide>().read());
            to = to.add(OVERRUN);
            if to >= end {
                return true;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::copy::copy_exact;

    #[test]
    fn it_does_what_the_exact_copies_do_or_nothing() {
        let (mut rng, mut done) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let before: Vec<u8> = (0..200).map(|_| rng.u8(..)).collect();
            let (at, literals) = (rng.usize(..210), std::array::from_fn(|_| rng.u8(..)));
            let [count, len, distance] = [rng.usize(..36), rng.usize(2..100), rng.usize(..90)];
            let token =
                Token { literals: count as u32, len: len as u32, distance: distance as u32 };
            let (mut bytes, mut expected) = (before.clone(), before);
            if copy_token(&mut bytes, at, &literals, token) {
                expected[at..][..count].copy_from_slice(&literals[..count]);
                copy_exact(&mut expected, at + count, distance, len).unwrap();
                bytes.drain(at + count + len..at + count + len + OVERRUN);
                expected.drain(at + count + len..at + count + len + OVERRUN);
                done += 1;
            }
            assert_eq!(bytes, expected);
        }
        assert!(done > 2000);
    }
}
