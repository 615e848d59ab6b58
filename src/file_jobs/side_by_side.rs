//! Many files at once, with the outcome of doing them one after the other.
//!
//! A file of one block cannot keep many cores busy, so workers code the next few such files ahead
//! of their turn, into outputs that have no name yet. The main thread commits them in order. Any
//! other file, and any that failed or has changed since, it does itself with all threads and
//! memory. So messages come in order, and no file fails for having had company.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use anyhow::Result;
use ari_stream::{Capacity, Error};

use super::job::{Coded, Job};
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
    result: Sender<Coded>,
}

/// The main thread's end of a [`Task`]. A worker that gives up sends nothing.
struct Ticket {
    path: PathBuf,
    progress: Progress,
    result: Receiver<Coded>,
}

/// Does `job` for every input, reporting each failure in its turn; fails in the end if any did.
pub fn run(program: &str, job: &Job, inputs: Vec<Result<PathBuf>>) -> Result<()> {
    let one_by_one =
        |inputs| program::for_each(program, inputs, |path: Result<PathBuf>| job.run(&path?, None));
    if inputs.len() < 2 || job.arguments.stdout {
        return one_by_one(inputs);
    }
    let capacity = job.arguments.coding.capacity();
    let descriptors = process::max_open_files().unwrap_or(u64::MAX);
    let workers = (capacity.threads.min(inputs.len()) as u64)
        .min(descriptors / DESCRIPTORS_PER_WORKER) as usize;
    if workers < 2 {
        return one_by_one(inputs);
    }
    let share =
        Capacity { threads: capacity.threads / workers, memory: capacity.memory / workers as u64 };
    let budget = Budget::new(capacity.memory);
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
            return one_by_one(inputs);
        }
        let mut issued = inputs.into_iter().map(|path| Ok(issue(job, path?, &tasks)));
        let mut window = VecDeque::new();
        let tickets = std::iter::from_fn(|| {
            window.extend(issued.by_ref().take(workers * FILES_PER_WORKER - window.len()));
            window.pop_front()
        });
        program::for_each(program, tickets, |ticket: Result<Ticket>| {
            let Ticket { path, progress, result } = ticket?;
            progress.release();
            match result.recv().ok().filter(Coded::is_current) {
                Some(coded) => job.commit(coded),
                None => alone(job, &path, &budget),
            }
        })
    })
}

fn issue(job: &Job, path: PathBuf, tasks: &Sender<Task>) -> Ticket {
    let progress = match job.arguments.quiet {
        true => Progress::default(),
        false => Progress::held(&path.display().to_string()),
    };
    let (sender, result) = mpsc::channel();
    let _ = tasks.send(Task { path: path.clone(), progress: progress.clone(), result: sender });
    Ticket { path, progress, result }
}

fn alone(job: &Job, path: &Path, budget: &Budget) -> Result<()> {
    let _everything = budget.borrow(budget.total);
    job.run(path, None)
}

/// A file that needs more than its share says so before any work is done, and then waits for that.
fn code_ahead(job: &Job, task: &Task, mut share: Capacity, budget: &Budget) -> Option<Coded> {
    if !job.is_small_and_ordinary(&task.path) {
        return None;
    }
    while share.memory <= budget.total {
        let _loan = budget.borrow(share.memory);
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
struct Budget {
    total: u64,
    free: Mutex<u64>,
    repaid: Condvar,
}

struct Loan<'a> {
    budget: &'a Budget,
    bytes: u64,
}

impl Budget {
    fn new(total: u64) -> Self {
        Self { total, free: Mutex::new(total), repaid: Condvar::new() }
    }

    /// Waits until so much is free.
    fn borrow(&self, bytes: u64) -> Loan<'_> {
        let free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let free = self.repaid.wait_while(free, |free| *free < bytes);
        *free.unwrap_or_else(PoisonError::into_inner) -= bytes;
        Loan { budget: self, bytes }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *self.budget.free.lock().unwrap_or_else(PoisonError::into_inner) += self.bytes;
        self.budget.repaid.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    use super::*;

    #[test]
    fn loans_never_add_up_to_more_than_the_budget() {
        let (budget, lent) = (&Budget::new(10), &AtomicU64::new(0));
        thread::scope(|scope| {
            for bytes in [3, 4, 6, 10] {
                scope.spawn(move || {
                    for _ in 0..50 {
                        let _loan = budget.borrow(bytes);
                        assert!(lent.fetch_add(bytes, SeqCst) + bytes <= 10);
                        thread::yield_now();
                        lent.fetch_sub(bytes, SeqCst);
                    }
                });
            }
        });
    }
}
