//! Calls that are running without the GIL. A fork waits for them, since the child would otherwise get
//! a grid that is half changed, and locked by a thread that the child does not have.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use pyo3::Python;

static COUNT: AtomicUsize = AtomicUsize::new(0);

/// One such call. It must end without needing the GIL, which a thread that forks holds.
pub struct Running(());

impl Running {
    /// Counts a new call. The caller holds the GIL, so no call can start while a fork waits.
    pub fn start(_: Python) -> Self {
        COUNT.fetch_add(1, Ordering::Relaxed);
        Self(())
    }

    /// Does the call's work, which releases any lock that it takes.
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        COUNT.fetch_sub(1, Ordering::Release);
    }
}

#[cfg_attr(not(unix), allow(dead_code))]
pub extern "C" fn wait_for_all() {
    while COUNT.load(Ordering::Acquire) > 0 {
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Runs some work without the GIL.
pub fn detach<R: Send>(py: Python, work: impl FnOnce() -> R + Send) -> R {
    let running = Running::start(py);
    py.detach(|| running.run(work))
}
