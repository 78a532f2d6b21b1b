//! A new grid, from tables, an array or both.

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{DType, Storage};
use ndsegtree_axes::{Axis, Cover, KeptCover, Placer, Rules, Scale};

use super::fill::{Built, Finished, gather, stream_into};
use super::map_axes::{self, SpanningAxes};
use super::new_axes::{self, Known};
use super::new_spec;
use super::start::Start;
use crate::axes::advice::{self, Job};
use crate::axes::{cover, map};
use crate::front_end::Front;
use crate::grid::counted::CountedGrid;
use crate::grid::lengths;
use crate::grid::value_check::ValueCheck;
use crate::grid::working::{Usage, WorkingGrid};
use crate::memory;
use crate::options::{
    AxisColumns, BOX, Dates, FROM, GridOptions, KnownFormat, LIKE, Lengths, MODULUS, Model, OP,
    SHAPE, STORAGE, TIME, TableOptions, WRAP,
};
use crate::read::files::TableFiles;
use crate::read::grids::StoredGrid;
use crate::read::paths::name_of;
use crate::read::raster::Raster;
use crate::rows::stream::{BoxStream, Destination};
use crate::table::reader::{Table, Tables};
use crate::table::selection::check_box;

/// A grid whose axes are known as far as the options decide them, and that has no boxes yet.
pub struct NewGrid {
    options: GridOptions,
    table: TableOptions,
    axes: Vec<Axis>,
    rules: Rules,
    start: Option<Start>,
    spanning: Option<SpanningAxes>,
    lengths: Option<Lengths>,
}

/// Makes the axis of a BED file's chromosomes one of labels, unless the user has already.
fn label_chromosomes(axes: &mut [Axis], table: &TableOptions) -> Result<()> {
    let is_chromosomes = |axis: &AxisColumns| matches!(&*axis.written(), "chrom" | "1");
    let index = table
        .axes
        .iter()
        .position(is_chromosomes)
        .filter(|_| table.format == Some(KnownFormat::Bed));
    match index.map(|index| &mut axes[index]) {
        Some(axis) if !axis.has_labels() => axis.set_labels().context("the chromosomes are labels"),
        _ => Ok(()),
    }
}

/// The axes of the grid that a new one is to be like, as they are before any boxes go onto them.
fn model_axes(options: &GridOptions, table: &TableOptions) -> Result<Vec<Axis>> {
    let mut axes = match &options.like {
        None => return Ok(vec![]),
        Some(Model::Axes(axes)) => axes.clone(),
        Some(Model::File(path)) => StoredGrid::open(path)?.axes().with_context(|| name_of(path))?,
    };
    for axis in &mut axes {
        (axis.auto_ends, axis.open_ends, axis.reduced) = (None, [false; 2], false);
        if axis.is_continuous() {
            axis.cover = KeptCover::Undecided;
        }
    }
    map_axes::among_all_axes(&mut axes, Axis::new(Scale::Index, None), table);
    let (rank, given) = (axes.len(), table.axes.len());
    ensure!(
        given == 0 || given == rank,
        "the grid of {LIKE} has {rank} axes, but {BOX} has {given}"
    );
    Ok(axes)
}

