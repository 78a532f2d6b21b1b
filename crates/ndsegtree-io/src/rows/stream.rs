//! The boxes of one table after another.

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::{Axis, Cover, Form, Placer, Scale};

use super::blocks;
use super::fields::{FieldParser, Row, RowError};
use super::filter::RowFilter;
use super::placing::RowPlacer;
use super::report::{self, Counts};
use super::shapes::ShapePlacer;
use super::totals::{self, Totals};
use super::usual::UsualRows;
use crate::axes::advice::{Job, UnknownLabels};
use crate::axes::names::unit_of;
use crate::axes::shape_map::ShapeMap;
use crate::front_end::Front;
use crate::grid::batch::{BoxSink, Updates};
use crate::grid::value_check::ValueCheck;
use crate::memory;
use crate::options::{
    BASE, BOX, Base, DELIMITER, ENDS, FORMAT, HEADER, OPEN_ENDS, OPEN_STARTS, SIZE_UNIT, SPLIT,
    TableOptions, ZONE,
};
use crate::table::reader::{Chunk, Table, Tables};
use crate::text::number::Decimal;

/// The most boxes that one chunk may become. The stop flag is looked at between chunks.
const MOST_CHUNK_BOXES: usize = 1 << 20;

/// So many vertices of shapes take about the memory that a box does while it is applied.
pub const VERTICES_PER_BOX: usize = 8;

/// What became of a row.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Taken,
    /// The row is bad, or is a row of totals.
    Skipped,
    FilteredOut,
}

/// The grid that tables are read for.
pub struct Destination {
    pub job: Job,
    pub placer: Placer,
    pub value_check: ValueCheck,
    /// Whether the two axes of the shapes are still to be fitted to them.
    pub spans_shapes: bool,
}

/// Refuses options that the axes cannot take, and warns of those that have nothing to act on.
fn check_options(options: &TableOptions, table: &Table, axes: &[Axis], front: Front) -> Result<()> {
    let has = |wanted: fn(Form, &Axis) -> bool| {
        table.selection.axes.iter().zip(axes).any(|(&(form, _), axis)| wanted(form, axis))
    };
    fn is_real(axis: &Axis) -> bool {
        matches!(axis.scale, Scale::Extent { .. })
    }
    ensure!(
        options.base == Base::Zero || has(|_, axis| axis.scale == Scale::Index),
        "{BASE} applies to plain indices, and this grid has none"
    );
    ensure!(
        !options.has_inclusive_ends() || has(|_, axis| !is_real(axis)),
        "{} does not apply to the real coordinates of an extent",
        ENDS.with("inclusive")
    );
    if options.has_inclusive_ends() && !has(|form, axis| form == Form::End && !is_real(axis)) {
        warning!(
            front,
            "{ENDS} has no effect, since no axis of indices or dates is given as LO:HI"
        );
    }
    if options.open_ends && !has(|form, _| matches!(form, Form::End | Form::Size)) {
        warning!(front, "{OPEN_ENDS} has no effect, since no axis is given as LO:HI or LO+SIZE");
    }
    if options.open_starts && !has(|form, _| form == Form::End) {
        warning!(front, "{OPEN_STARTS} has no effect, since no axis is given as LO:HI");
    }
    ensure!(
        !options.split || table.selection.blocks.is_some(),
        "{SPLIT} reads the blocks of BED12, so it needs {} and no {BOX}",
        FORMAT.with("bed")
    );
    let has_duration =
        has(|form, axis| matches!(form, Form::Size | Form::Centre) && axis.is_time());
    if options.size_unit.is_some() && !has_duration {
        warning!(front, "{SIZE_UNIT} has no effect, since no axis of dates is given with a SIZE");
    }
    Ok(())
}

/// The steps that each row goes through.
struct RowSteps {
    filter: RowFilter,
    totals: Totals,
    /// Whether the current chunk is searched for rows of totals.
    seeks_totals: bool,
    placing: RowPlacer,
    skips_bad_rows: bool,
    counts: Counts,
}

