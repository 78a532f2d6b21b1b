//! One update and one query on the subtracting layout.
//!
//! The pairs of the last three axes are interleaved, so that a *tile* of 2, 4 or 8 slots holds one
//! pair of each and is handled as one vector. The last axis is a lane's lowest bit.

use super::axis::{Pair, PrefixAxis, Stencil};
use crate::algebra::Group;
use crate::engines::stencils::{Rows, Term, in_arrays};
use crate::region::Span;
use crate::support::raw::{CACHED_BYTES, prefetch};

/// The most axes that share a tile.
pub const TILED: usize = 3;

/// Multiplies each lane by the weight that its `BIT` selects.
#[inline(always)]
fn weigh<A: Group, const N: usize, const BIT: usize>(
    algebra: &A,
    mut tile: [A::Slot; N],
    weights: [i64; 2],
) -> [A::Slot; N] {
    for lane in 0..N {
        tile[lane] = algebra.scale(tile[lane], weights[lane >> BIT & 1]);
    }
    tile
}

#[inline(always)]
fn add<A: Group, const N: usize>(algebra: &A, into: &mut [A::Slot; N], from: [A::Slot; N]) {
    let mut tile = *into;
    for lane in 0..N {
        tile[lane] = algebra.combine(tile[lane], from[lane]);
    }
    *into = tile;
}

/// Calls `visit(term, stencils)` once for each term of the axes that lie outside the tile, with
/// the stencils of the tile's axes, last axis first.
#[inline(always)]
fn walk<const N: usize>(
    axes: &[PrefixAxis],
    stencil_of: impl Fn(&PrefixAxis, &mut Stencil),
    mut visit: impl FnMut(Term, [&[Pair]; TILED]),
) {
    const UNIT: &[Pair] = &[Pair::new(0, [1, 1])];
    let (outer, tiled) = axes.split_at(axes.len() - N.ilog2() as usize);
    let (mut first, mut second, mut third) = (Stencil::new(), Stencil::new(), Stencil::new());
    stencil_of(&tiled[tiled.len() - 1], &mut first);
    stencil_of(&tiled[tiled.len() - 2], &mut second);
    if N == 4 {
        return visit(Term { offset: 0, weight: 1 }, [&first, &second, UNIT]);
    }
    stencil_of(&tiled[0], &mut third);
    let mut rows = Rows::new();
    for axis in outer {
        let mut stencil = Stencil::new();
        stencil_of(axis, &mut stencil);
        for &Pair { offset, weights } in stencil.iter() {
            rows.terms.push_if(weights[0] != 0, Term { offset, weight: weights[0] });
            rows.terms.push_if(
                weights[1] != 0,
                Term { offset: offset + axis.gap / N, weight: weights[1] },
            );
        }
        rows.end_axis();
    }
    rows.for_each(
        #[inline(always)]
        |term| visit(term, [&first, &second, &third]),
    );
}

/// Starts loading every tile of a product of stencils. The loads then overlap, where the arithmetic
/// between them would let only a few run at once.
#[inline(always)]
fn fetch<T>(tiles: &[T], outer: Term, [columns, rows, planes]: [&[Pair]; TILED]) {
    if size_of_val(tiles) <= CACHED_BYTES {
        return;
    }
    for plane in planes {
        for row in rows {
            let offset = outer.offset + plane.offset + row.offset;
            columns.iter().for_each(|column| prefetch(tiles, offset + column.offset));
        }
    }
}

/// Changes `K` rows of a plane, which share the work of reading each column.
#[inline(always)]
fn change_rows<A: Group, const N: usize, const K: usize>(
    algebra: &A,
    tiles: &mut [[A::Slot; N]],
    rows: [Pair; K],
    columns: &[Pair],
    value: [A::Slot; N],
) {
    let mut values = [value; K];
    for row in 0..K {
        values[row] = weigh::<A, N, 1>(algebra, value, rows[row].weights);
    }
    for &column in columns {
        for row in 0..K {
            let change = weigh::<A, N, 0>(algebra, values[row], column.weights);
            add(algebra, &mut tiles[rows[row].offset + column.offset], change);
        }
    }
}

