//! `build` and `update`: tables into grids.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{Change, DType, OpKind, Saved, Scale, Spec, Storage};
use ndsegtree::axis::Axis;

use super::outputs::{self, GridFile, PictureFile};
use super::{files, info, tables};
use crate::admission::Admission;
use crate::args::{Build, Dates, Kind, Update, ValueOptions, View};
use crate::axes::{self, Job};
use crate::batch::Updates;
use crate::exact::{Exact, Usage};
use crate::table::{Columns, Purpose, Table};
use crate::threads::overlap;
use crate::{picture, plan};

/// Checks that a grid does with the values what the options say.
fn check_update(values: &ValueOptions, spec: &Spec) -> Result<()> {
    ensure!(
        values.update.is_none() || spec.can_apply(Change::Add),
        "--update add needs a sum or a lazy grid, and this is a {} {} grid",
        spec.storage,
        spec.op
    );
    if values.update.is_none() && plan::adds_unasked(spec) {
        plan::warn_that_it_adds(spec);
    }
    Ok(())
}

fn check_spread(
    values: &ValueOptions,
    op: OpKind,
    modulus: Option<u64>,
    dtype: Option<DType>,
) -> Result<()> {
    let sums_floats =
        op == OpKind::Sum && modulus.is_none() && dtype.is_none_or(|dtype| dtype == DType::F64);
    ensure!(
        sums_floats || !values.spread,
        "--spread divides values, so it needs a plain sum of f64"
    );
    Ok(())
}

/// Streams a table into a grid. One batch is applied while the next is read.
fn pour(table: &mut Table, grid: &mut Exact) -> Result<()> {
    // A batch passes over all the cells, so a larger grid takes larger batches.
    let cells = grid.spec().shape.iter().fold(1usize, |cells, &len| cells.saturating_mul(len));
    let limit = match grid.spec().storage {
        Storage::Sparse => 1 << 16,
        // Two batches and their sorting then take about a fifth of a large array's memory.
        Storage::Dense => (cells / 96).clamp(1 << 19, 1 << 22).min(cells.max(1 << 16)),
        _ => (cells / 2).clamp(1 << 16, 1 << 22),
    };
    let (mut ready, mut next) = (Updates::default(), Updates::default());
    let mut more = table.fill(&mut ready, limit)?;
    while more {
        let (applied, read) = overlap(|| grid.apply(&ready), || table.fill(&mut next, limit));
        applied?;
        more = read?;
        std::mem::swap(&mut ready, &mut next);
        next.clear();
    }
    grid.apply(&ready)
}

/// Gives each open axis the start and length that just hold the boxes.
fn fit_axes(axes: &mut [Axis], updates: &mut Updates, clip: bool) -> Result<usize> {
    let (rank, boxes) = (axes.len(), &mut updates.boxes);
    let mut cut = vec![false; updates.values.len()];
    for (index, axis) in axes.iter_mut().enumerate() {
        if let (true, Scale::Time { start, step }) =
            (std::mem::take(&mut axis.floating), &mut axis.scale)
        {
            let first = *boxes
                .lo
                .iter()
                .skip(index)
                .step_by(rank)
                .min()
                .context("with no boxes, --time needs its @START")?;
            *start += first * *step;
            boxes.lo.iter_mut().skip(index).step_by(rank).for_each(|end| *end -= first);
            boxes.hi.iter_mut().skip(index).step_by(rank).for_each(|end| *end -= first);
        }
        let needed = boxes.hi.iter().skip(index).step_by(rank).max().map(|&len| len as usize);
        axis.len = Some(
            axis.len.or(needed).context("the table has no boxes, so the grid needs a --shape")?,
        );
        for (row, (lo, hi)) in
            boxes.lo.iter_mut().zip(&mut boxes.hi).skip(index).step_by(rank).enumerate()
        {
            let fitted = axes::fit(axis, &((*lo).into()..(*hi).into()), clip, Job::Build)
                .with_context(|| format!("box {} of the table, axis {index}", row + 1))?;
            [*lo, *hi] = fitted.ends;
            cut[row] |= fitted.cut;
        }
    }
    Ok(cut.into_iter().filter(|&cut| cut).count())
}

/// A grid of an array's cells.
fn from_array(options: &Build, kind: &Kind, path: &Path, names: &[String]) -> Result<Exact> {
    let array = files::read_array(path)?;
    let blank = vec![String::new(); array.shape.len()];
    ensure!(!blank.is_empty(), "{}: the array has no axes", path.display());
    ensure!(
        names.is_empty() || names.len() == blank.len(),
        "the array has {} axes, but --box has {}",
        blank.len(),
        names.len()
    );
    let names = if names.is_empty() { &blank } else { names };
    let mut axes = plan::axes(kind, names, options.table.dates)?;
    for (axis, &len) in axes.iter_mut().zip(&array.shape) {
        ensure!(
            *axis.len.get_or_insert(len) == len,
            "--shape differs from the array's shape {:?}",
            array.shape
        );
        ensure!(!axis.floating, "with --from, --time needs its @START");
    }
    let mut spec: Spec = plan::spec(kind, &axes, names, false)?;
    spec.storage = kind.storage.unwrap_or(Storage::Dense);
    if spec.modulus.is_none() {
        spec.dtype = if array.dtype.size() < 8 && array.dtype != DType::F32 {
            DType::I64
        } else {
            array.dtype.wide()
        };
    }
    spec.check()?;
    let fixed = kind.dtype.or(options.values.spread.then_some(DType::F64));
    Exact::load(Saved::of_cells(spec, array.values), fixed)
        .with_context(|| path.display().to_string())
}

