//! The library's axes, for `ndsegtree.Axis` and `.loc`.

use ndsegtree_axes::{Axis, Scale, time};
use ndsegtree_io::axes::advice::check_spelling;
use ndsegtree_io::grid::lengths;
use numpy::PyReadwriteArray1;
use pyo3::exceptions::PyKeyError;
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
    let mut shown = Vec::from_iter(selection.axes().map(part));
    // The lengths of lines count from the first position that is shown, and go if that axis does.
    match &mut shown[..] {
        [labels, positions] if positions.axis.scale == Scale::Index => {
            let (origin, len) = (positions.origin as u64, positions.size() as u64);
            let lengths = labels.axis.lengths.iter();
            labels.axis.lengths = lengths.map(|end| end.saturating_sub(origin).min(len)).collect();
        }
        [only] => only.axis.lengths = [].into(),
        _ => {}
    }
    shown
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

    #[getter]
    fn crs(&self) -> Option<&str> {
        self.axis.crs.as_deref()
    }

    pub fn describe(&self) -> String {
        match self.origin {
            0 => self.axis.to_string(),
            origin => format!("indices {origin}:{}", origin + self.size()),
        }
    }

    /// Raises `KeyError` if the axis has the label only in another spelling.
    fn cell_of(&self, label: &str) -> PyResult<Option<usize>> {
        let cell = self.axis.cell_of(label);
        if cell.is_none() {
            check_spelling(&self.axis, label)
                .map_err(|error| PyKeyError::new_err(error.to_string()))?;
        }
        Ok(cell)
    }

    /// Whether its times have no date.
    #[getter]
    fn has_times_of_day(&self) -> bool {
        self.axis.time_of_day
    }

    #[getter]
    fn lengths(&self) -> Vec<u64> {
        self.axis.lengths.to_vec()
    }

    /// Turns places that are measured in cells into coordinates.
    fn to_coordinates(&self, mut places: PyReadwriteArray1<f64>) -> PyResult<()> {
        places.as_slice_mut()?.iter_mut().for_each(|place| *place = self.axis.coordinate(*place));
        Ok(())
    }
}

/// The mark between an axis's columns, which is empty if it has one column, and their names.
#[pyfunction]
pub fn columns_of(written: &str) -> (String, Vec<&str>) {
    let (form, columns) = ndsegtree_axes::columns_of(written);
    (String::from_iter(form.mark()), columns)
}

/// Whether a grid on these axes has lengths that its boxes decided.
#[pyfunction]
pub fn has_inferred_lengths(axes: Vec<RawAxis>) -> bool {
    lengths::are_inferred(&unwrap_axes(axes))
}

/// The number of cells in each label's line. It is empty if a grid on these axes has no lengths.
#[pyfunction]
pub fn line_ends(axes: Vec<RawAxis>) -> Vec<usize> {
    lengths::line_ends(&unwrap_axes(axes))
}

/// A column's name as it is matched, without its case and its stray spaces.
#[pyfunction]
pub fn folded(name: &str) -> String {
    ndsegtree_io::text::folded(name)
}
