//! A codec's line to the outside while it works on a block.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Fault;

/// How many bytes a slow codec takes between calls to [`Monitor::reach`].
pub const STRIDE: usize = 32 << 10;

/// Whoever asked for a block to be coded.
pub trait Monitor: Sync {
    /// Hears that `done` parts in `whole` are done. Fails if nobody wants the result any more.
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault>;

    /// Returns when all are done.
    fn run(&self, tasks: Tasks) {
        tasks.run_here();
    }

    /// How many tasks could run at once just now. The bytes written must not depend on it.
    fn width(&self) -> usize {
        1
    }
}

/// Work that threads can share.
pub struct Tasks<'a> {
    /// Is called once with the number of each, from 0, in any order and on any threads.
    pub task: &'a (dyn Fn(usize) + Sync),
    /// How many there are.
    pub count: usize,
    /// What each further thread takes beyond the memory that was stated for the block.
    pub memory: u64,
    /// What the calling thread does before it joins in.
    pub first: Option<&'a mut dyn FnMut()>,
}

impl Tasks<'_> {
    /// With no further thread.
    pub fn run_here(self) {
        self.first.into_iter().for_each(|first| first());
        (0..self.count).for_each(self.task);
    }
}

/// For work that nobody follows, such as a trial.
pub struct Unwatched;

impl Monitor for Unwatched {
    fn reach(&self, _: usize, _: usize) -> Result<(), Fault> {
        Ok(())
    }
}

/// Reports one stage of some work as its share of the whole.
#[derive(Clone, Copy)]
pub(crate) struct Share<'a> {
    monitor: &'a dyn Monitor,
    done: usize,
    len: usize,
    whole: usize,
}

impl<'a> Share<'a> {
    /// The start of some work. It reports no progress itself, but passes on a request to stop.
    pub fn start(monitor: &'a dyn Monitor, whole: usize) -> Self {
        Self { monitor, done: 0, len: 0, whole }
    }

    /// The stage for the next `len` parts of the whole.
    pub fn peek(self, len: usize) -> Self {
        Self { len, ..self }
    }

    /// The same, and moves past it.
    pub fn next(&mut self, len: usize) -> Self {
        let stage = self.peek(len);
        self.done += len;
        stage
    }
}

impl Monitor for Share<'_> {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        let reached = self.len as u64 * done as u64 / whole.max(1) as u64;
        self.monitor.reach((self.done + reached as usize).min(self.whole), self.whole)
    }

    fn run(&self, tasks: Tasks) {
        self.monitor.run(tasks);
    }

    fn width(&self) -> usize {
        self.monitor.width()
    }
}

/// Does `work` on each of `items`, on as many threads as `monitor` has. The results are in order.
pub(crate) fn side_by_side<T: Send, R: Send>(
    monitor: &dyn Monitor,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T, &dyn Monitor) -> Result<R, Fault> + Sync,
) -> Result<Vec<R>, Fault> {
    share_out(monitor, 0, items, work, None)
}

/// The same, with the `memory` and the `first` of [`Tasks`].
pub(crate) fn share_out<T: Send, R: Send>(
    monitor: &dyn Monitor,
    memory: u64,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T, &dyn Monitor) -> Result<R, Fault> + Sync,
    first: Option<&mut dyn FnMut()>,
) -> Result<Vec<R>, Fault> {
    let slots: Vec<_> = items
        .into_iter()
        .map(|item| Mutex::new(Slot { item: Some(item), outcome: None }))
        .collect();
    let (count, total) = (slots.len(), &AtomicUsize::new(0));
    let task = &|number: usize| {
        let mut slot = slots[number].lock().unwrap_or_else(PoisonError::into_inner);
        let tally = Tally { monitor, count, total, own: AtomicUsize::new(0) };
        slot.outcome = slot.item.take().map(|item| work(item, &tally));
    };
    monitor.run(Tasks { task, count, memory, first: first.map(|first| first as _) });
    let outcomes = slots.into_iter().map(|slot| slot.into_inner().ok()?.outcome);
    outcomes.map(|outcome| outcome.unwrap_or(Err(Fault::Cancelled))).collect()
}

struct Slot<T, R> {
    item: Option<T>,
    outcome: Option<Result<R, Fault>>,
}

/// Adds the progress of one of `count` tasks to that of the others.
struct Tally<'a> {
    monitor: &'a dyn Monitor,
    count: usize,
    total: &'a AtomicUsize,
    own: AtomicUsize,
}

impl Monitor for Tally<'_> {
    fn reach(&self, done: usize, whole: usize) -> Result<(), Fault> {
        const STEPS: usize = 1024;
        let reached = (STEPS as u64 * done as u64 / whole.max(1) as u64) as usize;
        let gain = reached.saturating_sub(self.own.fetch_max(reached, Ordering::Relaxed));
        self.monitor.reach(self.total.fetch_add(gain, Ordering::Relaxed) + gain, STEPS * self.count)
    }

    fn run(&self, tasks: Tasks) {
        self.monitor.run(tasks);
    }

    fn width(&self) -> usize {
        self.monitor.width()
    }
}
