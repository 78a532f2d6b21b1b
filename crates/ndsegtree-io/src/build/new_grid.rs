//! A new grid, from tables, an array or both.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{DType, Saved, Scalar, Storage};
use ndsegtree::axis::{Axis, Placer, Rules, Scale, find_axis};

use super::fill::{Built, check_update, gather, stream_into};
use super::finished::Finished;
use super::new_axes::{self, Known};
use super::new_spec;
use crate::axes::advice::{self, Job};
use crate::front_end::Front;
use crate::grid::counted::CountedGrid;
use crate::grid::value_check::ValueCheck;
use crate::grid::working::{Usage, WorkingGrid};
use crate::memory;
use crate::options::{AxisColumns, Format, GridOptions, TableOptions};
use crate::read::files::TableFiles;
use crate::read::grids::read_raster;
use crate::read::raster::Raster;
use crate::rows::stream::{BoxStream, Destination};
use crate::table::reader::Tables;
use crate::table::selection::check_box;
use crate::text::number;

/// A grid whose axes are known as far as the options decide them, and that has no boxes yet.
pub struct NewGrid {
    options: GridOptions,
    table: TableOptions,
    axes: Vec<Axis>,
    rules: Rules,
    start: Option<Start>,
}

/// The array that a grid starts from.
pub struct Start {
    /// What messages call the array.
    pub name: String,
    pub raster: Raster,
    /// The user's mark for cells with no data, in place of the raster's own.
    pub nodata: Option<String>,
}

impl Start {
    pub fn read(path: &Path, nodata: Option<String>, front: Front) -> Result<Self> {
        Ok(Self { name: path.display().to_string(), raster: read_raster(path, front)?, nodata })
    }
}

/// The axis of a BED file's chromosomes, which holds labels unasked.
fn chromosome_axis(options: &GridOptions, table: &TableOptions) -> Option<String> {
    let is_chromosomes = |axis: &AxisColumns| matches!(&*axis.written(), "chrom" | "1");
    let axis =
        table.axes.iter().position(is_chromosomes).filter(|_| table.format == Some(Format::Bed))?;
    let is_it =
        |entry: &String| find_axis(entry, &table.axis_names()).is_ok_and(|named| named == axis);
    (!options.labels.iter().any(is_it)).then(|| axis.to_string())
}

/// Marks the cells that have no data: those that are masked, and those that hold the `given` mark or else the
/// raster's own.
fn mark_nodata(
    saved: &mut Saved,
    mut is_missing: Vec<bool>,
    own_mark: Option<Scalar>,
    given: Option<&str>,
    front: Front,
) -> Result<()> {
    let count = |mask: &[bool]| mask.iter().filter(|&&is_missing| is_missing).count();
    let (cells, masked) = (saved.values.len(), count(&is_missing));
    if masked > 0 {
        inform!(front, "{masked} of {cells} cells are masked, and have no data");
    }
    let given = given.map(|text| number::typed(text).context("--nodata")).transpose()?;
    if let Some(mark) = given.map(|number| number.value).or(own_mark) {
        let mut is_marked = saved.marked_cells(mark)?;
        match is_marked.iter().position(|&is_marked| is_marked) {
            Some(first) => {
                inform!(front, "{} of {cells} cells have no data", count(&is_marked));
                let held = saved.values.get(first).to_f64();
                saved.spec.nodata_mark = Some(held).filter(|held| held.is_finite());
            }
            None if given.is_some() => {
                warning!(front, "no cell of the array is --nodata {}", mark.compact())
            }
            None => {}
        }
        is_marked.iter_mut().zip(is_missing).for_each(|(either, is_masked)| *either |= is_masked);
        is_missing = is_marked;
    }
    if is_missing.contains(&true) {
        saved.blank_cells(&is_missing)?;
        let has_data = is_missing.iter().map(|&is_missing| u64::from(!is_missing));
        saved.counts = Some(memory::collect(has_data)?.into());
    }
    Ok(())
}

/// Warns if a raster does not end up where its own files put it.
fn check_place(raster: &Raster, axes: &[Axis], options: &GridOptions, front: Front) {
    if let (Some(file), None) = (&raster.unread_place, &options.extent) {
        warning!(
            front,
            "{file} gives the raster a place on a map, and was not read: --extent gives one"
        );
    }
    let is_turned = |index: usize| {
        let is_extent = matches!(axes[index].scale, Scale::Extent { .. });
        is_extent && axes[index].scale.falls() != raster.map[index].scale.falls()
    };
    let Some(turned) = (0..raster.map.len()).find(|&index| is_turned(index)) else { return };
    let unturned = |index: usize| match axes[index].scale {
        Scale::Extent { lo, hi } if is_turned(index) => format!("{hi}:{lo}"),
        Scale::Extent { lo, hi } => format!("{lo}:{hi}"),
        _ => String::new(),
    };
    warning!(
        front,
        "the --extent runs the other way from the raster's own, so its {} are turned over: --extent {},{} keeps north up",
        ["rows", "columns"][turned],
        unturned(0),
        unturned(1)
    );
}

