//! What an update does to the cells of its box.

use crate::algebra::{Element, Operator};
use crate::region::Span;

/// The values of an update. A list has one value, or one for each index of the box's last axis, or one
/// for each cell of the box in row order.
#[derive(Clone, Copy)]
pub enum Operand<'a, T> {
    Scalar(T),
    List(&'a [T]),
    /// Values for `f32` cells. Each result is found as an `f64`, and then rounded.
    Doubles(&'a [f64]),
}

#[derive(Clone, Copy)]
pub struct Action<'a, T> {
    pub operator: Operator,
    pub operand: Operand<'a, T>,
}

impl<'a, T: Element> Action<'a, T> {
    /// The same action on the cells' `Bits`.
    #[inline(always)]
    pub fn as_bits(self) -> Action<'a, T::Bits> {
        let operand = match self.operand {
            Operand::Scalar(value) => Operand::Scalar(bytemuck::cast(value)),
            Operand::List(values) => Operand::List(bytemuck::cast_slice(values)),
            Operand::Doubles(values) => Operand::Doubles(values),
        };
        Action { operator: self.operator, operand }
    }

    /// A subtraction becomes an addition, which gives the same bits and can be swept.
    #[inline(always)]
    pub fn scalar(operator: Operator, value: T) -> Self {
        match operator {
            Operator::Subtract => {
                Self { operator: Operator::Add, operand: Operand::Scalar(value.negated()) }
            }
            _ => Self { operator, operand: Operand::Scalar(value) },
        }
    }

    /// The value, if this adds one that may change places with other additions.
    #[inline(always)]
    pub fn summand(self) -> Option<T> {
        match (self.operator, self.operand) {
            (Operator::Add, Operand::Scalar(value)) if value.can_wait() => Some(value),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn value_count(self) -> usize {
        match self.operand {
            Operand::Scalar(_) => 1,
            Operand::List(values) => values.len(),
            Operand::Doubles(values) => values.len(),
        }
    }

    /// The action on a part of its box, given the last axis of each. A list has one value, or is along
    /// that axis.
    #[inline(always)]
    pub fn for_part(self, whole: Span, part: Span) -> Self {
        let kept = part.lo - whole.lo..part.hi - whole.lo;
        let operand = match self.operand {
            Operand::List(values @ [_, _, ..]) => Operand::List(&values[kept]),
            Operand::Doubles(values @ [_, _, ..]) => Operand::Doubles(&values[kept]),
            single => single,
        };
        Self { operand, ..self }
    }
}
