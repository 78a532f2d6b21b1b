//! Shapes on an axis that wraps. Each edge takes the shorter way round, unless it spans the whole circle.

use std::ops::RangeInclusive;

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

use super::geometry::{Geometry, PathKind, Rectangle, Vertex};

#[derive(Clone, Copy)]
pub struct Circle {
    /// Which coordinate of a vertex goes round.
    pub axis: usize,
    /// The coordinate of the seam, and the length of one lap.
    pub start: f64,
    pub lap: f64,
}

/// How near to a whole lap an edge must be to span the circle, in laps.
const LAP_ROUNDING: f64 = 1e-9;

fn too_long() -> Error {
    Error::Invalid("the shape is longer than the circle that its axis makes".into())
}

impl Circle {
    fn shifted(self, mut vertex: Vertex, laps: f64) -> Vertex {
        vertex[self.axis] += laps * self.lap;
        vertex
    }

    /// A path with no jumps at the seam, and the laps by which its end has moved.
    fn without_jumps(
        self,
        path: &[Vertex],
        keeps_whole_laps: bool,
    ) -> Result<(Vec<Vertex>, f64), Error> {
        let (mut moved, mut laps) = (memory::collect(path.iter().copied())?, 0.0);
        for ([from, to], vertex) in path.array_windows().zip(&mut moved[1..]) {
            let step = (to[self.axis] - from[self.axis]) / self.lap;
            if step.abs() > 1.0 + LAP_ROUNDING {
                return Err(too_long());
            }
            let is_kept = keeps_whole_laps && step.abs() >= 1.0 - LAP_ROUNDING;
            if step.abs() > 0.5 && !is_kept {
                laps -= step.signum();
            }
            *vertex = self.shifted(*to, laps);
        }
        Ok((moved, laps))
    }

    /// An edge from one side of the seam to the other either spans the circle, as the foot of Antarctica does, or has
    /// no length. It is whichever lets the ring close.
    fn ring_without_jumps(self, ring: &[Vertex]) -> Result<Vec<Vertex>, Error> {
        for keeps_whole_laps in [true, false] {
            if let (moved, 0.0) = self.without_jumps(ring, keeps_whole_laps)? {
                return Ok(moved);
            }
        }
        Err(Error::Invalid(
            "a ring goes right round the axis that wraps, so its inside is unclear: close it along the pole, or add \
             vertices so that no edge spans over half the circle"
                .into(),
        ))
    }

    fn middle(self, path: &[Vertex]) -> f64 {
        Rectangle::around(path)
            .map_or(0.0, |bounds| bounds.least[self.axis].midpoint(bounds.most[self.axis]))
    }

    /// A shape whose paths run on past the seam, where they may have jumped. Each hole is in its outline's lap.
    pub fn unwrapped(self, geometry: &Geometry) -> Result<Geometry, Error> {
        let (mut unwrapped, mut middle_of_outline) = (Geometry::default(), None);
        for (kind, path) in geometry.paths() {
            let moved = match kind {
                PathKind::Points => memory::collect(path.iter().copied())?,
                // A line through both sides of the seam has crossed it, unless it has nothing else.
                PathKind::Line => self.without_jumps(path, path.len() == 2)?.0,
                PathKind::Outline | PathKind::Hole => self.ring_without_jumps(path)?,
            };
            let laps = match (kind, middle_of_outline) {
                (PathKind::Hole, Some(middle)) => {
                    f64::round((middle - self.middle(&moved)) / self.lap)
                }
                _ => 0.0,
            };
            if kind == PathKind::Outline {
                middle_of_outline = Some(self.middle(&moved));
            }
            if kind.is_ring() && self.laps_of(&moved).count() > 3 {
                return Err(too_long());
            }
            unwrapped.add(kind, moved.iter().map(|&vertex| self.shifted(vertex, laps)))?;
        }
        Ok(unwrapped)
    }

    /// The laps in which some part of a path lies.
    fn laps_of(self, path: &[Vertex]) -> RangeInclusive<i64> {
        let Rectangle { least, most } = Rectangle::around(path).expect("a path has a vertex");
        let [from, to] = [least, most].map(|corner| (corner[self.axis] - self.start) / self.lap);
        let first = from.floor() as i64;
        first..=first.max((to.ceil() - 1.0) as i64)
    }

    /// Adds a copy of some paths, moved back into the first lap, for each lap in which the first of them lies.
    fn add_copies(self, paths: &[(PathKind, &[Vertex])], out: &mut Geometry) -> Result<(), Error> {
        for lap in self.laps_of(paths[0].1) {
            for &(kind, path) in paths {
                out.add(kind, path.iter().map(|&vertex| self.shifted(vertex, -(lap as f64))))?;
            }
        }
        Ok(())
    }

    /// A shape that has, within the first lap, all that an unwrapped one has in any lap.
    pub fn in_first_lap(self, unwrapped: &Geometry) -> Result<Geometry, Error> {
        let (mut paths, mut copies) = (Vec::new(), Geometry::default());
        unwrapped.paths().try_for_each(|path| memory::push(&mut paths, path))?;
        for part in paths.chunk_by(|_, next| next.0 == PathKind::Hole) {
            let (kind, path) = part[0];
            if kind.is_ring() {
                self.add_copies(part, &mut copies)?;
                continue;
            }
            // A line may go round many times, so each edge is copied by itself.
            let len = if kind == PathKind::Line { path.len().min(2) } else { 1 };
            path.windows(len)
                .try_for_each(|piece| self.add_copies(&[(kind, piece)], &mut copies))?;
        }
        Ok(copies)
    }
}
