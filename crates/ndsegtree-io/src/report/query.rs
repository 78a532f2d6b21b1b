//! Answering typed boxes, and the rows of tables.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::{Axis, Placer, Rules};

use super::append::HeldRows;
use super::ends::{Clipping, GridEnds};
use super::queried::QueriedGrid;
use super::questions::{Answer, Question};
use super::windows::QueryBoxes;
use crate::axes::advice::{self, Job};
use crate::axes::typed::BoxParser;
use crate::axes::{cover, map};
use crate::front_end::Front;
use crate::grid::batch::BoxSink;
use crate::grid::value_check::ValueCheck;
use crate::memory;
use crate::options::{
    APPEND, AT_LEAST, BASE, BOXES, Base, COVER, ENDS, KnownFormat, QUERY_OP, QueryOptions,
    TableOptions, WHERE,
};
use crate::read::files::TableFiles;
use crate::read::grids::StoredGrid;
use crate::rows::stream::{BoxStream, Destination, Outcome, VERTICES_PER_BOX};
use crate::table::reader::{Table, Tables};
use crate::table::record::Record;
use crate::text::quoting;

/// About the most rows that are answered at once, and the most that are read between looks at their size.
const BATCH: usize = 1 << 18;
const CHUNK: usize = 1 << 10;

/// Some questions about a saved grid, to be answered for many boxes.
pub struct Query<'a> {
    grid: QueriedGrid,
    options: TableOptions,
    rules: Rules,
    ends: GridEnds,
    front: Front<'a>,
}

/// Some consecutive rows of a table that `--where` has kept.
#[derive(Default)]
struct RowBatch {
    /// One for each row that was taken.
    windows: QueryBoxes,
    /// What became of each row, and its line.
    rows: Vec<(Outcome, usize)>,
    has_more: bool,
}

#[inline]
fn add_empty_rows(
    count: usize,
    rows: &mut Vec<(Outcome, usize)>,
    mut held: Option<&mut HeldRows>,
) -> Result<()> {
    for _ in 0..count {
        memory::push(rows, (Outcome::Skipped, 0))?;
        held.as_mut().map(|held| held.hold(&Record::default())).transpose()?;
    }
    Ok(())
}

impl RowBatch {
    /// Reads the next rows of the current table. An empty row is a skipped one, so that it has a line of answers too.
    fn read(boxes: &mut BoxStream, mut held: Option<&mut HeldRows>) -> Result<Self> {
        let (mut windows, mut rows, mut has_more) = (QueryBoxes::default(), Vec::new(), true);
        let keeps_empty_rows = boxes.table.selection.filters.is_empty();
        let has_room = |rows: &Vec<_>, windows: &QueryBoxes| {
            rows.len().max(windows.shapes.vertex_count / VERTICES_PER_BOX) < BATCH
        };
        while has_more
            && has_room(&rows, &windows)
            && !held.as_ref().is_some_and(|held| held.is_full())
        {
            let mut result = Ok(());
            has_more = boxes.take_in_order(&mut windows, CHUNK, |table, row, outcome| {
                let empty_rows =
                    if keeps_empty_rows { table.reader.empty_rows_before(Some(row)) } else { 0 };
                let mut add = || {
                    add_empty_rows(empty_rows, &mut rows, held.as_deref_mut())?;
                    if outcome != Outcome::FilteredOut {
                        memory::push(&mut rows, (outcome, table.reader.line(row)))?;
                        held.as_mut()
                            .map(|held| held.hold(&table.reader.record(row)))
                            .transpose()?;
                    }
                    anyhow::Ok(())
                };
                if result.is_ok() {
                    result = add();
                }
            })?;
            result?;
        }
        if !has_more && keeps_empty_rows {
            add_empty_rows(boxes.table.reader.empty_rows_before(None), &mut rows, held)?;
        }
        boxes.check_labels()?;
        if !has_more {
            boxes.check_shapes()?;
        }
        Ok(Self { windows, rows, has_more })
    }
}