impl RowSteps {
    /// Calls `place` on a row, unless the row is filtered out or is a total.
    #[inline(always)]
    fn try_take(
        &mut self,
        row: Row,
        place: impl FnOnce(&mut RowPlacer) -> Result<(), RowError>,
    ) -> Result<Outcome, RowError> {
        if !self.filter.keeps(row, &mut self.placing.parser)? {
            return Ok(Outcome::FilteredOut);
        }
        let number =
            self.seeks_totals.then(|| totals::summed_number(row, self.placing.parser.numbers));
        if let Some(number) = number
            && self.totals.leaves_out(row, number)?
        {
            return Ok(Outcome::Skipped);
        }
        let placed = place(&mut self.placing);
        if let Some(number) = number {
            if placed.is_err() && self.totals.leaves_out_bad_row(row) {
                return Ok(Outcome::Skipped);
            }
            self.totals.add(row, number, placed.is_ok());
        }
        placed.map(|()| Outcome::Taken)
    }

    /// As `try_take`, with a bad row skipped if that is allowed, and otherwise named in the error.
    #[inline(always)]
    fn take(
        &mut self,
        row: Row,
        place: impl FnOnce(&mut RowPlacer) -> Result<(), RowError>,
    ) -> Result<Outcome> {
        self.try_take(row, place).or_else(|error| self.skip(row, error))
    }

    #[cold]
    fn skip(&mut self, row: Row, error: RowError) -> Result<Outcome> {
        match error {
            RowError::Skippable(error) if self.skips_bad_rows => {
                self.counts.skipped += 1;
                let describe = || (row.table.name.clone(), error.context(row.place()));
                self.counts.first_skipped.get_or_insert_with(describe);
                Ok(Outcome::Skipped)
            }
            RowError::Skippable(error) | RowError::Fatal(error) => {
                Err(error.context(format!("{}: {}", row.table.name, row.place())))
            }
        }
    }

    /// Appends the boxes of the current chunk's rows, in any order.
    fn take_updates(&mut self, table: &Table, out: &mut Updates) -> Result<()> {
        let Some(mut usual) = UsualRows::place(table, &self.placing, out)? else {
            return for_each_row(table, |row| self.take(row, |placing| placing.place(row, out)));
        };
        let mut others = out.empty_like();
        let needs_each_row = self.seeks_totals
            || !table.selection.filters.is_empty()
            || table.selection.blocks.is_some()
            || !usual.are_all_placed();
        if needs_each_row {
            for_each_row(table, |row| {
                self.take(row, |placing| {
                    let is_kept = !blocks::are_in(row) && usual.keep(row, &placing.placer, out);
                    if is_kept { Ok(()) } else { placing.place(row, &mut others) }
                })
            })?;
            usual.drop_others(table.selection.axes.len(), out);
        }
        usual.finish(&mut self.placing, out).with_context(|| table.name.clone())?;
        out.append(&others)
    }
}

/// Calls `visit` on each row of the current chunk.
#[inline(always)]
fn for_each_row<'a, T>(
    table: &'a Table,

    mut visit: impl FnMut(Row<'a>) -> Result<T>,
) -> Result<()> {
    let Chunk { columns, rows } = table.reader.chunk();
    for index in rows {
        visit(Row { table, columns, index })?;
    }
    Ok(())
}

/// Reads tables, and places their rows as boxes.
pub struct BoxStream<'a> {
    /// The table that is being read.
    pub table: Table<'a>,
    later_tables: Tables<'a>,
    steps: RowSteps,
    options: TableOptions,
    spans_shapes: bool,
    front: Front<'a>,
}

