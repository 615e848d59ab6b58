//! Counts the threads at work for one pool, and lends idle places to the jobs that can use them.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Builder;

use ari_codec::Tasks;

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
    /// How many helpers there are, and how many threads wait to become one.
    helpers: usize,
    standing_by: usize,
    /// The memory of the jobs, and what their helpers take besides.
    held: u64,
    lent: u64,
}

/// One thread's leave to work, until it is dropped.
pub struct Place<'a>(&'a Crew);

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.places().taken -= 1;
        self.0.vacated.notify_all();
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

    /// Says how much memory the jobs have, which is not to be lent.
    pub fn hold(&self, memory: u64) {
        self.places().held = memory;
    }

    /// The same, if there is that much beside what is lent.
    pub fn try_hold(&self, memory: u64) -> bool {
        let mut places = self.places();
        let fits = memory + places.lent <= self.capacity().memory;
        if fits {
            places.held = memory;
        }
        fits
    }

    /// A place for one more in `team`, if one is idle and there is memory to spare.
    fn lend<'a>(&'a self, places: &mut Places, team: &'a Team) -> Option<Member<'a>> {
        let spare = self.capacity().memory.saturating_sub(places.held + places.lent);
        (self.idle_among(places) > 0 && team.memory <= spare && team.has_tasks()).then(|| {
            places.taken += 1;
            places.helpers += 1;
            places.lent += team.memory;
            team.at_work.fetch_add(1, Ordering::Relaxed);
            Member { crew: self, team, is_helper: true }
        })
    }

    /// Whether a thread should wait for a place. Those of helpers soon fall idle, unlike those of jobs.
    fn admits_standby(&self) -> bool {
        let mut places = self.places();
        let admits = places.standing_by < places.helpers;
        places.standing_by += usize::from(admits);
        admits
    }

    /// Waits for a place for as long as `team` has tasks.
    fn stand_by<'a>(&'a self, team: &'a Team) -> Option<Member<'a>> {
        let mut member = None;
        let has_to_wait = |places: &mut Places| {
            member = self.lend(places, team);
            member.is_none() && team.has_tasks()
        };
        let places = self.vacated.wait_while(self.places(), has_to_wait);
        places.unwrap_or_else(PoisonError::into_inner).standing_by -= 1;
        member
    }

    /// Runs the tasks here, and on a thread for each place that is or falls idle.
    pub fn run(&self, tasks: Tasks) {
        // A scope leaves a handle on a C program's thread, which valgrind would report to its author.
        if self.asked.threads == 1 || tasks.count + usize::from(tasks.first.is_some()) < 2 {
            return tasks.run_serially();
        }
        let Tasks { task, count, memory, first } = tasks;
        let team = &Team { next: AtomicUsize::new(0), count, memory, at_work: AtomicUsize::new(1) };
        let help = |member: Option<Member>| {
            member.iter().flat_map(|_| std::iter::from_fn(|| team.take())).for_each(task);
        };
        std::thread::scope(|scope| {
            let (_own, mut is_first) = (Member { crew: self, team, is_helper: false }, true);
            // If the system refuses a thread, the others do its share.
            let mut recruit = |most: usize| {
                let mut found = 0;
                for member in (0..most).map_while(|_| self.lend(&mut self.places(), team)) {
                    let _ = Builder::new().spawn_scoped(scope, || help(Some(member)));
                    found += 1;
                }
                if std::mem::take(&mut is_first) && found == 0 && most > 0 && self.admits_standby()
                {
                    let spawned = Builder::new().spawn_scoped(scope, || help(self.stand_by(team)));
                    self.places().standing_by -= usize::from(spawned.is_err());
                }
            };
            if let Some(first) = first {
                recruit(count);
                first();
            }
            while let Some(number) = team.take() {
                recruit(count - number - 1);
                task(number);
            }
        });
    }
}

/// The threads that share some tasks.
struct Team {
    next: AtomicUsize,
    count: usize,
    /// What each helper takes.
    memory: u64,
    /// It changes only while the places are locked.
    at_work: AtomicUsize,
}

impl Team {
    fn has_tasks(&self) -> bool {
        self.next.load(Ordering::Relaxed) < self.count
    }

    fn take(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Ordering::Relaxed)).filter(|&number| number < self.count)
    }
}

/// Each of a team gives up a place when it finds no task left, so that a long task can borrow it.
/// The last to finish leaves its place to the caller.
struct Member<'a> {
    crew: &'a Crew,
    team: &'a Team,
    is_helper: bool,
}

impl Drop for Member<'_> {
    fn drop(&mut self) {
        let mut places = self.crew.places();
        if self.is_helper {
            places.helpers -= 1;
            places.lent -= self.team.memory;
        } else {
            // After a panic too, nobody is left standing by.
            self.team.next.store(self.team.count, Ordering::Relaxed);
        }
        places.taken -= usize::from(self.team.at_work.fetch_sub(1, Ordering::Relaxed) > 1);
        self.crew.vacated.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::sync::Barrier;

    use super::*;

    fn run(crew: &Crew, count: usize, memory: u64, task: &(dyn Fn(usize) + Sync)) {
        crew.run(Tasks { task, count, memory, first: None });
    }

    fn team(memory: u64) -> Team {
        Team { next: AtomicUsize::new(0), count: 9, memory, at_work: AtomicUsize::new(1) }
    }

    #[test]
    fn a_helper_comes_only_if_its_memory_is_spare() {
        let (crew, teams) = (Crew::new(3, 100), [41, 40, 1].map(team));
        let lend = |number: usize| crew.lend(&mut crew.places(), &teams[number]);
        assert!(crew.try_hold(60) && lend(0).is_none());
        let member = lend(1).unwrap();
        assert!(lend(2).is_none() && !crew.try_hold(61));
        drop(member);
        assert!(crew.try_hold(100) && crew.idle() == 3);
    }

    #[test]
    fn the_place_of_a_caller_that_only_waits_goes_to_the_tasks_within_a_task() {
        let crew = Crew::new(2, u64::MAX);
        crew.promise();
        let _own = crew.enter();
        let two = Barrier::new(2);
        // The caller is busy until the inner tasks have begun, and they then need two threads.
        let inner = |number| (0..2 - number).for_each(|_| _ = two.wait());
        let task = &|_| run(&crew, 2, 0, &inner);
        crew.run(Tasks { task, count: 1, memory: 0, first: Some(&mut || _ = two.wait()) });
        assert_eq!(crew.idle(), 1);
    }

    #[test]
    fn tasks_get_the_places_that_no_job_has_or_waits_for() {
        let crew = Crew::new(4, u64::MAX);
        crew.promise();
        crew.promise();
        let _own = crew.enter();
        let (three, seen) = (Barrier::new(3), Mutex::new(Vec::new()));
        run(&crew, 9, 0, &|number| {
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
        let team = team(0);
        let [_first, second] = [(); 2].map(|()| crew.lend(&mut crew.places(), &team).unwrap());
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
