//! A grid's sums without its cells: from a tree.

use super::element::Element;
use crate::algebra::lazy::Wide;
use crate::engines::canvas::Canvas;
use crate::engines::choice::Engines;
use crate::engines::traits::{self, Engine};
use crate::error::Result;
use crate::one_op::OneOpTree;
use crate::op::{Operation, Sum};
use crate::region::{self, Span};
use crate::support::memory;

type Dense<O> = OneOpTree<O, <<O as Operation>::Algebra as Engines>::Dense>;

pub enum SumTree {
    /// For integers, and for floats while they are all whole: it is the faster, and exact.
    Whole(Dense<Sum<i64>>),
    Fractional(Dense<Sum<f64>>),
}

/// What the sum tree of one shape costs.
#[derive(Clone, Copy)]
pub struct SumCosts {
    /// An update or a query.
    pub call: f64,
    /// Making it blank.
    pub blank: f64,
    /// Making it from cells.
    pub import: f64,
}

impl SumCosts {
    pub fn new<T: Element>(shape: &[usize]) -> Self {
        let lens = shape.iter().filter(|&&len| len > 1);
        let slots: f64 = lens.clone().map(|&len| 1.3 * len as f64 + 1.0).product();
        // A call touches the product of its axes' stencils, several slots at a time.
        let touched: f64 = lens.map(|&len| f64::from(len.ilog2()) * 1.8).product();
        let per_slot = match slots {
            ..2e5 => 1.1,
            ..4e6 => 1.7,
            _ => 2.0,
        };
        let no_subtraction = if T::EXACT { 0.0 } else { 2.0 * touched.min(200.0) };
        Self {
            call: 130.0 + touched * per_slot + no_subtraction,
            blank: 2000.0 + 2.0 * slots,
            import: 2000.0 + 5.0 * slots,
        }
    }
}

/// The tree of a canvas that is a background and its log, or else is flushed.
fn tree_of<T: Element, O: Operation + Default>(
    canvas: &Canvas<T>,
    background: Option<T>,
    convert: impl Fn(T::Total) -> O::Value,
) -> Result<Dense<O>> {
    let (shape, log) = (canvas.shape(), canvas.log());
    let of_cell = |cell: T| convert(T::Total::widen(cell));
    let mut tree = match background {
        Some(_) => Dense::new(O::default(), shape)?,
        None => Dense::from_vec(
            O::default(),
            shape,
            memory::collect(canvas.cells().iter().copied().map(of_cell))?,
        )?,
    };
    tree.engine.set_level(canvas.level);
    if let Some(background) = background {
        let slots =
            memory::collect(log.values.iter().map(|value| tree.op.lift(convert(value.summand()))))?;
        traits::update_list(&mut tree.engine, shape.len(), &log.spans, &slots)?;
        tree.update_spans(&region::whole(shape), of_cell(background))?;
    }
    Ok(tree)
}

impl SumTree {
    /// With a background, the tree is made from that and the log. Otherwise the canvas is flushed.
    pub fn new<T: Element>(
        canvas: &Canvas<T>,
        background: Option<T>,
        is_whole: bool,
    ) -> Result<Self> {
        if T::EXACT || is_whole {
            tree_of(canvas, background, T::total_to_i64).map(Self::Whole)
        } else {
            tree_of(canvas, background, T::total_to_f64).map(Self::Fractional)
        }
    }

    /// Returns whether the tree could take the update. `is_whole` is as for `new`, after it.
    #[inline(always)]
    pub fn add<T: Element>(&mut self, spans: &[Span], summand: T::Total, is_whole: bool) -> bool {
        match self {
            Self::Whole(tree) => {
                is_whole && tree.update_spans(spans, T::total_to_i64(summand)).is_ok()
            }
            Self::Fractional(tree) => tree.update_spans(spans, T::total_to_f64(summand)).is_ok(),
        }
    }

    #[inline(always)]
    pub fn sum<T: Element>(&self, spans: &[Span]) -> T::Total {
        match self {
            Self::Whole(tree) => T::total_of_i64(tree.query_spans(spans)),
            Self::Fractional(tree) => T::total_of_f64(tree.query_spans(spans)),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Whole(tree) => tree.engine.heap_bytes(),
            Self::Fractional(tree) => tree.engine.heap_bytes(),
        }
    }
}
