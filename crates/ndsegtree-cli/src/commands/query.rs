//! `query`: the aggregates of boxes in a saved grid.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::axis::{Cover, Placer, Rules};

use super::questions::{Asker, Question};
use super::tables::Tables;
use super::{files, outputs, tables};
use crate::args::{Ends, Query, ValueOptions};
use crate::axes::{self, Job};
use crate::batch::Sink;
use crate::table::{Echo, Purpose, Row, Table};
use crate::typed::Typed;
use crate::windows::Windows;

/// The most rows that are answered at once.
const BATCH: usize = 1 << 18;

/// The tables that are named, if any. More may follow `--boxes`, where typed boxes would otherwise be.
fn tables_of(options: &Query) -> Result<Option<Tables>> {
    let paths = match (&options.boxes[..], &options.typed[..]) {
        ([], _) => return Ok(None),
        ([first], more) => {
            Vec::from_iter([first.clone()].into_iter().chain(more.iter().map(Into::into)))
        }
        (all, []) => all.to_vec(),
        _ => bail!("give --boxes once before all the files, or once for each"),
    };
    if let Some(missing) =
        options.typed.iter().find(|path| *path != "-" && !Path::new(path).exists())
    {
        bail!("{} is no file, and a typed box cannot be used with --boxes", missing.trim());
    }
    let mut tables = Tables::new(&paths, &options.table, &ValueOptions::default(), Job::Query)?;
    tables.are_echoed = options.append.is_some();
    Ok(Some(tables))
}

pub fn query(options: &Query) -> Result<()> {
    let tables = tables_of(options)?;
    let mut inputs = tables.as_ref().map(Tables::files).unwrap_or_default();
    inputs.push(&options.grid);
    outputs::check_answers(&inputs)?;
    let saved = files::read(&options.grid)?;
    let question = Question::new(options.op.as_deref(), &saved.spec)?;
    let asker = Asker::new(saved, question).with_context(|| options.grid.display().to_string())?;
    axes::check_dates(&options.table.dates, &options.table.filters, &asker.axes)?;
    let rules = tables::rules(
        tables.as_ref().map_or(&options.table, |tables| &tables.options),
        false,
        &asker.axes,
    );
    ensure!(
        rules.cover != Cover::Overlap || question.takes_parts(asker.grid.spec()),
        "--cover overlap takes parts of cells, which needs a plain sum, a mean, a count or an extreme"
    );
    let mut out = BufWriter::new(std::io::stdout().lock());
    match tables {
        Some(tables) => from_tables(options, tables, &asker, rules, &mut out)?,
        None => from_arguments(options, &asker, rules, &mut out)?,
    }
    Ok(out.flush()?)
}

fn from_arguments(
    options: &Query,
    asker: &Asker,
    rules: Rules,
    out: &mut impl Write,
) -> Result<()> {
    if options.table.base != 0 || options.table.ends == Ends::Inclusive {
        note!(
            "warning: --base and --ends describe a file: a typed box is always 0-based and half-open"
        );
    }
    let mut typed = Typed::new(asker.axes.clone(), rules, options.table.dates.reader(), Job::Query);
    let mut windows = Windows::default();
    for text in &options.typed {
        typed.set(text)?;
        windows.take(&mut typed.placer, 1.into())?;
    }
    if rules.clip {
        note!("clipped {} of {} boxes to the grid", typed.placer.tally.cut, options.typed.len());
    }
    if let Some(warning) = typed.unknown.warning() {
        note!("warning: {warning}");
    }
    let mut replies = asker.ask(&windows)?;
    for (row, text) in options.typed.iter().enumerate() {
        writeln!(out, "{}", replies.text(row).with_context(|| format!("box {}", text.trim()))?)?;
    }
    Ok(())
}

fn from_tables(
    options: &Query,
    tables: Tables,
    asker: &Asker,
    rules: Rules,
    out: &mut impl Write,
) -> Result<()> {
    tables.check_order("the saved grid's", &asker.axes);
    let placer = Placer::new(asker.axes.clone(), rules);
    let mut table =
        tables.open(Purpose { job: Job::Query, placer, admission: asker.grid.admission() })?;
    let mut echo =
        options.append.as_ref().map(|name| Echo::start(&table, name, out)).transpose()?;
    from_file(&mut table, &mut echo, asker, out)?;
    while table.next_file()? {
        ensure!(
            echo.as_ref().is_none_or(|echo| echo.suits(&table)),
            "{}: --append needs the same columns and delimiter in every file",
            table.name
        );
        from_file(&mut table, &mut echo, asker, out)?;
    }
    table.report();
    Ok(())
}

fn from_file(
    table: &mut Table,
    echo: &mut Option<Echo>,
    asker: &Asker,
    out: &mut impl Write,
) -> Result<()> {
    let (mut queries, mut rows, mut more) = (Windows::default(), Vec::new(), true);
    while more {
        while rows.len() < BATCH && !echo.as_ref().is_some_and(Echo::is_full) {
            let Some(row) = table.next(&mut queries)? else {
                more = false;
                break;
            };
            rows.push((row, table.line()));
            echo.iter_mut().for_each(|echo| echo.hold(table));
        }
        let (mut replies, mut taken) = (asker.ask(&queries)?, 0);
        for (index, (row, line)) in rows.drain(..).enumerate() {
            let text = (row == Row::Taken)
                .then(|| replies.text(taken))
                .transpose()
                .with_context(|| format!("{}: {}", table.name, table.place(line)))?;
            taken += usize::from(text.is_some());
            match (&echo, text) {
                (Some(echo), text) => {
                    echo.write(index, &Echo::localise(table, text.unwrap_or_default()), out)?
                }
                (None, Some(text)) => writeln!(out, "{text}")?,
                (None, None) => {}
            }
        }
        drop(replies);
        queries.clear();
        echo.iter_mut().for_each(Echo::clear);
    }
    table.report_empty_rows(echo.is_some());
    Ok(())
}
