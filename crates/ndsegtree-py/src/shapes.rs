//! The compiled steps of `rasterize_shapes` and `query_shapes`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use ndsegtree_any::{OpKind, Spec, Storage};
use ndsegtree_axes::Axis;
use ndsegtree_axes::shapes::{CellRanges, Geometry, ScanConverter, ShapeFault};
use ndsegtree_core::support::{memory, parallel};
use ndsegtree_io::axes::shape_map::ShapeMap;
use ndsegtree_io::axes::stated_crs::StatedCrs;
use ndsegtree_io::build::new_axes::{self, Known};
use ndsegtree_io::front_end::Front;
use ndsegtree_io::options::{Dates, Fit, GridOptions, QueryOptions};
use ndsegtree_io::read::geometry::{self, WrittenShape};
use ndsegtree_io::report::block::{Block, BlockPlace};
use ndsegtree_io::report::questions::Question;
use ndsegtree_io::report::zones::{Zone, Zones};
use ndsegtree_io::text;
use ndsegtree_io::text::geometry::notation_of;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyIterator};

use crate::axis::{RawAxis, unwrap_axes};
use crate::convert::{ScalarArgument, raise};
use crate::interruptible::Workload;
use crate::pipeline::front_end::{exception, options, run};
use crate::pipeline::reports::AnswerColumn;

/// Whether some text or bytes are a shape.
#[pyfunction]
pub fn is_shape(field: &[u8]) -> bool {
    notation_of(field).is_some()
}

/// Whether a column is one of shapes, given whether each of its items is a shape. Missing items are left out.
#[pyfunction]
pub fn is_column_of_shapes(are_shapes: Bound<PyIterator>) -> PyResult<bool> {
    let are_shapes = are_shapes.map(|is_shape| is_shape?.is_truthy());
    Ok(text::geometry::is_column_of_shapes(are_shapes)?.unwrap_or(false))
}

/// The axes of a grid with a `shape`, and perhaps an `extent`.
#[pyfunction]
pub fn new_axes_of(keywords: &Bound<PyDict>) -> PyResult<Vec<RawAxis>> {
    let axes = new_axes::axes(
        &options(keywords, GridOptions::read)?,
        &Known::default(),
        &Dates::default(),
    );
    Ok(axes.map_err(exception)?.into_iter().map(Into::into).collect())
}

fn in_row(row: usize, error: impl Into<anyhow::Error>) -> anyhow::Error {
    error.into().context(format!("row {row}"))
}

/// Reads some fields on all cores, and checks that their shapes belong on a map.
fn read_all(
    fields: &[PyBackedBytes],
    crs: Option<&str>,
    map: &mut ShapeMap,
    front: Front,
) -> Result<Vec<Geometry>> {
    const TASK: usize = 64;
    let mut written = memory::collect(fields.iter().map(|_| WrittenShape::default()))?;
    parallel::try_chunks(&mut written, TASK, TASK, &|task, shapes| {
        front.check_stop()?;
        for (shape, row) in shapes.iter_mut().zip(task * TASK..) {
            *shape = geometry::read(&fields[row]).map_err(|error| in_row(row, error))?;
        }
        anyhow::Ok(())
    })?;
    let (crs, mut shapes) = (crs.and_then(StatedCrs::parse), memory::with_capacity(fields.len())?);
    for (row, WrittenShape { geometry, srid }) in written.into_iter().enumerate() {
        shapes.push(map.admit(geometry, srid, crs.as_ref()).map_err(|error| in_row(row, error))?);
    }
    map.check_any_meets().map(|()| shapes)
}

fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Some shapes on two axes, with the rule that they are cut by.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct PlacedShapes {
    shapes: Mutex<Vec<Geometry>>,
    converter: ScanConverter,
    axes: Vec<Axis>,
    workload: Workload,
}

/// The two corners of each run, its weight, and how many of the runs each shape has.
type RunArrays<'py> = (
    Bound<'py, PyArray1<i64>>,
    Bound<'py, PyArray1<i64>>,
    Bound<'py, PyArray1<f64>>,
    Bound<'py, PyArray1<i64>>,
);

#[pymethods]
impl PlacedShapes {
    /// Each field is a shape as a table would hold it. `keywords` has the cover.
    #[new]
    fn new(
        py: Python,
        fields: Vec<PyBackedBytes>,
        crs: Option<&str>,
        axes: [RawAxis; 2],
        keywords: &Bound<PyDict>,
        spread: bool,
    ) -> PyResult<Self> {
        let (axes, cover) =
            (unwrap_axes(axes.into()), options(keywords, Fit::read)?.cover.unwrap_or_default());
        let bytes = fields.iter().map(|field| field.len()).sum();
        let (shapes, grid) = run(py, Workload::of_pass(&[bytes]), |front| {
            let mut map = ShapeMap::new([&axes[0], &axes[1]], false)?;
            Ok((read_all(&fields, crs, &mut map, front)?, map.grid))
        })?;
        let cells_near = |shape| {
            let CellRanges { rows, columns } = grid.cells_near(shape);
            rows.len() * columns.len()
        };
        let workload =
            Workload::of_pass(&[shapes.iter().map(cells_near).fold(bytes, usize::saturating_add)]);
        Ok(Self {
            shapes: Mutex::new(shapes),
            converter: ScanConverter::new(grid, cover).spread(spread),
            axes,
            workload,
        })
    }

