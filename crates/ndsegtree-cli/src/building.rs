//! `build` and `update`: tables of boxes into a grid, which is then saved or drawn.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::build::new_grid::NewGrid;
use ndsegtree_io::build::{Built, update};
use ndsegtree_io::front_end::Level;
use ndsegtree_io::grid::counted::CountedGrid;
use ndsegtree_io::options::{Dates, GridOptions, OutputOptions, TableOptions, View};
use ndsegtree_io::picture;
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::grids::{StoredGrid, has_extension};
use ndsegtree_io::text::shape_text;
use ndsegtree_io::write::files::{GridFile, PictureFile, is_same};

use crate::line::CommandLine;
use crate::terminal::Terminal;

/// Where a finished grid goes. The paths have been checked, and the grid's is locked.
struct Outputs {
    file: Option<GridFile>,
    zeros: bool,
    png: Option<PictureFile>,
    view: View,
    dates: Dates,
}

impl Outputs {
    /// Checks the picture's path against the files that are read and against the grid's. It has no `file` yet.
    fn new(line: &CommandLine, inputs: &[&Path], grid: Option<&Path>) -> Result<Self> {
        let OutputOptions { png, zeros, .. } = OutputOptions::read(&line.arguments)?;
        let png = png.map(|path| PictureFile::new(&path, inputs, grid)).transpose()?;
        Ok(Self {
            file: None,
            zeros,
            png,
            view: View::read(&line.arguments)?,
            dates: Dates::read(&line.arguments)?,
        })
    }

    /// Writes the grid last, so that any failure leaves a saved grid as it was.
    fn write(&self, built: Built, terminal: &Terminal) -> Result<()> {
        let Built { grid, boxes, has_shapes, quantity } = built;
        let ((op, total), held, file) = (grid.total()?, grid.spec().clone(), self.file.as_ref());
        let saved = match &self.png {
            None => file.map(|_| grid.into_saved(terminal)).transpose()?,
            Some(png) => {
                let saved = file.map(|_| grid.saved(terminal)).transpose()?;
                let drawable = grid.into_drawable(terminal)?;
                png.write(
                    &picture::draw(&drawable, &self.view, &self.dates, quantity, terminal)?,
                    terminal,
                )?;
                saved
            }
        };
        let spec = saved.as_ref().map_or(held, |saved| saved.spec.clone());
        if let Some((saved, file)) = saved.zip(file) {
            file.save(saved, self.zeros, terminal)?;
        }
        let [one, several] = if has_shapes { ["shape", "shapes"] } else { ["box", "boxes"] };
        let (noun, shape) = (if boxes == 1 { one } else { several }, shape_text(&spec.shape));
        let grid = format!("a {} grid of {shape} ({})", spec.storage, spec.dtype);
        terminal.say(Level::Info, format!("{boxes} {noun} on {grid}; {op} of all cells: {total}"));
        if file.is_none() && self.png.is_none() {
            terminal.say(
                Level::Note,
                "nothing was written: -o saves the grid, and --png draws it".into(),
            );
        }
        Ok(())
    }
}

pub fn build(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (options, given) =
        (GridOptions::read(&line.arguments)?, TableOptions::read(&line.arguments)?);
    let paths = line.paths("BOXES");
    let new_files = || TableFiles::new(&paths, given.clone(), Job::Build, terminal);
    let mut files = (!paths.is_empty()).then(new_files).transpose()?;

    let (output, raster) = (line.output(), options.from.as_deref());
    let tables = options.lines.among(&files.as_ref().map(TableFiles::paths).unwrap_or_default());
    let inputs = Vec::from_iter(tables.iter().copied().chain(options.files()));
    let mut outputs = Outputs::new(line, &inputs, output)?;
    // An array may be changed where it lies.
    let is_in_place = output == raster && output.is_some_and(|path| has_extension(path, "npy"));
    let kept = if is_in_place { &tables } else { &inputs };
    outputs.file = output.map(|path| GridFile::new(path, kept, terminal)).transpose()?;

    let table = files
        .as_ref()
        .map_or(TableOptions { axes: vec![], ..given }, |files| files.options.clone());
    let grid = NewGrid::plan(&options, table, None, files.as_mut(), terminal)?;
    outputs.file.iter().try_for_each(|file| file.check_axes(grid.axes()))?;
    let tables = files.map(|files| files.open(grid.axes()));
    outputs.write(grid.fill(tables, terminal)?, terminal)
}

pub fn update(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (options, table) =
        (GridOptions::read(&line.arguments)?, TableOptions::read(&line.arguments)?);
    let files = TableFiles::new(&line.paths("BOXES"), table, Job::Update, terminal)?;
    let (source, tables) = (line.path("GRID"), options.lines.among(&files.paths()));
    let output = line.output().unwrap_or(source);
    let mut outputs = Outputs::new(line, &[&[source], &tables[..]].concat(), Some(output))?;

    // The lock comes before the reading, so that no other writer gets in between.
    let file = match is_same(source, output) {
        true => GridFile::in_place(output, &tables, terminal)?,
        false => GridFile::new(output, &tables, terminal)?,
    };
    let stored = StoredGrid::open(source)?;
    ensure!(
        matches!(stored, StoredGrid::Saved(_)) || !is_same(source, output),
        "{} is a raster, and only a saved grid is changed where it lies: name another file with -o",
        source.display()
    );
    let saved = stored.into_saved(terminal).with_context(|| source.display().to_string())?;
    file.check_axes(&saved.spec.coordinate_axes())?;
    outputs.file = Some(file);
    let grid =
        CountedGrid::load(saved, options.dtype).with_context(|| source.display().to_string())?;
    outputs.write(update::update(grid, files, &options, terminal)?, terminal)
}
