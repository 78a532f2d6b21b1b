//! `query`, `find` and `run`, which print answers.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::input::Input;
use ndsegtree_io::report::find::{Finder, Goal};
use ndsegtree_io::report::query;
use ndsegtree_io::report::questions::Question;
use ndsegtree_io::script::play::play;
use ndsegtree_io::write::files::check_answers;

use super::inputs::read_grid;
use crate::args::{Find, Query, Run, ValueArgs};
use crate::terminal::{Terminal, standard_output};

/// The tables that are named, if any. More may follow `--boxes`, where typed boxes would otherwise be.
fn table_paths(args: &Query) -> Result<Option<Vec<PathBuf>>> {
    let paths = match (&args.boxes[..], &args.typed[..]) {
        ([], _) => return Ok(None),
        ([first], more) => {
            Vec::from_iter([first.clone()].into_iter().chain(more.iter().map(Into::into)))
        }
        (all, []) => all.to_vec(),
        _ => bail!("give --boxes once before all the files, or once for each"),
    };
    if let Some(missing) = args.typed.iter().find(|path| *path != "-" && !Path::new(path).exists())
    {
        bail!("{} is no file, and a typed box cannot be used with --boxes", missing.trim());
    }
    Ok(Some(paths))
}

pub fn query(args: &Query, terminal: &Terminal) -> Result<()> {
    let given = args.table.options(&ValueArgs::default());
    let new_files = |paths: Vec<_>| TableFiles::new(&paths, given.clone(), Job::Query, terminal);
    let files = table_paths(args)?.map(new_files).transpose()?;
    let mut inputs = files.as_ref().map(TableFiles::paths).unwrap_or_default();
    inputs.push(&args.grid);
    check_answers(&args.lengths.with(&inputs))?;

    let saved = read_grid(&args.grid, &args.lengths, terminal)?;
    let (name, questions) =
        (args.grid.display().to_string(), Question::all(&args.op, &args.at_least, &saved)?);
    let options = files.as_ref().map_or(given, |files| files.options.clone());
    let query = query::Query::new(saved, &name, &questions, options, terminal)?;
    let mut out = standard_output();
    match files {
        Some(files) if args.append.is_empty() => query.answer_tables(files, &mut out)?,
        Some(files) => query.append_to_tables(files, &args.append, &mut out)?,
        None => query.answer_typed(&args.typed, &mut out)?,
    }
    Ok(out.flush()?)
}

pub fn find(args: &Find, terminal: &Terminal) -> Result<()> {
    check_answers(&[&args.grid])?;
    let (saved, dates) = (read_grid(&args.grid, &args.lengths, terminal)?, args.dates.options());
    let goal = match &args.free {
        Some(limit) => {
            Goal::Free { limit, earliest: args.earliest.as_deref(), near: args.near.as_deref() }
        }
        None => Goal::Best { op: args.op, least: args.least, count: args.count.get() },
    };
    let mut out = standard_output();
    Finder::new(saved, &args.size, args.within.as_deref(), goal, &dates, terminal)?
        .write(&mut out)?;
    Ok(out.flush()?)
}

pub fn run(args: &Run, terminal: &Terminal) -> Result<()> {
    check_answers(&[&args.script])?;
    let (options, input) = (args.grid.options(args.update), Input::open(&args.script, terminal)?);
    play(
        &options,
        args.fit.options(),
        &args.dates.options(),
        input,
        &mut standard_output(),
        terminal,
    )
}