/// The name of each new column, from what `--append` was given. A single name may have commas of its own.
fn column_names(given: &[String], count: usize) -> Result<Vec<String>> {
    let split = || given.iter().flat_map(|names| names.split(',')).map(str::to_owned).collect();
    let names: Vec<_> = if given.len() == count { given.to_vec() } else { split() };
    ensure!(
        names.len() == count,
        "{APPEND} needs a name for each of the {count} answers, with commas between, and has {}: the answers are those of {QUERY_OP}, or else the grid's own, and then those of {AT_LEAST}",
        names.len()
    );
    Ok(names)
}

fn write_line(answers: &[Answer], axes: &[Axis], out: &mut dyn Write) -> Result<()> {
    for (at, answer) in answers.iter().enumerate() {
        out.write_all(answer.text(axes).as_bytes())?;
        out.write_all(if at + 1 < answers.len() { b"\t" } else { b"\n" })?;
    }
    Ok(())
}

impl<'a> Query<'a> {
    /// `name` is the grid's, for errors. `options` are those of the tables, which `asked` may have had in another form.
    pub fn new(
        grid: StoredGrid,
        name: &str,
        asked: &QueryOptions,
        options: TableOptions,
        front: Front<'a>,
    ) -> Result<Self> {
        let mut axes = grid.axes().context(name.to_owned())?;
        map::suit_shapes(&mut axes, &options)?;
        advice::check_dates(&options.dates, &options.filters, &axes, front)?;
        let grid =
            QueriedGrid::new(grid, |own| asked.questions(own), front).context(name.to_owned())?;
        let questions = &grid.questions;
        let is_weighed = |question: &Question| question.is_weighed(&grid.spec);
        let cover = cover::for_queries(options.fit.cover, &axes, questions.iter().any(is_weighed));
        ensure!(
            !options.fit.needs_floats(&axes)
                || questions.iter().all(|question| is_weighed(question) || question.is_extreme()),
            "{} takes parts of cells, which needs a plain sum, a mean, a count or an extreme",
            COVER.with("overlap")
        );
        let rules = advice::table_rules(cover, &options, &axes, front);
        let clipping = if options.fit.clip { Clipping::All } else { Clipping::None };
        let ends = GridEnds::new(&axes, grid.blank, clipping);
        Ok(Self { grid, options, rules, ends, front })
    }

    pub fn axes(&self) -> &[Axis] {
        &self.grid.axes
    }

    pub fn questions(&self) -> &[Question] {
        &self.grid.questions
    }

    /// Writes the answers for each box that a user has typed, a box on a line.
    pub fn answer_typed(&mut self, boxes: &[String], out: &mut dyn Write) -> Result<()> {
        let Self { grid, options, rules, ends, front } = self;
        ensure!(
            options.base == Base::Zero && !options.has_inclusive_ends(),
            "{BASE} and {ENDS} describe a file, and a typed box is always 0-based and half-open: leave them out, and type it so"
        );
        ensure!(
            options.filters.is_empty(),
            "{WHERE} picks rows of {BOXES}: to count only some of the grid's boxes, give it to build"
        );
        let mut parser =
            BoxParser::new(ends.axes.clone(), *rules, options.dates.reader(), Job::Query);
        let mut windows = QueryBoxes::default();
        for text in boxes {
            parser.set(&text.as_str().into())?;
            windows.take(&mut parser.placer, 1.into())?;
        }
        if rules.clip {
            let cut = parser.placer.tally.cut;
            inform!(front, "clipped {cut} of {} boxes to the grid", boxes.len());
        }
        if let Some(warning) = parser.unknown.warning() {
            warning!(front, "{warning}");
        }
        let (axes, mut texts) = (grid.axes.clone(), boxes.iter());
        grid.answer(windows, (ends, None), *front, &mut |answers| {
            let text = texts.next().expect("each window was typed");
            write_line(answers.with_context(|| format!("box {}", text.trim()))?, &axes, out)
        })
    }

