//! Trees whose storage, operation and type are chosen at run time.

pub mod kinds;
mod lazy_trees;
mod one_op_trees;
pub mod tree;
pub mod values;

pub use one_op_trees::Purpose;
pub use tree::TreeKind;

use self::kinds::Storage;
use self::tree::AnyTree;
use self::values::Array;
use crate::error::Result;

/// Makes a tree of a kind that has been checked. Any cells have the wide form of its type.
pub fn build(
    kind: TreeKind,
    shape: &[usize],
    purpose: Purpose,
    cells: Option<Array>,
) -> Result<Box<dyn AnyTree>> {
    match kind.storage {
        Storage::Lazy => lazy_trees::build(kind.dtype, shape, cells),
        _ => one_op_trees::build(kind, shape, purpose, cells),
    }
}
