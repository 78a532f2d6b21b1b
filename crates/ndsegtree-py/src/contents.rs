//! A saved grid on its way between a Python object and a file or a job of the pipeline.

use std::fs::File;
use std::io::{BufWriter, Cursor};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ndsegtree_any::{AnyGrid, FileError, Saved, Spec, Storage, WriteLock};
use ndsegtree_axes::Axis;
use ndsegtree_core::Error;
use ndsegtree_core::region::{self, Span};
use ndsegtree_core::support::memory;
use ndsegtree_io::error::ErrorKind;
use ndsegtree_io::front_end::Silent;
use ndsegtree_io::grid::{lengths, nodata};
use ndsegtree_io::read::grids::StoredGrid;
use pyo3::exceptions::{PyMemoryError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::axis::RawAxis;
use crate::convert::{self, FormatError, raise_for_file};
use crate::grid::CellStore;
use crate::index::Selection;
use crate::interruptible::POLL_INTERVAL;
use crate::pipeline::front_end::exception;
use crate::running;
use crate::warn::warn;

/// A saved grid's contents. They can be taken only once, which spares a copy of the cells.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct Contents {
    pub spec: Spec,
    has_counts: bool,
    #[pyo3(get)]
    is_mean: bool,
    saved: Mutex<Option<Saved>>,
    /// Where it came from, for errors.
    pub source: PathBuf,
    /// The `Grid` whose cells it shows, if it has no copy of them.
    pub lender: Option<Py<CellStore>>,
}

/// What a box of a tree would save, as a grid on the axes that the box shows.
pub fn of_box(grid: &AnyGrid, selection: &Selection, axes: &[Axis]) -> Result<Saved, Error> {
    let (mut spec, ranges) = (grid.spec().clone(), selection.ranges());
    if *selection == Selection::whole(&spec.shape) {
        return Saved::of(grid);
    }
    spec.set_axes(axes);
    if spec.storage != Storage::Sparse {
        return Ok(Saved::of_cells(spec, grid.cells(ranges)?));
    }
    boxes_in(grid, selection, ranges, spec)
}

/// A box of a sparse tree as a grid of some spec, which is blank outside a window of the tree that lies in that box.
pub fn boxes_in(
    grid: &AnyGrid,
    selection: &Selection,
    window: &[Range<usize>],
    spec: Spec,
) -> Result<Saved, Error> {
    let shape = &grid.spec().shape;
    if spec.shape == *shape && window.iter().map(Range::len).eq(shape.iter().copied()) {
        let (lo, hi, values) = grid.boxes()?;
        return Ok(Saved::of_boxes(spec, (lo, hi), values));
    }
    let window = region::resolved(&window, shape)?;
    let (boxes, values) = grid.boxes_meeting(&window)?;
    let corners = |end: fn(Span) -> usize| {
        let mut corners = memory::with_capacity(values.len() * spec.shape.len())?;
        for spans in boxes.chunks_exact(window.len()) {
            let inside = |axis: usize| end(spans[axis]).clamp(window[axis].lo, window[axis].hi);
            let shown = |axis| (inside(axis) - selection.ranges()[axis].start) as i64;
            corners.extend(selection.axes().map(shown));
        }
        Ok::<_, Error>(corners)
    };
    let corners = (corners(|span| span.lo)?, corners(|span| span.hi)?);
    Ok(Saved::of_boxes(spec, corners, values))
}

/// A path that names a file even if it is `-`, which the pipeline takes for standard input.
pub fn file_path(path: &Path) -> PathBuf {
    if path == "-" { Path::new(".").join(path) } else { path.into() }
}

/// The exception for a saved grid or a raster that cannot be read.
pub fn raise_for_grid(error: anyhow::Error, path: &Path) -> PyErr {
    match error.downcast() {
        Ok(error) => raise_for_file(error, path),
        Err(error) if ErrorKind::of(&error).is_some() => exception(error),
        Err(error) => FormatError::new_err(format!("{error:#}")),
    }
}

pub fn out_of_memory(error: impl ToString) -> PyErr {
    PyMemoryError::new_err(error.to_string())
}

impl Contents {
    pub fn new(mut saved: Saved) -> Self {
        lengths::infer(&mut saved);
        Self {
            spec: saved.spec.clone(),
            has_counts: saved.counts.is_some(),
            is_mean: saved.sums.is_some(),
            saved: Mutex::new(Some(saved)),
            source: "the data".into(),
            lender: None,
        }
    }

