//! The pipeline's notices as Python's warnings, and its errors as exceptions.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use ndsegtree_any::FileError;
use ndsegtree_io::error::ErrorKind;
use ndsegtree_io::front_end::{Front, FrontEnd, Level, Notice};
use ndsegtree_io::options::Arguments;
use pyo3::exceptions::{
    PyMemoryError, PyOSError, PyOverflowError, PyTypeError, PyUserWarning, PyValueError,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::arguments;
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

/// The system's number for the fault behind an error, if a file could not be opened, read or written.
fn os_error_code(error: &anyhow::Error) -> Option<i32> {
    error.chain().find_map(|cause| match cause.downcast_ref() {
        Some(FileError::Io(cause)) => cause.raw_os_error(),
        _ => cause.downcast_ref::<io::Error>()?.raw_os_error(),
    })
}

pub fn exception(error: anyhow::Error) -> PyErr {
    let message = format!("{error:#}");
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
        warn::<PyUserWarning>(py, notice.text)?;
    }
    result.map_err(exception)
}

/// A group of options, from a dict of keyword arguments.
pub fn options<T>(
    keywords: &Bound<PyDict>,
    read: fn(&Arguments) -> anyhow::Result<T>,
) -> PyResult<T> {
    read(&arguments(keywords)?).map_err(exception)
}
