//! `build`: a table, an array or both into a new grid.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{DType, Saved, Storage};
use ndsegtree::axis::{Axis, Placer, find_axis};

use super::outputs::{GridFile, PictureFile};
use super::pour::{check_update, gather, pour};
use super::results::Results;
use super::tables::Tables;
use super::{files, tables};
use crate::admission::Admission;
use crate::args::{Build, Format, Kind};
use crate::axes::{self, Job};
use crate::exact::{Exact, Usage};
use crate::raster::Raster;
use crate::table::Purpose;
use crate::{number, plan};

/// Reads the array to start from. `names` are those of the table's axes, if there is a table.
fn read_start(path: &Path, names: &[String]) -> Result<Raster> {
    let array = files::read_raster(path)?;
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
    array: Raster,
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
    let given = nodata.map(|text| number::typed(text).context("--nodata")).transpose()?;
    if let Some(mark) = given.map(|number| number.value).or(array.nodata) {
        match saved.blank_out(mark)? {
            0 if given.is_some() => {
                note!("warning: no cell of the array is --nodata {}", mark.compact())
            }
            0 => {}
            count => note!("{count} of {} cells have no data", saved.values.len()),
        }
    }
    Exact::load(saved, kind.dtype.or(floats.then_some(DType::F64)))
}

/// Checks the outputs, and takes the grid's lock.
fn results<'a>(options: &'a Build, tables: &[&Path]) -> Result<Results<'a>> {
    let (output, raster) = (options.output.as_deref(), options.from.as_deref());
    let inputs: Vec<_> = tables.iter().copied().chain(raster).collect();
    let png =
        options.png.as_deref().map(|path| PictureFile::new(path, &inputs, output)).transpose()?;
    // An array may be changed where it lies.
    let is_in_place =
        output == raster && output.is_some_and(|path| files::has_extension(path, "npy"));
    let kept = if is_in_place { tables } else { &inputs };
    let file = output.map(|path| GridFile::new(path, kept)).transpose()?;
    Ok(Results { file, png, view: &options.view, dates: &options.table.dates })
}

/// The axes, as far as the options, the array and the images decide them.
fn plan_axes(
    options: &Build,
    kind: &Kind,
    tables: Option<&mut Tables>,
    array: Option<&Raster>,
) -> Result<Vec<Axis>> {
    let names = tables.as_ref().map(|tables| tables.axis_names()).unwrap_or_default();
    let mut labels = options.labels.clone();
    // A format's chromosomes are labels unasked.
    if options.table.format == Some(Format::Bed) {
        let is_named = |axis: usize| {
            labels.iter().any(|entry| find_axis(entry, &names).is_ok_and(|named| named == axis))
        };
        let written = options.table.columns.as_deref().unwrap_or(Format::Bed.columns());
        let chromosomes = written.split(',').position(|axis| matches!(axis.trim(), "chrom" | "1"));
        labels.extend(chromosomes.filter(|&axis| !is_named(axis)).map(|axis| axis.to_string()));
    }
    let input = plan::Input {
        names: &names,
        shape: array.map(|array| &array.shape[..]),
        map: array.map_or(&[], |array| &array.map),
        labels: &labels,
    };
    let mut axes = plan::axes(kind, &input, &options.table.dates)?;
    if let Some(tables) = tables {
        tables.check_order("the raster's", input.map);
        tables.fit_to_images(&mut axes, kind.shape.is_some())?;
    }
    if let Some(crs) = &options.crs {
        crs.set_on(&mut axes)?;
    }
    axes::check_dates(&options.table.dates, &options.table.filters, &axes)?;
    Ok(axes)
}

pub fn build(options: &Build) -> Result<()> {
    let Build { boxes, table, values, .. } = options;
    let (kind, raster) = (&plan::kind_for(&options.kind, values.update)?, options.from.as_deref());
    let mut tables =
        (!boxes.is_empty()).then(|| Tables::new(boxes, table, values, Job::Build)).transpose()?;
    let results = results(options, &tables.as_ref().map(Tables::files).unwrap_or_default())?;

    let names = tables.as_ref().map(Tables::axis_names).unwrap_or_default();
    let array = raster.map(|path| read_start(path, &names)).transpose()?;
    let axes = plan_axes(options, kind, tables.as_mut(), array.as_ref())?;
    results.file.iter().try_for_each(|file| file.check_axes(&axes))?;
    let table = tables.as_ref().map_or(table, |tables| &tables.options);
    let rules = tables::rules(table, values.spread, &axes);
    plan::check_weights(&rules, plan::adds(kind), kind.dtype)?;
    let start = array.zip(raster).map(|(array, path)| {
        let grid = from_array(array, kind, &axes, options.nodata.as_deref(), rules.weighs());
        grid.with_context(|| path.display().to_string())
    });
    let start = start.transpose()?;
    let Some(tables) = tables else {
        return results.write(start.context("give a table of boxes, or --from")?, 0, None);
    };

    let spec = plan::spec(kind, &axes, rules.weighs(), None)?;
    check_update(values, &spec)?;
    let admission =
        start.as_ref().map_or_else(|| Admission::new(&spec, kind.dtype), Exact::admission);
    let is_settled = axes.iter().all(Axis::is_settled);
    let purpose = Purpose { job: Job::Build, placer: Placer::new(axes, rules), admission };
    let mut rows = tables.open(purpose)?;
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
    results.write(grid, rows.counts.taken, rows.quantity().filter(|_| raster.is_none()))
}
