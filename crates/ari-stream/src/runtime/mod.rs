//! The thread pool, and the budgets of threads and memory that it works within.

mod capacity;
mod free_memory;
mod job_monitor;
mod pool;
mod thread_budget;

pub use self::capacity::Capacity;
pub use self::job_monitor::JobMonitor;
pub use self::pool::Pool;