impl<'a> BoxStream<'a> {
    pub fn new(
        mut tables: Tables<'a>,
        options: &TableOptions,
        destination: Destination,
        front: Front<'a>,
    ) -> Result<Self> {
        let (Destination { job, placer, value_check, spans_shapes }, table) =
            (destination, tables.next().context("there is no table")??);
        check_options(options, &table, placer.axes(), front)?;
        let zone = placer.axes().iter().find_map(Axis::zone).or(options.dates.zone.as_ref());
        let filter = RowFilter::new(zone.cloned());
        let (parser, unknown) = (FieldParser::new(table.numbers, job), UnknownLabels::default());
        let steps = RowSteps {
            filter,
            totals: Totals::default(),
            seeks_totals: false,
            placing: RowPlacer {
                placer,
                parser,
                value_check,
                job,
                unknown,
                nan_count: 0,
                size_units: vec![],
                checks_offsets: job != Job::Query && options.dates.zone.is_none(),
                split: options.split,
                shapes: None,
            },
            skips_bad_rows: options.skip_bad_rows,
            counts: Counts::default(),
        };
        let mut stream = Self {
            table,
            later_tables: tables,
            steps,
            options: options.clone(),
            spans_shapes,
            front,
        };
        stream.start_table()?;
        Ok(stream)
    }

    /// Suits the steps to the table that has just been opened.
    fn start_table(&mut self) -> Result<()> {
        let Self { table, options, steps: RowSteps { totals, placing, .. }, .. } = self;
        ensure!(
            !(placing.checks_offsets && table.times.has_unclear_zone),
            "the table's times are in several zones, or in an unknown one: use {ZONE} to say whose clock the cells follow"
        );
        if let Some(axis) = table.selection.geometry {
            if placing.shapes.is_none() {
                placing.shapes = Some(ShapePlacer::new(
                    placing.placer.axes(),
                    axis,
                    self.spans_shapes,
                    placing.job,
                )?);
            }
            placing.shapes.iter_mut().for_each(|shapes| shapes.start_table(table));
        }
        let titles = table.reader.outline().titles.unwrap_or_default();
        let unit = |&(form, first): &(Form, usize)| {
            let title = titles.get(*table.fields.get(first + 1).filter(|_| form != Form::Cell)?);
            title.and_then(|title| unit_of(title))
        };
        placing.size_units = Vec::from_iter(
            table.selection.axes.iter().map(|axis| options.size_unit.or_else(|| unit(axis))),
        );
        // Among stays that are counted by the time that they take, one that takes none counts for nothing.
        let counts_time =
            placing.job != Job::Query && table.selection.value.is_none() && !options.spread;
        placing.placer.rules_mut().drops_instants = counts_time && !table.times.are_instants;
        (*totals, placing.parser.numbers) = (Totals::new(placing.job == Job::Query), table.numbers);
        Ok(())
    }

    pub fn placer(&mut self) -> &mut Placer {
        &mut self.steps.placing.placer
    }

    /// What is known of the shapes so far, if any table has had them.
    pub fn shape_map(&self) -> Option<&ShapeMap> {
        self.steps.placing.shapes.as_ref().map(|shapes| &shapes.map)
    }

    /// The current table's decimal mark, if that is known.
    pub fn decimal(&self) -> Option<Decimal> {
        self.steps.placing.parser.numbers.decimal
    }

    /// Whether most rows will become one box with overlaps. A time axis has no shortcut to those.
    pub fn has_overlaps(&self) -> bool {
        let placer = &self.steps.placing.placer;
        placer.rules().cover == Cover::Overlap && !placer.axes().iter().any(Axis::is_time)
    }

    /// The rows that have become boxes.
    pub fn taken(&self) -> usize {
        self.steps.placing.placer.tally.boxes
    }

    /// What messages call all the tables so far.
    pub fn name_of_all(&self) -> String {
        match self.steps.counts.earlier_tables {
            0 => self.table.name.clone(),
            earlier => format!("{} files", earlier + 1),
        }
    }

    /// Calls `take` on the current table's next chunk, of at most so many rows. Returns false at its end.
    fn with_next_chunk(
        &mut self,
        most: usize,
        take: impl FnOnce(&mut RowSteps, &Table) -> Result<()>,
    ) -> Result<bool> {
        self.front.check_stop()?;
        let (taken, table, steps) = (self.taken(), &mut self.table, &mut self.steps);
        for labels in steps.placing.placer.axes().iter().map(Axis::labels) {
            labels
                .last()
                .map(|last| memory::keep_room_for_labels(labels.len(), last))
                .transpose()?;
        }
        let has_rows = table.reader.advance(most, steps.placing.parser.numbers.decimal);
        if !has_rows.with_context(|| table.name.clone())? {
            return Ok(false);
        }
        steps.filter.start_chunk(table);
        steps.seeks_totals = Totals::are_possible(table);
        take(steps, table)?;
        let unsearched =
            if steps.seeks_totals { 0 } else { steps.placing.placer.tally.boxes - taken };
        steps.totals.end_chunk(table, unsearched);
        Ok(true)
    }

