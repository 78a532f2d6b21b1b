//! More boxes for a saved grid.

use anyhow::{Result, ensure};
use ndsegtree::any::{Change, DType};
use ndsegtree::axis::{Axis, Placer};

use super::fill::{Built, check_update, gather, stream_into};
use super::new_spec;
use crate::axes::advice::{self, Job};
use crate::front_end::Front;
use crate::grid::working::WorkingGrid;
use crate::read::files::TableFiles;
use crate::rows::stream::{BoxStream, Destination};

pub struct UpdateOptions {
    /// The type that the grid was loaded in, if the user chose one.
    pub dtype: Option<DType>,
    /// What a box does to its cells, if that is not the grid's operation.
    pub change: Option<Change>,
    /// Whether axes may get longer, and get new labels.
    pub grow: bool,
}

pub fn update<'a>(
    mut grid: WorkingGrid,
    files: TableFiles<'a>,
    options: &UpdateOptions,
    front: Front<'a>,
) -> Result<Built> {
    let (spec, table) = (grid.spec(), files.options.clone());
    let mut axes = spec.coordinate_axes();
    advice::check_dates(&table.dates, &table.filters, &axes, front)?;
    let rules = advice::table_rules(&table, &axes, front);
    new_spec::check_weights(
        &rules,
        spec.can_apply(Change::Add) && spec.modulus.is_none(),
        options.dtype,
    )?;
    check_update(options.change, spec, front)?;
    advice::check_order(&table, "the saved grid's", &axes, front);
    let mut value_check = grid.value_check();
    ensure!(
        !rules.weighs() || !value_check.needs_integers || options.dtype.is_some(),
        "fractions of values need floats, which would round some of the grid's integers: use --dtype f64 to accept that"
    );
    value_check.floats |= rules.weighs();

    if options.grow {
        axes.iter_mut().for_each(Axis::let_grow);
    }
    let tables = files.open(&axes);
    let destination =
        Destination { job: Job::Update, placer: Placer::new(axes, rules), value_check };
    let mut boxes = BoxStream::new(tables, &table, destination, front)?;
    if options.grow {
        let (updates, gains) = gather(&mut boxes, Job::Update)?;
        grid.grow(boxes.placer().axes(), &gains, updates.len(), front)?;
        grid.apply(&updates, front)?;
    } else {
        stream_into(&mut boxes, &mut grid, front)?;
    }
    boxes.report();
    Ok(Built { grid, boxes: boxes.taken(), quantity: None })
}
