//! Cutting boxes at the edges of tiles, for a grid that is spread over many workers.
//!
//! Along an axis, a box has at most three parts: one in each tile that it takes in part, and the run of tiles that
//! it *spans* between those. So it has at most 3^d pieces, however many tiles it meets. A piece's *place* is, on
//! each axis, either one tile or the spanning of tiles.

use ndsegtree_core::algebra::Element;
use ndsegtree_core::engines::batch::Boxes;
use ndsegtree_core::engines::corners::Corners;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{DYN, Span, checked_shape, is_empty};
use ndsegtree_core::support::memory;
use ndsegtree_core::support::raw::prefetch;

/// How many pieces ahead to prefetch.
const AHEAD: usize = 32;

/// Pieces of boxes, sorted by their places in row order. On each axis, spanning comes after the last tile.
pub struct TilePieces<End> {
    /// The pieces' corners, laid out as for [`Corners`]. They count cells from the tile's first, or tiles on an axis
    /// that is spanned.
    pub lo: Vec<End>,
    /// One past each piece's last cell or tile.
    pub hi: Vec<End>,
    /// The box of each piece.
    pub rows: Vec<u32>,
    /// The first piece of each place, and then the number of pieces.
    pub starts: Vec<usize>,
}

/// The part of a box on one axis.
#[derive(Clone, Copy, Default)]
struct TilePart {
    /// The part's tile, or the number of tiles if it spans them.
    place: usize,
    ends: [usize; 2],
}

/// The tile that a cell lies in.
#[inline(always)]
fn tile_of(cell: usize, edges: &[usize]) -> usize {
    // Most arrays have tiles of one length. The guess has 32 bits, which divide faster.
    let guess = (cell as u32).checked_div(edges[1] as u32).unwrap_or(0) as usize;
    match edges.get(guess..guess + 2) {
        Some(&[start, end]) if (start..end).contains(&cell) => guess,
        _ => edges.partition_point(|&edge| edge <= cell) - 1,
    }
}

/// A box's parts on one axis: in its first tile, in its last, and between those.
type TileParts = [Option<TilePart>; 3];

#[inline(always)]
fn parts_of(Span { lo, hi }: Span, edges: &[usize]) -> TileParts {
    let (first, last) = (tile_of(lo, edges), tile_of(hi - 1, edges));
    let (start, end) = (edges[first], edges[first + 1]);
    let is_first_cut = (start < lo) | (hi < end);
    let is_last_cut = (first < last) & (hi < edges[last + 1]);
    let spanned = [first + usize::from(is_first_cut), last + 1 - usize::from(is_last_cut)];
    [
        is_first_cut.then_some(TilePart { place: first, ends: [lo - start, hi.min(end) - start] }),
        is_last_cut.then_some(TilePart { place: last, ends: [0, hi - edges[last]] }),
        (spanned[0] < spanned[1]).then_some(TilePart { place: edges.len() - 1, ends: spanned }),
    ]
}

/// Calls `visit` on each choice of a part on the last axes, which have these parts. `chosen` has the earlier choices.
fn for_each_choice(
    axes: &[TileParts],
    chosen: &mut [TilePart],
    visit: &mut impl FnMut(&[TilePart]),
) {
    let Some((parts, later)) = axes.split_first() else { return visit(chosen) };
    for &part in parts.iter().flatten() {
        chosen[chosen.len() - axes.len()] = part;
        for_each_choice(later, chosen, visit);
    }
}

/// Calls `visit(row, place, parts)` on each piece of each box.
#[inline(always)]
fn for_each_piece(
    boxes: &dyn Boxes,
    edges: &[Vec<usize>],
    mut visit: impl FnMut(usize, usize, &[TilePart]),
) -> Result<()> {
    let rank = edges.len();
    let (mut axes, mut chosen) =
        (vec![TileParts::default(); rank], vec![TilePart::default(); rank]);
    boxes.chunks(0..boxes.len(), &mut |first, spans| {
        let boxes = spans.chunks_exact(rank).zip(first..).filter(|(spans, _)| !is_empty(spans));
        for (spans, row) in boxes {
            // The commonest rank is spelt out, so that its loops unroll.
            if let (&[rows, columns], [row_edges, column_edges]) = (spans, edges) {
                let (downs, acrosses) =
                    (parts_of(rows, row_edges), parts_of(columns, column_edges));
                for down in &downs {
                    for across in &acrosses {
                        if let (&Some(down), &Some(across)) = (down, across) {
                            let place = down.place * column_edges.len() + across.place;
                            visit(row, place, &[down, across]);
                        }
                    }
                }
                continue;
            }
            for (parts, (&span, edges)) in axes.iter_mut().zip(spans.iter().zip(edges)) {
                *parts = parts_of(span, edges);
            }
            for_each_choice(&axes, &mut chosen, &mut |parts| {
                let place = parts
                    .iter()
                    .zip(edges)
                    .fold(0, |place, (part, edges)| place * edges.len() + part.place);
                visit(row, place, parts);
            });
        }
    })
}

/// Cuts boxes into pieces. `edges` has the edges of each axis's tiles, which rise from 0 to its length. Fails unless
/// an `End` holds the length of every tile and their number on every axis.
pub fn cut_at_tiles<End: Element>(
    boxes: Corners,
    edges: &[Vec<usize>],
) -> Result<TilePieces<End>, Error> {
    let fits = |number: usize| End::EXACT && number as f64 <= End::GREATEST.to_f64();
    let are_good = |edges: &Vec<usize>| {
        let tiles_fit = edges.array_windows().all(|&[lo, hi]| lo <= hi && fits(hi - lo));
        edges.first() == Some(&0) && fits(edges.len()) && tiles_fit
    };
    if !edges.iter().all(are_good) {
        return Err(Error::Invalid(
            "the edges of tiles must rise from 0, by steps that fit their type".into(),
        ));
    }
    let shape: Vec<_> = edges.iter().map(|edges| edges[edges.len() - 1]).collect();
    let boxes = boxes.on(checked_shape::<DYN>(&shape)?)?;
    if u32::try_from(boxes.len()).is_err() {
        return Err(Error::Invalid("a partition has fewer than 2^32 boxes".into()));
    }

    let mut starts = vec![0; edges.iter().map(Vec::len).product::<usize>() + 1];
    for_each_piece(
        &boxes,
        edges,
        #[inline(always)]
        |_, place, _| starts[place + 1] += 1,
    )?;
    for place in 1..starts.len() {
        starts[place] += starts[place - 1];
    }
    let (count, mut next) = (starts[starts.len() - 1], starts.clone());
    let corners = || memory::zeroed(count * shape.len());
    let mut pieces =
        TilePieces { lo: corners()?, hi: corners()?, rows: memory::zeroed(count)?, starts };
    let (lo, hi, rows, next) =
        (&mut pieces.lo[..], &mut pieces.hi[..], &mut pieces.rows[..], &mut next[..]);
    for_each_piece(
        &boxes,
        edges,
        #[inline(always)]
        move |row, place, parts| {
            let piece = next[place];
            next[place] += 1;
            rows[piece] = row as u32;
            // With many places, the lines that this one will fill next are not in cache.
            prefetch(rows, piece + AHEAD);
            prefetch(lo, (piece + AHEAD) * parts.len());
            prefetch(hi, (piece + AHEAD) * parts.len());
            for (at, part) in (piece * parts.len()..).zip(parts) {
                [lo[at], hi[at]] = part.ends.map(|end| End::of_i64(end as i64));
            }
        },
    )?;
    Ok(pieces)
}
