//! What a tree says when it cannot do something in its stated time.

use ndsegtree_any::{Change, OpKind, Spec, Storage};
use pyo3::exceptions::{PyIndexError, PyTypeError};
use pyo3::prelude::*;

use crate::convert::{BoxError, raise};
use crate::index::NotABox;

/// The end of every refusal.
pub const USE_A_GRID: &str = "A grid from ndsegtree.zeros does all that an array does";

pub fn type_error(reason: impl std::fmt::Display) -> PyErr {
    PyTypeError::new_err(format!("{reason}. {USE_A_GRID}"))
}

pub fn of_index(fault: NotABox) -> PyErr {
    match fault {
        NotABox::Fancy => PyIndexError::new_err(format!(
            "only integers, slices and '...' select a box: for a mask, an array of indices or a new axis, \
             index np.asarray(grid) to read, and use update_many to write. {USE_A_GRID}"
        )),
        NotABox::Step => BoxError::new_err(format!(
            "a box has a step of 1: index np.asarray(grid) to read with another, or update one box at a time. {USE_A_GRID}"
        )),
        NotABox::TwoEllipses => {
            PyIndexError::new_err("an index can only have a single ellipsis ('...')")
        }
        NotABox::TooMany { ndim } => {
            PyIndexError::new_err(format!("too many indices: the grid is {ndim}-dimensional"))
        }
        NotABox::OutOfBounds { index, axis, len } => PyIndexError::new_err(format!(
            "index {index} is out of bounds for axis {axis} with size {len}"
        )),
        NotABox::Raised(error) => error,
    }
}

/// The change that `how` names: a `Change`, or the grid's own operation.
#[inline(always)]
pub fn change(spec: &Spec, how: &str) -> PyResult<Change> {
    let own = spec.storage != Storage::Lazy && how == spec.op.name();
    match if own { Ok(Change::Combine) } else { how.parse() } {
        Ok(change) if spec.can_apply(change) => Ok(change),
        _ => Err(cannot_update(spec, how)),
    }
}

/// The aggregate with this name, or the grid's own.
pub fn aggregate(spec: &Spec, name: Option<&str>) -> PyResult<OpKind> {
    match name.map_or(Ok(spec.op), str::parse).map_err(raise)? {
        op if spec.can_answer(op) => Ok(op),
        op => Err(cannot_answer(spec, op)),
    }
}

fn cannot_update(spec: &Spec, how: &str) -> PyErr {
    if spec.storage == Storage::Lazy {
        return type_error(format!(
            "a LazyTree can add, subtract, multiply and assign, but not {how}"
        ));
    }
    let op_that_can = match how {
        "add" | "subtract" => Some("sum"),
        "multiply" => Some("product"),
        "min" | "max" | "and" | "or" | "xor" | "gcd" => Some(how),
        _ => None,
    };
    let mut ways = Vec::from_iter(op_that_can.map(|op| format!("op='{op}'")));
    if matches!(how, "add" | "subtract" | "multiply" | "assign") {
        ways.push("a LazyTree, which mixes +=, *= and =".into());
    }
    if ways.is_empty() {
        ways.push("np.asarray(grid)".into());
    }
    let advice = ways.join(", or ");
    type_error(format!("a tree with op='{}' cannot {how}: use {advice}", spec.op))
}

fn cannot_answer(spec: &Spec, op: OpKind) -> PyErr {
    if spec.storage == Storage::Lazy {
        return type_error(format!(
            "a LazyTree answers sum, min and max: for {op}, use np.asarray(grid)"
        ));
    }
    let lazy =
        if matches!(op, OpKind::Sum | OpKind::Min | OpKind::Max) { "a LazyTree, or " } else { "" };
    type_error(format!(
        "a tree with op='{}' cannot answer {op}: use {lazy}np.asarray(grid)",
        spec.op
    ))
}
