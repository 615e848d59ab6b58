//! Signal handling for work that runs without the GIL, so that Ctrl-C cancels it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::error;

/// A check takes the GIL, for which another thread may make it wait 5 ms.
const INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Default)]
pub struct Signals(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    caller: Option<Caller>,
    /// What a signal handler has raised.
    raised: Option<PyErr>,
}

/// The thread that came from Python. No other can run its signal handlers.
struct Caller {
    thread: ThreadId,
    next_check: Instant,
}

impl Signals {
    /// For `cancel_if` in the options of the work that is given to [`Signals::run`].
    pub fn canceller(&self) -> impl Fn() -> bool + Send + Sync + 'static {
        let signals = self.clone();
        move || {
            if signals.is_due() {
                let outcome = Python::try_attach(|py| py.check_signals());
                signals.lock().raised = outcome.and_then(Result::err);
            }
            signals.lock().raised.is_some()
        }
    }

    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, ari_stream::Error> + Send,
    ) -> PyResult<T> {
        let next_check = Instant::now() + INTERVAL;
        self.lock().caller = Some(Caller { thread: thread::current().id(), next_check });
        // A finalizer that lets go of the GIL at shutdown cannot take it again to read its file.
        let outcome = if is_finalizing(py)? { work() } else { py.detach(work) };
        let raised = std::mem::take(&mut *self.lock()).raised;
        raised.map_or_else(|| outcome.map_err(error::from_stream), Err)
    }

    fn is_due(&self) -> bool {
        let State { caller: Some(caller), raised: None } = &mut *self.lock() else { return false };
        let now = Instant::now();
        let is_due = now >= caller.next_check && caller.thread == thread::current().id();
        if is_due {
            caller.next_check = now + INTERVAL;
        }
        is_due
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The first call must come before shutdown, when nothing can be imported.
pub fn is_finalizing(py: Python<'_>) -> PyResult<bool> {
    static ASK: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    ASK.import(py, "sys", "is_finalizing")?.call0()?.is_truthy()
}
