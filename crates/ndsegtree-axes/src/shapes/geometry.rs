//! A shape, as paths of vertices.

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

/// A point's x and y.
pub type Vertex = [f64; 2];

/// The places of the two coordinates in a vertex.
pub(super) const X: usize = 0;
pub(super) const Y: usize = 1;

/// What a path of vertices stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathKind {
    /// The outer ring of a new polygon. A ring may run either way, and need not repeat its first vertex.
    Outline,
    /// Another ring of the last polygon. A polygon's rings are filled by the even-odd rule.
    Hole,
    /// A line from each vertex to the next.
    Line,
    /// Each vertex by itself.
    Points,
}

impl PathKind {
    pub(super) fn is_ring(self) -> bool {
        matches!(self, Self::Outline | Self::Hole)
    }
}

/// A rectangle whose sides follow the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    /// The least x and y.
    pub least: Vertex,
    /// The greatest x and y.
    pub most: Vertex,
}

impl Rectangle {
    /// The least rectangle that holds some vertices, unless there are none.
    pub fn around(vertices: &[Vertex]) -> Option<Self> {
        let at = |&vertex: &Vertex| Self { least: vertex, most: vertex };
        vertices.iter().map(at).reduce(Self::joined)
    }

    /// The least rectangle that holds both.
    #[inline(always)]
    #[must_use]
    pub fn joined(self, other: Self) -> Self {
        // Unlike `f64::min`, a comparison has no case for NaN, and is one instruction.
        let lesser = |a: f64, b: f64| if a < b { a } else { b };
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        Self {
            least: [lesser(self.least[X], other.least[X]), lesser(self.least[Y], other.least[Y])],
            most: [greater(self.most[X], other.most[X]), greater(self.most[Y], other.most[Y])],
        }
    }

    /// Whether all of another rectangle lies in this one.
    pub fn holds(self, other: Self) -> bool {
        self.joined(other) == self
    }
}

/// One shape: any number of polygons, lines and points, which count once wherever they overlap.
///
/// ```
/// use ndsegtree::shapes::{Geometry, PathKind};
///
/// let mut frame = Geometry::polygon([[0.0, 0.0], [3.0, 0.0], [3.0, 3.0], [0.0, 3.0]])?;
/// frame.add(PathKind::Hole, [[1.0, 1.0], [2.0, 1.0], [2.0, 2.0], [1.0, 2.0]])?;
/// assert_eq!(frame.bounds().unwrap().most, [3.0, 3.0]);
/// assert!(frame.add(PathKind::Points, [[f64::NAN, 0.0]]).is_err());
/// # Ok::<(), ndsegtree::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    /// The paths, end to end. Each ring ends with its first vertex.
    vertices: Vec<Vertex>,
    /// Each path's kind, and where it ends.
    paths: Vec<(PathKind, usize)>,
    bounds: Option<Rectangle>,
}

impl Geometry {
    /// A polygon with no holes. Fails as [`add`](Self::add) does.
    pub fn polygon(
        ring: impl IntoIterator<Item = Vertex, IntoIter: ExactSizeIterator>,
    ) -> Result<Self, Error> {
        let mut polygon = Self::default();
        polygon.add(PathKind::Outline, ring).map(|()| polygon)
    }

    /// Adds a path. If a vertex is NaN or infinite, it fails and adds nothing.
    #[inline]
    pub fn add(
        &mut self,
        kind: PathKind,
        path: impl IntoIterator<Item = Vertex, IntoIter: ExactSizeIterator>,
    ) -> Result<(), Error> {
        let (start, path) = (self.vertices.len(), path.into_iter());
        memory::reserve(&mut self.vertices, path.len() + 1)?;
        self.vertices.extend(path);
        self.end_path(kind, start).inspect_err(|_| self.vertices.truncate(start))
    }

    /// Makes a path of the vertices from `start` on.
    fn end_path(&mut self, kind: PathKind, start: usize) -> Result<(), Error> {
        let path = &self.vertices[start..];
        let Some(own) = Rectangle::around(path) else { return Ok(()) };
        let coordinates = path.as_flattened();
        if !coordinates.iter().fold(true, |are_finite, at| are_finite & at.is_finite()) {
            let first_bad = coordinates.iter().find(|at| !at.is_finite()).expect("there is one");
            return Err(Error::Invalid(format!(
                "a vertex has the coordinate {first_bad}, which is not finite"
            )));
        }
        if kind.is_ring() && path.first() != path.last() {
            self.vertices.push(self.vertices[start]);
        }
        memory::push(&mut self.paths, (kind, self.vertices.len()))?;
        self.bounds = Some(self.bounds.map_or(own, |bounds| bounds.joined(own)));
        Ok(())
    }

    /// The least rectangle that holds the shape, unless that is empty.
    pub fn bounds(&self) -> Option<Rectangle> {
        self.bounds
    }

    /// The paths, in the order that they were added. Each ring ends with its first vertex.
    #[inline]
    pub fn paths(&self) -> impl Iterator<Item = (PathKind, &[Vertex])> {
        let mut start = 0;
        self.paths.iter().map(move |&(kind, end)| {
            (kind, &self.vertices[std::mem::replace(&mut start, end)..end])
        })
    }

    /// The number of vertices in all the paths.
    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// Whether the shape has a polygon.
    pub fn has_polygons(&self) -> bool {
        self.paths.iter().any(|(kind, _)| kind.is_ring())
    }

    /// The same shape with each vertex moved. Fails as [`add`](Self::add) does.
    pub fn moved(&self, new_place: impl Fn(Vertex) -> Vertex) -> Result<Self, Error> {
        let mut moved = Self::default();
        self.paths()
            .try_for_each(|(kind, path)| moved.add(kind, path.iter().copied().map(&new_place)))?;
        Ok(moved)
    }

    /// Makes this a copy of another shape, with each vertex moved by a function that keeps each coordinate finite
    /// and in order.
    #[inline(always)]
    pub(super) fn copy_moved(
        &mut self,
        other: &Self,
        new_place: impl Fn(Vertex) -> Vertex,
    ) -> Result<(), Error> {
        self.vertices.clear();
        self.paths.clear();
        memory::extend(&mut self.vertices, other.vertices.iter().map(|&vertex| new_place(vertex)))?;
        self.bounds = other.bounds.map(|Rectangle { least, most }| Rectangle {
            least: new_place(least),
            most: new_place(most),
        });
        memory::extend(&mut self.paths, other.paths.iter().copied())
    }

    /// Each ring, with a number that only the rings of its own polygon share.
    #[inline]
    pub(super) fn rings(&self) -> impl Iterator<Item = (u32, &[Vertex])> {
        let mut polygon = 0;
        self.paths().filter(|(kind, _)| kind.is_ring()).map(move |(kind, ring)| {
            polygon += u32::from(kind == PathKind::Outline);
            (polygon, ring)
        })
    }

    /// More than any number that `rings` gives.
    pub(super) fn polygon_limit(&self) -> usize {
        self.paths.len() + 1
    }
}
