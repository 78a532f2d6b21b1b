//! The library's axes, for `ndsegtree.Axis` and `.loc`.

use ndsegtree::axis::{self, Axis, Scale, time};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::index::Selection;

/// An axis, and the index that its first cell has in the grid that it is a part of.
#[pyclass(eq, from_py_object, module = "ndsegtree._core")]
#[derive(Clone, PartialEq)]
pub struct RawAxis {
    pub axis: Axis,
    #[pyo3(get)]
    pub origin: usize,
}

impl From<Axis> for RawAxis {
    fn from(axis: Axis) -> Self {
        Self { axis, origin: 0 }
    }
}

pub fn plain_axes(shape: &[usize]) -> Vec<Axis> {
    shape.iter().map(|&len| Axis::new(Scale::Index, Some(len))).collect()
}

pub fn unwrap_axes(axes: Vec<RawAxis>) -> Vec<Axis> {
    axes.into_iter().map(|raw| raw.axis).collect()
}

/// The axes that a box of a grid shows.
pub fn visible(axes: &[Axis], selection: &Selection) -> Vec<RawAxis> {
    let part = |index: usize| {
        let cells = &selection.ranges()[index];
        let origin = if axes[index].scale == Scale::Index { cells.start } else { 0 };
        RawAxis { axis: axes[index].part(cells.start as i128..cells.end as i128), origin }
    };
    selection.axes().map(part).collect()
}

#[pymethods]
impl RawAxis {
    #[getter]
    fn name(&self) -> &str {
        &self.axis.name
    }

    #[getter]
    fn kind(&self) -> &'static str {
        match self.axis.scale {
            Scale::Extent { .. } => "extent",
            Scale::Time { .. } => "time",
            Scale::Labels => "labels",
            _ => "index",
        }
    }

    #[getter]
    fn size(&self) -> usize {
        self.axis.cell_count()
    }

    #[getter]
    fn labels(&self) -> Vec<String> {
        self.axis.labels().to_vec()
    }

    #[getter]
    fn wraps(&self) -> bool {
        self.axis.wraps()
    }

    #[getter]
    fn zone(&self) -> Option<&str> {
        self.axis.zone().map(time::Zone::name)
    }

    pub fn describe(&self) -> String {
        match self.origin {
            0 => self.axis.to_string(),
            origin => format!("indices {origin}:{}", origin + self.size()),
        }
    }

    fn cell_of(&self, label: &str) -> Option<usize> {
        self.axis.cell_of(label)
    }

    /// The coordinates of so many places, a cell apart, from one that is measured in cells.
    fn coordinates<'py>(
        &self,
        py: Python<'py>,
        first: f64,
        count: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let mut places = Vec::new();
        places
            .try_reserve_exact(count)
            .map_err(|error| PyMemoryError::new_err(error.to_string()))?;
        places.extend((0..count).map(|cell| self.axis.coordinate(first + cell as f64)));
        Ok(places.into_pyarray(py))
    }
}

/// The mark between an axis's columns, which is empty if it has one column, and their names.
#[pyfunction]
pub fn columns_of(written: &str) -> (String, Vec<&str>) {
    let (form, columns) = axis::columns_of(written);
    (String::from_iter(form.mark()), columns)
}

/// A column's name as it is matched, without its case and its stray spaces.
#[pyfunction]
pub fn folded(name: &str) -> String {
    ndsegtree_io::text::folded(name)
}
