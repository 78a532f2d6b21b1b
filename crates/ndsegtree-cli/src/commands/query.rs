//! `query`: the aggregates of boxes in a saved grid.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::{DType, OpKind, Storage};

use super::other_op::change_op;
use super::{files, outputs, tables};
use crate::args::{Ends, Query, ValueOptions};
use crate::axes::{self, Job};
use crate::batch::{Boxes, Updates};
use crate::exact::Exact;
use crate::table::{Echo, Purpose, Row};
use crate::typed::{self, Style};

/// The most rows that are answered at once.
const BATCH: usize = 1 << 18;

struct Asker {
    grid: Exact,
    /// The extreme whose place is wanted, if it is not the aggregate itself.
    locate: Option<OpKind>,
}

impl Asker {
    fn load(options: &Query) -> Result<Self> {
        let mut saved = files::read(&options.grid)?;
        let locate = options
            .op
            .as_ref()
            .and_then(|name| name.strip_prefix("arg"))
            .map(str::parse)
            .transpose()?;
        let op =
            options.op.as_ref().map(|name| name.trim_start_matches("arg").parse()).transpose()?;
        change_op(&mut saved, op)?;
        if locate.is_some() {
            ensure!(
                saved.boxes.is_none(),
                "a sparse grid cannot tell where an extreme is: build it with --storage dense"
            );
            saved.spec.storage = Storage::Lazy;
            if saved.spec.dtype == DType::Bool {
                saved.spec.dtype = DType::U8;
            }
        }
        Ok(Self {
            grid: Exact::load(saved, None).with_context(|| options.grid.display().to_string())?,
            locate,
        })
    }

    /// Answers some boxes. The result gives the text of each answer by its row.
    fn ask<'a>(&'a self, boxes: &'a Boxes) -> Result<impl Fn(usize) -> Result<String> + 'a> {
        let (answers, axes) = (self.grid.query(boxes)?, self.grid.spec().coordinate_axes());
        Ok(move |row| {
            let Some(op) = self.locate else { return Ok(answers.get(row)?.compact().to_string()) };
            let ranges = boxes.ranges(axes.len(), row);
            let mut position = self
                .grid
                .grid()
                .locate(&ranges, op)?
                .context("the box is empty, so it has no extreme")?;
            let mut place = vec![String::new(); axes.len()];
            for ((place, axis), range) in place.iter_mut().zip(&axes).zip(ranges).rev() {
                *place = axis.label_of_cell(range.start + position % range.len());
                position /= range.len();
            }
            Ok(place.join(","))
        })
    }
}

pub fn query(options: &Query) -> Result<()> {
    let inputs: Vec<_> = options.boxes.iter().chain([&options.grid]).map(Path::new).collect();
    outputs::check_answers(&inputs)?;
    let (asker, mut out) = (Asker::load(options)?, BufWriter::new(std::io::stdout().lock()));
    axes::check_dates(options.table.dates, &asker.grid.spec().coordinate_axes());
    match &options.boxes {
        Some(path) => from_table(options, path, &asker, &mut out)?,
        None => from_arguments(options, &asker, &mut out)?,
    }
    Ok(out.flush()?)
}

fn from_arguments(options: &Query, asker: &Asker, out: &mut impl Write) -> Result<()> {
    if options.table.base != 0 || options.table.ends == Ends::Inclusive {
        note!(
            "warning: --base and --ends describe a file: a typed box is always 0-based and half-open"
        );
    }
    let (axes, mut boxes, mut cut) = (asker.grid.spec().coordinate_axes(), Boxes::default(), 0);
    let style = Style { job: Job::Query, clip: options.table.clip, dates: options.table.dates };
    for text in &options.typed {
        cut += usize::from(typed::push(&mut boxes, &axes, text, style)?);
    }
    if options.table.clip {
        note!("clipped {cut} of {} boxes to the grid", options.typed.len());
    }
    let answer = asker.ask(&boxes)?;
    for (row, text) in options.typed.iter().enumerate() {
        writeln!(out, "{}", answer(row).with_context(|| format!("box {}", text.trim()))?)?;
    }
    Ok(())
}

fn from_table(options: &Query, path: &Path, asker: &Asker, out: &mut impl Write) -> Result<()> {
    let columns = tables::columns(path, &options.table, &ValueOptions::default())?;
    tables::check_order(&columns, asker.grid.spec());
    let purpose = Purpose {
        job: Job::Query,
        axes: asker.grid.spec().coordinate_axes(),
        admission: asker.grid.admission(),
        spread: false,
    };
    let mut table = tables::open(path, &options.table, columns, purpose)?;
    let name = table.name.clone();
    let mut echo =
        options.append.as_ref().map(|name| Echo::start(&table, name, out)).transpose()?;
    let (mut queries, mut rows, mut more) = (Updates::default(), Vec::new(), true);
    while more {
        while rows.len() < BATCH && !echo.as_ref().is_some_and(Echo::is_full) {
            let Some(row) = table.next(&mut queries)? else {
                more = false;
                break;
            };
            rows.push((row, table.line()));
            echo.iter_mut().for_each(|echo| echo.hold(&table));
        }
        let (answer, mut taken) = (asker.ask(&queries.boxes)?, 0);
        for (index, (row, line)) in rows.drain(..).enumerate() {
            let text = (row == Row::Taken)
                .then(|| answer(taken))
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
        drop(answer);
        queries.clear();
        echo.iter_mut().for_each(Echo::clear);
    }
    table.report();
    Ok(())
}
