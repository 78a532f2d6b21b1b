//! What a search asks for, and the windows that it chooses among.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::region::{self, MAX_RANK, Span, Spans};

/// A window that has been found: its range on each axis of the grid. It is a [`Region`](crate::Region).
pub type Window = Vec<Range<usize>>;

/// Which free window to give, if there are several. Ties go to the first in row order.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Pick {
    /// The first in row order.
    #[default]
    First,
    /// One that starts first on this axis.
    Earliest(usize),
    /// The one whose first corner is nearest to a point, by Euclidean distance. The point need not be a cell.
    Nearest(Vec<f64>),
    /// The one that this random number chooses. If all 64 bits are uniform, each window is equally likely.
    Random(u64),
}

impl Pick {
    pub(crate) fn check(&self, rank: usize) -> Result<()> {
        let fault = match self {
            Self::Earliest(axis) if *axis >= rank => {
                format!("there is no axis {axis}: the grid has {rank}")
            }
            Self::Nearest(point) if point.len() != rank => {
                format!("the grid has {rank} axes, but the point to be near has {}", point.len())
            }
            Self::Nearest(point) if !point.iter().all(|at| at.abs() < 1e150) => {
                format!("the point to be near must be finite, not {point:?}")
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(fault))
    }

    /// The same choice, for cells that are counted from a box's first corner. Fails as `check` does.
    #[doc(hidden)]
    pub fn counted_from(&self, outer: &[Span]) -> Result<Self> {
        self.check(outer.len())?;
        Ok(match self {
            Self::Nearest(point) => Self::Nearest(
                point.iter().zip(outer).map(|(at, span)| at - span.lo as f64).collect(),
            ),
            other => other.clone(),
        })
    }

    /// What this pick sorts the first corners of windows by. Ties go by row order.
    #[inline(always)]
    #[doc(hidden)]
    pub fn measure(&self, corner: &[usize]) -> u64 {
        match self {
            Self::Earliest(axis) => corner[*axis] as u64,
            Self::Nearest(point) => squared_distance(corner, point).to_bits(),
            Self::First | Self::Random(_) => 0,
        }
    }

    /// The index on an axis at which this pick would like a window to start. Of two that are as near, it is the first.
    #[doc(hidden)]
    pub fn wanted(&self, axis: usize) -> usize {
        match self {
            Self::Nearest(point) => (point[axis] - 0.5).ceil() as usize,
            _ => 0,
        }
    }

    /// The position, among `count` windows, that a random number chooses.
    #[doc(hidden)]
    pub fn position_of(random: u64, count: u128) -> u128 {
        let (high, low) = (count >> 64, count as u64);
        u128::from(random) * high + ((u128::from(random) * u128::from(low)) >> 64)
    }
}

#[inline]
pub fn squared_distance(corner: &[usize], point: &[f64]) -> f64 {
    corner.iter().zip(point).map(|(&at, &target)| (at as f64 - target).powi(2)).sum()
}

/// The aggregate by which windows are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Score {
    /// The sum of a window's cells. Integers do not wrap.
    Sum,
    /// A window's least cell.
    Min,
    /// A window's greatest cell.
    Max,
}

/// Which windows are the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ranking {
    /// Those with the greatest score.
    Greatest(Score),
    /// Those with the least score.
    Least(Score),
}

impl Ranking {
    #[doc(hidden)]
    pub fn score(self) -> Score {
        let (Self::Greatest(score) | Self::Least(score)) = self;
        score
    }

    /// Whether one score is strictly better than another.
    #[inline(always)]
    #[doc(hidden)]
    pub fn beats<K: PartialOrd>(self, score: K, other: K) -> bool {
        if matches!(self, Self::Least(_)) { score < other } else { score > other }
    }
}

/// The box that is searched, and the size of the windows in it.
#[derive(Clone, Copy)]
pub struct Frame {
    pub within: Spans,
    pub size: [usize; MAX_RANK],
}

impl Frame {
    pub fn new(within: Spans, lens: &[usize]) -> Result<Self> {
        Ok(Self { within, size: per_axis("size", lens, within.len())? })
    }

    pub fn size(&self) -> &[usize] {
        &self.size[..self.within.len()]
    }

    /// The box of the windows' first corners, or `None` if no window fits.
    pub fn corners(&self) -> Option<Spans> {
        let corners = Spans::from_fn(self.within.len(), |axis| {
            let Span { lo, hi } = self.within[axis];
            Span { lo, hi: (hi + 1).saturating_sub(self.size[axis]).max(lo) }
        });
        (!region::is_empty(&corners)).then_some(corners)
    }

    /// The cells of the windows that have these first corners.
    pub fn cells_of(&self, corners: &[Span]) -> Spans {
        Spans::from_fn(corners.len(), |axis| Span {
            lo: corners[axis].lo,
            hi: corners[axis].hi + self.size[axis] - 1,
        })
    }
}

/// A length for each axis, none of which is zero.
pub fn per_axis(what: &str, lens: &[usize], rank: usize) -> Result<[usize; MAX_RANK]> {
    if lens.len() != rank {
        let found = lens.len();
        return Err(Error::Invalid(format!(
            "the {what} needs a length for each of the grid's {rank} axes, but has {found}"
        )));
    }
    if let Some(axis) = lens.iter().position(|&len| len == 0) {
        return Err(Error::Invalid(format!(
            "the {what} must be at least 1 on every axis, but is 0 on axis {axis}"
        )));
    }
    Ok(std::array::from_fn(|axis| lens.get(axis).copied().unwrap_or(1)))
}

/// The window of a size that has this first corner.
pub fn window_at(corner: &[usize], size: &[usize]) -> Window {
    corner.iter().zip(size).map(|(&start, &len)| start..start + len).collect()
}

/// A window that is counted from a box's first corner, counted from the grid's instead.
pub fn moved_to(window: Window, outer: &[Span]) -> Window {
    window
        .into_iter()
        .zip(outer)
        .map(|(range, span)| range.start + span.lo..range.end + span.lo)
        .collect()
}
