//! What can be asked of a box.

use anyhow::{Context, Result};
use ndsegtree_any::{DType, OpKind, Saved, Scalar, Spec, Storage};
use ndsegtree_axes::{Axis, Scale};

use crate::text::quoting;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Aggregate(OpKind),
    Mean,
    /// How many cells are not zero.
    Count,
    /// How many cells reach a number.
    AtLeast(Scalar),
    /// From 0 to 100.
    Percentile(f64),
    /// Where the first least or greatest cell is.
    Place(OpKind),
}

const NAMES: &str = "sum, mean, min, max, median, a percentile from p0 to p100, count, cells, argmin, argmax, product, and, or, xor or gcd";

impl Question {
    /// How many cells have data.
    pub const CELLS: Self = Self::AtLeast(Scalar::Float(f64::NEG_INFINITY));

    /// The question of a grid's own operation.
    pub fn own(saved: &Saved) -> Self {
        if saved.sums.is_some() { Self::Mean } else { Self::Aggregate(saved.spec.op) }
    }

    pub fn parse(name: &str) -> Result<Self> {
        let percent = |name: &str| name.strip_prefix('p')?.parse().ok();
        let question = match name.trim() {
            "mean" => Some(Self::Mean),
            "count" => Some(Self::Count),
            "cells" => Some(Self::CELLS),
            "median" => Some(Self::Percentile(50.0)),
            "argmin" => Some(Self::Place(OpKind::Min)),
            "argmax" => Some(Self::Place(OpKind::Max)),
            name => match percent(name) {
                Some(percent @ 0.0..=100.0) => Some(Self::Percentile(percent)),
                _ => name.parse().ok().map(Self::Aggregate),
            },
        };
        question.with_context(|| format!("{name:.40?} is no aggregate: use {NAMES}"))
    }

    /// Fails if a grid's cells cannot answer it.
    pub fn check(self, spec: &Spec) -> Result<()> {
        if let Self::Aggregate(op @ (OpKind::And | OpKind::Or | OpKind::Xor | OpKind::Gcd)) = self {
            Spec::new(Storage::Dense, op, spec.dtype, vec![0]).check()?;
        }
        Ok(())
    }

    /// Whether a cell counts by the part of it that a box covers. `spec` is the grid's.
    pub fn is_weighed(self, spec: &Spec) -> bool {
        match self {
            Self::Aggregate(OpKind::Sum) => spec.op != OpKind::Sum || spec.modulus.is_none(),
            _ => matches!(self, Self::Mean | Self::Count | Self::AtLeast(_)),
        }
    }

    /// Whether the answer is a least or a greatest cell, or its place.
    pub fn is_extreme(self) -> bool {
        matches!(self, Self::Aggregate(OpKind::Min | OpKind::Max) | Self::Place(_))
    }

    /// The answer for no cells of a type.
    pub fn answer_for_no_cells(self, dtype: DType) -> Answer {
        match self {
            Self::Aggregate(op) if !self.is_extreme() => Answer::Number(op.identity(dtype)),
            Self::Count | Self::AtLeast(_) => Answer::Number(0.into()),
            _ => Answer::NoData,
        }
    }

    /// Whether a cell counts, if the question is how many do. `dtype` is the grid's.
    #[inline]
    pub fn counts(self, cell: Scalar, dtype: DType) -> bool {
        match (self, cell) {
            (Self::AtLeast(Scalar::Int(limit)), Scalar::Int(cell)) => cell >= limit,
            // A cell that was given the limit reaches it, however its type has rounded that.
            (Self::AtLeast(limit), _) => {
                cell.to_f64() >= limit.cast(dtype).unwrap_or(limit).to_f64()
            }
            _ => cell.to_f64() != 0.0,
        }
    }
}

/// The answer to a question about one box.
#[derive(Clone)]
pub enum Answer {
    Number(Scalar),
    /// A cell, which may lie outside the grid.
    Place(Vec<i64>),
    /// No cell of the box has data.
    NoData,
}

impl Answer {
    /// The answer as the command prints it. `axes` are the grid's, which only a place needs.
    pub fn text(&self, axes: &[Axis]) -> String {
        self.text_with(axes, quoting::printed_label)
    }

    /// The same, with labels as `escape` writes them.
    pub fn text_with(&self, axes: &[Axis], escape: fn(&str) -> String) -> String {
        match self {
            Self::Number(number) => number.compact().to_string(),
            Self::NoData => "nan".into(),
            Self::Place(cell) => {
                let position = |(axis, &cell): (&Axis, &i64)| match axis.scale {
                    Scale::Labels => escape(&axis.label_of_cell(cell as usize)),
                    _ if cell >= 0 => axis.label_of_cell(cell as usize),
                    _ => axis.part(cell.into()..0).label_of_cell(0),
                };
                axes.iter().zip(cell).map(position).collect::<Vec<_>>().join(",")
            }
        }
    }
}
