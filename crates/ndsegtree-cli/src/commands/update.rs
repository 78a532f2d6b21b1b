//! `update`: a table into a saved grid.

use anyhow::{Context, Result, ensure};
use ndsegtree::any::Change;
use ndsegtree::axis::{Axis, Placer};

use super::outputs::{self, GridFile, PictureFile};
use super::pour::{check_update, gather, pour};
use super::results::Results;
use super::tables::Tables;
use super::{files, tables};
use crate::args::Update;
use crate::axes::{self, Job};
use crate::exact::Exact;
use crate::plan;
use crate::table::Purpose;

pub fn update(options: &Update) -> Result<()> {
    let Update { table, values, .. } = options;
    let (source, tables) =
        (options.grid.as_path(), Tables::new(&options.boxes, table, values, Job::Update)?);
    let (table, boxes) = (&tables.options, tables.files());
    let output = options.output.as_deref().unwrap_or(source);
    let new_picture =
        |path| PictureFile::new(path, &[&[source], &boxes[..]].concat(), Some(output));
    let png = options.png.as_deref().map(new_picture).transpose()?;
    // The lock comes before the reading, so that no other writer gets in between.
    let file = match outputs::is_same(source, output) {
        true => GridFile::in_place(output, &boxes)?,
        false => GridFile::new(output, &boxes)?,
    };

    let saved = files::read(source)?;
    let mut axes = saved.spec.coordinate_axes();
    file.check_axes(&axes)?;
    axes::check_dates(&table.dates, &table.filters, &axes)?;
    let rules = tables::rules(table, values.spread, &axes);
    let adds = saved.spec.can_apply(Change::Add) && saved.spec.modulus.is_none();
    plan::check_weights(&rules, adds, options.dtype)?;
    check_update(values, &saved.spec)?;
    tables.check_order("the saved grid's", &axes);
    let mut grid =
        Exact::load(saved, options.dtype).with_context(|| source.display().to_string())?;
    let mut admission = grid.admission();
    ensure!(
        !rules.weighs() || !admission.fragile || options.dtype.is_some(),
        "fractions of values need floats, which would round some of the grid's integers: use --dtype f64 to accept that"
    );
    admission.floats |= rules.weighs();

    if options.grow {
        axes.iter_mut().for_each(Axis::let_grow);
    }
    let purpose = Purpose { job: Job::Update, placer: Placer::new(axes, rules), admission };
    let mut rows = tables.open(purpose)?;
    if options.grow {
        let (updates, gains) = gather(&mut rows, Job::Update)?;
        grid.grow(rows.placer.axes(), &gains)?;
        grid.apply(&updates)?;
    } else {
        pour(&mut rows, &mut grid)?;
    }
    rows.report();
    let results =
        Results { file: Some(file), png, view: &options.view, dates: &options.table.dates };
    results.write(grid, rows.counts.taken, None)
}
