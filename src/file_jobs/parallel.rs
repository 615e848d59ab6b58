//! Codes several files in parallel, with the same outcome as if they were coded in turn.
//!
//! A file of one block cannot keep many cores busy, so workers code the next few such files ahead
//! of their turn, into outputs that have no name yet. The main thread commits them in order. Any
//! other file, and any that failed or has changed since, it does itself with all threads and
//! memory. So messages come in order, and no file fails for sharing the memory with others.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use anyhow::Result;
use ari_stream::{Capacity, Error};

use super::job::{Job, Uncommitted};
use super::settings::Placement;
use crate::program;
use crate::progress::Progress;
use crate::stream_coding::Advised;
use crate::system::process;

/// How many files are under way for each worker, so that a slow one does not hold up the rest.
const FILES_PER_WORKER: usize = 4;
/// Each of those files holds three descriptors; most stay free.
const DESCRIPTORS_PER_WORKER: u64 = 32;

struct Task {
    path: PathBuf,
    progress: Progress,
    result: Sender<Uncommitted>,
}

/// The main thread's end of a [`Task`]. A worker that gives up sends nothing.
struct TaskHandle {
    path: PathBuf,
    progress: Progress,
    result: Receiver<Uncommitted>,
}

/// Runs `job` for every input, reporting each failure in its turn; fails in the end if any did.
pub fn run(job: &Job, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let program = job.settings.program;
    let run_in_turn =
        |inputs| program::for_each(program, inputs, |path: Result<PathBuf>| job.run(&path?));
    if inputs.len() < 2 || job.settings.placement == Placement::Stdout {
        return run_in_turn(inputs);
    }
    let capacity = job.settings.coding.capacity();
    let descriptors = process::max_open_files().unwrap_or(u64::MAX);
    let workers = (capacity.threads.min(inputs.len()) as u64)
        .min(descriptors / DESCRIPTORS_PER_WORKER) as usize;
    if workers < 2 {
        return run_in_turn(inputs);
    }
    let share =
        Capacity { threads: capacity.threads / workers, memory: capacity.memory / workers as u64 };
    let budget = MemoryBudget::new(capacity.memory);
    let (tasks, queue) = mpsc::channel::<Task>();
    let queue = Mutex::new(queue);
    let work = || {
        for task in std::iter::from_fn(|| queue.lock().ok()?.recv().ok()) {
            if let Some(coded) = code_ahead(job, &task, share, &budget) {
                let _ = task.result.send(coded);
            }
        }
    };
    thread::scope(|scope| {
        let tasks = tasks;
        let spawn = |_: &usize| thread::Builder::new().spawn_scoped(scope, work).is_ok();
        if (0..workers).take_while(spawn).count() == 0 {
            return run_in_turn(inputs);
        }
        let mut submitted = inputs.into_iter().map(|path| Ok(submit(job, path?, &tasks)));
        let mut window = VecDeque::new();
        let handles = std::iter::from_fn(|| {
            window.extend(submitted.by_ref().take(workers * FILES_PER_WORKER - window.len()));
            window.pop_front()
        });
        program::for_each(program, handles, |handle: Result<TaskHandle>| {
            let TaskHandle { path, progress, result } = handle?;
            progress.release();
            match result.recv().ok().filter(Uncommitted::is_current) {
                Some(coded) => job.commit(coded),
                None => run_exclusively(job, &path, &budget),
            }
        })
    })
}

fn submit(job: &Job, path: PathBuf, tasks: &Sender<Task>) -> TaskHandle {
    let progress = job.settings.progress(|| Progress::held(&path.display().to_string()));
    let (sender, result) = mpsc::channel();
    let _ = tasks.send(Task { path: path.clone(), progress: progress.clone(), result: sender });
    TaskHandle { path, progress, result }
}

fn run_exclusively(job: &Job, path: &Path, budget: &MemoryBudget) -> Result<()> {
    let _everything = budget.reserve(budget.total);
    job.run(path)
}

/// A file that needs more than its share of memory fails before any work, and is retried with its need.
fn code_ahead(
    job: &Job,
    task: &Task,
    mut share: Capacity,
    budget: &MemoryBudget,
) -> Option<Uncommitted> {
    if !job.is_small_and_ordinary(&task.path) {
        return None;
    }
    while share.memory <= budget.total {
        let _reservation = budget.reserve(share.memory);
        let error = match job.code_ahead(&task.path, share, &task.progress) {
            Ok(coded) => return Some(coded),
            Err(error) => error,
        };
        let Error::MemoryLimit { needed, .. } = error.downcast_ref::<Advised>()?.error else {
            break;
        };
        share.memory = needed;
    }
    None
}

/// The memory that all files together may take.
struct MemoryBudget {
    total: u64,
    free: Mutex<u64>,
    released: Condvar,
}

struct Reservation<'a> {
    budget: &'a MemoryBudget,
    bytes: u64,
}

impl MemoryBudget {
    fn new(total: u64) -> Self {
        Self { total, free: Mutex::new(total), released: Condvar::new() }
    }

    /// Waits until `bytes` are free, and reserves them until the result is dropped.
    fn reserve(&self, bytes: u64) -> Reservation<'_> {
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let free = self.released.wait_while(free, |free| *free < bytes);
        *free.unwrap_or_else(PoisonError::into_inner) -= bytes;
        Reservation { budget: self, bytes }
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        *self.budget.free.lock().unwrap_or_else(PoisonError::into_inner) += self.bytes;
        self.budget.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::*;

    #[test]
    fn reservations_never_add_up_to_more_than_the_budget() {
        let (budget, reserved) = (&MemoryBudget::new(10), &AtomicU64::new(0));
        thread::scope(|scope| {
            for bytes in [3, 4, 6, 10] {
                scope.spawn(move || {
                    for _ in 0..50 {
                        let _reservation = budget.reserve(bytes);
                        assert!(reserved.fetch_add(bytes, SeqCst) + bytes <= 10);
                        thread::yield_now();
                        reserved.fetch_sub(bytes, SeqCst);
                    }
                });
            }
        });
    }
}