/// Adds `K` rows of a plane to a total.
#[inline(always)]
fn gather_rows<A: Group, const N: usize, const K: usize>(
    algebra: &A,
    tiles: &[[A::Slot; N]],
    rows: [Pair; K],
    columns: &[Pair],
    total: &mut [A::Slot; N],
) {
    let mut sums = [[algebra.identity(); N]; K];
    for &column in columns {
        for row in 0..K {
            let tile = tiles[rows[row].offset + column.offset];
            add(algebra, &mut sums[row], weigh::<A, N, 0>(algebra, tile, column.weights));
        }
    }
    for row in 0..K {
        add(algebra, total, weigh::<A, N, 1>(algebra, sums[row], rows[row].weights));
    }
}

#[inline(always)]
pub fn update<A: Group, const N: usize>(
    algebra: &A,
    axes: &[PrefixAxis],
    slots: &mut [A::Slot],
    spans: &[Span],
    value: A::Slot,
) {
    let tiles = slots.as_chunks_mut::<N>().0;
    walk::<N>(
        axes,
        #[inline(always)]
        |axis, out| axis.update_stencil(spans[axis.source].apart(), out),
        #[inline(always)]
        |outer, [columns, rows, planes]| {
            fetch(tiles, outer, [columns, rows, planes]);
            let value = [if N == 8 { algebra.scale(value, outer.weight) } else { value }; N];
            for plane in planes {
                let value =
                    if N == 8 { weigh::<A, N, 2>(algebra, value, plane.weights) } else { value };
                let tiles = &mut tiles[outer.offset + plane.offset..];
                in_arrays!(rows, [2, 1], |rows| change_rows(algebra, tiles, *rows, columns, value));
            }
        },
    );
}

#[inline(always)]
pub fn query<A: Group, const N: usize>(
    algebra: &A,
    axes: &[PrefixAxis],
    slots: &[A::Slot],
    spans: &[Span],
    leaves_only: bool,
) -> A::Slot {
    let tiles = slots.as_chunks::<N>().0;
    let zero = [algebra.identity(); N];
    let mut total = algebra.identity();
    walk::<N>(
        axes,
        #[inline(always)]
        |axis, out| axis.query_stencil(spans[axis.source].apart(), leaves_only, out),
        #[inline(always)]
        |outer, [columns, rows, planes]| {
            fetch(tiles, outer, [columns, rows, planes]);
            let mut sum = zero;
            for plane in planes {
                let mut plane_sum = zero;
                let tiles = &tiles[outer.offset + plane.offset..];
                in_arrays!(rows, [2, 1], |rows| gather_rows(
                    algebra,
                    tiles,
                    *rows,
                    columns,
                    &mut plane_sum
                ));
                let plane_sum = if N == 8 {
                    weigh::<A, N, 2>(algebra, plane_sum, plane.weights)
                } else {
                    plane_sum
                };
                add(algebra, &mut sum, plane_sum);
            }
            let sum = sum.into_iter().fold(algebra.identity(), |a, b| algebra.combine(a, b));
            total =
                algebra.combine(total, if N == 8 { algebra.scale(sum, outer.weight) } else { sum });
        },
    );
    total
}

/// With one axis there is no product, so the stencil needs no list.
#[inline(always)]
pub fn update_line<A: Group>(
    algebra: &A,
    axis: &PrefixAxis,
    slots: &mut [A::Slot],
    span: Span,
    value: A::Slot,
) {
    let tiles = slots.as_chunks_mut().0;
    axis.update_stencil(span, &mut |pair: Pair| {
        add(algebra, &mut tiles[pair.offset], weigh::<A, 2, 0>(algebra, [value; 2], pair.weights));
    });
}

#[inline(always)]
pub fn query_line<A: Group>(
    algebra: &A,
    axis: &PrefixAxis,
    slots: &[A::Slot],
    span: Span,
    leaves_only: bool,
) -> A::Slot {
    let (tiles, mut sum) = (slots.as_chunks().0, [algebra.identity(); 2]);
    axis.query_stencil(span, leaves_only, &mut |pair: Pair| {
        add(algebra, &mut sum, weigh::<A, 2, 0>(algebra, tiles[pair.offset], pair.weights));
    });
    algebra.combine(sum[0], sum[1])
}
