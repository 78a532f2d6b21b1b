//! Cutting a shape to a rectangle, one side at a time, as Sutherland and Hodgman do.

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

use super::geometry::{Geometry, PathKind, Rectangle, Vertex, X, Y};

/// Where an edge meets the line on which one coordinate is `at`. The edge's direction makes no difference, so two
/// shapes that share it get the same point.
fn crossing([from, to]: [Vertex; 2], axis: usize, at: f64) -> Vertex {
    let distance = |end: Vertex| ((end[axis] - at).abs(), end[axis]);
    let [near, far] = if distance(from) < distance(to) { [from, to] } else { [to, from] };
    // The difference of two halves cannot overflow.
    let half_step = |axis: usize| far[axis] / 2.0 - near[axis] / 2.0;
    let share = (at / 2.0 - near[axis] / 2.0) / half_step(axis);
    let mut point = [at; 2];
    point[1 - axis] = near[1 - axis] + 2.0 * share * half_step(1 - axis);
    point
}

/// The part of a path that lies on one side of a line. Wherever the path is on the other side, it follows the line.
fn kept_side(
    path: &[Vertex],
    axis: usize,
    at: f64,
    is_kept: fn(&f64, &f64) -> bool,
) -> Result<Vec<Vertex>, Error> {
    let is_inside = |vertex: &Vertex| is_kept(&vertex[axis], &at);
    let mut kept = Vec::from_iter(path.first().copied().filter(is_inside));
    for &[from, to] in path.array_windows() {
        memory::reserve(&mut kept, 2)?;
        if is_inside(&from) != is_inside(&to) {
            kept.push(crossing([from, to], axis, at));
        }
        kept.extend(Some(to).filter(is_inside));
    }
    Ok(kept)
}

fn kept_path(kind: PathKind, path: &[Vertex], frame: Rectangle) -> Result<Vec<Vertex>, Error> {
    let mut kept = memory::collect(path.iter().copied())?;
    if kind == PathKind::Points {
        kept.retain(|&point| frame.holds(Rectangle { least: point, most: point }));
        return Ok(kept);
    }
    for axis in [X, Y] {
        for (at, is_kept) in
            [(frame.least[axis], f64::ge as fn(&_, &_) -> _), (frame.most[axis], f64::le)]
        {
            kept = kept_side(&kept, axis, at, is_kept)?;
            if kind.is_ring() && kept.first() != kept.last() {
                let first = kept[0];
                memory::push(&mut kept, first)?;
            }
        }
    }
    Ok(kept)
}

impl Geometry {
    /// The part of the shape that lies in a rectangle. A line that leaves it and comes back follows its sides.
    #[doc(hidden)]
    pub fn clipped(&self, frame: Rectangle) -> Result<Self, Error> {
        let mut clipped = Self::default();
        // Whether the current polygon has no ring yet, since those so far lie outside.
        let mut lacks_outline = false;
        for (kind, path) in self.paths() {
            let kept = kept_path(kind, path, frame)?;
            let kind =
                if kind == PathKind::Hole && lacks_outline { PathKind::Outline } else { kind };
            lacks_outline = kind == PathKind::Outline && kept.is_empty();
            clipped.add(kind, kept)?;
        }
        Ok(clipped)
    }
}
