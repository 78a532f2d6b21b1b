//! Which edges of a shape's polygons bound it, and on which side its inside lies.
//!
//! The direction of a ring cannot tell, since rings may cross themselves and parts may overlap. So the rings are cut
//! into *chains* of edges along which y rises, and a line sweeps up across them, as Bentley and Ottmann's does. The
//! chains that it meets are kept in order of x, and each one's side follows from those before it. If rounding puts
//! two chains in the wrong order, they are found to cross, and are swapped.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use ndsegtree_core::error::Error;
use ndsegtree_core::support::memory;

use super::edge::Edge;
use super::geometry::{Geometry, Rectangle, Vertex, X, Y};

/// The most edges in a chain, which bounds the cost of comparing two.
const MOST_EDGES: usize = 64;
/// The most times that a shape's edges may cross.
const MOST_CROSSINGS: usize = 1 << 22;
/// Up to so many chains are searched one by one.
const FEW_CHAINS: usize = 32;

/// Takes a stretch of the boundary: an edge, the two values of y that it lies between, and 1 if the inside lies towards
/// the greater x, or else -1.
pub trait Visit: FnMut(Edge, [f64; 2], i64) -> Result<(), Error> {}
impl<F: FnMut(Edge, [f64; 2], i64) -> Result<(), Error>> Visit for F {}

struct Chain {
    /// The places in `Boundary::vertices` of the start of the edge that the sweep has reached, of the start of the
    /// first edge that has not all been visited, and of the last vertex.
    reached: usize,
    unvisited: usize,
    last: usize,
    /// The least and the greatest x.
    left: f64,
    right: f64,
    polygon: u32,
    /// Whether its own polygon lies just past it, and how many polygons do.
    enters_polygon: bool,
    depth_after: u32,
    /// As for `Visit`, or 0 if the same lies on both sides. It has held since this y.
    sign: i64,
    since: f64,
}

/// A whole number that sorts as a float does.
#[inline(always)]
fn sort_key(y: f64) -> i64 {
    let bits = (y + 0.0).to_bits() as i64;
    bits ^ (bits >> 63 & i64::MAX)
}

fn of_sort_key(key: i64) -> f64 {
    f64::from_bits((key ^ (key >> 63 & i64::MAX)) as u64)
}

/// The start or the end of a chain.
#[derive(Clone, Copy)]
struct ChainEvent {
    y: i64,
    chain: u32,
    is_start: bool,
}

#[derive(Default)]
pub struct Boundary {
    vertices: Vec<Vertex>,
    chains: Vec<Chain>,
    events: Vec<ChainEvent>,
    /// Where two neighbours cross, the one that is first until then, and the other.
    crossings: BinaryHeap<Reverse<(i64, u32, u32)>>,
    /// The chains that the sweep meets, in order of x.
    active: Vec<u32>,
    /// For each polygon: the last call of `find_sides` that met it, and whether that call is inside it.
    polygons: Vec<(usize, bool)>,
    calls: usize,
}

impl Boundary {
    /// Adds a path along which y only rises or only falls, if it reaches between two values of y.
    #[inline(always)]
    fn add_chain(
        &mut self,
        path: &[Vertex],
        polygon: u32,
        [from, to]: [f64; 2],
    ) -> Result<(), Error> {
        let (first_y, last_y) = (path[0][Y], path[path.len() - 1][Y]);
        let falls = first_y > last_y;
        let [start, end] = if falls { [last_y, first_y] } else { [first_y, last_y] };
        let [start, end] =
            [if start > from { start } else { from }, if end < to { end } else { to }];
        if start >= end {
            return Ok(());
        }
        let first = self.vertices.len();
        match falls {
            true => memory::extend(&mut self.vertices, path.iter().rev().copied())?,
            false => memory::extend(&mut self.vertices, path.iter().copied())?,
        }
        let Rectangle { least, most } = Rectangle::around(path).expect("a chain has vertices");
        let chain = self.chains.len() as u32;
        memory::push(&mut self.events, ChainEvent { y: sort_key(start), chain, is_start: true })?;
        memory::push(&mut self.events, ChainEvent { y: sort_key(end), chain, is_start: false })?;
        let (last, left, right) = (self.vertices.len() - 1, least[X], most[X]);
        let new = Chain {
            reached: first,
            unvisited: first,
            last,
            left,
            right,
            polygon,
            enters_polygon: false,
            depth_after: 0,
            sign: 0,
            since: start,
        };
        memory::push(&mut self.chains, new)
    }

    fn add_ring(&mut self, ring: &[Vertex], polygon: u32, ys: [f64; 2]) -> Result<(), Error> {
        let direction =
            |[from, to]: &[Vertex; 2]| i8::from(to[Y] > from[Y]) - i8::from(to[Y] < from[Y]);
        let mut rest = ring;
        while let Some(first_edge) = rest.first_chunk() {
            let is_same_way = |edge: &&[Vertex; 2]| direction(edge) == direction(first_edge);
            let edges = rest.array_windows().take(MOST_EDGES).take_while(is_same_way).count();
            self.add_chain(&rest[..=edges], polygon, ys)?;
            rest = &rest[edges..];
        }
        Ok(())
    }

