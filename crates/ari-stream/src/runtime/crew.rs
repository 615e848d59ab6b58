//! Counts the threads at work for one pool, and lends idle places to the jobs that can use them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

use super::system::Capacity;

pub struct Crew {
    asked: Capacity,
    /// Looked up only when threads could help, so that small inputs pay nothing for it.
    capacity: OnceLock<Capacity>,
    places: Mutex<Places>,
    vacated: Condvar,
}

#[derive(Default)]
struct Places {
    /// By jobs and their helpers.
    taken: usize,
    /// To jobs that have not started.
    promised: usize,
}

/// One thread's leave to work, until it is dropped.
pub struct Place<'a>(&'a Crew);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.places().taken -= 1;
        self.0.vacated.notify_one();
    }
}

impl Crew {
    /// `threads` is 0 for one a core.
    pub fn new(threads: usize, memory: u64) -> Self {
        let asked = Capacity { threads, memory };
        Self { asked, capacity: OnceLock::new(), places: Mutex::default(), vacated: Condvar::new() }
    }

    pub fn capacity(&self) -> Capacity {
        *self.capacity.get_or_init(|| match self.asked.threads {
            1 => self.asked,
            threads => Capacity::within(threads, self.asked.memory),
        })
    }

    fn places(&self) -> MutexGuard<'_, Places> {
        self.places.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps a place from helpers, for a job that will [enter](Crew::enter).
    pub fn promise(&self) {
        self.places().promised += 1;
    }

    /// Waits until the promised place is free.
    pub fn enter(&self) -> Place<'_> {
        let is_full =
            |places: &mut Places| places.taken > 0 && places.taken >= self.capacity().threads;
        let mut places =
            self.vacated.wait_while(self.places(), is_full).unwrap_or_else(PoisonError::into_inner);
        places.promised -= 1;
        places.taken += 1;
        Place(self)
    }

    /// How many places nobody has or waits for.
    pub fn idle(&self) -> usize {
        self.idle_among(&self.places())
    }

    fn idle_among(&self, places: &Places) -> usize {
        self.capacity().threads.saturating_sub(places.taken + places.promised)
    }

    fn lend(&self) -> Option<Place<'_>> {
        let mut places = self.places();
        (self.idle_among(&places) > 0).then(|| {
            places.taken += 1;
            Place(self)
        })
    }

    /// Runs `task` for each number below `count`: here, and on a thread for each place that is or
    /// falls idle. The tasks' memory is part of their job's.
    pub fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) {
        // A scope leaves a handle on a C program's thread, which valgrind would report to its author.
        if self.asked.threads == 1 {
            return (0..count).for_each(task);
        }
        let next = AtomicUsize::new(0);
        let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&number| number < count);
        std::thread::scope(|scope| {
            while let Some(number) = take() {
                for place in (number + 1..count).map_while(|_| self.lend()) {
                    // If the system refuses a thread, the others do its share.
                    let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                        std::iter::from_fn(take).for_each(task);
                        drop(place);
                    });
                }
                task(number);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn tasks_get_the_places_that_no_job_has_or_waits_for() {
        let crew = Crew::new(4, u64::MAX);
        crew.promise();
        crew.promise();
        let _own = crew.enter();
        let (three, seen) = (Barrier::new(3), Mutex::new(Vec::new()));
        crew.run(9, &|number| {
            three.wait();
            seen.lock().unwrap().push((number, std::thread::current().id()));
        });
        let (numbers, threads): (HashSet<_>, HashSet<_>) =
            seen.into_inner().unwrap().into_iter().unzip();
        assert_eq!((numbers, threads.len(), crew.idle()), ((0..9).collect(), 3, 2));
    }

    #[test]
    fn a_job_waits_for_a_helper_to_leave() {
        let crew = Crew::new(2, u64::MAX);
        let (_first, second) = (crew.lend().unwrap(), crew.lend().unwrap());
        crew.promise();
        std::thread::scope(|scope| {
            let job = scope.spawn(|| drop(crew.enter()));
            std::thread::sleep(std::time::Duration::from_millis(20));
            assert!(!job.is_finished());
            drop(second);
        });
        assert_eq!(crew.idle(), 1);
    }
}
