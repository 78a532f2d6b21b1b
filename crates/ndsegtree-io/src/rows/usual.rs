//! Placing the usual rows of a chunk, a column at a time.
//!
//! A row is usual if its fields are numbers, its labels are known, and its box has cells and lies in the
//! grid. Any other row is left to `placing`, which also words the errors.

use std::ops::Range;

use anyhow::Result;
use ndsegtree_any::{Array, DType};
use ndsegtree_axes::{AxisNumbers, Cover, Form, Overlap, Placer, UNUSUAL};

use super::fields::Row;
use super::placing::RowPlacer;
use crate::grid::batch::{CellBoxes, Updates};
use crate::grid::value_check::ValueCheck;
use crate::memory;
use crate::table::column::{Column, Items};
use crate::table::reader::{Chunk, Table};
use crate::text::number::whole;

/// Some rows of a column of numbers. Any other column has no usual rows.
fn numbers<'a>(column: &'a Column, rows: Range<usize>) -> Option<ndsegtree_axes::NumberColumn<'a>> {
    match &column.items {
        Items::Integers(items) => Some(ndsegtree_axes::NumberColumn::Integers(&items[rows])),
        Items::Reals(items) => Some(ndsegtree_axes::NumberColumn::Reals(&items[rows])),
        _ => None,
    }
}

#[inline(always)]
fn mark_unless<T: Copy>(marks: &mut [u8], items: &[T], is_usual: impl Fn(T) -> bool) {
    marks
        .iter_mut()
        .zip(items)
        .for_each(|(mark, &item)| *mark |= UNUSUAL * u8::from(!is_usual(item)));
}

/// A value for each row. Marks the rows whose values need a closer look.
fn values<'a>(
    column: Option<ndsegtree_axes::NumberColumn<'a>>,
    check: &ValueCheck,
    marks: &mut [u8],
) -> Result<Array<'a>> {
    let plain = check.plain_integers();
    Ok(match column {
        Some(ndsegtree_axes::NumberColumn::Integers(items)) => {
            if plain != (i64::MIN..=i64::MAX) {
                mark_unless(marks, items, |item| plain.contains(&item));
            }
            Array::from(items).cast(if check.floats { DType::F64 } else { DType::I64 })?
        }
        Some(ndsegtree_axes::NumberColumn::Reals(items)) if check.floats => {
            mark_unless(marks, items, |item| !item.is_nan());
            items.into()
        }
        Some(ndsegtree_axes::NumberColumn::Reals(items)) => {
            mark_unless(marks, items, |item| whole(item).is_some_and(|item| plain.contains(&item)));
            Array::collect(DType::I64, items.iter().map(|&item| item.into()))?
        }
        _ => Array::collect(DType::I64, std::iter::repeat_n(1.into(), marks.len()))?,
    })
}

/// A label axis, its column, and the cell of each text in that column that has been looked up.
struct LabelAxis {
    axis: usize,
    column: usize,
    cells: Vec<Option<i64>>,
}

impl LabelAxis {
    /// The cell of a row's label, if the axis has that label.
    #[inline(always)]
    fn cell(&mut self, column: &Column, row: usize, placer: &Placer) -> Option<i64> {
        let code = column.code(row)?;
        if self.cells[code].is_none() {
            let label = str::from_utf8(column.dictionary.get(code)).ok()?;
            self.cells[code] = Some(placer.axes()[self.axis].cell_of(label)? as i64);
        }
        self.cells[code]
    }

    /// Gives a row's label to the box of some index. Returns whether the axis has that label.
    #[inline(always)]
    fn place(&mut self, row: Row, placer: &Placer, boxes: &mut CellBoxes, index: usize) -> bool {
        let Some(cell) = self.cell(&row.columns[self.column], row.index, placer) else {
            return false;
        };
        let at = index * placer.axes().len() + self.axis;
        (boxes.lo[at], boxes.hi[at]) = (cell, cell + 1);
        true
    }
}

/// A chunk whose rows each have a box at the end of a batch. Only the usual rows' boxes mean anything.
pub struct UsualRows {
    /// The chunk's first row, and the place of its box in the batch.
    first_row: usize,
    first_box: usize,
    marks: Vec<u8>,
    /// The axes whose labels are still to be placed, a row at a time.
    labels: Vec<LabelAxis>,
    /// Whether the boxes have overlaps, which hold all of their weights.
    have_overlaps: bool,
    /// How many overlaps the batch had before this chunk.
    earlier_overlaps: usize,
    /// The rows that `keep` has kept, counted from the first.
    kept: Vec<usize>,
}

