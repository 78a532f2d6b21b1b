//! `build` and `update`: tables of boxes into a grid, which is then saved or drawn.

use std::path::Path;

use anyhow::{Context, Result};
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::build::Built;
use ndsegtree_io::build::new_grid::NewGrid;
use ndsegtree_io::build::start::Start;
use ndsegtree_io::build::update::{self, UpdateOptions};
use ndsegtree_io::front_end::Level;
use ndsegtree_io::grid::counted::CountedGrid;
use ndsegtree_io::options::{Dates, GridOptions, TableOptions};
use ndsegtree_io::picture;
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::grids::{has_extension, read_saved};
use ndsegtree_io::text::shape_text;
use ndsegtree_io::write::files::{GridFile, PictureFile, is_same};

use crate::args::{Build, Update, ViewArgs, axis_list};
use crate::terminal::Terminal;

/// Where a finished grid goes. The paths have been checked, and the grid's is locked.
struct Outputs {
    file: Option<GridFile>,
    png: Option<PictureFile>,
    zeros: bool,
}

impl Outputs {
    fn of_build(args: &Build, tables: &[&Path], terminal: &Terminal) -> Result<Self> {
        let (output, raster) = (args.output.as_deref(), args.from.as_deref());
        let inputs: Vec<_> = tables.iter().copied().chain(raster).collect();
        let png =
            args.png.as_deref().map(|path| PictureFile::new(path, &inputs, output)).transpose()?;
        // An array may be changed where it lies.
        let is_in_place = output == raster && output.is_some_and(|path| has_extension(path, "npy"));
        let kept = if is_in_place { tables } else { &inputs };
        let file = output.map(|path| GridFile::new(path, kept, terminal)).transpose()?;
        Ok(Self { file, png, zeros: args.rows.zeros })
    }

    /// Writes the grid last, so that any failure leaves a saved grid as it was.
    fn write(
        &self,
        built: Built,
        view: &ViewArgs,
        dates: &Dates,
        terminal: &Terminal,
    ) -> Result<()> {
        let Built { grid, boxes, quantity } = built;
        let ((op, total), held, file) = (grid.total()?, grid.spec().clone(), self.file.as_ref());
        let saved = match &self.png {
            None => file.map(|_| grid.into_saved(terminal)).transpose()?,
            Some(png) => {
                let saved = file.map(|_| grid.saved(terminal)).transpose()?;
                let picture = picture::draw(
                    &grid.into_drawable(terminal)?,
                    &view.options(),
                    dates,
                    quantity,
                    terminal,
                )?;
                png.write(&picture, terminal)?;
                saved
            }
        };
        let spec = saved.as_ref().map_or(held, |saved| saved.spec.clone());
        if let Some((saved, file)) = saved.zip(file) {
            file.save(saved, self.zeros, terminal)?;
        }
        let (noun, shape) = (if boxes == 1 { "box" } else { "boxes" }, shape_text(&spec.shape));
        let (storage, dtype) = (spec.storage, spec.dtype);
        terminal.say(Level::Info, format!("{boxes} {noun} on a {storage} grid of {shape} ({dtype}); {op} of all cells: {total}"));
        if file.is_none() && self.png.is_none() {
            terminal.say(
                Level::Note,
                "nothing was written: -o saves the grid, and --png draws it".into(),
            );
        }
        Ok(())
    }
}

impl Build {
    pub fn grid_options(&self) -> GridOptions {
        GridOptions {
            labels: axis_list(&self.labels),
            crs: self.crs,
            ..self.grid.options(self.values.update)
        }
    }
}

pub fn build(args: &Build, terminal: &Terminal) -> Result<()> {
    let given = args.table.options(&args.values);
    let new_files = || TableFiles::new(&args.boxes, given.clone(), Job::Build, terminal);
    let mut files = (!args.boxes.is_empty()).then(new_files).transpose()?;
    let outputs = Outputs::of_build(
        args,
        &args.lengths.with(&files.as_ref().map(TableFiles::paths).unwrap_or_default()),
        terminal,
    )?;
    let read_start = |path| Start::read(path, args.nodata.clone());
    let start = args.from.as_deref().map(read_start).transpose()?;
    let table = files
        .as_ref()
        .map_or(TableOptions { axes: vec![], ..given.clone() }, |files| files.options.clone());

    let options = GridOptions { lengths: args.lengths.read(terminal)?, ..args.grid_options() };
    let grid = NewGrid::plan(&options, table, start, files.as_mut(), terminal)?;
    outputs.file.iter().try_for_each(|file| file.check_axes(grid.axes()))?;
    let tables = files.map(|files| files.open(grid.axes()));
    outputs.write(grid.fill(tables, terminal)?, &args.view, &given.dates, terminal)
}

pub fn update(args: &Update, terminal: &Terminal) -> Result<()> {
    let files =
        TableFiles::new(&args.boxes, args.table.options(&args.values), Job::Update, terminal)?;
    let (source, tables) = (args.grid.as_path(), args.lengths.with(&files.paths()));
    let output = args.output.as_deref().unwrap_or(source);
    let new_picture =
        |path| PictureFile::new(path, &[&[source], &tables[..]].concat(), Some(output));
    let png = args.png.as_deref().map(new_picture).transpose()?;
    // The lock comes before the reading, so that no other writer gets in between.
    let file = match is_same(source, output) {
        true => GridFile::in_place(output, &tables, terminal)?,
        false => GridFile::new(output, &tables, terminal)?,
    };

    let saved = read_saved(source)?;
    file.check_axes(&saved.spec.coordinate_axes())?;
    let grid =
        CountedGrid::load(saved, args.dtype).with_context(|| source.display().to_string())?;
    let options = UpdateOptions {
        dtype: args.dtype,
        change: args.values.update,
        grow: args.grow,
        lengths: args.lengths.read(terminal)?,
    };
    let built = update::update(grid, files, &options, terminal)?;
    Outputs { file: Some(file), png, zeros: args.rows.zeros }.write(
        built,
        &args.view,
        &args.table.dates.options(),
        terminal,
    )
}