impl NewGrid {
    /// `table` has no axes if there is no table. Any `files` are read now if they hold the sizes of images.
    pub fn plan(
        options: &GridOptions,
        table: TableOptions,
        start: Option<Start>,
        files: Option<&mut TableFiles>,
        front: Front,
    ) -> Result<Self> {
        check_box(&table.axes)?;
        let (mut options, names) =
            (new_spec::with_storage_for_update(options, front)?, table.axis_names());
        options.labels.extend(chromosome_axis(&options, &table));
        let mut known = Known { names: &names, ..Known::default() };
        if let Some(Start { name, raster, .. }) = &start {
            let rank = raster.shape.len();
            ensure!(rank > 0, "{name}: the array has no axes");
            ensure!(
                names.is_empty() || names.len() == rank,
                "the array has {rank} axes, but --box has {}",
                names.len()
            );
            (known.shape, known.map) = (Some(&raster.shape[..]), &raster.map);
        }
        let mut axes = new_axes::axes(&options, &known, &table.dates)?;
        advice::check_order(&table, "the raster's", known.map, front);
        if let Some(start) = &start {
            check_place(&start.raster, &axes, &options, front);
        }
        if let Some(files) = files {
            files.fit_to_images(&mut axes, options.shape.is_some())?;
        }
        if let Some(crs) = &options.crs {
            crs.set_on(&mut axes)?;
        }
        advice::check_dates(&table.dates, &table.filters, &axes, front)?;
        let rules = advice::table_rules(&table, &axes, front);
        new_spec::check_weights(&rules, new_spec::adds(&options), options.dtype)?;
        if options.mean {
            new_spec::check_mean(&rules, options.update)?;
            ensure!(
                options.modulus.is_none() && options.storage != Some(Storage::Lazy),
                "--op mean goes with neither --modulus nor --storage lazy"
            );
        }
        if let (Some(lengths), [_, positions]) = (&options.lengths, &mut axes[..])
            && (positions.scale, positions.len) == (Scale::Index, None)
        {
            // A box past the longest line is refused at the end, where the error can name its label.
            positions.len = lengths.entries.iter().map(|&(_, length)| length as usize).max();
            positions.let_grow();
        }
        Ok(Self { options, table, axes, rules, start })
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn table_options(&self) -> &TableOptions {
        &self.table
    }

    fn of_array(&self, Start { raster, nodata, .. }: Start, front: Front) -> Result<CountedGrid> {
        let options = &self.options;
        ensure!(self.axes.iter().all(Axis::is_settled), "with --from, --time needs its @START");
        let mut spec = new_spec::spec(options, &self.axes, false, None)?;
        spec.storage = options.storage.unwrap_or(Storage::Dense);
        if spec.modulus.is_none() && !options.wraps {
            let is_narrow_integer = raster.dtype.size() < 8 && raster.dtype != DType::F32;
            spec.dtype = if is_narrow_integer { DType::I64 } else { raster.dtype.wide() };
        }
        spec.check()?;
        let mut saved = Saved::of_cells(spec, raster.values);
        mark_nodata(&mut saved, raster.mask, raster.nodata, nodata.as_deref(), front)?;
        if options.mean && saved.counts.is_none() {
            let ones = std::iter::repeat_n(1i64, saved.values.len());
            saved.counts = Some(memory::collect(ones)?.into());
        }
        let fixed = options.dtype.or(self.rules.weighs().then_some(DType::F64));
        CountedGrid::open(saved, options.mean, |values| match options.wraps {
            true => WorkingGrid::wrapping(values.spec, Some(values.values)),
            false => WorkingGrid::load(values, fixed),
        })
    }

    /// Makes the grid, and applies the boxes of some tables if there are any.
    pub fn fill<'a>(mut self, tables: Option<Tables<'a>>, front: Front<'a>) -> Result<Built> {
        let start = self.start.take().map(|start| {
            let name = start.name.clone();
            self.of_array(start, front).context(name)
        });
        let (start, Self { options, table, axes, rules, .. }) = (start.transpose()?, self);
        let (has_array, is_settled) = (start.is_some(), axes.iter().all(Axis::is_settled));
        let spec = new_spec::spec(&options, &axes, rules.weighs(), None)?;
        let create = |spec| {
            CountedGrid::new(new_spec::create(&options, spec, Usage::Batches)?, options.mean)
        };
        let finish = |grid| Finished::of(grid, options.lengths.as_ref(), &table, front);
        let Some(tables) = tables else {
            ensure!(
                is_settled,
                "with no table, give every length in --shape, and a @START in each --time"
            );
            return Ok(Built {
                grid: finish(start.map_or_else(|| create(spec), Ok)?)?,
                boxes: 0,
                quantity: None,
            });
        };

        check_update(options.update, &spec, front)?;
        let value_check = start.as_ref().map_or_else(
            || ValueCheck::new(&spec, options.dtype),
            |start| start.values.value_check(),
        );
        let destination =
            Destination { job: Job::Build, placer: Placer::new(axes, rules), value_check };
        let mut boxes = BoxStream::new(tables, &table, destination, front)?;
        let grid = if is_settled {
            let mut grid = start.map_or_else(|| create(spec), Ok)?;
            stream_into(&mut boxes, &mut grid, front)?;
            grid
        } else {
            // The shape is known only at the end, so the boxes wait in memory.
            let (updates, _) = gather(&mut boxes, Job::Build, options.mean)?;
            let floats = rules.weighs() || updates.values.array().dtype() == DType::F64;
            let axes = boxes.placer().axes();
            let parts = updates.part_count(axes.len());
            let mut grid = create(new_spec::spec(&options, axes, floats, Some(parts))?)?;
            grid.apply(&updates, front)?;
            grid
        };
        boxes.report();
        Ok(Built {
            grid: finish(grid)?,
            boxes: boxes.taken(),
            quantity: boxes.table.quantity().filter(|_| !has_array),
        })
    }
}
