//! The subcommands that read a saved grid, and `run`, which prints answers as they do.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use ndsegtree_any::Saved;
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::build::start::read_grid;
use ndsegtree_io::front_end::Level;
use ndsegtree_io::grid::nodata::{Data, op_name};
use ndsegtree_io::options::{
    Dates, FindOptions, Fit, GridOptions, LineOptions, OutputOptions, QueryOptions, Reduction,
    RenderOptions,
};
use ndsegtree_io::picture;
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::grids::{StoredGrid, has_extension};
use ndsegtree_io::read::input::Input;
use ndsegtree_io::report::answerer::total;
use ndsegtree_io::report::find::Finder;
use ndsegtree_io::report::query::Query;
use ndsegtree_io::report::reduce;
use ndsegtree_io::script::play::play;
use ndsegtree_io::text::shape_text;
use ndsegtree_io::write::files::{ExportFile, GridFile, PictureFile, check_answers};

use crate::line::CommandLine;
use crate::terminal::{Terminal, standard_output};

/// The saved grid that a command line names, with any lengths that it gives.
struct GridInput<'a> {
    path: &'a Path,
    lines: LineOptions,
}

impl<'a> GridInput<'a> {
    fn of(line: &'a CommandLine) -> Result<Self> {
        Ok(Self { path: line.path("GRID"), lines: LineOptions::read(&line.arguments)? })
    }

    fn files(&self) -> Vec<&Path> {
        self.lines.among(&[self.path])
    }

    fn read(&self, terminal: &Terminal) -> Result<Saved> {
        self.lines.applied_to(read_grid(self.path, terminal)?, terminal)
    }

    /// As `read`, but a TIFF may stay in its file.
    fn open(&self, terminal: &Terminal) -> Result<StoredGrid> {
        if self.lines.lengths.is_some() {
            self.read(terminal).map(StoredGrid::Saved)
        } else {
            StoredGrid::open(self.path)
        }
    }
}

/// The tables that are named, if any. More may follow `--boxes`, where typed boxes would otherwise be.
fn table_paths(boxes: &[PathBuf], typed: &[String]) -> Result<Option<Vec<PathBuf>>> {
    let paths = match (boxes, typed) {
        ([], _) => return Ok(None),
        ([_], _) | (_, []) => boxes.iter().cloned().chain(typed.iter().map(Into::into)).collect(),
        _ => bail!("give --boxes once before all the files, or once for each"),
    };
    if let Some(missing) = typed.iter().find(|path| *path != "-" && !Path::new(path).exists()) {
        bail!("{} is no file, and a typed box cannot be used with --boxes", missing.trim());
    }
    Ok(Some(paths))
}

pub fn query(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (grid, options) = (GridInput::of(line)?, QueryOptions::read(&line.arguments)?);
    let typed: Vec<String> = line.matches.get_many("BOX").into_iter().flatten().cloned().collect();
    let new_files =
        |paths: Vec<_>| TableFiles::new(&paths, options.table.clone(), Job::Query, terminal);
    let files = table_paths(&options.boxes, &typed)?.map(new_files).transpose()?;
    check_answers(
        &[files.as_ref().map(TableFiles::paths).unwrap_or_default(), grid.files()].concat(),
    )?;

    let table = files.as_ref().map_or(&options.table, |files| &files.options).clone();
    let mut query = Query::new(
        grid.open(terminal)?,
        &grid.path.display().to_string(),
        &options,
        table,
        terminal,
    )?;
    let mut out = standard_output();
    match files {
        Some(files) if options.append.is_empty() => query.answer_tables(files, &mut out)?,
        Some(files) => query.append_to_tables(files, &options.append, &mut out)?,
        None => query.answer_typed(&typed, &mut out)?,
    }
    Ok(out.flush()?)
}

pub fn find(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (grid, options) = (GridInput::of(line)?, FindOptions::read(&line.arguments)?);
    check_answers(&grid.files())?;
    let mut out = standard_output();
    Finder::new(StoredGrid::Saved(grid.read(terminal)?), &options, terminal)?.write(&mut out)?;
    Ok(out.flush()?)
}

pub fn run(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (script, arguments) = (line.path("SCRIPT"), &line.arguments);
    let (options, fit, dates) =
        (GridOptions::read(arguments)?, Fit::read(arguments)?, Dates::read(arguments)?);
    check_answers(&[script])?;
    play(&options, fit, &dates, Input::open(script, terminal)?, &mut standard_output(), terminal)
}

pub fn info(path: &Path, terminal: &Terminal) -> Result<()> {
    let saved = read_grid(path, terminal)?;
    let (spec, boxes) = (saved.spec.clone(), saved.boxes.as_ref().map(|_| saved.values.len()));
    let (op, count_missing) =
        (op_name(&saved), || Data::of(&saved).iter().filter(Option::is_none).count());
    let missing = (saved.counts.is_some() && boxes.is_none()).then(count_missing);
    let total = total(saved).with_context(|| path.display().to_string())?;
    let mut lines = vec![format!("shape: {}", shape_text(&spec.shape)), format!("op: {op}")];
    lines.extend(spec.modulus.map(|modulus| format!("modulus: {modulus}")));
    lines.extend([format!("dtype: {}", spec.dtype), format!("storage: {}", spec.storage)]);
    lines.extend(boxes.map(|count| format!("boxes: {count}")));
    lines.extend(missing.map(|count| format!("cells with no data: {count}")));
    for (index, axis) in spec.coordinate_axes().iter().enumerate() {
        let name = if axis.name.is_empty() {
            String::new()
        } else {
            format!(" ({})", axis.name.escape_debug())
        };
        lines.push(format!("axis {index}{name}: {axis}"));
    }
    lines.push(format!("{op} of all cells: {total}"));
    Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?)
}

pub fn render(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (grid, options) = (GridInput::of(line)?, RenderOptions::read(&line.arguments)?);
    let file = PictureFile::new(line.path("output"), &grid.files(), None)?;
    file.write(&picture::render(grid.read(terminal)?, &options, terminal)?, terminal)
}

pub fn export(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (grid, options) = (GridInput::of(line)?, OutputOptions::read(&line.arguments)?);
    let file = ExportFile::new(line.path("output"), &grid.files(), &options, terminal)?;
    file.write(grid.read(terminal)?, terminal)
}

pub fn reduce(line: &CommandLine, terminal: &Terminal) -> Result<()> {
    let (grid, output) = (GridInput::of(line)?, line.path("output"));
    let (reduction, options) =
        (Reduction::read(&line.arguments)?, OutputOptions::read(&line.arguments)?);
    ensure!(
        !has_extension(output, "png"),
        "-o saves the grid: save it as .npz, and draw that with render"
    );
    let file = GridFile::new(output, &grid.files(), terminal)?;
    let saved = grid.read(terminal)?;
    let old_shape = shape_text(&saved.spec.shape);
    let reduced = reduce::reduce(saved, &reduction, terminal)?;
    let summary = format!("reduced a grid of {old_shape} to {}", shape_text(&reduced.spec.shape));
    file.save(reduced, options.zeros, terminal)?;
    terminal.say(Level::Info, summary);
    Ok(())
}