    fn stream<'t>(&self, tables: Tables<'t>) -> Result<BoxStream<'t>>
    where
        'a: 't,
    {
        let Self { grid, options, rules, ends, front } = self;
        advice::check_order(options, "the saved grid's", &grid.axes)?;
        let placer = Placer::new(ends.axes.clone(), *rules);
        let value_check = ValueCheck::new(&grid.spec, None);
        BoxStream::new(
            tables,
            options,
            Destination { job: Job::Query, placer, value_check, spans_shapes: false },
            *front,
        )
    }

    /// Calls `visit` with each row's place in a batch, and with its answers unless it was skipped.
    fn answer_batch(
        &mut self,
        RowBatch { windows, rows, .. }: RowBatch,
        table: &Table,
        mut visit: impl FnMut(usize, Option<&[Answer]>) -> Result<()>,
    ) -> Result<()> {
        let mut rows = rows.into_iter().enumerate();
        self.grid.answer(windows, (&self.ends, Some(&table.name)), self.front, &mut |answers| {
            for (index, (outcome, line)) in rows.by_ref() {
                if outcome == Outcome::Taken {
                    return visit(
                        index,
                        Some(
                            answers.with_context(|| {
                                format!("{}: {}", table.name, table.place(line))
                            })?,
                        ),
                    );
                }
                visit(index, None)?;
            }
            unreachable!("each window has a row")
        })?;
        rows.try_for_each(|(index, _)| visit(index, None))
    }

    /// Calls `visit` on each row of some tables that `--where` keeps, with its answers unless it was skipped.
    pub fn for_each_row<'t>(
        &mut self,
        tables: Tables<'t>,
        mut visit: impl FnMut(Option<&[Answer]>) -> Result<()>,
    ) -> Result<()>
    where
        'a: 't,
    {
        let mut boxes = self.stream(tables)?;
        loop {
            let batch = RowBatch::read(&mut boxes, None)?;
            let has_more = batch.has_more;
            self.answer_batch(batch, &boxes.table, |_, answers| visit(answers))?;
            if !has_more && !boxes.next_table()? {
                return boxes.report();
            }
        }
    }

    /// Writes the answers for each row of some tables, a row on a line.
    pub fn answer_tables(&mut self, files: TableFiles<'a>, out: &mut dyn Write) -> Result<()> {
        let (skipped, axes) = (vec![Answer::NoData; self.questions().len()], self.axes().to_vec());
        self.for_each_row(files.open(&axes), |answers| {
            write_line(answers.unwrap_or(&skipped), &axes, out)
        })
    }

    /// Writes the rows of some tables, with their answers as new columns of some names.
    pub fn append_to_tables(
        &mut self,
        mut files: TableFiles<'a>,
        names: &[String],
        out: &mut dyn Write,
    ) -> Result<()> {
        let (names, options, axes) =
            (column_names(names, self.questions().len())?, &self.options, self.axes().to_vec());
        files.keeps_all = true;
        let mut boxes = self.stream(files.open(self.axes()))?;
        let verbatim =
            options.format == Some(KnownFormat::Bed) && options.dialect.quotes != Some(true);
        // Any other row is escaped field by field as it is written.
        let escape: fn(&str) -> String =
            if verbatim { quoting::printed_label } else { str::to_owned };
        let mut held = HeldRows::start(&boxes.table, &names, verbatim, out)?;
        loop {
            let batch = RowBatch::read(&mut boxes, Some(&mut held))?;
            let has_more = batch.has_more;
            self.answer_batch(batch, &boxes.table, |row, answers| {
                let blank = || vec![String::new(); names.len()];
                let text = |answer: &Answer| answer.text_with(&axes, escape);
                let texts =
                    answers.map_or_else(blank, |answers| answers.iter().map(text).collect());
                Ok(held.write(row, &texts, boxes.decimal(), out)?)
            })?;
            held.clear();
            if !has_more {
                if !boxes.next_table()? {
                    break;
                }
                ensure!(
                    held.continue_with(&boxes.table),
                    "{}: {APPEND} needs the same columns and delimiter in every file",
                    boxes.table.name
                );
            }
        }
        boxes.report()
    }
}
