//! The answers to a batch of queries, as far as they can be trusted.

use anyhow::{Result, ensure};
use ndsegtree::any::{Array, OpKind, Scalar};

pub const TOO_LARGE: &str = "may not fit 128 bits: use --dtype f64, or --modulus";

pub struct Answers {
    pub op: OpKind,
    pub modulus: Option<u64>,
    pub(super) values: Array<'static>,
    /// How many answers come before the first that may have wrapped.
    pub(super) sound: usize,
    /// An empty box's answer in the type that the grid is held in, and in the one that was asked for.
    pub(super) identities: Option<[Scalar; 2]>,
}

impl Answers {
    pub fn get(&self, index: usize) -> Result<Scalar> {
        ensure!(index < self.sound, "the answer {TOO_LARGE}");
        Ok(match (self.values.get(index), self.identities) {
            (answer, Some([held, wanted])) if answer == held => wanted,
            (answer, _) => answer,
        })
    }
}
