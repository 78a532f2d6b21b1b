//! `--split`: a BED12 row as its blocks.

use std::ops::Range;

use anyhow::{Result, anyhow};
use ndsegtree_any::Scalar;
use ndsegtree_axes::{End, Placer};

use super::fields::{FieldParser, Row, RowError};
use crate::grid::batch::BoxSink;
use crate::options::{BOX, SPLIT};
use crate::table::column::Field;
use crate::text::text;

/// The axis of a BED file's positions.
const AXIS: usize = 1;

/// The first of a row's two lists of blocks, if the row has them and they are wanted.
#[inline(always)]
fn column_in(row: Row) -> Option<usize> {
    let has_list = |&column: &usize| matches!(row.columns[column].get(row.index), Field::Text(list) if !matches!(list, b"" | b"."));
    row.table.selection.blocks.filter(has_list)
}

#[inline(always)]
pub fn are_in(row: Row) -> bool {
    column_in(row).is_some()
}

fn numbers(list: Field) -> Option<Vec<i128>> {
    let list = list.bytes();
    let number = |item: &str| item.trim().parse::<u64>().ok().map(i128::from);
    text(&list).trim_end_matches(',').split(',').map(number).collect()
}

/// The positions of each of a row's blocks, if it has any. Unless the user has asked to `split` rows, one that has
/// several blocks is refused.
#[inline(always)]
pub fn of(
    row: Row,
    parser: &mut FieldParser,
    split: bool,
) -> Result<Option<Vec<Range<i128>>>, RowError> {
    let Some(column) = column_in(row) else { return Ok(None) };
    if split {
        return read(row, column, parser).map(Some);
    }
    match numbers(row.field(column)?) {
        Some(sizes) if sizes.len() > 1 => Err(RowError::Fatal(anyhow!(
            "the feature has {} blocks: use {SPLIT} to count only those, or {} to count the gaps between them too",
            sizes.len(),
            BOX.with("1,2:3")
        ))),
        _ => Ok(None),
    }
}

fn read(row: Row, column: usize, parser: &mut FieldParser) -> Result<Vec<Range<i128>>, RowError> {
    let (_, first) = row.table.selection.axes[AXIS];
    let ends = (parser.number(row, first)?.value, parser.number(row, first + 1)?.value);
    let lists = numbers(row.field(column)?).zip(numbers(row.field(column + 1)?));
    let blocks = match (ends, lists) {
        ((Scalar::Int(start), Scalar::Int(end)), Some((sizes, offsets)))
            if sizes.len() == offsets.len() =>
        {
            let block = |(size, offset): (&i128, i128)| {
                let first = start.checked_add(offset)?;
                Some(first..first.checked_add(*size)?).filter(|block| block.end <= end)
            };
            sizes.iter().zip(offsets).map(block).collect()
        }
        _ => None,
    };
    blocks.ok_or_else(|| {
        RowError::Skippable(anyhow!(
            "{SPLIT} needs the sizes and the starts of blocks that lie in the feature, and the row has {:?} and {:?}", row.shown(column), row.shown(column + 1)))
    })
}

/// Appends some blocks as one box. The placer has been set to the whole feature. `on_cut` hears of each block
/// that covers a part of a cell.
pub fn take(
    blocks: &[Range<i128>],
    placer: &mut Placer,
    value: Scalar,
    mut on_cut: impl FnMut(&Placer) -> Result<()>,
    out: &mut impl BoxSink,
) -> Result<()> {
    let length = |block: &Range<i128>| (block.end - block.start) as f64;
    let (total, before) = (blocks.iter().map(length).sum::<f64>(), placer.tally);
    for block in blocks {
        let point = |at: i128| placer.axes()[AXIS].point(Scalar::Int(at), placer.rules().base);
        let (start, end) = (point(block.start)?, point(block.end)?);
        placer.set(AXIS, Some(start), Some(End::Before(end)))?;
        let is_shared = placer.rules().spread && total > 0.0;
        let share = if is_shared { (value.to_f64() * length(block) / total).into() } else { value };
        if placer.cuts_a_cell() {
            on_cut(placer)?;
        }
        out.take(placer, share)?;
    }
    out.join_last(blocks.len());
    let tally = &mut placer.tally;
    tally.boxes = before.boxes + 1;
    tally.cut = tally.cut.min(before.cut + 1);
    tally.empty = before.empty + usize::from(tally.empty - before.empty == blocks.len());
    Ok(())
}
