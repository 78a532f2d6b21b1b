//! Looking for something among the cells of a plane: its extremes, or the cells that pass a test.
//!
//! Like painting, a search takes a run in groups, of which the last overlaps the one before.

use super::runs::{LONG_GROUP, SHORT_GROUP, with_lanes};
use crate::algebra::{Element, Number};
use crate::engines::layout::Plane;
use crate::support::raw::{self, SimdLevel};

/// The range of some cells. The two ends leave out NaNs, and are crossed if there is nothing else.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct CellSummary<T> {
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

impl<T: Number> CellSummary<T> {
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
pub enum CellTest<T> {
    Is(T),
    /// A NaN passes this test.
    IsNot(T),
    IsNan,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ExtremeKind {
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
    pub extreme: ExtremeKind,
    pub nans: Nans,
}

impl Goal {
    /// The best of some cells. It is a NaN if those win and there is one, or if there is nothing else.
    #[inline(always)]
    pub fn best<T: Element>(self, summary: CellSummary<T>) -> T {
        if !T::EXACT && summary.has_nan && (self.nans == Nans::Win || !summary.has_number()) {
            return T::of_f64(f64::NAN);
        }
        match self.extreme {
            ExtremeKind::Least => summary.least,
            ExtremeKind::Greatest => summary.greatest,
        }
    }

    /// The goal that ranks cells the other way round.
    pub fn opposite(self) -> Self {
        let extreme = match self.extreme {
            ExtremeKind::Least => ExtremeKind::Greatest,
            ExtremeKind::Greatest => ExtremeKind::Least,
        };
        Self { extreme, nans: if self.nans == Nans::Win { Nans::Skip } else { Nans::Win } }
    }

    /// A cell that beats no other.
    pub fn worst<T: Element>(self) -> T {
        self.opposite().best(CellSummary::OF_ANYTHING)
    }

    /// Whether one cell is strictly better than another.
    #[inline(always)]
    pub fn beats<T: Number>(self, cell: T, other: T) -> bool {
        let is_beyond =
            if self.extreme == ExtremeKind::Least { cell < other } else { cell > other };
        let wins_by_nan = (cell.nan() != other.nan()) & (cell.nan() == (self.nans == Nans::Win));
        is_beyond | wins_by_nan
    }
}

impl<T: Element> CellTest<T> {
    /// The same test of the cells' `Bits`.
    pub fn as_bits(self) -> CellTest<T::Bits> {
        match self {
            Self::Is(value) => CellTest::Is(bytemuck::cast(value)),
            Self::IsNot(value) => CellTest::IsNot(bytemuck::cast(value)),
            Self::IsNan => CellTest::IsNan,
        }
    }

