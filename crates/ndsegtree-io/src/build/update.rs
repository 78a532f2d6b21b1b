//! More boxes for a saved grid.

use anyhow::{Result, ensure};
use ndsegtree::any::{Change, DType};
use ndsegtree::axis::{Axis, Placer};

use super::fill::{Built, check_update, gather, stream_into};
use super::finished::Finished;
use super::new_spec;
use crate::axes::advice::{self, Job};
use crate::front_end::Front;
use crate::grid::counted::CountedGrid;
use crate::grid::lengths;
use crate::options::Lengths;
use crate::read::files::TableFiles;
use crate::rows::stream::{BoxStream, Destination};

pub struct UpdateOptions {
    /// The type that the grid was loaded in, if the user chose one.
    pub dtype: Option<DType>,
    /// What a box does to its cells, if that is not the grid's operation.
    pub change: Option<Change>,
    /// Whether axes may get longer, and get new labels.
    pub grow: bool,
    /// Lengths in place of any that the grid has.
    pub lengths: Option<Lengths>,
}

pub fn update<'a>(
    mut grid: CountedGrid,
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
    if grid.is_mean() {
        new_spec::check_mean(&rules, options.change)?;
    }
    check_update(options.change, spec, front)?;
    advice::check_order(&table, "the saved grid's", &axes, front);
    let mut value_check = grid.values.value_check();
    ensure!(
        !rules.weighs() || !value_check.needs_integers || options.dtype.is_some(),
        "fractions of values need floats, which would round some of the grid's integers: use --dtype f64 to accept that"
    );
    value_check.floats |= rules.weighs();

    // The lengths say what the labels are and where each ends, so they are checked at the end instead.
    let grows = options.grow || options.lengths.is_some();
    let old_lengths = lengths::of(&axes).filter(|_| grows);
    if grows {
        axes[0].lengths = [].into();
        axes.iter_mut().for_each(Axis::let_grow);
    }
    let tables = files.open(&axes);
    let destination =
        Destination { job: Job::Update, placer: Placer::new(axes, rules), value_check };
    let mut boxes = BoxStream::new(tables, &table, destination, front)?;
    if grows {
        let (updates, gains) = gather(&mut boxes, Job::Update, grid.is_mean())?;
        let axes = boxes.placer().axes();
        if grid.grow(axes, &gains, updates.part_count(axes.len()))? {
            note!(front, "the grid has grown so large that it is now sparse, and keeps only boxes");
        }
        grid.apply(&updates, front)?;
    } else {
        stream_into(&mut boxes, &mut grid, front)?;
    }
    boxes.report();
    let lengths = options.lengths.as_ref().or(old_lengths.as_ref());
    let grid = Finished::of(grid, lengths, &table, front)?;
    Ok(Built { grid, boxes: boxes.taken(), quantity: None })
}
