//! The place of the greatest cell under some boxes on a plane, by a sweep down its rows.
//!
//! Boxes are added and taken away again, so the sums must be exact: they are whole numbers of the
//! least bit that any value has, in 128 bits if those will do.

use std::ops::{Add, AddAssign, Neg};

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::algebra::exact::Binary;
use ndsegtree_core::any_tree::kinds::{DType, OpKind};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::runs::line::{compress, runs};
use crate::spec::Spec;

/// An infinity counts as 2 to this power, which no sum of floats comes near.
const INFINITE_EXPONENT: i32 = 2 * f64::MAX_EXP;

/// Some boxes that all meet a window, which has cells.
pub struct Plane {
    pub boxes: Vec<[Span; 2]>,
    pub values: Array<'static>,
    pub window: [Span; 2],
}

/// A row at which a box starts or has ended, with that box's number and whether it starts.
type RowEdge = (usize, usize, bool);

pub trait Exact:
    Clone
    + Ord
    + Zero
    + Neg<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> AddAssign<&'a Self>
{
}
impl Exact for i128 {}
impl Exact for BigInt {}

#[derive(Clone)]
struct CoverNode<N> {
    sum: N,
    /// The greatest sum of a first part of its leaves.
    peak: N,
}

/// A row as the differences between its cells. Each cell is the sum of a first part of them.
struct PlaneRow<N>(Vec<CoverNode<N>>);

impl<N: Exact> PlaneRow<N> {
    /// The cells past `len` repeat the last, and so never come first.
    fn new(len: usize) -> Result<Self> {
        let blank = |_| CoverNode { sum: N::zero(), peak: N::zero() };
        memory::collect((0..2 * len.next_power_of_two()).map(blank)).map(Self)
    }

    /// Adds to every cell from one on.
    fn add_from(&mut self, cell: usize, amount: &N) {
        let nodes = &mut self.0;
        let mut at = nodes.len() / 2 + cell;
        let sum = nodes[at].sum.clone() + amount;
        nodes[at] = CoverNode { peak: sum.clone(), sum };
        while at > 1 {
            at /= 2;
            let (left, right) = (&nodes[2 * at], &nodes[2 * at + 1]);
            let peak = (left.sum.clone() + &right.peak).max(left.peak.clone());
            nodes[at] = CoverNode { sum: left.sum.clone() + &right.sum, peak };
        }
    }

    fn peak(&self) -> &N {
        &self.0[1].peak
    }

    fn first_peak(&self) -> usize {
        let (nodes, mut at) = (&self.0, 1);
        while at < nodes.len() / 2 {
            at = 2 * at + usize::from(nodes[2 * at].peak != nodes[at].peak);
        }
        at - nodes.len() / 2
    }
}

/// Visits in order each band of a plane's window, given as its rows, its greatest cell and the first column of that.
pub fn for_each_peak<N: Exact>(
    plane: &Plane,
    amounts: &[N],
    visit: &mut dyn FnMut(Span, &N, usize) -> Result<()>,
) -> Result<()> {
    let (columns, [left, right]) = plane.columns()?;
    let len = columns.len() - 1;
    let mut row = PlaneRow::<N>::new(len)?;
    plane.for_each_band(&mut |rows, edges| {
        for &(_, index, opens) in edges {
            let amount = if opens { amounts[index].clone() } else { -amounts[index].clone() };
            row.add_from(left[index] as usize, &amount);
            if (right[index] as usize) < len {
                row.add_from(right[index] as usize, &-amount);
            }
        }
        visit(rows, row.peak(), columns[row.first_peak()])
    })
}

/// The greatest cell of a plane's window, and where it first is.
fn sweep<N: Exact>(plane: &Plane, amounts: &[N]) -> Result<(N, [usize; 2])> {
    let mut best: Option<(N, [usize; 2])> = None;
    for_each_peak(plane, amounts, &mut |rows, peak, column| {
        if best.as_ref().is_none_or(|(greatest, _)| peak > greatest) {
            best = Some((peak.clone(), [rows.lo, column]));
        }
        Ok(())
    })?;
    Ok(best.expect("a row has been looked at"))
}

/// A value as `digits * 2^exponent`. An unsigned grid keeps a subtraction as its wrapped negative.
pub fn binary(value: Scalar, dtype: DType) -> (i128, i32) {
    match value {
        Scalar::Int(value) if dtype.wide() == DType::U64 => ((value as i64).into(), 0),
        Scalar::Int(value) => (value, 0),
        Scalar::Float(value) if value.is_infinite() => (value.signum() as i128, INFINITE_EXPONENT),
        Scalar::Float(0.0) => (0, 0),
        Scalar::Float(value) => {
            let Binary { digits, exponent } = Binary::of(value);
            let zeros = digits.trailing_zeros();
            (value.signum() as i128 * i128::from(digits >> zeros), exponent + zeros as i32)
        }
    }
}

/// The exponent of the least bit of some values, which are in the form that `binary` gives.
pub fn least_exponent(values: &[(i128, i32)]) -> i32 {
    values.iter().map(|&(_, exponent)| exponent).min().unwrap_or(0)
}

/// Values as whole numbers of their least bit.
pub enum Amounts {
    Narrow(Vec<i128>),
    Wide(Vec<BigInt>),
}