    /// The x of a chain at a y that the sweep has reached.
    #[inline(always)]
    fn x_at(&mut self, chain: u32, y: f64) -> f64 {
        let (chain, vertices) = (&mut self.chains[chain as usize], &self.vertices);
        while chain.reached + 1 < chain.last && vertices[chain.reached + 1][Y] <= y {
            chain.reached += 1;
        }
        x_between(vertices, chain.reached, y)
    }

    /// How many of the active chains lie before a point.
    fn count_before(&mut self, [x, y]: Vertex) -> usize {
        let (mut start, mut end) = (0, self.active.len());
        while start < end {
            let middle = start.midpoint(end);
            let other = self.active[middle];
            let Chain { left, right, .. } = self.chains[other as usize];
            let is_before = right < x || left < x && self.x_at(other, y) < x;
            if is_before { start = middle + 1 } else { end = middle }
        }
        start
    }

    /// The place of a chain among the active ones, if it is one.
    fn place_of(&mut self, chain: u32, y: f64) -> Option<usize> {
        if self.active.len() > FEW_CHAINS {
            let x = self.x_at(chain, y);
            let near = self.count_before([x, y]).saturating_sub(FEW_CHAINS / 8);
            if let Some(offset) = self.active[near..].iter().position(|&other| other == chain) {
                return Some(near + offset);
            }
        }
        self.active.iter().position(|&other| other == chain)
    }

    /// The first y, from `now` on, past which one chain lies after another.
    ///
    /// Only their order at their later vertices decides that they cross. So two that have been swapped stay so until
    /// the next vertex, whatever rounding does.
    fn crossing(&mut self, pair: [u32; 2], now: f64) -> Option<f64> {
        if self.chains[pair[0] as usize].right <= self.chains[pair[1] as usize].left {
            return None;
        }
        let (mut y, mut gap) = (now, self.x_at(pair[1], now) - self.x_at(pair[0], now));
        let (vertices, [first, second]) =
            (&self.vertices, pair.map(|chain| &self.chains[chain as usize]));
        let (mut on_first, mut on_second) = (first.reached, second.reached);
        while on_first < first.last && on_second < second.last {
            let (first_y, second_y) = (vertices[on_first + 1][Y], vertices[on_second + 1][Y]);
            let next_y = if first_y < second_y { first_y } else { second_y };
            let next_gap =
                x_between(vertices, on_second, next_y) - x_between(vertices, on_first, next_y);
            if next_gap < 0.0 && next_y > now {
                let share = if gap > 0.0 { gap / (gap - next_gap) } else { 0.0 };
                return Some((y + share * (next_y - y)).min(next_y));
            }
            on_first += usize::from(first_y == next_y);
            on_second += usize::from(second_y == next_y);
            (y, gap) = (next_y, next_gap);
        }
        None
    }

    /// Visits a chain as far as some y, under the sign that it has had.
    fn visit_up_to(&mut self, chain: u32, y: f64, visit: &mut impl Visit) -> Result<(), Error> {
        let chain = &mut self.chains[chain as usize];
        let since = std::mem::replace(&mut chain.since, y);
        for &[low, high] in self.vertices[chain.unvisited..=chain.last].array_windows() {
            let from = if low[Y] > since { low[Y] } else { since };
            let to = if high[Y] < y { high[Y] } else { y };
            if chain.sign != 0 && from < to {
                visit(Edge::new(low, high), [from, to], chain.sign)?;
            }
            if high[Y] > y {
                break;
            }
            chain.unvisited += 1;
        }
        Ok(())
    }

    /// Finds the signs of the active chains in a stretch that has changed, and where they next cross.
    fn find_sides(
        &mut self,
        changed: Range<usize>,
        y: f64,
        visit: &mut impl Visit,
    ) -> Result<(), Error> {
        self.calls += 1;
        let before = changed.start.checked_sub(1);
        let mut depth =
            before.map_or(0, |place| self.chains[self.active[place] as usize].depth_after);
        for place in changed.clone() {
            let id = self.active[place];
            let polygon = self.chains[id as usize].polygon;
            let was_inside = match self.polygons[polygon as usize] {
                (call, is_inside) if call == self.calls => is_inside,
                _ if depth == 0 => false,
                _ => {
                    let mut earlier = self.active[..changed.start]
                        .iter()
                        .rev()
                        .map(|&other| &self.chains[other as usize]);
                    earlier
                        .find(|other| other.polygon == polygon)
                        .is_some_and(|own| own.enters_polygon)
                }
            };
            self.polygons[polygon as usize] = (self.calls, !was_inside);
            let depth_after = if was_inside { depth - 1 } else { depth + 1 };
            let sign = i64::from(depth == 0) - i64::from(depth_after == 0);
            if sign != self.chains[id as usize].sign && self.chains[id as usize].since < y {
                self.visit_up_to(id, y, visit)?;
            }
            let chain = &mut self.chains[id as usize];
            (chain.sign, chain.enters_polygon, chain.depth_after) =
                (sign, !was_inside, depth_after);
            depth = depth_after;
        }
        for second in changed.start.max(1)..self.active.len().min(changed.end + 1) {
            let pair @ [first, second] = [self.active[second - 1], self.active[second]];
            if let Some(at) = self.crossing(pair, y) {
                self.crossings
                    .try_reserve(1)
                    .map_err(|_| Error::OutOfMemory { bytes: 32 * self.crossings.len() as u128 })?;
                self.crossings.push(Reverse((sort_key(at), first, second)));
            }
        }
        Ok(())
    }