pub fn build(options: &Build) -> Result<()> {
    let Build { table, values, .. } = options;
    let kind =
        &Kind { storage: plan::storage_for(&options.kind, values.update)?, ..options.kind.clone() };
    check_spread(values, kind.op, kind.modulus, kind.dtype)?;
    let (boxes, raster) = (options.boxes.as_deref(), options.from.as_deref());
    let columns = boxes.map(|path| tables::columns(path, table, values)).transpose()?;

    let output = options.output.as_deref();
    let inputs: Vec<_> = boxes.into_iter().chain(raster).collect();
    let png =
        options.png.as_deref().map(|path| PictureFile::new(path, &inputs, output)).transpose()?;
    // An array may be changed where it lies.
    let is_in_place =
        output == raster && output.is_some_and(|path| files::has_extension(path, "npy"));
    let kept = if is_in_place { boxes.as_slice() } else { &inputs };
    let file = output.map(|path| GridFile::new(path, kept)).transpose()?;
    let results = Results { file, png, view: &options.view, dates: table.dates };

    let names = columns.as_ref().map(Columns::axis_names).unwrap_or_default();
    let start = raster.map(|path| from_array(options, kind, path, &names)).transpose()?;
    let Some((path, columns)) = boxes.zip(columns) else {
        return results.write(start.context("give a table of boxes, or --from")?, 0);
    };
    let mut axes = match &start {
        Some(grid) => grid.spec().coordinate_axes(),
        None => plan::axes(kind, &names, table.dates)?,
    };
    let spec = plan::spec(kind, &axes, &names, values.spread)?;
    check_update(values, &spec)?;
    let admission =
        start.as_ref().map_or_else(|| Admission::new(&spec, kind.dtype), Exact::admission);
    let purpose = Purpose { job: Job::Build, axes: axes.clone(), admission, spread: values.spread };
    let mut rows = tables::open(path, table, columns, purpose)?;
    let grid = if axes.iter().all(|axis| axis.len.is_some() && !axis.floating) {
        let mut grid = start.map_or_else(|| plan::create(kind, spec, Usage::Batches), Ok)?;
        pour(&mut rows, &mut grid)?;
        grid
    } else {
        // The shape is known only at the end, so the boxes wait in memory.
        let mut updates = Updates::default();
        rows.fill(&mut updates, usize::MAX)?;
        let fitted = fit_axes(&mut axes, &mut updates, table.clip);
        // The report may show why there are no boxes.
        rows.counts.cut +=
            fitted.inspect_err(|_| rows.report()).with_context(|| path.display().to_string())?;
        let floats = values.spread || updates.values.array().dtype() == DType::F64;
        let mut grid =
            plan::create(kind, plan::spec(kind, &axes, &names, floats)?, Usage::Batches)?;
        grid.apply(&updates)?;
        grid
    };
    rows.report();
    results.write(grid, rows.counts.taken)
}

pub fn update(options: &Update) -> Result<()> {
    let Update { table, values, .. } = options;
    let (source, boxes) = (options.grid.as_path(), options.boxes.as_path());
    let columns = tables::columns(boxes, table, values)?;
    let output = options.output.as_deref().unwrap_or(source);
    let new_picture = |path| PictureFile::new(path, &[source, boxes], Some(output));
    let png = options.png.as_deref().map(new_picture).transpose()?;
    // The lock comes before the reading, so that no other writer gets in between.
    let file = match outputs::is_same(source, output) {
        true => GridFile::in_place(output, &[boxes])?,
        false => GridFile::new(output, &[boxes])?,
    };

    let saved = files::read(source)?;
    check_spread(values, saved.spec.op, saved.spec.modulus, options.dtype)?;
    check_update(values, &saved.spec)?;
    tables::check_order(&columns, &saved.spec);
    let mut grid =
        Exact::load(saved, options.dtype).with_context(|| source.display().to_string())?;
    let purpose = Purpose {
        job: Job::Update,
        axes: grid.spec().coordinate_axes(),
        admission: grid.admission(),
        spread: values.spread,
    };
    let mut rows = tables::open(boxes, table, columns, purpose)?;
    pour(&mut rows, &mut grid)?;
    rows.report();
    let results = Results { file: Some(file), png, view: &options.view, dates: table.dates };
    results.write(grid, rows.counts.taken)
}

/// What is to be made of a finished grid.
struct Results<'a> {
    file: Option<GridFile>,
    png: Option<PictureFile>,
    view: &'a View,
    dates: Dates,
}

impl Results<'_> {
    /// Writes the grid last, so that any failure leaves a saved grid as it was.
    fn write(&self, grid: Exact, boxes: usize) -> Result<()> {
        let (total, held) = (info::total(&grid), grid.spec().clone());
        axes::check_dates(self.dates, &held.coordinate_axes());
        let file = self.file.as_ref();
        let saved = match &self.png {
            None => file.map(|_| grid.into_saved()).transpose()?,
            Some(png) => {
                let saved = file.map(|_| grid.saved()).transpose()?;
                png.write(&picture::draw(&grid.into_drawable()?, self.view, self.dates)?)?;
                saved
            }
        };
        let spec = saved.as_ref().map_or(held, |saved| saved.spec.clone());
        if let Some((saved, file)) = saved.zip(file) {
            file.save(saved)?;
        }
        let noun = if boxes == 1 { "box" } else { "boxes" };
        note!(
            "{boxes} {noun} on a {} grid of {} ({}); {} of all cells: {total}",
            spec.storage,
            plan::shape(&spec),
            spec.dtype,
            spec.op
        );
        if file.is_none() && self.png.is_none() {
            note!("note: nothing was written: -o saves the grid, and --png draws it");
        }
        Ok(())
    }
}
