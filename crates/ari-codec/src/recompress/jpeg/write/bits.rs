//! Writes the bits of a scan, with byte stuffing: a `00` after each `ff`.

use crate::recompress::jpeg::huffman::Codeword;

/// A failure is kept until somebody asks, so that the writing itself needs no checks.
pub struct BitWriter<'a> {
    room: &'a mut [u8],
    len: usize,
    /// The lowest `count` bits wait to be written.
    waiting: u64,
    count: u8,
    lacked_codeword: bool,
}

impl<'a> BitWriter<'a> {
    pub fn new(room: &'a mut [u8]) -> Self {
        Self { room, len: 0, waiting: 0, count: 0, lacked_codeword: false }
    }

    /// Writes up to 32 bits. Those above `count` must be 0.
    #[inline(always)]
    pub fn bits(&mut self, bits: u32, count: u8) {
        self.waiting = self.waiting << count | u64::from(bits);
        self.count += count;
        // Mostly there is no `ff`, and room to write all at once, with some bytes too many. To do so
        // each time is quicker than to guess when enough bits wait.
        let ahead = self.waiting.unbounded_shl((64 - self.count).into());
        let has_ff = (!ahead).wrapping_sub(0x0101_0101_0101_0101) & ahead & 0x8080_8080_8080_8080;
        if has_ff == 0
            && let Some(room) = self.room.get_mut(self.len..).and_then(<[u8]>::first_chunk_mut)
        {
            *room = ahead.to_be_bytes();
            (self.len, self.count) = (self.len + usize::from(self.count / 8), self.count % 8);
        } else {
            self.flush();
        }
    }

    #[inline(always)]
    pub fn symbol(&mut self, code: &[Codeword; 256], symbol: u8) {
        let word = code[usize::from(symbol)];
        self.lacked_codeword |= word.len == 0;
        self.bits(word.bits.into(), word.len);
    }

    /// Writes the symbol for `zeros` and the size of a number, and then the number.
    #[inline(always)]
    pub fn number(&mut self, code: &[Codeword; 256], zeros: u8, magnitude: u16, is_negative: bool) {
        let size = (2 * u32::from(magnitude) + 1).ilog2() as u8;
        let inversion = ((u32::from(is_negative) << size) - u32::from(is_negative)) as u16;
        let word = code[usize::from(zeros << 4 | size)];
        self.lacked_codeword |= word.len == 0;
        self.bits(u32::from(word.bits) << size | u32::from(magnitude ^ inversion), word.len + size);
    }

    #[inline(always)]
    fn flush(&mut self) {
        while self.count >= 8 {
            self.count -= 8;
            match (self.waiting >> self.count) as u8 {
                0xff => self.bytes(&[0xff, 0]),
                byte => self.bytes(&[byte]),
            }
        }
    }

    /// Ends an entropy-coded segment, filling its last byte with the low bits of `padding`.
    #[inline(always)]
    pub fn pad(&mut self, padding: u8) {
        let spare = self.count.wrapping_neg() % 8;
        self.bits(u32::from(padding) & ((1 << spare) - 1), spare);
    }

    /// Writes bytes verbatim, outside an entropy-coded segment.
    #[inline(always)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        let end = self.len.saturating_add(bytes.len());
        if let Some(room) = self.room.get_mut(self.len..end) {
            room.copy_from_slice(bytes);
        }
        self.len = end;
    }

    /// How many bytes there are so far, unless writing has failed.
    #[inline(always)]
    pub fn written(&self) -> Option<usize> {
        (self.len <= self.room.len() && !self.lacked_codeword).then_some(self.len)
    }
}