    /// Swaps the chains that cross up to some y. Returns how many times.
    fn swap_up_to(
        &mut self,
        limit: i64,
        most_swaps: usize,
        visit: &mut impl Visit,
    ) -> Result<usize, Error> {
        let mut swaps = 0;
        while let Some(&Reverse((key, first, second))) =
            self.crossings.peek().filter(|next| next.0.0 <= limit)
        {
            self.crossings.pop();
            let y = of_sort_key(key);
            let Some(place) = self
                .place_of(first, y)
                .filter(|&place| self.active.get(place + 1) == Some(&second))
            else {
                continue;
            };
            swaps += 1;
            if swaps > most_swaps {
                return Err(Error::Invalid(format!(
                    "the shape's edges cross more than {MOST_CROSSINGS} times, which is the limit for finding its area"
                )));
            }
            self.active.swap(place, place + 1);
            self.find_sides(place..place + 2, y, visit)?;
        }
        Ok(swaps)
    }

    /// Starts and ends the chains of some events, which share a y. Returns the stretch of active chains that changed.
    fn pass(
        &mut self,
        events: Range<usize>,
        y: f64,
        visit: &mut impl Visit,
    ) -> Result<Range<usize>, Error> {
        let (mut unchanged_before, mut unchanged_after) = (usize::MAX, usize::MAX);
        for index in events {
            let ChainEvent { chain, is_start, .. } = self.events[index];
            let place = match is_start {
                true => self.start(chain, y),
                false => {
                    let place = self.place_of(chain, y).expect("a chain ends after it starts");
                    self.active.remove(place);
                    self.visit_up_to(chain, y, visit)?;
                    place
                }
            };
            unchanged_before = unchanged_before.min(place);
            unchanged_after =
                unchanged_after.min(self.active.len() - place - usize::from(is_start));
        }
        Ok(unchanged_before..self.active.len() - unchanged_after)
    }

    /// Makes a chain active, and returns its place. Of two that start at one point, the one that leans left is first.
    fn start(&mut self, chain: u32, y: f64) -> usize {
        let x = self.x_at(chain, y);
        let mut place = self.count_before([x, y]);
        while let Some(&other) = self.active.get(place)
            && self.chains[other as usize].left <= x
            && self.x_at(other, y) == x
            && self.slope(other) < self.slope(chain)
        {
            place += 1;
        }
        self.active.insert(place, chain);
        place
    }

    fn slope(&self, chain: u32) -> f64 {
        let start = self.chains[chain as usize].reached;
        Edge::new(self.vertices[start], self.vertices[start + 1]).slope
    }

    /// Visits all of a shape's boundary that lies in some rows, in no order. Level edges are left out.
    pub fn trace(
        &mut self,
        placed: &Geometry,
        rows: &Range<i32>,
        mut visit: impl Visit,
    ) -> Result<(), Error> {
        self.vertices.clear();
        self.chains.clear();
        self.events.clear();
        self.crossings.clear();
        self.active.clear();
        self.polygons.clear();
        memory::extend(
            &mut self.polygons,
            std::iter::repeat_n((0, false), placed.polygon_limit()),
        )?;
        let ys = [rows.start.into(), rows.end.into()];
        placed.rings().try_for_each(|(polygon, ring)| self.add_ring(ring, polygon, ys))?;
        memory::reserve(&mut self.active, self.chains.len())?;
        self.events.sort_unstable_by_key(|event| event.y);

        let (mut next, mut swaps_left) = (0, MOST_CROSSINGS + self.chains.len());
        while let Some(&ChainEvent { y: key, .. }) = self.events.get(next) {
            swaps_left -= self.swap_up_to(key, swaps_left, &mut visit)?;
            let count = self.events[next..].iter().take_while(|event| event.y == key).count();
            let changed = self.pass(next..next + count, of_sort_key(key), &mut visit)?;
            self.find_sides(changed, of_sort_key(key), &mut visit)?;
            next += count;
        }
        Ok(())
    }
}

/// The x at some y of the edge from a vertex to the next.
#[inline(always)]
fn x_between(vertices: &[Vertex], start: usize, y: f64) -> f64 {
    let ([low_x, low_y], [high_x, high_y]) = (vertices[start], vertices[start + 1]);
    if y >= high_y { high_x } else { low_x + (y - low_y) / (high_y - low_y) * (high_x - low_x) }
}