    /// The runs of a batch of the shapes, from the `first` on.
    fn runs<'py>(&self, py: Python<'py>, first: usize) -> PyResult<RunArrays<'py>> {
        let (lo, hi, weights, counts) = run(py, self.workload, |front| {
            let (shapes, converter) = (&locked(&self.shapes)[first..], &self.converter);
            let cells = converter.grid().cells();
            let batch =
                &shapes[..converter.batch_len(shapes, cells.rows.len() * cells.columns.len())];
            let runs = converter.runs_of_many(batch, &cells, front.stop_flag());
            let runs =
                runs.map_err(|ShapeFault { index, error, .. }| in_row(first + index, error))?;
            let count = runs.iter().map(Vec::len).sum();
            let (mut lo, mut hi, mut weights) = (
                memory::with_capacity(count)?,
                memory::with_capacity(count)?,
                memory::with_capacity(count)?,
            );
            for own in &runs {
                lo.extend(own.iter().map(|run| [run.row, run.start].map(i64::from)));
                hi.extend(own.iter().map(|run| [run.row + 1, run.end].map(i64::from)));
                weights.extend(own.iter().map(|run| run.weight));
            }
            Ok((
                lo.into_flattened(),
                hi.into_flattened(),
                weights,
                memory::collect(runs.iter().map(|own| own.len() as i64))?,
            ))
        })?;
        Ok((
            lo.into_pyarray(py),
            hi.into_pyarray(py),
            weights.into_pyarray(py),
            counts.into_pyarray(py),
        ))
    }
}

/// The first and one past the last of a block's layers, of its rows and of its columns.
type BlockEnds = [[usize; 2]; 3];

/// Questions about some shapes, which are answered as the blocks of an array come.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct ZoneQuery {
    zones: Mutex<Zones>,
    questions: Vec<Question>,
    spec: Spec,
    layer_count: usize,
    workload: Workload,
}

#[pymethods]
impl ZoneQuery {
    /// Takes the shapes. `keywords` has the aggregates.
    #[new]
    fn new(
        shapes: &PlacedShapes,
        keywords: &Bound<PyDict>,
        dtype: &str,
        layer_count: usize,
    ) -> PyResult<Self> {
        let questions = options(keywords, QueryOptions::read)?.ops;
        let shape = shapes.axes.iter().map(Axis::cell_count).collect();
        let spec = Spec::new(Storage::Dense, OpKind::Sum, dtype.parse().map_err(raise)?, shape);
        let zones = memory::collect(
            std::mem::take(&mut *locked(&shapes.shapes)).into_iter().map(Zone::Shape),
        )
        .map_err(raise)?;
        let zones =
            Zones::new(zones, &questions, spec.clone(), layer_count, shapes.converter.clone())
                .map_err(exception)?;
        let workload = if layer_count > 1 { Workload::UNKNOWN } else { shapes.workload };
        Ok(Self { zones: Mutex::new(zones), questions, spec, layer_count, workload })
    }

    /// The blocks to read, from an array that is stored in chunks of so many layers, rows and columns.
    fn blocks(&self, chunk: [usize; 3]) -> Vec<BlockEnds> {
        let ends = |BlockPlace { layers, cells: CellRanges { rows, columns } }| {
            [
                [layers.start, layers.end],
                [rows.start as usize, rows.end as usize],
                [columns.start as usize, columns.end as usize],
            ]
        };
        locked(&self.zones).blocks(chunk).into_iter().map(ends).collect()
    }

    /// Takes the next of the blocks, or else the whole array. The mask is empty if there is none.
    fn add(
        &self,
        py: Python,
        ends: BlockEnds,
        bytes: PyReadonlyArray1<u8>,
        mask: PyReadonlyArray1<bool>,
        nodata: Option<ScalarArgument>,
    ) -> PyResult<()> {
        let [layers, rows, columns] = ends;
        let [rows, columns] = [rows, columns].map(|[start, end]| start as i32..end as i32);
        let block = Block {
            place: BlockPlace { layers: layers[0]..layers[1], cells: CellRanges { rows, columns } },
            dtype: self.spec.dtype,
            bytes: bytes.as_slice()?,
            nodata: nodata.map(Into::into),
            mask: mask.as_slice()?,
        };
        run(py, self.workload, |front| {
            locked(&self.zones).add(&block, front)?.map_err(|(row, error)| in_row(row, error))
        })
    }

    /// For each question, the answers for each layer of each shape.
    fn answers(&self) -> PyResult<Vec<AnswerColumn>> {
        let zones = locked(&self.zones);
        let column = |(index, &question): (usize, &Question)| {
            let mut column = AnswerColumn::default();
            for (zone, layer) in (0..zones.len())
                .flat_map(|zone| (0..self.layer_count).map(move |layer| (zone, layer)))
            {
                column.push(Some(&zones.answer(zone, layer, index)), question, 2)?;
            }
            Ok(column)
        };
        self.questions.iter().enumerate().map(column).collect::<Result<_>>().map_err(exception)
    }
}
