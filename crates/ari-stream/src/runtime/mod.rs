//! Threads, and how much memory there is.

mod crew;
mod free_memory;
mod pool;
mod progress;
mod set_aside;
mod system;

pub use self::pool::Pool;
pub use self::progress::JobMonitor;
pub use self::set_aside::SetAside;
pub use self::system::Capacity;
