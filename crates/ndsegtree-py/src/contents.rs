//! A saved grid on its way to or from a file.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ndsegtree::any::{self, FileError, Saved, Spec, WriteLock};
use pyo3::exceptions::{PyMemoryError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::raise_for_file;
use crate::interruptible::POLL_INTERVAL;
use crate::warn::warn;

/// A saved grid's contents. They can be taken only once, which spares a copy of the cells.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct Contents {
    pub spec: Spec,
    saved: Mutex<Option<Saved>>,
    /// Where it came from, for errors.
    pub source: PathBuf,
}

impl Contents {
    pub fn new(saved: Saved) -> Self {
        Self { spec: saved.spec.clone(), saved: Mutex::new(Some(saved)), source: "the data".into() }
    }

    pub fn take(&self) -> PyResult<Saved> {
        let saved = self.saved.lock().ok().and_then(|mut saved| saved.take());
        saved.ok_or_else(|| PyValueError::new_err("the contents have been used"))
    }
}

#[pymethods]
impl Contents {
    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        let read = || Saved::read(BufReader::new(File::open(&path).map_err(FileError::Io)?));
        let saved = py.detach(read).map_err(|error| raise_for_file(error, &path))?;
        Ok(Self { source: path, ..Self::new(saved) })
    }

    #[staticmethod]
    fn loads(py: Python, data: &[u8]) -> PyResult<Self> {
        let saved = py.detach(|| Saved::read(Cursor::new(data)));
        saved.map(Self::new).map_err(|error| raise_for_file(error, Path::new("the data")))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let failure = |error| raise_for_file(FileError::Io(error), &path);
        let name = path.display();
        if let Some(format) = any::other_format(&path) {
            let message = format!(
                "{name} is the name of {format}, but a saved grid is a zip archive: name it .npz, \
                 or pass np.asarray(grid) to a writer of that format"
            );
            warn::<PyUserWarning>(py, message)?;
        }
        let lock = loop {
            match py.detach(|| WriteLock::try_acquire(&path)).map_err(failure)? {
                Some(lock) => break lock,
                None => py.detach(|| std::thread::sleep(POLL_INTERVAL)),
            }
            py.check_signals()?;
        };
        if !lock.is_held() {
            let message = format!("{name} cannot be locked, so another writer's work may be lost");
            warn::<PyUserWarning>(py, message)?;
        }
        let saved = self.take()?;
        py.detach(|| lock.replace(|out| saved.write(out))).map_err(failure)
    }

    fn dumps<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let saved = self.take()?;
        // All the room is asked for first, since a vector that fails to grow aborts.
        let ends = saved.boxes.as_ref().map_or(0, |(lo, _)| 16 * lo.len());
        let size = saved.values.len() * saved.values.dtype().size() + ends + (1 << 16);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size).map_err(|error| PyMemoryError::new_err(error.to_string()))?;
        py.detach(|| saved.write(Cursor::new(&mut bytes)))?;
        PyBytes::new_with(py, bytes.len(), |out| {
            out.copy_from_slice(&bytes);
            Ok(())
        })
    }

    /// Whether it opens as a `Grid`. The command may have widened one past NumPy's types.
    #[getter]
    fn is_array(&self) -> bool {
        self.spec.array && self.spec.dtype.size() <= 8 && self.spec.storage == any::Storage::Dense
    }
}
