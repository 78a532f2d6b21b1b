//! The answers to a batch of queries, as far as they can be trusted.

use std::fmt;

use anyhow::{Result, ensure};
use ndsegtree_any::{Array, OpKind, Scalar};

use crate::options::{DTYPE, MODULUS};

/// The error for `what`, a cell or an answer, if it may have wrapped.
#[cold]
pub fn too_large(what: &str) -> anyhow::Error {
    anyhow::anyhow!(
        "{what} may not fit 128 bits: make the grid with {}, or with a {MODULUS}",
        DTYPE.with("f64")
    )
}

pub struct Answers {
    pub op: OpKind,
    pub modulus: Option<u64>,
    pub(super) values: Array<'static>,
    /// How many answers come before the first that may have wrapped.
    pub(super) sound: usize,
    /// The answer for cells that no box has touched, if that is only a mark.
    pub(super) untouched: Option<Scalar>,
}

impl Answers {
    pub fn get(&self, index: usize) -> Result<Scalar> {
        ensure!(index < self.sound, too_large("the answer"));
        Ok(self.values.get(index))
    }

    /// There is no least or greatest of no cells, nor of untouched ones.
    pub fn shown(&self, answer: Scalar, is_empty: bool) -> Shown {
        let is_extreme = matches!(self.op, OpKind::Min | OpKind::Max);
        Shown((!(is_extreme && is_empty) && Some(answer) != self.untouched).then_some(answer))
    }
}

/// An answer as it is printed, which is `nan` if there is none.
pub struct Shown(pub Option<Scalar>);

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(number) => number.compact().fmt(f),
            None => f.write_str("nan"),
        }
    }
}
