//! `query`: the aggregates of boxes in a saved grid.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::axis::{Cover, Placer, Rules};

use super::questions::{Asker, Question};
use super::{files, outputs, tables};
use crate::args::{Ends, Query, ValueOptions};
use crate::axes::{self, Job};
use crate::batch::Sink;
use crate::table::{Echo, Purpose, Row};
use crate::typed::Typed;
use crate::windows::Windows;

/// The most rows that are answered at once.
const BATCH: usize = 1 << 18;

pub fn query(options: &Query) -> Result<()> {
    let inputs: Vec<_> = options.boxes.iter().chain([&options.grid]).map(Path::new).collect();
    outputs::check_answers(&inputs)?;
    let saved = files::read(&options.grid)?;
    let question = Question::new(options.op.as_deref(), &saved.spec)?;
    let asker = Asker::new(saved, question).with_context(|| options.grid.display().to_string())?;
    axes::check_dates(&options.table.dates, &asker.axes)?;
    let rules = tables::rules(&options.table, false, &asker.axes);
    ensure!(
        rules.cover != Cover::Overlap || question.takes_parts(asker.grid.spec()),
        "--cover overlap takes parts of cells, which needs a plain sum, a mean, a count or an extreme"
    );
    let mut out = BufWriter::new(std::io::stdout().lock());
    match &options.boxes {
        Some(path) => from_table(options, path, &asker, rules, &mut out)?,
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

fn from_table(
    options: &Query,
    path: &Path,
    asker: &Asker,
    rules: Rules,
    out: &mut impl Write,
) -> Result<()> {
    let columns = tables::columns(path, &options.table, &ValueOptions::default())?;
    tables::check_order(&columns, asker.grid.spec());
    let placer = Placer::new(asker.axes.clone(), rules);
    let purpose = Purpose { job: Job::Query, placer, admission: asker.grid.admission() };
    let mut table = tables::open(path, &options.table, columns, purpose)?;
    let name = table.name.clone();
    let mut echo =
        options.append.as_ref().map(|name| Echo::start(&table, name, out)).transpose()?;
    let (mut queries, mut rows, mut more) = (Windows::default(), Vec::new(), true);
    while more {
        while rows.len() < BATCH && !echo.as_ref().is_some_and(Echo::is_full) {
            let Some(row) = table.next(&mut queries)? else {
                more = false;
                break;
            };
            rows.push((row, table.line()));
            echo.iter_mut().for_each(|echo| echo.hold(&table));
        }
        let (mut replies, mut taken) = (asker.ask(&queries)?, 0);
        for (index, (row, line)) in rows.drain(..).enumerate() {
            let text = (row == Row::Taken)
                .then(|| replies.text(taken))
                .transpose()
                .with_context(|| format!("{name}: line {line}"))?;
            taken += usize::from(text.is_some());
            match (&echo, text) {
                (Some(echo), text) => {
                    echo.write(index, &Echo::localise(&table, text.unwrap_or_default()), out)?
                }
                (None, Some(text)) => writeln!(out, "{text}")?,
                (None, None) => {}
            }
        }
        drop(replies);
        queries.clear();
        echo.iter_mut().for_each(Echo::clear);
    }
    table.report();
    table.report_empty_rows(echo.is_some());
    Ok(())
}
