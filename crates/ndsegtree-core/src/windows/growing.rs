//! Searching ever larger boxes of corners for a free window, so that a near one is found without reading the rest.

use super::options::{Frame, Pick, Window, squared_distance, window_at};
use crate::engines::canvas::Index;
use crate::error::Result;
use crate::region::{Span, Spans};

/// A search along an axis starts with about this many cells, and doubles them until it finds a window.
const FIRST_CELLS: usize = 4096;

/// Gives the free corner in a box of corners that a pick likes best.
type SearchBox<'a> = &'a mut dyn FnMut(Spans) -> Result<Option<Index>>;

/// The number of cells in a box, or `usize::MAX` if there are more.
fn cell_count(cells: Spans) -> usize {
    cells.iter().fold(1, |count, span| count.saturating_mul(span.len()))
}

/// The corner that comes first on an axis.
pub fn earliest(
    frame: &Frame,
    corners: Spans,
    axis: usize,
    search: SearchBox,
) -> Result<Option<Index>> {
    let cross_section = cell_count(frame.cells_of(&corners).with(axis, Span { lo: 0, hi: 1 }));
    let mut len = frame.size[axis].max(FIRST_CELLS / cross_section.max(1));
    let (mut lo, mut best) = (corners[axis].lo, None);
    while best.is_none() && lo < corners[axis].hi {
        let hi = corners[axis].hi.min(lo + len);
        best = search(corners.with(axis, Span { lo, hi }))?;
        (lo, len) = (hi, 2 * len);
    }
    Ok(best)
}

/// As `earliest`, with ties in row order. If the corners that start first have many cells, they too are searched in parts.
fn earliest_in_layers(
    frame: &Frame,
    corners: Spans,
    axis: usize,
    search: SearchBox,
) -> Result<Option<Index>> {
    let Span { lo, hi } = corners[axis];
    let first_layer = corners.with(axis, Span { lo, hi: lo + 1 });
    let is_large = cell_count(frame.cells_of(&first_layer)) > 4 * FIRST_CELLS;
    let Some(next_axis) = first_to_move(first_layer).filter(|_| is_large) else {
        return earliest(frame, corners, axis, search);
    };
    match earliest_in_layers(frame, first_layer, next_axis, search)? {
        None => earliest(frame, corners.with(axis, Span { lo: lo + 1, hi }), axis, search),
        found => Ok(found),
    }
}

/// The first axis on which a box has more than one corner.
fn first_to_move(corners: Spans) -> Option<usize> {
    corners.iter().position(|span| span.len() > 1)
}

/// Searches boxes around a point, until no corner outside the box could be as near.
pub fn nearest(
    frame: &Frame,
    corners: Spans,
    point: &[f64],
    search: SearchBox,
) -> Result<Option<Index>> {
    let mut radius = *frame.size().iter().max().expect("there is an axis") as f64;
    loop {
        let around = Spans::from_fn(corners.len(), |axis| {
            let within = |at: f64| (at as usize).clamp(corners[axis].lo, corners[axis].hi - 1);
            Span { lo: within(point[axis] - radius), hi: within((point[axis] + radius).ceil()) + 1 }
        });
        let best = search(around)?;
        match best.map(|corner| squared_distance(&corner, point).sqrt()) {
            _ if *around == *corners => return Ok(best),
            Some(distance) if distance <= radius => return Ok(best),
            Some(distance) => radius = distance,
            None => radius *= 3.0,
        }
    }
}

/// Searches a copy of a box of cells. The pick and the window are counted from that box's first corner.
type SearchCopy<'a> = &'a dyn Fn(&[Span], &Pick) -> Result<Option<Window>>;

/// A free window of a grid whose cells have to be copied. The pick has been checked.
pub fn find_in_parts(frame: &Frame, pick: &Pick, search: SearchCopy) -> Result<Option<Window>> {
    let Some(corners) = frame.corners() else { return Ok(None) };
    let search = &mut |corners: Spans| {
        let cells = frame.cells_of(&corners);
        let corner_of = |window: Window| {
            std::array::from_fn(|axis| {
                window.get(axis).map_or(0, |range| cells[axis].lo + range.start)
            })
        };
        Ok(search(&cells, &pick.counted_from(&cells)?)?.map(corner_of))
    };
    let corner = match *pick {
        Pick::First => {
            earliest_in_layers(frame, corners, first_to_move(corners).unwrap_or(0), search)
        }
        Pick::Earliest(axis) => earliest_in_layers(frame, corners, axis, search),
        Pick::Nearest(ref point) => nearest(frame, corners, point, search),
        Pick::Random(_) => search(corners),
    };
    Ok(corner?.map(|corner| window_at(&corner, frame.size())))
}
