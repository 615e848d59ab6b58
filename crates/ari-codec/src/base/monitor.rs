//! Progress reports, cancellation and fork-join parallelism for a codec that works on a block.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::Fault;

/// How many bytes a slow codec codes between calls to [`Monitor::progress`].
pub const PROGRESS_INTERVAL: usize = 32 << 10;

/// The caller's side of a codec: it receives progress, may cancel, and lends threads.
pub trait Monitor: Sync {
    /// Reports that `done` units of `whole` are finished. Fails if the work is cancelled.
    fn progress(&self, done: usize, whole: usize) -> Result<(), Fault>;

    /// Runs the tasks, and returns when all have finished.
    fn run(&self, tasks: Tasks) {
        tasks.run_serially();
    }

    /// How many tasks could run at once just now. The bytes written must not depend on it.
    fn threads(&self) -> usize {
        1
    }
}

/// Independent tasks that threads can share.
pub struct Tasks<'a> {
    /// Called once with each index below `count`, in any order and on any thread.
    pub task: &'a (dyn Fn(usize) + Sync),
    /// The number of tasks.
    pub count: usize,
    /// The memory that each extra thread needs, beyond the block's reservation.
    pub memory: u64,
    /// Other work, which the calling thread does before it takes any task.
    pub first: Option<&'a mut dyn FnMut()>,
}

impl Tasks<'_> {
    /// Runs everything on the calling thread.
    pub fn run_serially(self) {
        self.first.into_iter().for_each(|first| first());
        (0..self.count).for_each(self.task);
    }
}

/// A monitor that ignores progress, never cancels and has no threads, as for a trial.
pub struct NoProgress;

impl Monitor for NoProgress {
    fn progress(&self, _: usize, _: usize) -> Result<(), Fault> {
        Ok(())
    }
}

/// For side work: passes on cancellation and idle threads, but no progress.
pub fn without_progress(monitor: &dyn Monitor) -> impl Monitor {
    SubProgress::start(monitor, 1)
}

/// Maps the progress of one stage onto its range of the whole work's progress.
#[derive(Clone, Copy)]
pub(crate) struct SubProgress<'a> {
    monitor: &'a dyn Monitor,
    done: usize,
    len: usize,
    whole: usize,
}

impl<'a> SubProgress<'a> {
    /// An empty range at the start of the work. It never advances, but passes on cancellation.
    pub fn start(monitor: &'a dyn Monitor, whole: usize) -> Self {
        Self { monitor, done: 0, len: 0, whole }
    }

    /// The range of the next `len` units.
    pub fn peek(self, len: usize) -> Self {
        Self { len, ..self }
    }

    /// The range of the next `len` units, which it moves past.
    pub fn next(&mut self, len: usize) -> Self {
        let stage = self.peek(len);
        self.done += len;
        stage
    }
}

impl Monitor for SubProgress<'_> {
    fn progress(&self, done: usize, whole: usize) -> Result<(), Fault> {
        let reached = self.len as u64 * done as u64 / whole.max(1) as u64;
        self.monitor.progress((self.done + reached as usize).min(self.whole), self.whole)
    }

    fn run(&self, tasks: Tasks) {
        self.monitor.run(tasks);
    }

    fn threads(&self) -> usize {
        self.monitor.threads()
    }
}

/// Maps `items` through `work`, on as many threads as `monitor` has. The results are in order.
pub(crate) fn par_map<T: Send, R: Send>(
    monitor: &dyn Monitor,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T, &dyn Monitor) -> Result<R, Fault> + Sync,
) -> Result<Vec<R>, Fault> {
    par_map_with(monitor, 0, items, work, None)
}

/// [`par_map`], with the `memory` and the `first` of [`Tasks`].
pub(crate) fn par_map_with<T: Send, R: Send>(
    monitor: &dyn Monitor,
    memory: u64,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T, &dyn Monitor) -> Result<R, Fault> + Sync,
    first: Option<&mut dyn FnMut()>,
) -> Result<Vec<R>, Fault> {
    let slots: Vec<_> = items
        .into_iter()
        .map(|item| Mutex::new(TaskSlot { item: Some(item), outcome: None }))
        .collect();
    let (count, total) = (slots.len(), &AtomicUsize::new(0));
    let task = &|number: usize| {
        let mut slot = slots[number].lock().unwrap_or_else(PoisonError::into_inner);
        let tally = TaskProgress { monitor, count, total, own: AtomicUsize::new(0) };
        slot.outcome = slot.item.take().map(|item| work(item, &tally));
    };
    monitor.run(Tasks { task, count, memory, first: first.map(|first| first as _) });
    let outcomes = slots.into_iter().map(|slot| slot.into_inner().ok()?.outcome);
    outcomes.map(|outcome| outcome.unwrap_or(Err(Fault::Cancelled))).collect()
}

struct TaskSlot<T, R> {
    item: Option<T>,
    outcome: Option<Result<R, Fault>>,
}

/// Adds the progress of one of `count` tasks to that of the others.
struct TaskProgress<'a> {
    monitor: &'a dyn Monitor,
    count: usize,
    total: &'a AtomicUsize,
    own: AtomicUsize,
}

impl Monitor for TaskProgress<'_> {
    fn progress(&self, done: usize, whole: usize) -> Result<(), Fault> {
        const STEPS: usize = 1024;
        let reached = (STEPS as u64 * done as u64 / whole.max(1) as u64) as usize;
        let gain = reached.saturating_sub(self.own.fetch_max(reached, Ordering::Relaxed));
        self.monitor
            .progress(self.total.fetch_add(gain, Ordering::Relaxed) + gain, STEPS * self.count)
    }

    fn run(&self, tasks: Tasks) {
        self.monitor.run(tasks);
    }

    fn threads(&self) -> usize {
        self.monitor.threads()
    }
}

/// Splits items that take so much `work` each, at least 1, into up to `count` consecutive ranges
/// that take about equally long.
pub(crate) fn split_evenly(work: &[usize], count: usize) -> Vec<Range<usize>> {
    let total = work.iter().sum::<usize>() as u64;
    let (mut ranges, mut start, mut done) = (Vec::new(), 0, 0);
    for (end, &work) in (1..).zip(work) {
        done += work as u64;
        if done * count as u64 >= total * (ranges.len() as u64 + 1) {
            ranges.push(start..end);
            start = end;
        }
    }
    ranges
}
