//! Between many values and their slots. These stand apart from the tree, and are not inlined, so that
//! all the engines of an operation share one compiled copy.

use crate::algebra::Algebra;
use crate::engines::export::{self, Export};
use crate::error::Result;
use crate::op::{Operation, Slot};
use crate::support::memory;

#[inline(never)]
pub fn lift_vec<O: Operation>(op: &O, values: Vec<O::Value>) -> Result<Vec<Slot<O>>> {
    memory::convert(values, |value| op.lift(value))
}

#[inline(never)]
pub fn lift_slice<O: Operation>(op: &O, values: &[O::Value]) -> Result<Vec<Slot<O>>> {
    memory::collect(values.iter().map(|&value| op.lift(value)))
}

#[inline(never)]
pub fn lower_vec<O: Operation>(op: &O, slots: Vec<Slot<O>>) -> Result<Vec<O::Value>> {
    memory::convert(slots, |slot| op.lower(slot))
}

/// The value of every cell of an engine that has `count` of them.
#[inline(never)]
pub fn lower_cells<O: Operation>(
    op: &O,
    engine: &dyn Export<Slot<O>>,
    count: usize,
) -> Result<Vec<O::Value>> {
    let blank = op.lower(op.algebra().identity());
    export::all(engine, count, blank, |slot| op.lower(slot))
}
