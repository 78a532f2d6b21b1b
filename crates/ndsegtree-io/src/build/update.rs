//! More boxes for a saved grid.

use anyhow::{Result, ensure};
use ndsegtree_any::Change;
use ndsegtree_axes::{Cover, Placer};

use super::fill::{Built, Finished, gather, stream_into};
use super::new_spec;
use crate::axes::advice::{self, Job};
use crate::axes::{cover, map};
use crate::front_end::Front;
use crate::grid::counted::CountedGrid;
use crate::grid::lengths;
use crate::options::{DTYPE, GridOptions, UPDATE};
use crate::read::files::TableFiles;
use crate::rows::stream::{BoxStream, Destination};

pub fn update<'a>(
    mut grid: CountedGrid,
    files: TableFiles<'a>,
    options: &GridOptions,
    front: Front<'a>,
) -> Result<Built> {
    let (spec, table) = (grid.spec(), files.options.clone());
    let mut axes = spec.coordinate_axes();
    map::suit_shapes(&mut axes, &table)?;
    advice::check_dates(&table.dates, &table.filters, &axes, front)?;
    advice::check_order(&table, "the saved grid's", &axes)?;
    ensure!(
        options.update.is_none() || spec.can_apply(Change::Add),
        "{} needs a sum or a lazy grid, and this is a {} {} grid",
        UPDATE.with("add"),
        spec.storage,
        spec.op
    );
    let adds = spec.can_apply(Change::Add) && spec.modulus.is_none();
    let cover = cover::for_updates(table.fit.cover, &axes, new_spec::load_of(&table, adds));
    cover.inspect(|&cover| cover::keep(cover, &mut axes));
    // With no rule, only boxes of whole cells are taken. Overlap shows which those are.
    let rules = advice::table_rules(cover.unwrap_or(Cover::Overlap), &table, &axes, front);
    if grid.is_mean() {
        new_spec::check_mean(&rules, options.update)?;
    }
    let mut value_check = grid.values.value_check();
    value_check.lacks_cover = cover.is_none();
    if table.needs_floats(&axes) {
        new_spec::check_weights(table.spread, adds, options.dtype)?;
        ensure!(
            !value_check.needs_integers || options.dtype.is_some(),
            "fractions of values need floats, which would round some of the grid's integers: use {} to accept that",
            DTYPE.with("f64")
        );
        value_check.floats = true;
    }

    // Given lengths say what the labels are and where each ends, so they are checked at the end instead.
    let new_lengths = options.lines.lengths(front)?;
    let grows = options.grow || new_lengths.is_some();
    let old_lengths = lengths::given(&axes).filter(|_| grows);
    let infers_lengths = lengths::are_inferred(&axes);
    if old_lengths.is_some() {
        axes[0].lengths = [].into();
    }
    for axis in axes.iter_mut().filter(|_| grows) {
        let is_image = rules.trim[0] && !axis.is_time();
        axis.let_grow([!axis.open_ends[0] && !is_image, !axis.open_ends[1]]);
    }
    let tables = files.open(&axes);
    let destination = Destination {
        job: Job::Update,
        placer: Placer::new(axes, rules),
        value_check,
        spans_shapes: false,
    };
    let mut boxes = BoxStream::new(tables, &table, destination, front)?;
    if grows || infers_lengths {
        let (updates, gains) = gather(&mut boxes, Job::Update, grid.is_mean())?;
        let mut axes = boxes.placer().axes().to_vec();
        if infers_lengths {
            lengths::extend_over(&mut axes, &updates.boxes.lo, &updates.boxes.hi);
        }
        if grid.grow(&axes, &gains, updates.part_count(axes.len()))? {
            note!(front, "the grid has grown so large that it is now sparse, and keeps only boxes");
        }
        grid.apply(&updates, front)?;
    } else {
        stream_into(&mut boxes, &mut grid, front)?;
        grid.set_axes(boxes.placer().axes())?;
    }
    boxes.report()?;
    let lengths = new_lengths.as_ref().or(old_lengths.as_ref());
    let grid = Finished::of(grid, lengths, &table, front)?;
    Ok(Built {
        grid,
        boxes: boxes.taken(),
        has_shapes: boxes.shape_map().is_some(),
        quantity: None,
    })
}
