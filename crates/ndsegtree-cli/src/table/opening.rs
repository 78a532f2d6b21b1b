//! Starting on a table's first file, and moving on to the next.

use std::io::{Cursor, Read};
use std::mem;

use anyhow::{Context, Result, ensure};
use ndsegtree::axis::{Axis, Form, Placer, Rules, Scale};

use super::columns::Columns;
use super::layout::Layout;
use super::records::{Record, Records};
use super::sample;
use super::state::{Counts, FileCounts, Purpose, Sources, Table};
use super::tally::Tally;
use super::totals::Sums;
use crate::args::{Ends, TableOptions};
use crate::formats::Source;
use crate::input::{Input, Reader};

/// Refuses options that the axes cannot take, and warns of those that have nothing to act on.
fn check_options(options: &TableOptions, columns: &Columns, axes: &[Axis]) -> Result<()> {
    ensure!(
        columns.axes.len() == axes.len(),
        "the grid has {} axes, but --box has {}",
        axes.len(),
        columns.axes.len()
    );
    let has = |wanted: fn(Form, &Axis) -> bool| {
        columns.axes.iter().zip(axes).any(|(&(form, _), axis)| wanted(form, axis))
    };
    fn is_real(axis: &Axis) -> bool {
        matches!(axis.scale, Scale::Extent { .. })
    }
    ensure!(
        options.base == 0 || has(|_, axis| axis.scale == Scale::Index),
        "--base applies to plain indices, and this grid has none"
    );
    let is_inclusive = options.ends == Ends::Inclusive;
    ensure!(
        !is_inclusive || has(|_, axis| !is_real(axis)),
        "--ends inclusive does not apply to the real coordinates of an extent"
    );
    if is_inclusive && !has(|form, axis| form == Form::End && !is_real(axis)) {
        note!("warning: --ends has no effect, since no axis of indices or dates is given as LO:HI");
    }
    if options.open_ends && !has(|form, _| matches!(form, Form::End | Form::Size)) {
        note!("warning: --open-ends has no effect, since no axis is given as LO:HI or LO+SIZE");
    }
    let has_duration =
        has(|form, axis| matches!(form, Form::Size | Form::Centre) && axis.is_time());
    if options.size_unit.is_some() && !has_duration {
        note!("warning: --size-unit has no effect, since no axis of dates is given with a SIZE");
    }
    Ok(())
}

impl<'a> Table<'a> {
    pub fn new(mut files: Sources<'a>, purpose: Purpose) -> Result<Self> {
        let first = files.next().context("there is no table")??;
        Ok(Self { later_files: files, ..Self::open(first, purpose, Counts::default())? })
    }

    /// Reports on the file that has been read, and starts on the next. Returns false if there is none.
    pub fn next_file(&mut self) -> Result<bool> {
        self.progress.finish_and_clear();
        let Some(source) = self.later_files.next() else { return Ok(false) };
        self.report_file();
        self.counts.earlier_files += 1;
        let placer = mem::replace(&mut self.placer, Placer::new(vec![], Rules::default()));
        let purpose = Purpose { job: self.job, placer, admission: self.admission };
        let next = Self::open(source?, purpose, mem::take(&mut self.counts))?;
        let last = mem::replace(self, next);
        self.later_files = last.later_files;
        self.currency = last.currency;
        Ok(true)
    }

    fn open(source: Source<'a>, purpose: Purpose, counts: Counts) -> Result<Self> {
        let Purpose { job, placer, admission } = purpose;
        let Source { input, dialect, options, values, titles, .. } = source;
        let Input { name, mut reader, progress, .. } = input;
        let (bytes, whole) = match dialect.is_records() {
            true => (vec![], 0),
            false => sample::read(&mut reader).with_context(|| name.clone())?,
        };
        let mut columns =
            Columns::new(&options, &values, &|title| sample::has_title(&bytes[..whole], title))?;
        if counts.earlier_files == 0 {
            check_options(&options, &columns, placer.axes())?;
        }
        columns.set_labels_apart(placer.axes())?;
        let layout = match titles {
            Some(titles) if dialect.is_records() => {
                Layout::of_titles(titles, &columns, &options, dialect)
            }
            titles => {
                columns.number_by(&titles.unwrap_or_default());
                Layout::find(&bytes[..whole], &columns, &options, dialect)
            }
        };
        let layout = layout.with_context(|| name.clone())?;
        let reader = Box::new(Cursor::new(bytes).chain(reader)) as Reader;
        let mut table = Self {
            name,
            later_files: Box::new(std::iter::empty()),
            progress,
            records: Records::new(reader, layout.syntax),
            options,
            columns,
            placer,
            admission,
            job,
            layout,
            record: Record::default(),
            sums: Sums::default(),
            currency: None,
            file: FileCounts::default(),
            counts,
        };
        table.pass_header().with_context(|| table.name.clone())?;
        Ok(table)
    }

    /// The header is read as a row, since its quotes may hold line ends.
    fn pass_header(&mut self) -> Result<()> {
        while self.record.line + 1 < self.layout.first_line
            && self.records.next(&mut self.record)?
        {
            self.check_quotes().with_context(|| format!("line {}", self.line()))?;
        }
        self.records.empty = Tally::default();
        Ok(())
    }
}
