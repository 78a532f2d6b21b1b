//! The array of the paper's tree.

use super::axis::Axis;
use super::kernel::Kernels;
use crate::algebra::Algebra;
use crate::support::memory::Buffer;

pub struct PaperTree<A: Algebra> {
    pub(super) kernels: Kernels<A>,
    pub(super) shape: Vec<usize>,
    pub(super) axes: Vec<Axis>,
    /// One array with an axis for each of `axes`, in row order.
    pub(super) slots: Buffer<A::Slot>,
}
