//! The pipeline's notices as Python's warnings, and its errors as exceptions.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use ndsegtree_io::error::ErrorKind;
use ndsegtree_io::front_end::{FrontEnd, Level, Notice};
use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyTypeError, PyUserWarning, PyValueError};
use pyo3::prelude::*;

use crate::convert::BoxError;
use crate::warn::warn;

/// Keeps notices until the GIL is held again.
#[derive(Default)]
pub struct Collector<'a> {
    notices: Mutex<Vec<Notice>>,
    stop: Option<&'a AtomicBool>,
}

impl<'a> Collector<'a> {
    pub fn stopping_on(stop: &'a AtomicBool) -> Self {
        Self { stop: Some(stop), ..Self::default() }
    }

    pub fn into_notices(self) -> Vec<Notice> {
        self.notices.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl FrontEnd for Collector<'_> {
    fn notify(&self, notice: Notice) {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner).push(notice);
    }

    fn stop_flag(&self) -> Option<&AtomicBool> {
        self.stop
    }
}

/// A Python function that rewrites the command's options in a message as keyword arguments.
#[derive(FromPyObject)]
pub struct Wording<'py>(Bound<'py, PyAny>);

impl Wording<'_> {
    fn of(&self, message: String) -> PyResult<String> {
        self.0.call1((message,))?.extract()
    }

    /// Gives the warnings of a step of the pipeline, and then its result.
    pub fn finish<T>(&self, result: anyhow::Result<T>, notices: Vec<Notice>) -> PyResult<T> {
        for Notice { level, text } in notices {
            if matches!(level, Level::Warning | Level::Skipped) {
                warn::<PyUserWarning>(self.0.py(), self.of(text)?)?;
            }
        }
        result.or_else(|error| {
            let message = self.of(format!("{error:#}"))?;
            Err(match ErrorKind::of(&error) {
                Some(ErrorKind::BadBox) => BoxError::new_err(message),
                Some(ErrorKind::WrongType) => PyTypeError::new_err(message),
                Some(ErrorKind::Overflow) => PyOverflowError::new_err(message),
                Some(ErrorKind::OutOfMemory) => PyMemoryError::new_err(message),
                None => PyValueError::new_err(message),
            })
        })
    }
}
