//! `build`: a table, an array or both into a new grid.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{DType, Npy, Saved, Storage};
use ndsegtree::axis::{Axis, Placer};

use super::outputs::{GridFile, PictureFile};
use super::pour::{check_update, gather, pour};
use super::results::Results;
use super::{files, tables};
use crate::admission::Admission;
use crate::args::{Build, Kind};
use crate::axes::{self, Job};
use crate::exact::{Exact, Usage};
use crate::table::{Columns, Purpose};
use crate::{number, plan};

/// Reads the array to start from. `names` are those of the table's axes, if there is a table.
fn read_start(path: &Path, names: &[String]) -> Result<Npy> {
    let array = files::read_array(path)?;
    let rank = array.shape.len();
    ensure!(rank > 0, "{}: the array has no axes", path.display());
    ensure!(
        names.is_empty() || names.len() == rank,
        "the array has {rank} axes, but --box has {}",
        names.len()
    );
    Ok(array)
}

/// A grid of an array's cells.
fn from_array(
    array: Npy,
    kind: &Kind,
    axes: &[Axis],
    nodata: Option<&str>,
    floats: bool,
) -> Result<Exact> {
    ensure!(axes.iter().all(Axis::is_settled), "with --from, --time needs its @START");
    let mut spec = plan::spec(kind, axes, false, None)?;
    spec.storage = kind.storage.unwrap_or(Storage::Dense);
    if spec.modulus.is_none() {
        let is_narrow_integer = array.dtype.size() < 8 && array.dtype != DType::F32;
        spec.dtype = if is_narrow_integer { DType::I64 } else { array.dtype.wide() };
    }
    spec.check()?;
    let mut saved = Saved::of_cells(spec, array.values);
    if let Some(text) = nodata {
        match saved.blank_out(number::typed(text).context("--nodata")?.value)? {
            0 => note!("warning: no cell of the array is --nodata {}", text.trim()),
            count => note!("{count} of {} cells have no data", saved.values.len()),
        }
    }
    Exact::load(saved, kind.dtype.or(floats.then_some(DType::F64)))
}

/// Checks the outputs, and takes the grid's lock.
fn results(options: &Build) -> Result<Results<'_>> {
    let (boxes, raster) = (options.boxes.as_deref(), options.from.as_deref());
    let output = options.output.as_deref();
    let inputs: Vec<_> = boxes.into_iter().chain(raster).collect();
    let png =
        options.png.as_deref().map(|path| PictureFile::new(path, &inputs, output)).transpose()?;
    // An array may be changed where it lies.
    let is_in_place =
        output == raster && output.is_some_and(|path| files::has_extension(path, "npy"));
    let kept = if is_in_place { boxes.as_slice() } else { &inputs };
    let file = output.map(|path| GridFile::new(path, kept)).transpose()?;
    Ok(Results { file, png, view: &options.view, dates: &options.table.dates })
}

pub fn build(options: &Build) -> Result<()> {
    let Build { table, values, .. } = options;
    let kind = &plan::kind_for(&options.kind, values.update)?;
    let (boxes, raster) = (options.boxes.as_deref(), options.from.as_deref());
    let columns = boxes.map(|path| tables::columns(path, table, values)).transpose()?;
    let results = results(options)?;

    let names = columns.as_ref().map(Columns::axis_names).unwrap_or_default();
    let array = raster.map(|path| read_start(path, &names)).transpose()?;
    let shape = array.as_ref().map(|array| &array.shape[..]);
    let axes = plan::axes(
        kind,
        &plan::Input { names: &names, shape, labels: &options.labels },
        &table.dates,
    )?;
    axes::check_dates(&table.dates, &axes)?;
    let rules = tables::rules(table, values.spread, &axes);
    plan::check_weights(&rules, plan::adds(kind), kind.dtype)?;
    let start = array.zip(raster).map(|(array, path)| {
        let grid = from_array(array, kind, &axes, options.nodata.as_deref(), rules.weighs());
        grid.with_context(|| path.display().to_string())
    });
    let start = start.transpose()?;
    let Some((path, columns)) = boxes.zip(columns) else {
        return results.write(start.context("give a table of boxes, or --from")?, 0);
    };

    let spec = plan::spec(kind, &axes, rules.weighs(), None)?;
    check_update(values, &spec)?;
    let admission =
        start.as_ref().map_or_else(|| Admission::new(&spec, kind.dtype), Exact::admission);
    let is_settled = axes.iter().all(Axis::is_settled);
    let purpose = Purpose { job: Job::Build, placer: Placer::new(axes, rules), admission };
    let mut rows = tables::open(path, table, columns, purpose)?;
    let grid = if is_settled {
        let mut grid = start.map_or_else(|| plan::create(kind, spec, Usage::Batches), Ok)?;
        pour(&mut rows, &mut grid)?;
        grid
    } else {
        // The shape is known only at the end, so the boxes wait in memory.
        let (updates, _) = gather(&mut rows, Job::Build)?;
        let floats = rules.weighs() || updates.values.array().dtype() == DType::F64;
        let spec = plan::spec(kind, rows.placer.axes(), floats, Some(updates.values.len()))?;
        let mut grid = plan::create(kind, spec, Usage::Batches)?;
        grid.apply(&updates)?;
        grid
    };
    rows.report();
    results.write(grid, rows.counts.taken)
}
