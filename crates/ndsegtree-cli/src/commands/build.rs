//! `build` and `update`: tables into grids.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{DType, OpKind, Saved, Scale, Spec, Storage};
use ndsegtree::axis::Axis;

use super::{files, info, plan};
use crate::admission::Admission;
use crate::args::{Build, TableOptions, Update, ValueOptions, View};
use crate::axes;
use crate::batch::Updates;
use crate::exact::{Exact, Usage};
use crate::input::Input;
use crate::picture;
use crate::table::{Columns, Table};
use crate::threads::overlap;

fn open<'a>(
    path: &Path,
    table: &'a TableOptions,
    values: &ValueOptions,
    axes: Vec<Axis>,
    admission: Admission,
) -> Result<Table<'a>> {
    let columns = Columns::new(table, values)?;
    Table::new(
        Input::open(path, table.encoding, false)?,
        table,
        columns,
        axes,
        admission,
        values.spread,
    )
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
            let fitted = axes::fit(axis, &((*lo).into()..(*hi).into()), clip)
                .with_context(|| format!("box {} of the table, axis {index}", row + 1))?;
            [*lo, *hi] = fitted.ends;
            cut[row] |= fitted.cut;
        }
    }
    Ok(cut.into_iter().filter(|&cut| cut).count())
}

/// A grid of an array's cells.
fn from_array(options: &Build, path: &Path, names: &[String]) -> Result<Exact> {
    let (kind, array) = (&options.kind, files::read_array(path)?);
    let blank = vec![String::new(); array.shape.len()];
    ensure!(!blank.is_empty(), "{}: the array has no axes", path.display());
    ensure!(
        names.is_empty() || names.len() == blank.len(),
        "the array has {} axes, but --box has {}",
        blank.len(),
        names.len()
    );
    let names = if names.is_empty() { &blank } else { names };
    let mut axes = plan::axes(kind, names)?;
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
    let Build { table, values, kind, .. } = options;
    let raster = options.from.as_ref().filter(|&from| Some(from) != options.output.as_ref());
    files::check_outputs(
        options.output.as_ref(),
        options.png.as_ref(),
        &[options.boxes.as_ref(), raster],
    )?;
    check_spread(values, kind.op, kind.modulus, kind.dtype)?;
    let names = options
        .boxes
        .as_ref()
        .map_or(Ok(vec![]), |_| Columns::new(table, values).map(|columns| columns.axis_names()))?;
    let start = options.from.as_ref().map(|path| from_array(options, path, &names)).transpose()?;
    let Some(path) = &options.boxes else {
        return finish(
            start.context("give a table of boxes, or --from")?,
            0,
            options.output.as_ref(),
            options.png.as_ref(),
            &options.view,
        );
    };
    let mut axes = start
        .as_ref()
        .map_or_else(|| plan::axes(kind, &names), |grid| Ok(grid.spec().coordinate_axes()))?;
    let spec = plan::spec(kind, &axes, &names, values.spread)?;
    let admission =
        start.as_ref().map_or_else(|| Admission::new(&spec, kind.dtype), Exact::admission);
    let mut rows = open(path, table, values, axes.clone(), admission)?;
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
    finish(grid, rows.counts.taken, options.output.as_ref(), options.png.as_ref(), &options.view)
}

pub fn update(options: &Update) -> Result<()> {
    let output = options.output.as_ref().unwrap_or(&options.grid);
    files::check_outputs(Some(output), options.png.as_ref(), &[Some(&options.boxes)])?;
    let (saved, _lock) = files::read_locked(&options.grid)?;
    check_spread(&options.values, saved.spec.op, saved.spec.modulus, options.dtype)?;
    let mut grid =
        Exact::load(saved, options.dtype).with_context(|| options.grid.display().to_string())?;
    let mut rows = open(
        &options.boxes,
        &options.table,
        &options.values,
        grid.spec().coordinate_axes(),
        grid.admission(),
    )?;
    pour(&mut rows, &mut grid)?;
    rows.report();
    finish(grid, rows.counts.taken, Some(output), options.png.as_ref(), &options.view)
}

/// Writes the outputs, the grid last, so that any failure leaves a saved grid as it was.
fn finish(
    grid: Exact,
    boxes: usize,
    output: Option<&PathBuf>,
    png: Option<&PathBuf>,
    view: &View,
) -> Result<()> {
    let (total, held) = (info::total(&grid), grid.spec().clone());
    let saved = match png {
        None => output.map(|_| grid.into_saved()).transpose()?,
        Some(path) => {
            let saved = output.map(|_| grid.saved()).transpose()?;
            let png = picture::draw(&grid.into_drawable()?, view)?;
            files::write(path, |out| out.write_all(&png))?;
            saved
        }
    };
    let spec = saved.as_ref().map_or(held, |saved| saved.spec.clone());
    if let Some((saved, path)) = saved.zip(output) {
        files::save(saved, path)?;
    }
    let noun = if boxes == 1 { "box" } else { "boxes" };
    note!(
        "{boxes} {noun} on a {} grid of {} ({}); {} of all cells: {total}",
        spec.storage,
        info::shape(&spec),
        spec.dtype,
        spec.op
    );
    if output.is_none() && png.is_none() {
        note!("note: nothing was written: -o saves the grid, and --png draws it");
    }
    Ok(())
}