impl UsualRows {
    /// `None` if no row of the table's current chunk can be usual.
    pub fn place(table: &Table, placing: &RowPlacer, out: &mut Updates) -> Result<Option<Self>> {
        let (Chunk { columns, rows }, selection) = (table.reader.chunk(), &table.selection);
        if selection.geometry.is_some() {
            return Ok(None);
        }
        // Only `placing` can name the first row that cuts a cell, where that is an error.
        if placing.placer.rules().cover == Cover::Overlap && !placing.value_check.takes_fractions()
        {
            return Ok(None);
        }
        let numeric = &columns[..selection.numeric];
        let slices: Option<Vec<_>> =
            numeric.iter().map(|column| numbers(column, rows.clone())).collect();
        let Some(slices) = slices else { return Ok(None) };
        let (mut sources, mut labels) = (Vec::new(), Vec::new());
        for (axis, &(form, column)) in selection.axes.iter().enumerate() {
            let second = column + usize::from(form != Form::Cell);
            sources.push(
                slices.get(column).map(|&first| AxisNumbers::new(form, [first, slices[second]])),
            );
            if column >= slices.len() {
                labels.push(LabelAxis {
                    axis,
                    column,
                    cells: vec![None; columns[column].dictionary.len()],
                });
            }
        }
        let (first_box, ends) = (out.len(), [&mut out.boxes.lo, &mut out.boxes.hi]);
        let Some(mut marks) = placing.placer.place_usual_rows(&sources, rows.len(), ends)? else {
            return Ok(None);
        };
        labels.retain_mut(|label| {
            let place = |(index, box_index)| {
                let row = Row { table, columns, index };
                label.place(row, &placing.placer, &mut out.boxes, box_index)
            };
            let knows_every_label = rows.clone().zip(first_box..).all(place);
            !knows_every_label
        });
        let ends = [&out.boxes.lo[..], &out.boxes.hi[..]];
        let earlier_overlaps = out.overlaps.len();
        let have_overlaps =
            placing.placer.overlap_usual_rows(&sources, ends, &mut marks, &mut out.overlaps)?;
        for column in numeric {
            mark_unless(
                &mut marks,
                column.missing.get(rows.start..).unwrap_or_default(),
                |is_missing| !is_missing,
            );
        }
        let value_column = selection.value.map(|column| slices[column]);
        out.values.extend(values(value_column, &placing.value_check, &mut marks)?)?;
        if let Some(weights) = &mut out.weights {
            memory::extend(weights, std::iter::repeat_n(1.0, rows.len()))?;
        }
        Ok(Some(Self {
            first_row: rows.start,
            first_box,
            marks,
            labels,
            have_overlaps,
            earlier_overlaps,
            kept: vec![],
        }))
    }

    /// Whether every row's box is good as it stands.
    pub fn are_all_placed(&self) -> bool {
        self.labels.is_empty() && self.marks.iter().fold(0, |all, mark| all | mark) & UNUSUAL == 0
    }

    /// Keeps a row's box, if the row is usual.
    #[inline(always)]
    pub fn keep(&mut self, row: Row, placer: &Placer, out: &mut Updates) -> bool {
        let offset = row.index - self.first_row;
        if self.marks[offset] & UNUSUAL != 0 {
            return false;
        }
        for label in &mut self.labels {
            if !label.place(row, placer, &mut out.boxes, self.first_box + offset) {
                return false;
            }
        }
        self.kept.push(offset);
        true
    }

    /// Takes the boxes that were not kept out of the batch.
    pub fn drop_others(&mut self, rank: usize, out: &mut Updates) {
        if self.kept.len() < self.marks.len() {
            out.keep_only(self.first_box, &self.kept, rank);
            self.marks = self.kept.iter().map(|&offset| self.marks[offset]).collect();
        }
    }

    /// Counts the boxes that are left, and spreads their values if the rules say so.
    pub fn finish(self, placing: &mut RowPlacer, out: &mut Updates) -> Result<()> {
        let (rank, spreads) = (placing.placer.axes().len(), placing.placer.rules().spread);
        placing.placer.tally.boxes += self.marks.len();
        if !self.have_overlaps {
            return if spreads { out.spread_from(self.first_box, rank) } else { Ok(()) };
        }
        if out.overlaps[self.first_box * rank..].iter().all(Overlap::is_whole) {
            out.overlaps.truncate(self.earlier_overlaps);
            return Ok(());
        }
        placing.value_check.admit_fractions()?;
        out.values.as_floats().map(drop)
    }
}
