//! What a search among some cells is for, and what it learns of them.

use crate::algebra::{Element, Number};

/// The range of some cells. The two ends leave out NaNs, and are crossed if there is nothing else.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Summary<T> {
    pub least: T,
    pub greatest: T,
    pub has_nan: bool,
}

// Each of these forms is one instruction, and passes over a `cell` that is a NaN.
#[inline(always)]
pub fn lesser<T: Number>(least: T, cell: T) -> T {
    if cell < least { cell } else { least }
}

#[inline(always)]
pub fn greater<T: Number>(greatest: T, cell: T) -> T {
    if cell > greatest { cell } else { greatest }
}

impl<T: Number> Summary<T> {
    pub const OF_NOTHING: Self = Self { least: T::GREATEST, greatest: T::LEAST, has_nan: false };
    pub const OF_ANYTHING: Self =
        Self { least: T::LEAST, greatest: T::GREATEST, has_nan: !T::EXACT };

    #[inline(always)]
    pub fn of(cell: T) -> Self {
        Self::OF_NOTHING.and(Self { least: cell, greatest: cell, has_nan: cell.nan() })
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self {
            least: lesser(self.least, other.least),
            greatest: greater(self.greatest, other.greatest),
            has_nan: self.has_nan | other.has_nan,
        }
    }

    /// Whether any of the cells is not a NaN.
    #[inline(always)]
    pub fn has_number(self) -> bool {
        self.least <= self.greatest
    }
}

/// What a cell is tested for.
#[derive(Clone, Copy)]
pub enum Test<T> {
    Is(T),
    /// A NaN passes this test.
    IsNot(T),
    IsNan,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extreme {
    Least,
    Greatest,
}

/// What a search for an extreme makes of a NaN.
#[derive(Clone, Copy, PartialEq)]
pub enum Nans {
    Win,
    Skip,
}

/// The cell that a search is for.
#[derive(Clone, Copy)]
pub struct Goal {
    pub extreme: Extreme,
    pub nans: Nans,
}

impl Goal {
    /// The best of some cells. It is a NaN if those win and there is one, or if there is nothing else.
    #[inline(always)]
    pub fn best<T: Element>(self, summary: Summary<T>) -> T {
        if !T::EXACT && summary.has_nan && (self.nans == Nans::Win || !summary.has_number()) {
            return T::of_f64(f64::NAN);
        }
        match self.extreme {
            Extreme::Least => summary.least,
            Extreme::Greatest => summary.greatest,
        }
    }

    /// The goal that ranks cells the other way round.
    pub fn opposite(self) -> Self {
        let extreme = match self.extreme {
            Extreme::Least => Extreme::Greatest,
            Extreme::Greatest => Extreme::Least,
        };
        Self { extreme, nans: if self.nans == Nans::Win { Nans::Skip } else { Nans::Win } }
    }

    /// A cell that beats no other.
    pub fn worst<T: Element>(self) -> T {
        self.opposite().best(Summary::OF_ANYTHING)
    }

    /// Whether one cell is strictly better than another.
    #[inline(always)]
    pub fn beats<T: Number>(self, cell: T, other: T) -> bool {
        let is_beyond = if self.extreme == Extreme::Least { cell < other } else { cell > other };
        let wins_by_nan = (cell.nan() != other.nan()) & (cell.nan() == (self.nans == Nans::Win));
        is_beyond | wins_by_nan
    }
}

impl<T: Element> Test<T> {
    /// The same test of the cells' `Bits`.
    pub fn as_bits(self) -> Test<T::Bits> {
        match self {
            Self::Is(value) => Test::Is(bytemuck::cast(value)),
            Self::IsNot(value) => Test::IsNot(bytemuck::cast(value)),
            Self::IsNan => Test::IsNan,
        }
    }

    /// The test for a value, which may be a NaN.
    pub fn same_as(value: T) -> Self {
        if value.nan() { Self::IsNan } else { Self::Is(value) }
    }
}