    /// Reports on the table that has been read, and starts on the next. Returns false if there is none.
    pub fn next_table(&mut self) -> Result<bool> {
        let Some(table) = self.later_tables.next() else { return Ok(false) };
        self.report_table()?;
        self.table = table?;
        self.steps.counts.earlier_tables += 1;
        self.start_table()?;
        Ok(true)
    }

    /// Reads, from table to table, until `out` has about `limit` boxes. Returns whether there may be more.
    pub fn fill(&mut self, out: &mut Updates, limit: usize) -> Result<bool> {
        // Under overlap, a box with no overlaps is split at once, into about three parts on each continuous axis.
        let placer = &self.steps.placing.placer;
        let is_split = placer.rules().cover == Cover::Overlap && !self.has_overlaps();
        let split_axes = placer.axes().iter().filter(|axis| is_split && axis.is_continuous());
        let parts = 3usize.pow(split_axes.count() as u32);
        while out.len() < limit && out.shapes.vertex_count / VERTICES_PER_BOX < limit {
            let most = (limit - out.len()).min(MOST_CHUNK_BOXES).div_ceil(parts);
            if !self.with_next_chunk(most, |steps, table| steps.take_updates(table, out))?
                && !self.next_table()?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Appends the boxes of at most so many rows of the current table, in order, and calls `visit` with the
    /// place of each row in its chunk. Returns false at the table's end.
    pub fn take_in_order(
        &mut self,
        out: &mut impl BoxSink,
        most: usize,
        mut visit: impl FnMut(&Table, usize, Outcome),
    ) -> Result<bool> {
        self.with_next_chunk(most, |steps, table| {
            for_each_row(table, |row| {
                let outcome = steps.take(row, |placing| placing.place(row, out))?;
                visit(table, row.index, outcome);
                Ok(())
            })
        })
    }

    fn report_table(&mut self) -> Result<()> {
        let Self { table, steps, front, .. } = self;
        table.reader.report(&table.name, *front);
        steps.counts.has_passed_lines |= table.reader.has_passed_lines();
        steps.totals.report(table, *front)
    }

    /// Fails if the grid has none of the labels that the rows so far have asked for.
    pub fn check_labels(&self) -> Result<()> {
        match self.options.fit.clip {
            true => Ok(()),
            false => self
                .steps
                .placing
                .unknown
                .check_any_matches(self.taken())
                .context(self.name_of_all()),
        }
    }

    /// At the end of a table: fails if it is the last, and none of the shapes meets the grid.
    pub fn check_shapes(&self) -> Result<()> {
        let is_last = self.later_tables.size_hint().1 == Some(0);
        self.shape_map()
            .filter(|_| is_last)
            .map_or(Ok(()), ShapeMap::check_any_meets)
            .context(self.name_of_all())
    }

    /// At the end of the last table: tells the user of everything that did not go into the grid as it stood, and
    /// fails if that leaves the result in doubt.
    pub fn report(&mut self) -> Result<()> {
        self.report_table()?;
        let (name, taken) = (self.name_of_all(), self.taken());
        let Self { steps, options, front, table, .. } = self;
        if !table.selection.filters.is_empty() {
            steps.filter.report(&name, taken, *front);
        }
        if options.skip_bad_rows {
            steps.counts.report_skipped(&name, *front);
        }
        let has_lost_rows = steps.counts.has_passed_lines && table.selection.filters.is_empty()
            || steps.counts.skipped > 0;
        ensure!(
            taken > 0 || !has_lost_rows,
            "{name}: no row could be used: check {BOX}, {DELIMITER} and {HEADER}"
        );
        report::boxes(&steps.placing, &name, *front)
    }
}
