//! The number of cells that are not zero under some boxes on a plane, by a sweep down its rows.

use std::ops::Range;

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::any_tree::kinds::DType;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

use super::plane::{Amounts, Exact, Plane, binary};

/// A row, as the stretches between the ends of the boxes' columns.
trait SweptRow {
    /// Adds the box with a number to some stretches, or takes it away again.
    fn change(&mut self, index: usize, stretches: Range<usize>, opens: bool);

    /// The number of cells that are not zero.
    fn width(&self) -> usize;
}

/// A row under boxes of one sign, in which any covered cell counts. It is a segment tree.
struct CoveredRow(Vec<CoveredNode>);

#[derive(Clone, Copy, Default)]
struct CoveredNode {
    cells: usize,
    /// The boxes that cover all of it, and not all of its parent.
    boxes: usize,
    /// The cells that those boxes, and the boxes of its descendants, cover.
    covered: usize,
}

impl CoveredRow {
    fn new(columns: &[usize]) -> Result<Self> {
        let leaves = (columns.len() - 1).next_power_of_two();
        let mut nodes = memory::filled(2 * leaves, CoveredNode::default())?;
        for (leaf, &[lo, hi]) in nodes[leaves..].iter_mut().zip(columns.array_windows()) {
            leaf.cells = hi - lo;
        }
        for node in (1..leaves).rev() {
            nodes[node].cells = nodes[2 * node].cells + nodes[2 * node + 1].cells;
        }
        Ok(Self(nodes))
    }

    #[inline]
    fn refresh(&mut self, node: usize) {
        let below =
            self.0.get(2 * node..2 * node + 2).map_or(0, |both| both[0].covered + both[1].covered);
        let own = &mut self.0[node];
        own.covered = if own.boxes > 0 { own.cells } else { below };
    }
}

impl SweptRow for CoveredRow {
    fn change(&mut self, _: usize, stretches: Range<usize>, opens: bool) {
        let leaves = self.0.len() / 2;
        let (mut lo, mut hi) = (leaves + stretches.start, leaves + stretches.end);
        let ends = [lo, hi - 1];
        while lo < hi {
            for (node, is_whole) in [(lo, lo % 2 == 1), (hi - 1, hi % 2 == 1)] {
                if is_whole {
                    self.0[node].boxes =
                        self.0[node].boxes.wrapping_add_signed(if opens { 1 } else { -1 });
                    self.refresh(node);
                }
            }
            (lo, hi) = (lo.div_ceil(2), hi / 2);
        }
        for level in 1..=leaves.ilog2() {
            ends.iter().for_each(|leaf| self.refresh(leaf >> level));
        }
    }

    fn width(&self) -> usize {
        self.0[1].covered
    }
}

/// A row under boxes that may cancel, which keeps the exact sum of each stretch.
struct SummedRow<'a, N, IsZero> {
    columns: &'a [usize],
    amounts: &'a [N],
    sums: Vec<N>,
    is_zero: IsZero,
    width: usize,
}

impl<N: Exact, IsZero: Fn(&N) -> bool> SweptRow for SummedRow<'_, N, IsZero> {
    fn change(&mut self, index: usize, stretches: Range<usize>, opens: bool) {
        let amount = if opens { self.amounts[index].clone() } else { -self.amounts[index].clone() };
        let columns = self.columns[stretches.start..].array_windows();
        let mut width = self.width;
        for (sum, &[lo, hi]) in self.sums[stretches].iter_mut().zip(columns) {
            let counted = |sum: &N| if (self.is_zero)(sum) { 0 } else { hi - lo };
            width -= counted(sum);
            *sum += &amount;
            width += counted(sum);
        }
        self.width = width;
    }

    fn width(&self) -> usize {
        self.width
    }
}

/// How many cells of a plane's window are not zero, in a type that may wrap.
pub fn count(plane: &Plane, dtype: DType) -> Result<u128> {
    let mut area = 0;
    for_each_width(plane, dtype, &mut |rows, width| {
        area += rows.len() as u128 * width as u128;
        Ok(())
    })?;
    Ok(area)
}

/// Visits in order each band of a plane's window, given as its rows and the cells of each that are not zero.
pub fn for_each_width(
    plane: &Plane,
    dtype: DType,
    visit: &mut dyn FnMut(Span, usize) -> Result<()>,
) -> Result<()> {
    // A cell under a NaN or an infinity is never zero.
    let finite_or_vast =
        |value: Scalar| if value.to_f64().is_finite() { value } else { f64::INFINITY.into() };
    let values =
        memory::collect(plane.values.iter().map(|value| binary(finite_or_vast(value), dtype)))?;
    let (columns, places) = plane.columns()?;
    let mut sweep = |row: &mut dyn SweptRow| {
        plane.for_each_band(&mut |rows, edges| {
            for &(_, index, opens) in edges.iter().filter(|edge| values[edge.1].0 != 0) {
                row.change(index, places[0][index] as usize..places[1][index] as usize, opens);
            }
            visit(rows, row.width())
        })
    };

    // A cell of a narrow type is zero whenever its sum is a multiple of the number of that type's values.
    let spare_bits = if dtype.range().is_some() { 128 - 8 * dtype.size() as u32 } else { 0 };
    let greatest =
        values.iter().fold(0u128, |sum, (digits, _)| sum.saturating_add(digits.unsigned_abs()));
    let has_one_sign =
        [1, -1].iter().any(|&sign| values.iter().all(|(digits, _)| digits.signum() != sign));
    if has_one_sign && greatest.leading_zeros() >= spare_bits {
        return sweep(&mut CoveredRow::new(&columns)?);
    }
    fn summed<'a, N: Exact>(
        columns: &'a [usize],
        amounts: &'a [N],
        is_zero: impl Fn(&N) -> bool,
    ) -> Result<impl SweptRow> {
        let sums = memory::collect((1..columns.len()).map(|_| N::zero()))?;
        Ok(SummedRow { columns, amounts, sums, is_zero, width: 0 })
    }
    let counted_bits = -1i128 as u128 >> spare_bits;
    match Amounts::new(&values, 1)? {
        Amounts::Narrow(amounts) => {
            sweep(&mut summed(&columns, &amounts, |&sum| sum as u128 & counted_bits == 0)?)
        }
        Amounts::Wide(amounts) => {
            sweep(&mut summed(&columns, &amounts, num_traits::Zero::is_zero)?)
        }
    }
}