    /// The test for a value, which may be a NaN.
    pub fn same_as(value: T) -> Self {
        if value.nan() { Self::IsNan } else { Self::Is(value) }
    }
}

pub fn summary<T: Number>(level: SimdLevel, cells: &[T], plane: Plane) -> CellSummary<T> {
    ends::<T, true, true>(level, cells, plane)
}

/// The best cell of a plane.
pub fn best<T: Element>(level: SimdLevel, cells: &[T], plane: Plane, goal: Goal) -> T {
    let one_end = match goal.extreme {
        ExtremeKind::Least => ends::<T, true, false>(level, cells, plane),
        ExtremeKind::Greatest => ends::<T, false, true>(level, cells, plane),
    };
    // One end that is an infinity does not tell whether there is any number among the NaNs.
    let is_unsure = one_end.has_nan && !one_end.least.finite() && !one_end.greatest.finite();
    goal.best(if is_unsure { summary(level, cells, plane) } else { one_end })
}

/// The summary of a plane, with the type's own limit in place of an end that is not wanted.
#[inline(never)]
fn ends<T: Number, const LEAST: bool, const GREATEST: bool>(
    level: SimdLevel,
    cells: &[T],
    plane: Plane,
) -> CellSummary<T> {
    match plane.len * size_of::<T>() {
        LONG_GROUP.. if level.is_widest() => with_lanes!(T, LONG_GROUP, |LANES| {
            level.run_widest(
                #[inline(always)]
                move || ends_of_groups::<T, LANES>(cells, plane, [LEAST, GREATEST]),
            )
        }),
        SHORT_GROUP.. => with_lanes!(T, SHORT_GROUP, |LANES| ends_of_groups::<T, LANES>(
            cells,
            plane,
            [LEAST, GREATEST]
        )),
        _ => ends_of_groups::<T, 1>(cells, plane, [LEAST, GREATEST]),
    }
}

/// For each place in a group: the least cell so far, the greatest, and any NaN.
struct Lanes<T, const LANES: usize> {
    least: [T; LANES],
    greatest: [T; LANES],
    nans: [T; LANES],
}

impl<T: Number, const LANES: usize> Lanes<T, LANES> {
    #[inline(always)]
    fn include(&mut self, group: &[T; LANES]) {
        raw::keep_loop();
        for (lane, &cell) in group.iter().enumerate() {
            self.least[lane] = lesser(self.least[lane], cell);
            self.greatest[lane] = greater(self.greatest[lane], cell);
            self.nans[lane] = if cell.nan() { cell } else { self.nans[lane] };
        }
    }
}

/// Joins some lanes in pairs, which takes fewer steps than one by one.
#[inline(always)]
fn joined<T: Copy, const LANES: usize>(lanes: [T; LANES], join: impl Fn(T, T) -> T) -> T {
    // Otherwise the compiler narrows the caller's vectors to suit these last steps.
    let mut lanes = std::hint::black_box(lanes);
    for level in (0..LANES.ilog2()).rev() {
        for lane in 0..1 << level {
            lanes[lane] = join(lanes[lane], lanes[lane + (1 << level)]);
        }
    }
    lanes[0]
}

#[inline(always)]
fn ends_of_groups<T: Number, const LANES: usize>(
    cells: &[T],
    plane: Plane,
    [wants_least, wants_greatest]: [bool; 2],
) -> CellSummary<T> {
    let mut lanes =
        Lanes { least: [T::GREATEST; LANES], greatest: [T::LEAST; LANES], nans: [T::ZERO; LANES] };
    for run in plane.runs() {
        let run = &cells[run];
        let (groups, last) = (run[..plane.len - 1].as_chunks().0, run.last_chunk());
        for group in groups {
            lanes.include(group);
        }
        lanes.include(last.expect("a run fills a group"));
    }
    CellSummary {
        least: if wants_least { joined(lanes.least, lesser) } else { T::LEAST },
        greatest: if wants_greatest { joined(lanes.greatest, greater) } else { T::GREATEST },
        has_nan: !T::EXACT && joined(lanes.nans, |a, b| if a.nan() { a } else { b }).nan(),
    }
}

/// The position in the array of a plane's first cell that passes a test.
#[inline(never)]
pub fn find<T: Number>(
    level: SimdLevel,
    cells: &[T],
    plane: Plane,
    test: CellTest<T>,
) -> Option<usize> {
    match test {
        CellTest::Is(value) => find_by(level, cells, plane, move |cell| cell == value),
        CellTest::IsNot(value) => find_by(level, cells, plane, move |cell| cell != value),
        CellTest::IsNan if const { T::EXACT } => None,
        CellTest::IsNan => find_by(level, cells, plane, T::nan),
    }
}

#[inline(always)]
fn find_by<T: Copy>(
    level: SimdLevel,
    cells: &[T],
    plane: Plane,
    passes: impl Fn(T) -> bool + Copy,
) -> Option<usize> {
    let group_start = match plane.len * size_of::<T>() {
        LONG_GROUP.. if level.is_widest() => with_lanes!(T, LONG_GROUP, |LANES| {
            level.run_widest(
                #[inline(always)]
                move || find_group::<T, LANES>(cells, plane, passes),
            )
        }),
        SHORT_GROUP.. => {
            with_lanes!(T, SHORT_GROUP, |LANES| find_group::<T, LANES>(cells, plane, passes))
        }
        _ => find_group::<T, 1>(cells, plane, passes),
    }?;
    (group_start..cells.len()).find(|&position| passes(cells[position]))
}

/// The start of the first group in which a cell passes a test.
#[inline(always)]
fn find_group<T: Copy, const LANES: usize>(
    cells: &[T],
    plane: Plane,
    passes: impl Fn(T) -> bool,
) -> Option<usize> {
    let has_one =
        |group: &[T; LANES]| group.iter().fold(false, |found, &cell| found | passes(cell));
    for positions in plane.runs() {
        let run = &cells[positions.clone()];
        for (index, group) in run[..plane.len - 1].as_chunks().0.iter().enumerate() {
            if has_one(group) {
                return Some(positions.start + index * LANES);
            }
        }
        if has_one(run.last_chunk().expect("a run fills a group")) {
            return Some(positions.end - LANES);
        }
    }
    None
}
