//! A delay line: the last values of a signal, newest first, in one slice.

/// Each value is kept twice, a length apart, so that the slice never wraps around.
#[derive(Clone)]
pub struct History<T> {
    values: Vec<T>,
    newest: usize,
}

impl<T: Copy + Default> History<T> {
    pub fn new(len: usize) -> Self {
        Self { values: vec![T::default(); 2 * len], newest: 0 }
    }

    #[inline(always)]
    pub fn last(&self) -> &[T] {
        &self.values[self.newest..][..self.values.len() / 2]
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        let len = self.values.len() / 2;
        self.newest = self.newest.checked_sub(1).unwrap_or(len - 1);
        self.values[self.newest] = value;
        self.values[self.newest + len] = value;
    }
}
