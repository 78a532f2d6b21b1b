//! `SparseTree`: one operation on a grid too large to allocate.

use std::fmt;
use std::ops::Range;

use crate::engines::choice::SparseEngine;
use crate::engines::traits::Engine;
use crate::error::{Error, or_panic};
use crate::one_op::{OneOpTree, example, methods};
use crate::op::Operation;
use crate::region::{Dims, Region, checked_shape, with_spans};
use crate::support::raw::SimdLevel;

/// A grid with axes of up to 2^62 cells, in memory that follows the number of boxes, `k`.
///
/// | Operation and rank | Update and query, amortised | Memory |
/// |---|---|---|
/// | sums, XOR; 1 or 2 axes | O(log² k) | O(k log k) |
/// | min, max, AND, OR, gcd | O(k^(1 − 1/2D)), and usually far less | O(k) |
/// | anything else | O(k^(1 − 1/2D) + boxes that partly overlap the query) | O(k) |
///
/// An update only records its box, and later queries pay for the indexing. The first few scan the
/// boxes instead. With one or two axes, the sum of a box of `f64` is correctly rounded.
///
/// ```
/// use ndsegtree::{SparseTree, op::Sum};
///
/// let mut grid = SparseTree::<Sum<i128>, 2>::new([1_000_000_000; 2])?;
/// grid.update((.., 500_000_000..), 100);
/// assert_eq!(grid.query((.., ..)), 50_000_000_000_000_000_000);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
pub struct SparseTree<O: Operation, const D: usize>(OneOpTree<O, SparseEngine<O::Algebra>>);

methods!(SparseTree);

impl<O: Operation, const D: usize> SparseTree<O, D> {
    /// The updates so far, oldest first, without the empty ones.
    #[doc = example!(SparseTree, "assert_eq!(grid.boxes().collect::<Vec<_>>(), [(vec![1..3, 0..4], 2)]);")]
    pub fn boxes(&self) -> impl ExactSizeIterator<Item = (Vec<Range<usize>>, O::Value)> {
        (self.0.engine.list().iter()).map(|(spans, slot)| {
            (spans.iter().map(|span| span.lo..span.hi).collect(), self.0.op.lower(slot))
        })
    }
}
