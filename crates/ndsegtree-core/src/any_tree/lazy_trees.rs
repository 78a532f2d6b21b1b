//! The lazy trees behind `AnyTree`, and the table that picks among them.

use super::kinds::{Change, DType, OpKind, Storage};
use super::one_op_trees::{self, Purpose};
use super::tree::{AnyTree, TreeKind, update_in_turn};
use super::values::{Array, WideItem};
use crate::algebra::{Arithmetic, Number, Scalar};
use crate::engines::batch::{self, Abandonable, Boxes};
use crate::error::Result;
use crate::lazy::{Affine, LazyTree, Max, Min, Stats};
use crate::region::{self, DYN, Span, cell_count};
use crate::support::memory;

/// Going down a tree costs as much as this many cells of a surface.
const DESCENT: usize = 32;

/// A cell that an `Array` can carry.
trait LazyCell: Number<Total: WideItem> {}
impl<T: Number<Total: WideItem>> LazyCell for T {}

/// A tree that takes every change, and answers sum, min and max.
type Lazy<T> = LazyTree<Stats<T>, Affine<T>, DYN>;

fn affine<T: Number>(change: Change, value: T) -> Affine<T> {
    match change {
        Change::Combine | Change::Add => Affine::add(value),
        Change::Subtract => Affine::subtract(value),
        Change::Multiply => Affine::multiply(value),
        Change::Assign => Affine::assign(value),
    }
}

#[inline(never)]
fn aggregate<T: LazyCell>(tree: &Lazy<T>, spans: &[Span], op: OpKind) -> T::Total {
    match op {
        OpKind::Min => tree.extreme::<Min<T>>(spans).min.convert(),
        OpKind::Max => tree.extreme::<Max<T>>(spans).max.convert(),
        _ => tree.query_spans::<Stats<T>>(spans).sum,
    }
}

/// Whether a batch of additions costs more box by box than a new tree would. An update costs about
/// as much for a cell of its box's faces as a new tree does for any cell.
fn is_best_rebuilt(shape: &[usize], boxes: &dyn Boxes) -> bool {
    let surface = |spans: &[Span]| {
        let volume: usize = spans.iter().map(|span| span.len()).product();
        let faces = spans.iter().zip(shape).filter(|(span, len)| span.len() < **len);
        (DESCENT + faces.map(|(span, _)| volume / span.len().max(1)).sum::<usize>()) as f64
    };
    let cells = cell_count(shape);
    cells > 0
        && boxes.len() >= batch::SMALL_BATCH
        && batch::costs_more_than(cells as f64, boxes, surface)
}

/// What a batch adds to each cell of a grid.
fn sums_of(shape: &[usize], boxes: &dyn Boxes, values: Array) -> Result<Array<'static>> {
    let kind =
        TreeKind { storage: Storage::Dense, op: OpKind::Sum, dtype: values.dtype(), modulus: None };
    let mut sums = one_op_trees::build(kind, shape, Purpose::Batches, None)?;
    sums.update_many(&Abandonable(boxes), Change::Combine, values)?;
    sums.take_array().unwrap_or_else(|| sums.pool(&region::whole(shape), shape))
}

/// A new tree of the cells that a batch of additions, or of subtractions, makes.
fn rebuilt<T: LazyCell>(
    tree: &Lazy<T>,
    boxes: &dyn Boxes,
    change: Change,
    values: Array,
) -> Result<Lazy<T>> {
    let sums = sums_of(tree.shape(), boxes, values)?;
    let mut cells = tree.try_to_vec()?;
    for (cell, &sum) in cells.iter_mut().zip(T::Total::items(sums).iter()) {
        let old = T::widen(*cell);
        *cell = if change == Change::Subtract { old.minus(sum) } else { old.plus(sum) }.convert();
    }
    Lazy::from_vec(tree.shape(), cells)
}

impl<T: LazyCell> AnyTree for Lazy<T> {
    fn update(&mut self, spans: &[Span], change: Change, value: Scalar) -> Result<()> {
        self.update_spans(spans, affine(change, value.to()));
        Ok(())
    }

    fn query(&self, spans: &[Span], op: OpKind) -> Scalar {
        aggregate(self, spans, op).into()
    }

    fn cell(&self, cell: &[Span]) -> Scalar {
        LazyTree::cell(self, cell).into()
    }

    fn update_many(&mut self, boxes: &dyn Boxes, change: Change, values: Array) -> Result<()> {
        boxes.check()?;
        // Without the memory for a new tree, the old one takes the boxes one by one.
        if change.adds()
            && is_best_rebuilt(self.shape(), boxes)
            && let Ok(tree) = rebuilt(self, boxes, change, values.borrowed())
        {
            *self = tree;
            return Ok(());
        }
        update_in_turn(self, boxes, change, &values)
    }

    fn query_many(&self, boxes: &dyn Boxes, op: OpKind) -> Result<Array<'static>> {
        let query = |spans: &[Span]| aggregate(self, spans, op);
        let mut answers = memory::filled(boxes.len(), query(&[Span::default()]))?;
        batch::answer_each(boxes, &mut answers, &query)?;
        Ok(WideItem::array(answers))
    }

    fn pool(&self, spans: &[Span], _: &[usize]) -> Result<Array<'static>> {
        memory::convert(self.cells(spans)?, |cell| cell.convert::<T::Total>()).map(WideItem::array)
    }

    fn heap_bytes(&self) -> usize {
        LazyTree::heap_bytes(self)
    }

    fn clear(&mut self) {
        LazyTree::clear(self);
    }

    fn try_clone(&self) -> Result<Box<dyn AnyTree>> {
        Ok(Box::new(LazyTree::try_clone(self)?))
    }

    fn locate(&self, spans: &[Span], op: OpKind) -> Option<usize> {
        match op {
            OpKind::Min => LazyTree::locate::<Min<T>>(self, spans),
            _ => LazyTree::locate::<Max<T>>(self, spans),
        }
    }
}

fn lazy<T: LazyCell>(shape: &[usize], cells: Option<Array>) -> Result<Box<dyn AnyTree>> {
    let Some(cells) = cells else { return Ok(Box::new(Lazy::<T>::new(shape)?)) };
    let cells = memory::convert(T::Total::owned(cells)?, Arithmetic::convert)?;
    Ok(Box::new(Lazy::<T>::from_vec(shape, cells)?))
}

/// Makes a lazy tree of any type but bool. Without cells, it holds zeros.
pub fn build(dtype: DType, shape: &[usize], cells: Option<Array>) -> Result<Box<dyn AnyTree>> {
    macro_rules! by_type {
        ($dtype:expr, $($name:ident $cell:ty),*) => {
            match $dtype {
                $(DType::$name => return lazy::<$cell>(shape, cells),)*
                _ => {}
            }
        };
    }
    #[cfg(feature = "narrow")]
    by_type!(dtype, I8 i8, I16 i16, I32 i32, U8 u8, U16 u16, U32 u32);
    by_type!(dtype, F32 f32);
    by_type!(dtype.wide(), I64 i64, I128 i128, U64 u64, F64 f64);
    unreachable!("every type has one of those wide forms")
}
