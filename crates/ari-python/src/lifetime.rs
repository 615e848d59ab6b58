//! Guards against destruction by the cyclic garbage collector, or in a forked child.

use std::ops::{Deref, DerefMut};
use std::{mem, process};

use pyo3::prelude::*;

/// A reference that the garbage collector cannot see.
///
/// The collector finalizes a cycle in no useful order. What is anchored is no part of the cycle, so
/// it stays whole until every finalizer has run and the anchor is freed.
#[pyclass(module = "aricoder._native", frozen)]
pub struct Anchor {
    _held: Py<PyAny>,
}

#[pymethods]
impl Anchor {
    #[new]
    fn new(held: Py<PyAny>) -> Self {
        Self { _held: held }
    }
}

/// A value that only the process that made it drops.
///
/// A forked child has none of a coder's threads, and would wait forever for a lock that one held.
pub struct ProcessBound<T> {
    /// `None` only while it is dropped.
    value: Option<Box<T>>,
    process: u32,
}

impl<T> ProcessBound<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(Box::new(value)), process: process::id() }
    }
}

impl<T> Deref for ProcessBound<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it has not been dropped")
    }
}

impl<T> DerefMut for ProcessBound<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().expect("it has not been dropped")
    }
}

impl<T> Drop for ProcessBound<T> {
    fn drop(&mut self) {
        if self.process != process::id() {
            mem::forget(self.value.take());
        }
    }
}
