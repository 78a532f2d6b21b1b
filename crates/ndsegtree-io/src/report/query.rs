//! Answering typed boxes, and the rows of tables.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use ndsegtree::any::Saved;
use ndsegtree::axis::{Axis, Cover, Placer, Rules};

use super::append::HeldRows;
use super::genome;
use super::questions::{Answerer, Question};
use super::windows::Windows;
use crate::axes::advice::{self, Job};
use crate::axes::typed::BoxParser;
use crate::front_end::Front;
use crate::grid::batch::Sink;
use crate::options::{Format, TableOptions};
use crate::read::files::TableFiles;
use crate::rows::stream::{BoxStream, Destination, Outcome};
use crate::table::reader::Table;

/// About the most rows that are answered at once, and the most that are read between looks at their size.
const BATCH: usize = 1 << 18;
const CHUNK: usize = 1 << 10;

/// One question about a saved grid, to be answered for many boxes.
pub struct Query<'a> {
    answerer: Answerer,
    options: TableOptions,
    rules: Rules,
    /// The axes that boxes are placed on. A genome's reach past its last read.
    axes: Vec<Axis>,
    front: Front<'a>,
}

impl<'a> Query<'a> {
    /// `op` names the question, if that is not the grid's own operation. `name` is the grid's, for errors.
    pub fn new(
        saved: Saved,
        name: &str,
        op: Option<&str>,
        options: TableOptions,
        front: Front<'a>,
    ) -> Result<Self> {
        let question = Question::new(op, &saved.spec)?;
        let runs_on = genome::runs_on(&saved.spec, &options);
        let answerer = Answerer::new(saved, question, runs_on, front).context(name.to_owned())?;
        advice::check_dates(&options.dates, &options.filters, &answerer.axes, front)?;
        let rules = advice::table_rules(&options, &answerer.axes, front);
        ensure!(
            rules.cover != Cover::Overlap || question.takes_parts(answerer.grid.spec()),
            "--cover overlap takes parts of cells, which needs a plain sum, a mean, a count or an extreme"
        );
        let axes = if runs_on { genome::endless(&answerer.axes) } else { answerer.axes.clone() };
        Ok(Self { answerer, options, rules, axes, front })
    }

    /// Writes the answer for each box that a user has typed, one on a line.
    pub fn answer_typed(&self, boxes: &[String], out: &mut dyn Write) -> Result<()> {
        let Self { answerer, options, rules, axes, front } = self;
        if options.base != 0 || options.inclusive {
            warning!(
                front,
                "--base and --ends describe a file: a typed box is always 0-based and half-open"
            );
        }
        let mut parser = BoxParser::new(axes.clone(), *rules, options.dates.reader(), Job::Query);
        let mut windows = Windows::default();
        for text in boxes {
            parser.set(text)?;
            windows.take(&mut parser.placer, 1.into())?;
        }
        if rules.clip {
            inform!(
                front,
                "clipped {} of {} boxes to the grid",
                parser.placer.tally.cut,
                boxes.len()
            );
        }
        if let Some(warning) = parser.unknown.warning() {
            warning!(front, "{warning}");
        }
        let mut replies = answerer.ask(&mut windows)?;
        for (row, text) in boxes.iter().enumerate() {
            writeln!(
                out,
                "{}",
                replies.text(row).with_context(|| format!("box {}", text.trim()))?
            )?;
        }
        Ok(())
    }

    /// Writes the answer for each row of some tables. With a name to `append`, it writes the rows too, and the
    /// answers are a new column of that name.
    pub fn answer_tables(
        &self,
        mut files: TableFiles<'a>,
        append: Option<&str>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let Self { answerer, options, rules, axes, front } = self;
        advice::check_order(options, "the saved grid's", &answerer.axes, *front);
        files.keeps_all = append.is_some();
        let (placer, value_check) =
            (Placer::new(axes.clone(), *rules), answerer.grid.value_check());
        let destination = Destination { job: Job::Query, placer, value_check };
        let mut boxes = BoxStream::new(files.open(&answerer.axes), options, destination, *front)?;
        let verbatim = options.format == Some(Format::Bed) && options.dialect.quotes != Some(true);
        let start = |name| HeldRows::start(&boxes.table, name, verbatim, out);
        let mut held = append.map(start).transpose()?;
        loop {
            while self.answer_batch(&mut boxes, held.as_mut(), out)? {}
            self.report_empty_rows(&boxes.table, held.is_some());
            if !boxes.next_table()? {
                break;
            }
            ensure!(
                held.as_mut().is_none_or(|held| held.continue_with(&boxes.table)),
                "{}: --append needs the same columns and delimiter in every file",
                boxes.table.name
            );
        }
        boxes.report();
        Ok(())
    }

    /// Answers the next rows of the current table. Returns whether there may be more.
    fn answer_batch(
        &self,
        boxes: &mut BoxStream,
        mut held: Option<&mut HeldRows>,
        out: &mut dyn Write,
    ) -> Result<bool> {
        let (mut windows, mut rows, mut has_more) = (Windows::default(), Vec::new(), true);
        while has_more && rows.len() < BATCH && !held.as_ref().is_some_and(|held| held.is_full()) {
            has_more = boxes.take_in_order(&mut windows, CHUNK, |table, row, outcome| {
                if outcome != Outcome::FilteredOut {
                    rows.push((outcome, table.reader.line(row)));
                    held.iter_mut().for_each(|held| held.hold(&table.reader.record(row)));
                }
            })?;
        }
        let (mut replies, mut answered, table) =
            (self.answerer.ask(&mut windows)?, 0, &boxes.table);
        for (index, (outcome, line)) in rows.into_iter().enumerate() {
            let answer = (outcome == Outcome::Taken).then(|| replies.text(answered)).transpose();
            let answer =
                answer.with_context(|| format!("{}: {}", table.name, table.place(line)))?;
            answered += usize::from(answer.is_some());
            match (&held, answer) {
                (Some(held), answer) => {
                    held.write(index, &answer.unwrap_or_default(), boxes.decimal(), out)?
                }
                (None, Some(answer)) => writeln!(out, "{answer}")?,
                (None, None) => {}
            }
        }
        held.into_iter().for_each(HeldRows::clear);
        Ok(has_more)
    }

    fn report_empty_rows(&self, table: &Table, are_appended: bool) {
        let advice = if are_appended { "" } else { ": --append puts each beside its row" };
        if let Some(rows) = table.reader.empty_rows().if_any() {
            warning!(
                self.front,
                "{}: {rows}: an empty row has no answer, so answers do not line up with the file{advice}",
                table.name
            );
        }
    }
}