impl Amounts {
    /// Takes values in the form that `binary` gives, and multiplies them by a sign.
    pub fn new(values: &[(i128, i32)], sign: i8) -> Result<Self> {
        let least = least_exponent(values);
        let bits = |&(digits, exponent): &(i128, i32)| {
            (u128::BITS - digits.unsigned_abs().leading_zeros()) + (exponent - least) as u32
        };
        let sum_bits =
            values.iter().map(bits).max().unwrap_or(0) + (2 * values.len() + 1).ilog2() + 1;
        if sum_bits < i128::BITS {
            let amount = |&(digits, exponent): &(i128, i32)| {
                (i128::from(sign) * digits) << (exponent - least)
            };
            return memory::collect(values.iter().map(amount)).map(Self::Narrow);
        }
        let amount =
            |&(digits, exponent): &(i128, i32)| (BigInt::from(digits) * sign) << (exponent - least);
        memory::collect(values.iter().map(amount)).map(Self::Wide)
    }
}

/// As `sweep`, for values in the form that `binary` gives, times a sign.
fn peak(plane: &Plane, values: &[(i128, i32)], sign: i8) -> Result<(BigInt, [usize; 2])> {
    match Amounts::new(values, sign)? {
        Amounts::Narrow(amounts) => {
            sweep(plane, &amounts).map(|(peak, place)| (peak.into(), place))
        }
        Amounts::Wide(amounts) => sweep(plane, &amounts),
    }
}

impl Plane {
    /// The different ends of the boxes' columns in order, and each box's two places among them.
    pub fn columns(&self) -> Result<(Vec<usize>, [Vec<i64>; 2])> {
        compress(self.boxes.iter().map(|spans| spans[1]), self.window[1])
    }

    /// Visits in order each *band* of the window, which is some rows that meet the same boxes, with the edges at its top.
    pub fn for_each_band(
        &self,
        visit: &mut dyn FnMut(Span, &[RowEdge]) -> Result<()>,
    ) -> Result<()> {
        let edges = self.row_edges()?;
        let (mut top, mut later) = (self.window[0].lo, &edges[..]);
        while top < self.window[0].hi {
            let own = later.iter().take_while(|&&(row, ..)| row == top).count();
            let bottom = later.get(own).map_or(self.window[0].hi, |&(row, ..)| row);
            visit(Span { lo: top, hi: bottom }, &later[..own])?;
            (top, later) = (bottom, &later[own..]);
        }
        Ok(())
    }

    fn row_edges(&self) -> Result<Vec<RowEdge>> {
        let mut edges = memory::with_capacity(2 * self.boxes.len())?;
        for (index, [rows, _]) in self.boxes.iter().enumerate() {
            edges.push((rows.lo.max(self.window[0].lo), index, true));
            edges.extend((rows.hi < self.window[0].hi).then_some((rows.hi, index, false)));
        }
        edges.sort_unstable_by_key(|&(row, ..)| row);
        Ok(edges)
    }

    /// One cell of the window, as a grid of this spec holds it.
    pub fn cell(&self, [row, column]: [usize; 2], spec: &Spec) -> Result<Scalar> {
        let on_row = |[rows, columns]: &[Span; 2]| {
            if (rows.lo..rows.hi).contains(&row) { *columns } else { Span::default() }
        };
        let (_, runs) = runs(
            spec,
            self.boxes.iter().map(on_row),
            self.values.borrowed(),
            Span { lo: column, hi: column + 1 },
        )?;
        Ok(runs.get(0))
    }

    /// The first least or greatest cell of the window.
    pub fn locate(&self, op: OpKind, dtype: DType) -> Result<[usize; 2]> {
        let first_with = |test: &dyn Fn(f64) -> bool| {
            let found =
                self.boxes.iter().zip(self.values.iter()).filter(|(_, value)| test(value.to_f64()));
            found
                .map(|(spans, _)| [0, 1].map(|axis| spans[axis].lo.max(self.window[axis].lo)))
                .min()
        };
        let sign: i8 = if op == OpKind::Max { 1 } else { -1 };
        let [winner, loser] =
            [sign, -sign].map(|sign| first_with(&|value| value == f64::from(sign) * f64::INFINITY));
        if winner.is_some() && loser.is_some() {
            let reason =
                "boxes of both infinities may meet in NaNs, which a sparse grid cannot place";
            return Err(Error::Invalid(reason.into()));
        }
        if let Some(place) = first_with(&f64::is_nan).or(winner) {
            return Ok(place);
        }

        let values = memory::collect(self.values.iter().map(|value| binary(value, dtype)))?;
        let (extreme, place) = peak(self, &values, sign)?;
        // A cell that has wrapped is not where its sum would put it.
        if let Some((least, most)) = dtype.range() {
            let fits =
                |cell: BigInt| cell.to_i128().is_some_and(|cell| (least..=most).contains(&cell));
            let against = values
                .iter()
                .map(|&(digits, _)| BigInt::from(digits) * sign)
                .filter(Signed::is_negative);
            let other_fits =
                fits(against.sum::<BigInt>() * sign) || fits(peak(self, &values, -sign)?.0 * -sign);
            if !fits(extreme * sign) || !other_fits {
                return Err(Error::Invalid(format!(
                    "cells have overflowed {dtype}, so their {op} is unknown: use int128"
                )));
            }
        }
        Ok(place)
    }
}