    /// Keeps other threads from updating the cells, so that a file has them as they were at one time. It must be dropped
    /// before the GIL is taken again.
    pub fn hold<'a>(&'a self, py: Python) -> Option<impl Send + 'a> {
        self.lender.as_ref().map(|store| store.get().hold(py))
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
        let saved = py.detach(|| StoredGrid::open(&file_path(&path))?.into_saved(&Silent));
        let saved = saved.map_err(|error| raise_for_grid(error, &path))?;
        Ok(Self { source: path, ..Self::new(saved) })
    }

    #[staticmethod]
    fn loads(py: Python, data: PyBackedBytes) -> PyResult<Self> {
        let size = data.len() as u64;
        let saved = py.detach(|| {
            StoredGrid::read(Box::new(Cursor::new(data)), size, None)?.into_saved(&Silent)
        });
        saved.map(Self::new).map_err(|error| raise_for_grid(error, Path::new("the data")))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let failure = |error| raise_for_file(FileError::Io(error), &path);
        let name = path.display();
        if let Some(format) = ndsegtree_any::other_format(&path) {
            return Err(PyValueError::new_err(format!(
                "{name} is the name of {format}, but a saved grid is a zip archive: name it .npz, \
                 or use export, or pass np.asarray(grid) to a writer of that format"
            )));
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
        let held = self.hold(py);
        let write = |out: &mut BufWriter<&File>| {
            let _held = held;
            saved.write(out)
        };
        running::detach(py, || lock.replace(write)).map_err(failure)
    }

    fn dumps<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let saved = self.take()?;
        // All the room is asked for first, since a vector that fails to grow aborts.
        let ends = saved.boxes.as_ref().map_or(0, |(lo, _)| 16 * lo.len());
        let arrays = saved.counts.iter().chain(&saved.sums).chain([&saved.values]);
        let items: usize = arrays.map(|array| array.bytes().len()).sum();
        let size = items + ends + (1 << 16);
        let mut bytes = Vec::new();
        ndsegtree_core::support::memory::reserve(&mut bytes, size).map_err(out_of_memory)?;
        let held = self.hold(py);
        running::detach(py, || {
            let _held = held;
            saved.write(Cursor::new(&mut bytes))
        })?;
        PyBytes::new_with(py, bytes.len(), |out| {
            out.copy_from_slice(&bytes);
            Ok(())
        })
    }

    /// Which class opens it: `masked`, `array`, or a tree's storage.
    #[getter]
    fn kind(&self) -> &'static str {
        // The command may have widened an array past NumPy's types.
        let is_array = self.spec.array && self.spec.dtype.size() <= 8;
        match self.spec.storage {
            _ if self.has_counts => "masked",
            Storage::Dense if is_array => "array",
            storage => storage.name(),
        }
    }

    #[getter]
    fn axes(&self) -> Vec<RawAxis> {
        self.spec.coordinate_axes().into_iter().map(Into::into).collect()
    }

    #[getter]
    fn nodata_mark(&self) -> Option<f64> {
        self.spec.nodata_mark
    }

    /// For masked contents: their cells, their counts, and what the cells hold where there is no data.
    fn detach_counts<'py>(&self, py: Python<'py>) -> PyResult<(Self, Self, Bound<'py, PyAny>)> {
        let saved = self.take()?;
        let (mut cells, counts) =
            py.detach(|| nodata::detach_counts(saved)).map_err(out_of_memory)?;
        let mut counts =
            counts.ok_or_else(|| PyValueError::new_err("the contents have no counts"))?;
        counts.spec.array = counts.boxes.is_none();
        cells.spec.array |= self.is_mean && counts.spec.array;
        let blank = convert::scalar(py, nodata::detached_blank(&self.spec, self.is_mean))?;
        let of = |saved| Self { source: self.source.clone(), ..Self::new(saved) };
        Ok((of(cells), of(counts), blank))
    }

    /// The opposite of `detach_counts`.
    fn attach_counts(
        &self,
        py: Python,
        counts: &Self,
        is_mean: bool,
        mark: Option<f64>,
    ) -> PyResult<Self> {
        let (mut cells, counts) = (self.take()?, counts.take()?);
        cells.spec.nodata_mark = mark;
        let saved =
            py.detach(|| nodata::attach_counts(cells, counts, is_mean)).map_err(out_of_memory)?;
        Ok(Self {
            lender: self.lender.as_ref().map(|store| store.clone_ref(py)),
            ..Self::new(saved)
        })
    }
}
