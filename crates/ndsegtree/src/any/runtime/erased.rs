//! One interface over every tree, operation and type.

use std::any::Any;
use std::ops::Range;

use super::kinds::{Change, OpKind};
use super::values::Array;
use crate::algebra::Scalar;
use crate::engines::batch::Boxes;
use crate::engines::script::Script;
use crate::error::Result;
use crate::region::Span;

/// Values have the spec's wide type, and a batch has one of them or one for each box. Only a lazy
/// tree looks at the `Change` or the `OpKind`.
pub(crate) trait Erased: Any + Send + Sync {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()>;
    fn query(&self, spans: &[Span], op: OpKind) -> Result<Scalar>;
    fn cell(&self, cell: &[Span]) -> Scalar;
    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()>;
    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>>;
    /// `values` has one for each update.
    fn play(
        &mut self,
        script: Script,
        change: Change,
        values: Array,
        op: OpKind,
    ) -> Result<Array<'static>>;
    /// A lazy tree is asked only for one bin to a cell.
    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Array<'static>>;
    fn heap_bytes(&self) -> usize;
    fn clear(&mut self);
    fn try_clone(&self) -> Result<Box<dyn Erased>>;

    /// `None` unless this is a lazy tree and the box has cells.
    fn locate(&self, _: &[Span], _: OpKind) -> Result<Option<usize>> {
        Ok(None)
    }

    /// The way to all the cells a stretch at a time, if there is one.
    fn as_stream(&self) -> Option<&dyn Stream> {
        None
    }

    /// Gives up the cells and is left blank, if it holds them as a plain array.
    fn take_array(&mut self) -> Option<Result<Array<'static>>> {
        None
    }

    /// The spans and values of a sparse tree's boxes.
    fn boxes(&self) -> Option<(&[Span], Result<Array<'static>>)> {
        None
    }
}

/// As `engines::export::Export`, for values of a wide type.
pub(crate) trait Stream: Sync {
    fn rows(&self) -> usize;
    fn export(&self, rows: Range<usize>, emit: &mut dyn FnMut(Array)) -> Result<()>;
}
