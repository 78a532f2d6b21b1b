//! A grid that Python objects and threads share.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use ndsegtree::Error;
use ndsegtree::any::{AnyGrid, Array, FileError, Saved, Spec, Storage};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::convert::{self, Values, raise, raise_for_file};

pub struct State {
    pub grid: AnyGrid,
    /// In a sum grid, a bound on the size of a cell. It tells when a total cannot have wrapped.
    pub peak: f64,
}

impl State {
    pub fn grow(&mut self, values: &Array, times: usize) {
        self.peak += sizes(values).sum::<f64>() * times as f64;
    }
}

fn sizes(values: &Array) -> impl Iterator<Item = f64> {
    values.iter().map(|value| value.to_f64().abs())
}

#[pyclass(frozen, weakref, module = "ndsegtree._core")]
pub struct Shared {
    pub spec: Spec,
    state: RwLock<State>,
}

impl Shared {
    fn of(grid: AnyGrid, peak: f64) -> Self {
        Self { spec: grid.spec().clone(), state: RwLock::new(State { grid, peak }) }
    }

    fn of_saved(saved: Saved) -> Result<Self, FileError> {
        let peak = if saved.boxes.is_some() {
            sizes(&saved.values).sum()
        } else {
            sizes(&saved.values).fold(0.0, f64::max)
        };
        Ok(Self::of(saved.open()?, peak))
    }

    /// Whether a single call is too short to be worth releasing the GIL for.
    pub fn is_quick(&self) -> bool {
        self.spec.storage == Storage::Dense
    }

    /// The lock is never awaited while the GIL is held, so the two cannot deadlock.
    pub fn read<T: Send>(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&State) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        match quick.then(|| self.state.try_read()) {
            Some(Ok(state)) => work(&state),
            _ => py.detach(|| work(&self.state.read().unwrap_or_else(PoisonError::into_inner))),
        }
        .map_err(raise)
    }

    pub fn write(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&mut State) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        crate::window::count_write();
        match quick.then(|| self.state.try_write().ok()).flatten() {
            Some(mut state) => work(&mut state),
            None => {
                py.detach(|| work(&mut self.state.write().unwrap_or_else(PoisonError::into_inner)))
            }
        }
        .map_err(raise)
    }

    fn saved(&self, py: Python) -> PyResult<Saved> {
        self.read(py, false, |state| Saved::of(&state.grid))
    }
}

#[pymethods]
impl Shared {
    #[new]
    fn new(
        py: Python,
        kind: [String; 3],
        modulus: Option<u64>,
        shape: Vec<usize>,
        cells: Option<Values>,
    ) -> PyResult<Self> {
        let cells = cells.as_ref().map(Values::array).transpose()?;
        let [storage, op, dtype] = kind;
        let make = || {
            let mut spec = Spec::new(storage.parse()?, op.parse()?, dtype.parse()?, shape);
            spec.modulus = modulus;
            let Some(cells) = cells else { return Ok(Self::of(AnyGrid::new(spec)?, 0.0)) };
            let peak = sizes(&cells).fold(0.0, f64::max);
            Ok(Self::of(AnyGrid::from_cells(spec, cells)?, peak))
        };
        py.detach(make).map_err(raise)
    }

    #[staticmethod]
    fn load(py: Python, path: PathBuf) -> PyResult<Self> {
        let load = || {
            Self::of_saved(Saved::read(std::io::BufReader::new(
                std::fs::File::open(&path).map_err(FileError::Io)?,
            ))?)
        };
        py.detach(load).map_err(|error| raise_for_file(error, &path))
    }

    #[staticmethod]
    fn loads(py: Python, data: &[u8]) -> PyResult<Self> {
        py.detach(|| Self::of_saved(Saved::read(Cursor::new(data))?))
            .map_err(|error| raise_for_file(error, Path::new("the data")))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let saved = self.saved(py)?;
        let save = || ndsegtree::any::write_atomically(&path, |out| saved.write(out));
        py.detach(save).map_err(|error| raise_for_file(FileError::Io(error), &path))
    }

    fn dumps<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let (saved, mut bytes) = (self.saved(py)?, Vec::new());
        // All the room is asked for first, since a vector that fails to grow aborts.
        let ends = saved.boxes.as_ref().map_or(0, |(lo, _)| 16 * lo.len());
        let size = saved.values.len() * saved.values.dtype().size() + ends + (1 << 16);
        bytes
            .try_reserve_exact(size)
            .map_err(|error| pyo3::exceptions::PyMemoryError::new_err(error.to_string()))?;
        py.detach(|| saved.write(Cursor::new(&mut bytes)))?;
        PyBytes::new_with(py, bytes.len(), |out| {
            out.copy_from_slice(&bytes);
            Ok(())
        })
    }

    fn copy(&self, py: Python) -> PyResult<Self> {
        self.read(py, false, |state| Ok(Self::of(state.grid.try_clone()?, state.peak)))
    }

    fn clear(&self, py: Python) -> PyResult<()> {
        self.write(py, false, |state| {
            state.grid.clear();
            state.peak = 0.0;
            Ok(())
        })
    }

    fn boxes<'py>(&self, py: Python<'py>) -> PyResult<[Bound<'py, PyAny>; 3]> {
        let (lo, hi, values) = self.read(py, false, |state| state.grid.boxes())?;
        Ok([
            convert::array(py, lo.into())?,
            convert::array(py, hi.into())?,
            convert::array(py, values)?,
        ])
    }

    #[getter]
    fn storage(&self) -> &str {
        self.spec.storage.name()
    }

    #[getter]
    fn op(&self) -> &str {
        self.spec.op.name()
    }

    #[getter]
    fn dtype(&self) -> &str {
        self.spec.dtype.name()
    }

    #[getter]
    fn modulus(&self) -> Option<u64> {
        self.spec.modulus
    }

    #[getter]
    fn nbytes(&self, py: Python) -> PyResult<usize> {
        self.read(py, true, |state| Ok(state.grid.heap_bytes()))
    }

    #[getter]
    fn peak(&self, py: Python) -> PyResult<f64> {
        self.read(py, true, |state| Ok(state.peak))
    }
}
