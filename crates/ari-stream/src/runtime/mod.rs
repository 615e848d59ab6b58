//! Threads, and how much memory there is.

mod crew;
mod free_memory;
mod pool;
mod progress;
mod system;

pub use self::pool::Pool;
pub use self::progress::JobMonitor;
pub use self::system::Capacity;
