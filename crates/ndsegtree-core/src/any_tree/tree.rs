//! One interface over every tree, operation and type.

use std::any::Any;
use std::ops::Range;

use super::kinds::{Change, DType, OpKind, Storage};
use super::values::Array;
use crate::algebra::Scalar;
use crate::engines::batch::{self, Boxes};
use crate::error::Result;
use crate::region::Span;

/// What decides the code behind a tree.
#[derive(Clone, Copy)]
pub struct TreeKind {
    pub storage: Storage,
    pub op: OpKind,
    pub dtype: DType,
    pub modulus: Option<u64>,
}

/// Values have the wide form of the tree's type, and a batch has one of them or one for each box. Only a lazy
/// tree looks at the `Change` or the `OpKind`.
pub trait AnyTree: Any + Send + Sync {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()>;
    fn query(&self, spans: &[Span], op: OpKind) -> Scalar;
    fn cell(&self, cell: &[Span]) -> Scalar;
    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()>;
    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>>;

    /// A lazy tree is asked only for one bin to a cell.
    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>>;
    fn heap_bytes(&self) -> usize;
    fn clear(&mut self);
    fn try_clone(&self) -> Result<Box<dyn AnyTree>>;

    /// `None` unless this is a lazy tree and the box has cells.
    fn locate(&self, _: &[Span], _: OpKind) -> Option<usize> {
        None
    }

    /// As `Export::rows`, if it can give out its cells a stretch at a time.
    fn exported_rows(&self) -> Option<usize> {
        None
    }

    /// As `Export::export`, for a tree that has `exported_rows`.
    fn export(&self, _rows: Range<usize>, _emit: &mut dyn FnMut(Array<'static>)) -> Result<()> {
        unreachable!("only a dense tree has rows to export")
    }

    /// Gives up the cells and is left blank, if it holds them as a plain array.
    fn take_array(&mut self) -> Option<Result<Array<'static>>> {
        None
    }

    /// The spans of a sparse tree's boxes, end to end.
    fn box_spans(&self) -> Option<&[Span]> {
        None
    }

    /// The values of a sparse tree's boxes, or of those with some numbers.
    fn box_values(&self, _picked: Option<&[usize]>) -> Option<Result<Array<'static>>> {
        None
    }
}

/// A batch of good boxes as single updates.
#[inline(never)]
pub fn update_in_turn(
    tree: &mut dyn AnyTree,
    boxes: &dyn Boxes,
    change: Change,
    values: &Array,
) -> Result<()> {
    batch::try_each(boxes, 0..boxes.len(), |row, spans| {
        tree.update(spans, change, values.get(row.min(values.len() - 1)))
    })
}