impl NewGrid {
    /// `table` has no axes if there is no table. Any `files` are read now if they hold the sizes of images. `array` has
    /// the cells to start from, if those are in no file.
    pub fn plan(
        options: &GridOptions,
        table: TableOptions,
        array: Option<Raster>,
        files: Option<&mut TableFiles>,
        front: Front,
    ) -> Result<Self> {
        check_box(&table.axes)?;
        let start = Start::of(options, array)?;
        let lengths = options.lines.lengths(front)?;
        let options =
            map_axes::for_all_axes(new_spec::with_storage_for_update(options, front)?, &table);
        let (names, model) = (table.axis_names(), model_axes(&options, &table)?);

        let mut known = Known {
            names: &names,
            map: &model,
            keeps_names: table.geometry_axis().is_some(),
            shape: None,
        };
        if let Some(Start { name, raster, .. }) = &start {
            let rank = raster.shape.len();
            ensure!(rank > 0, "{name}: the array has no axes");
            ensure!(
                model.is_empty(),
                "{FROM} gives the grid its axes, so it does not go with {LIKE}"
            );
            ensure!(
                names.is_empty() || names.len() == rank,
                "the array has {rank} axes, but {BOX} has {}",
                names.len()
            );
            (known.shape, known.map) = (Some(&raster.shape[..]), &raster.map);
        }
        let mut axes = new_axes::axes(&options, &known, &table.dates)?;
        label_chromosomes(&mut axes, &table)?;
        advice::check_order(&table, "the raster's", known.map)?;
        start.iter().try_for_each(|start| start.check_crs(&options))?;
        if let Some(files) = files {
            files.fit_to_images(&mut axes, options.shape.is_some())?;
        }
        if start.is_some() || !model.is_empty() {
            map::suit_shapes(&mut axes, &table)?;
        }
        let spanning = SpanningAxes::of(&mut axes, &table)?;
        if let Some(crs) = options.crs {
            map::set_crs(crs, &mut axes)?;
        } else if options.extent.is_some() {
            map::check_degrees(&axes)?;
        }
        advice::check_dates(&table.dates, &table.filters, &axes, front)?;
        let adds = new_spec::adds(&options);
        let cover = cover::for_updates(table.fit.cover, &axes, new_spec::load_of(&table, adds));
        let rules = advice::table_rules(cover.unwrap_or(Cover::Touch), &table, &axes, front);
        if table.needs_floats(&axes) {
            new_spec::check_weights(table.spread, adds, options.dtype)?;
        }
        if options.op.is_mean {
            new_spec::check_mean(&rules, options.update)?;
            ensure!(
                options.modulus.is_none() && options.storage != Some(Storage::Lazy),
                "{} goes with neither {MODULUS} nor {}",
                OP.with("mean"),
                STORAGE.with("lazy")
            );
        }
        if let (Some(lengths), [_, positions]) = (&lengths, &mut axes[..])
            && (positions.scale, positions.len) == (Scale::Index, None)
        {
            // A box past the longest line is refused at the end, where the error can name its label.
            positions.len = lengths.entries.iter().map(|&(_, length)| length as usize).max();
            positions.let_grow([false, true]);
        }
        Ok(Self { options, table, axes, rules, start, spanning, lengths })
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn table_options(&self) -> &TableOptions {
        &self.table
    }

    fn of_array(&self, start: Start, front: Front) -> Result<CountedGrid> {
        let options = &self.options;
        ensure!(self.axes.iter().all(Axis::is_settled), "with {FROM}, {TIME} needs its @START");
        let mut spec = new_spec::spec(options, &self.axes, false, None)?;
        spec.storage = options.storage.unwrap_or(Storage::Dense);
        if spec.modulus.is_none() && !options.wraps {
            let dtype = start.raster.value_type();
            let is_narrow_integer = dtype.size() < 8 && dtype != DType::F32;
            spec.dtype = if is_narrow_integer { DType::I64 } else { dtype.wide() };
        }
        spec.check()?;
        let mut saved = start.into_saved(spec, front)?;
        if options.op.is_mean && saved.counts.is_none() {
            let ones = std::iter::repeat_n(1i64, saved.values.len());
            saved.counts = Some(memory::collect(ones)?.into());
        }
        let has_floats =
            self.table.needs_floats(&self.axes) || options.input_dtype == Some(DType::F64);
        let fixed = options.dtype.or(has_floats.then_some(DType::F64));
        CountedGrid::open(saved, options.op.is_mean, |values| match options.wraps {
            true => WorkingGrid::wrapping(values.spec, Some(values.values.into_wide()?)),
            false => WorkingGrid::load(values, fixed),
        })
    }

    /// Suits the time axes to the first table: unless the user has named a zone, they follow the table's.
    fn suit_times(&mut self, table: &Table) -> Result<()> {
        let is_day_circle = |axis: &Axis| axis.wraps() && axis.time_of_day;
        ensure!(
            !(table.times.has_dates && self.axes.iter().any(is_day_circle)),
            "{WRAP} on an axis of dates needs its length in {SHAPE}, and its @START in {TIME}"
        );
        if let (None, Some(zone)) = (&self.table.dates.zone, &table.times.zone)
            && !self.options.time.is_empty()
        {
            let dates = Dates { zone: Some(zone.clone()), ..self.table.dates.clone() };
            new_axes::set_zone(&mut self.axes, &self.options, &dates)?;
        }
        Ok(())
    }

    /// Makes the grid, and applies the boxes of some tables if there are any.
    pub fn fill<'a>(mut self, mut tables: Option<Tables<'a>>, front: Front<'a>) -> Result<Built> {
        if let Some(mut later) = tables.take() {
            let first = later.next().context("there is no table")??;
            self.suit_times(&first)?;
            tables = Some(Box::new([Ok(first)].into_iter().chain(later)));
        }
        if tables.is_some() || self.table.fit.cover.is_some() {
            cover::keep(self.rules.cover, &mut self.axes);
        }
        let start = self.start.take().map(|start| {
            let name = start.name.clone();
            self.of_array(start, front).context(name)
        });
        let (start, Self { options, table, axes, rules, spanning, lengths: given_lengths, .. }) =
            (start.transpose()?, self);
        let (has_array, is_settled) =
            (start.is_some(), spanning.is_none() && axes.iter().all(Axis::is_settled));
        let needs_floats = table.needs_floats(&axes);
        let spec = new_spec::spec(&options, &axes, needs_floats, None)?;
        let create = |spec| {
            CountedGrid::new(new_spec::create(&options, spec, Usage::Batches)?, options.op.is_mean)
        };
        let finish = |mut grid: CountedGrid| {
            if options.input_dtype == Some(DType::U64) {
                grid.values.prefer(DType::U64);
            }
            Finished::of(grid, given_lengths.as_ref(), &table, front)
        };
        let Some(tables) = tables else {
            ensure!(
                is_settled,
                "with no table, give every length in {SHAPE}, and a @START in each {TIME}"
            );
            return Ok(Built {
                grid: finish(start.map_or_else(|| create(spec), Ok)?)?,
                boxes: 0,
                has_shapes: false,
                quantity: None,
            });
        };

        if options.update.is_none() {
            new_spec::check_plain_update(&spec)?;
        }
        let value_check = start.as_ref().map_or_else(
            || ValueCheck::new(&spec, options.dtype),
            |start| start.values.value_check(),
        );
        let destination = Destination {
            job: Job::Build,
            placer: Placer::new(axes, rules),
            value_check,
            spans_shapes: spanning.is_some(),
        };
        let mut boxes = BoxStream::new(tables, &table, destination, front)?;
        let grid = if is_settled {
            let mut grid = start.map_or_else(|| create(spec), Ok)?;
            stream_into(&mut boxes, &mut grid, front)?;
            let mut axes = boxes.placer().axes().to_vec();
            map_axes::take_crs(&mut axes, &table, boxes.shape_map(), front)?;
            grid.set_axes(&axes)?;
            grid
        } else {
            // The shape is known only at the end, so the boxes wait in memory.
            let (updates, _) = gather(&mut boxes, Job::Build, options.op.is_mean)?;
            let floats = needs_floats || updates.values.array().dtype() == DType::F64;
            let mut axes = boxes.placer().axes().to_vec();
            if let Some(spanning) = &spanning {
                spanning.fit(&mut axes, boxes.shape_map().and_then(|shapes| shapes.bounds))?;
            }
            map_axes::take_crs(&mut axes, &table, boxes.shape_map(), front)?;
            if given_lengths.is_none()
                && lengths::is_genome(&axes, table.format == Some(KnownFormat::Bed))
            {
                let [_, ends_with_boxes] = *axes[1].auto_ends.get_or_insert_default();
                if ends_with_boxes {
                    lengths::extend_over(&mut axes, &updates.boxes.lo, &updates.boxes.hi);
                }
            }
            let parts = updates.part_count(axes.len());
            let mut grid = create(new_spec::spec(&options, &axes, floats, Some(parts))?)?;
            grid.apply(&updates, front)?;
            grid
        };
        boxes.report()?;
        Ok(Built {
            grid: finish(grid)?,
            boxes: boxes.taken(),
            has_shapes: boxes.shape_map().is_some(),
            quantity: boxes.table.quantity().filter(|_| !has_array),
        })
    }
}
