//! The pipeline's notices as Python's warnings, and its errors as exceptions.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use ndsegtree_any::FileError;
use ndsegtree_io::error::ErrorKind;
use ndsegtree_io::front_end::{Front, FrontEnd, Level, Notice};
use pyo3::exceptions::{
    PyMemoryError, PyOSError, PyOverflowError, PyTypeError, PyUserWarning, PyValueError,
};
use pyo3::prelude::*;

use crate::convert::BoxError;
use crate::interruptible::{self, Workload};
use crate::warn::warn;

/// Keeps notices until the GIL is held again.
struct Collector<'a> {
    notices: Mutex<Vec<Notice>>,
    stop: &'a AtomicBool,
}

impl FrontEnd for Collector<'_> {
    fn notify(&self, notice: Notice) {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
    }

    fn stop_flag(&self) -> Option<&AtomicBool> {
        Some(self.stop)
    }
}

/// A message with the command's options rewritten as keyword arguments.
fn with_keywords(py: Python, message: String) -> PyResult<String> {
    py.import("ndsegtree._wording")?.call_method1("with_keywords", (message,))?.extract()
}

/// The system's number for the fault behind an error, if a file could not be opened, read or written.
fn os_error_code(error: &anyhow::Error) -> Option<i32> {
    error.chain().find_map(|cause| match cause.downcast_ref() {
        Some(FileError::Io(cause)) => cause.raw_os_error(),
        _ => cause.downcast_ref::<io::Error>()?.raw_os_error(),
    })
}

pub fn exception(py: Python, error: anyhow::Error) -> PyErr {
    let message = match with_keywords(py, format!("{error:#}")) {
        Ok(message) => message,
        Err(failure) => return failure,
    };
    match (ErrorKind::of(&error), os_error_code(&error)) {
        (Some(ErrorKind::BadBox), _) => BoxError::new_err(message),
        (Some(ErrorKind::WrongType), _) => PyTypeError::new_err(message),
        (Some(ErrorKind::Overflow), _) => PyOverflowError::new_err(message),
        (Some(ErrorKind::OutOfMemory), _) => PyMemoryError::new_err(message),
        (None, Some(code)) => PyOSError::new_err((code, message)),
        (None, None) => PyValueError::new_err(message),
    }
}

/// Runs a step of the pipeline without the GIL, so that Ctrl-C can stop it. Gives its warnings, and then its result.
pub fn run<T: Send>(
    py: Python,
    workload: Workload,
    step: impl FnOnce(Front) -> anyhow::Result<T> + Send,
) -> PyResult<T> {
    let outcome = interruptible::stoppable(py, workload, |stop| {
        let collector = Collector { notices: Mutex::default(), stop };
        let result = step(&collector);
        Ok((result, collector.notices.into_inner().unwrap_or_else(PoisonError::into_inner)))
    });
    let (result, notices) = outcome.answer()?;
    for notice in notices.into_iter().filter(|notice| notice.level >= Level::Skipped) {
        warn::<PyUserWarning>(py, with_keywords(py, notice.text)?)?;
    }
    result.map_err(|error| exception(py, error))
}
