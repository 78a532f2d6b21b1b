//! Choosing one of the free windows under a single limit, from bits. Each way of choosing looks at as little of the grid as it can.

use super::free_slabs::{ReadBlocked, SlabSource, Slabs};
use super::growing;
use super::options::{Frame, Pick, Window, squared_distance, window_at};
use crate::engines::batch::Interrupt;
use crate::engines::canvas::Index;
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{self, Span, Spans};
use crate::support::bits;

pub struct FreeSearch<'a> {
    pub layout: &'a Layout,
    pub read: ReadBlocked<'a>,
    pub frame: Frame,
    pub interrupt: Interrupt<'a>,
}

impl FreeSearch<'_> {
    /// `pick` has been checked.
    pub fn find(&self, pick: &Pick) -> Result<Option<Window>> {
        let Self { layout, read, frame, interrupt } = *self;
        if frame.within.len() > 1 {
            let corner =
                SlabSource { layout: layout.clone(), read, frame, interrupt }.find(pick)?;
            return Ok(corner.map(|corner| window_at(&corner, frame.size())));
        }
        // A line is searched as the only row of a grid with two axes.
        let within = Spans::from_fn(2, |axis| [Span { lo: 0, hi: 1 }, frame.within[0]][axis]);
        let row = SlabSource {
            layout: Layout::new(&[1, layout.len(0)]),
            read,
            frame: Frame::new(within, &[1, frame.size[0]])?,
            interrupt,
        };
        let corner = match pick {
            Pick::Nearest(point) => row.find(&Pick::Nearest(vec![0.0, point[0]])),
            _ => row.find(pick),
        };
        Ok(corner?.map(|corner| window_at(&corner[1..], frame.size())))
    }
}

impl SlabSource<'_> {
    fn find(&self, pick: &Pick) -> Result<Option<Index>> {
        let Some(corners) = self.frame.corners() else { return Ok(None) };
        let last_axis = corners.len() - 1;
        let is_line = self.frame.within[..last_axis].iter().all(|span| span.len() == 1);
        match *pick {
            Pick::Nearest(ref point) => self.nearest(corners, point),
            Pick::Random(random) => self.random(corners, random),

            _ if is_line => self.earliest(corners, last_axis),
            Pick::Earliest(axis @ 1..) => self.earliest(corners, axis),
            _ => self.nth_in_first_slab(corners, 0),
        }
    }

    /// The free corner that has `earlier` others before it in the first slab that has any.
    fn nth_in_first_slab(&self, corners: Spans, earlier: usize) -> Result<Option<Index>> {
        let mut slabs = Slabs::new(self, corners)?;
        let mut found = None;
        slabs.for_each(&mut |slab, bits| {
            found = bits::nth_set(bits, earlier).map(|position| (slab, position));
            false
        })?;
        Ok(found.map(|(slab, position)| index_of(&corners, &slabs.layout, slab, position)))
    }

    /// Calls `visit(corner, bits, rest)` on each row along the last axis that has a free corner. `corner` is the
    /// first of those, and `rest` has the positions among `bits` from it to the row's end.
    fn for_each_row(
        &self,
        corners: Spans,
        mut visit: impl FnMut(Index, &[u64], std::ops::Range<usize>),
    ) -> Result<()> {
        let mut slabs = Slabs::new(self, corners)?;
        let layout = slabs.layout.clone();
        let row_len = layout.len(corners.len() - 1);
        slabs.for_each(&mut |slab, bits| {
            let mut from = 0;
            while let Some(position) = bits::first_set(bits, from..layout.cell_count()) {
                from = (position / row_len + 1) * row_len;
                visit(index_of(&corners, &layout, slab, position), bits, position..from);
            }
            true
        })
    }

    fn earliest(&self, corners: Spans, axis: usize) -> Result<Option<Index>> {
        growing::earliest(&self.frame, corners, axis, &mut |corners| {
            let mut best = None::<Index>;
            self.for_each_row(corners, |corner, _, _| {
                if best.is_none_or(|best| corner[axis] < best[axis]) {
                    best = Some(corner);
                }
            })?;
            Ok(best)
        })
    }

    fn nearest(&self, corners: Spans, point: &[f64]) -> Result<Option<Index>> {
        let last_axis = corners.len() - 1;
        growing::nearest(&self.frame, corners, point, &mut |around| {
            let mut best = None::<(f64, Index)>;
            self.for_each_row(around, |first, bits, rest| {
                let skipped = (point[last_axis].ceil() as usize).saturating_sub(first[last_axis]);
                let middle = rest.start + skipped.min(rest.len());
                let sides = [
                    bits::last_set(bits, rest.start..middle),
                    bits::first_set(bits, middle..rest.end),
                ];
                for position in sides.into_iter().flatten() {
                    let mut corner = first;
                    corner[last_axis] += position - rest.start;
                    let square = squared_distance(&corner, point);
                    if best.is_none_or(|(least, _)| square < least) {
                        best = Some((square, corner));
                    }
                }
            })?;
            Ok(best.map(|(_, corner)| corner))
        })
    }

    fn random(&self, corners: Spans, random: u64) -> Result<Option<Index>> {
        let mut counts = Vec::new();
        Slabs::new(self, corners)?.for_each(&mut |slab, bits| {
            counts.push((slab, bits::count(bits)));
            true
        })?;
        let total: usize = counts.iter().map(|&(_, count)| count).sum();
        let mut earlier = Pick::position_of(random, total as u128) as usize;
        for (slab, count) in counts {
            if earlier < count {
                return self
                    .nth_in_first_slab(corners.with(0, Span { lo: slab, hi: slab + 1 }), earlier);
            }
            earlier -= count;
        }
        Ok(None)
    }
}

/// The index in the grid of a position in one slab of a box of corners.
fn index_of(corners: &[Span], layout: &Layout, slab: usize, position: usize) -> Index {
    let mut index = region::unravel(position, layout.shape());
    index.iter_mut().zip(corners).for_each(|(at, span)| *at += span.lo);
    index[0] = slab;
    index
}
