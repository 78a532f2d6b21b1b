//! The ways in which a value can change a cell of a plain array.

use super::number::Element;
use crate::error::{Error, Result};

/// What [`Grid::apply`](crate::Grid::apply) does to each cell with a value. Integers wrap.
///
/// ```
/// use ndsegtree::{Grid, Operator};
/// let mut grid = Grid::from_vec([4], vec![1, 5, 2, 8])?;
/// grid.apply(1.., Operator::Max, 4);
/// grid.apply(..2, Operator::Multiply, 10);
/// assert_eq!(grid.as_slice(), [10, 50, 4, 8]);
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// `cell = value`
    Assign,
    /// `cell += value`
    Add,
    /// `cell -= value`
    Subtract,
    /// `cell *= value`
    Multiply,
    /// `cell /= value`, for floats.
    Divide,
    /// `cell &= value`, for integers.
    And,
    /// `cell |= value`, for integers.
    Or,
    /// `cell ^= value`, for integers.
    Xor,
    /// The lesser of the cell and the value, or a NaN if either is one.
    Min,
    /// The greater of the cell and the value, or a NaN if either is one.
    Max,
}

impl Operator {
    /// Fails if cells of this type do not have the operator.
    #[inline(always)]
    pub fn check<T: Element>(self) -> Result<()> {
        match self {
            Self::Divide if T::EXACT => Err(self.needs("floats")),
            Self::And | Self::Or | Self::Xor if !T::EXACT => Err(self.needs("integers")),
            _ => Ok(()),
        }
    }

    /// Whether it compares a cell with the value. No other operator depends on the sign of an integer.
    pub const fn compares(self) -> bool {
        matches!(self, Self::Min | Self::Max)
    }

    /// Whether an `Action` can have it with one number. Subtracting a number becomes adding its negative.
    pub const fn takes_scalar(self) -> bool {
        !matches!(self, Self::Subtract)
    }

    #[cold]
    fn needs(self, kind: &str) -> Error {
        Error::Invalid(format!("the operator {self:?} needs cells that are {kind}"))
    }

    /// The new value of a cell. Of two equal numbers, such as 0.0 and -0.0, `Min` and `Max` give
    /// `value`, as NumPy does on x86.
    #[inline(always)]
    pub fn apply<T: Element>(self, cell: T, value: T) -> T {
        match self {
            Self::Assign => value,
            Self::Add => cell.plus(value),
            Self::Subtract => cell.minus(value),
            Self::Multiply => cell.times(value),
            Self::Divide => cell.divided_by(value),
            Self::And => cell.bit_and(value),
            Self::Or => cell.bit_or(value),
            Self::Xor => cell.bit_xor(value),
            Self::Min if (cell < value) | cell.nan() => cell,
            Self::Max if (cell > value) | cell.nan() => cell,
            Self::Min | Self::Max => value,
        }
    }
}

/// Evaluates an expression with an operator as a constant, so that each operator gets loops of its own. The operator
/// has passed `Operator::check` for the cell type, and meets the condition on that constant. No other is compiled.
macro_rules! with_operator {
    ($cell:ty, $operator:expr, |$known:ident| if $condition:expr => $body:expr) => {
        with_operator!(@arms $operator, $known, $condition, $body,
            Assign if true, Add if true, Subtract if true, Multiply if true, Min if true, Max if true,
            Divide if !<$cell>::EXACT, And if <$cell>::EXACT, Or if <$cell>::EXACT, Xor if <$cell>::EXACT)
    };
    (@arms $operator:expr, $known:ident, $condition:expr, $body:expr, $($name:ident if $exists:expr),*) => {
        match $operator {
            $(Operator::$name => {
                const $known: Operator = Operator::$name;
                if const { $exists && $condition } { $body } else { unreachable!("the operator was checked") }
            })*
        }
    };
}
pub(crate) use with_operator;
