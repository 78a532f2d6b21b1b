//! Calls that Ctrl-C can stop.
//!
//! Python acts on a signal only in its main thread, and only with the GIL. So a long call runs on a
//! thread of its own, while the caller watches for signals.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use ndsegtree_core::support::memory::check_room_for_threads;
use ndsegtree_core::{Error, Limits};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::raise;
use crate::running::{self, Running};

/// How often to look for a signal.
pub const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// Work on fewer slots than this ends too soon to be worth a thread.
const LONG: f64 = (1 << 24) as f64;

thread_local!(static IS_ALONE: Cell<bool> = const { Cell::new(false) });

/// Calls a function, with all the work that it asks of this package kept to the calling thread.
#[pyfunction]
#[pyo3(signature = (function, *arguments))]
pub fn on_this_thread<'py>(
    function: &Bound<'py, PyAny>,
    arguments: &Bound<'py, PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    let was_alone = IS_ALONE.replace(true);
    let result = ndsegtree_core::on_this_thread(|| function.call1(arguments));
    IS_ALONE.set(was_alone);
    result
}

/// A rough bound on the slots that a call visits.
#[derive(Clone, Copy)]
pub struct Workload(f64);

fn cell_count(shape: &[usize]) -> f64 {
    shape.iter().map(|&len| len as f64).product()
}

impl Workload {
    /// For work that ends at once, and for work whose size cannot be told beforehand.
    pub const BRIEF: Self = Self(0.0);
    pub const UNKNOWN: Self = Self(f64::INFINITY);

    /// For a batch that a tree or a pass over the cells can serve.
    pub fn of_batch(shape: &[usize], boxes: usize) -> Self {
        let per_box = 16f64.powi(shape.len() as i32);
        Self(boxes as f64 * per_box + cell_count(shape))
    }

    /// For a few passes over the cells.
    pub fn of_pass(shape: &[usize]) -> Self {
        Self(cell_count(shape))
    }

    /// For a search for a free window, which reads many cells at a time and often ends early.
    pub fn of_search(cells: usize, limits: &Limits) -> Self {
        Self::of_scans(&[cells], limits.complexity().max(8))
    }

    /// For a batch in which each box may scan the cells, which goes many at a time.
    pub fn of_scans(shape: &[usize], boxes: usize) -> Self {
        Self(boxes as f64 * (cell_count(shape) / 64.0 + 256.0))
    }

    /// For a batch on a lazy tree, where a box costs as much as its faces.
    pub fn of_surfaces(shape: &[usize], boxes: usize) -> Self {
        let cells = cell_count(shape);
        let faces: f64 = shape.iter().filter(|&&len| len > 1).map(|&len| cells / len as f64).sum();
        Self(boxes as f64 * (faces + 256.0) + cells)
    }

    /// For queries of a sparse grid of so many bytes, any of which may visit them all.
    pub fn of_sparse_queries(bytes: usize, boxes: usize) -> Self {
        // A few queries of a large grid are as likely to be quick, and a thread would swamp them.
        const FEW: usize = 16;
        if boxes < FEW { Self::BRIEF } else { Self::of_scans(&[bytes], boxes) }
    }

    pub fn is_long(self) -> bool {
        self.0 >= LONG && !IS_ALONE.get()
    }
}

/// Waits for a result, or fails with what a signal's handler raises. `None` if the sender has panicked.
fn watch<R: Send>(py: Python, results: &mut Receiver<R>) -> PyResult<Option<R>> {
    loop {
        let results = &mut *results;
        match py.detach(move || results.recv_timeout(POLL_INTERVAL)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            received => return Ok(received.ok()),
        }
    }
}

/// How a call ended, and the exception that a signal raised meanwhile.
pub struct CallOutcome<T> {
    result: Option<Result<T, Error>>,
    signal: Option<PyErr>,
}

fn no_result() -> PyErr {
    PyRuntimeError::new_err("a bug in ndsegtree: the call ended with no result")
}

impl<T> CallOutcome<T> {
    /// The outcome of a call that no signal interrupted.
    pub fn of(result: Result<T, Error>) -> Self {
        Self { result: Some(result), signal: None }
    }

    /// The result of a call that changes nothing.
    pub fn answer(self) -> PyResult<T> {
        self.signal.map_or(Ok(()), Err)?;
        self.result.ok_or_else(no_result)?.map_err(raise)
    }

    /// The result of a batch of so many updates. After a signal, the exception says how many went in.
    pub fn applied(mut self, py: Python, boxes: usize) -> PyResult<T> {
        let Some(signal) = self.signal.take().or_else(|| py.check_signals().err()) else {
            return self.answer();
        };
        let applied = match self.result {
            Some(Ok(_)) => boxes,
            Some(Err(Error::Interrupted { applied, .. })) => applied,
            _ => 0,
        };
        let exception = signal.value(py);
        // A handler's own exception is raised as it is, if it takes no attribute.
        let _ = exception.setattr("applied", applied);
        if exception.is_instance_of::<PyKeyboardInterrupt>() {
            let message = format!("the first {applied} of {boxes} boxes were applied");
            exception.setattr("args", (message,))?;
        }
        Err(signal)
    }
}

/// Runs some work without the GIL. The flag that it is given is set when a signal has raised an exception.
pub fn stoppable<T: Send>(
    py: Python,
    size: Workload,
    work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send,
) -> CallOutcome<T> {
    /// Stands apart from the closure below, which is compiled twice.
    #[inline(never)]
    fn finish<R>(
        work: &mut Option<impl FnOnce(&AtomicBool) -> R>,
        stop: &AtomicBool,
        result: &mut Option<R>,
    ) {
        *result = work.take().map(|work| work(stop));
    }
    let (mut work, mut result) = (Some(work), None);
    let CallOutcome { result: start, signal } =
        run(py, size, &mut |stop| finish(&mut work, stop, &mut result));
    CallOutcome { result: start.and_then(Result::err).map(Err).or(result), signal }
}

/// Work that leaves its result elsewhere, so that the code that runs it is compiled only once.
type Work<'a> = &'a mut (dyn FnMut(&AtomicBool) + Send);

fn run(py: Python, size: Workload, work: Work) -> CallOutcome<()> {
    // Even a brief call needs some room, and Python may have used up what the last one left free.
    if let Err(error) = check_room_for_threads(1) {
        return CallOutcome::of(Err(error));
    }
    if size.is_long() {
        return on_own_thread(py, work);
    }
    running::detach(py, || work(&AtomicBool::new(false)));
    CallOutcome::of(Ok(()))
}

/// As `run`, for work that is long.
fn on_own_thread(py: Python, work: Work) -> CallOutcome<()> {
    let (stop, running) = (&AtomicBool::new(false), Running::start(py));
    let (sender, mut results) = mpsc::channel();
    let mut job = Some(move || {
        running.run(|| work(stop));
        let _ = sender.send(Ok(()));
    });
    let watched = thread::scope(|scope| {
        let job = &mut job;
        thread::Builder::new().spawn_scoped(scope, move || job.take().map(|job| job())).ok()?;
        let (result, signal) = match watch(py, &mut results) {
            Ok(result) => (result, None),
            Err(signal) => {
                stop.store(true, Ordering::Relaxed);
                let results = &mut results;
                (py.detach(move || results.recv().ok()), Some(signal))
            }
        };
        Some(CallOutcome { result, signal })
    });
    // If no thread could be started, the work runs on this one, and cannot be interrupted.
    watched.unwrap_or_else(|| {
        job.into_iter().for_each(|job| job());
        CallOutcome { result: results.recv().ok(), signal: None }
    })
}

/// Runs long work that changes nothing, and that has stretches which no flag can stop. After a signal
/// it is left to end in the background.
pub fn abandonable<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    check_room_for_threads(1).map_err(raise)?;
    let (stop, running) = (Arc::new(AtomicBool::new(false)), Running::start(py));
    let (sender, mut results) = mpsc::channel();
    let flag = stop.clone();
    let spawned =
        thread::Builder::new().spawn(move || sender.send(running.run(|| work(&flag))).is_ok());
    spawned
        .map_err(|error| PyMemoryError::new_err(format!("no thread could be started: {error}")))?;
    let result = watch(py, &mut results).inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
    CallOutcome { result, signal: None }.answer()
}
