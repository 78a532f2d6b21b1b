//! Algorithms 1 and 2 of Ibtehaz, Kaykobad and Rahman, step for step. Ranges include both ends.

use super::Fold;
use crate::race::{Region, Structure};

/// An inclusive range.
pub type Ends = (usize, usize);

pub fn within(node: Ends, range: Ends) -> bool {
    range.0 <= node.0 && node.1 <= range.1
}

pub fn outside(node: Ends, range: Ends) -> bool {
    node.1 < range.0 || range.1 < node.0
}

pub fn halves(node: usize, (first, last): Ends) -> [(usize, Ends); 2] {
    let middle = (first + last) / 2;
    [(2 * node, (first, middle)), (2 * node + 1, (middle + 1, last))]
}

pub fn trim(range: Ends, node: Ends) -> Ends {
    (range.0.max(node.0), range.1.min(node.1))
}

pub fn size(range: Ends) -> f64 {
    (range.1 - range.0 + 1) as i64 as f64
}

#[derive(Clone, Copy)]
pub struct Part<T> {
    pub value: T,
    pub lazy: T,
}

#[derive(Clone, Copy)]
struct Node<T> {
    global: Part<T>,
    local: Part<T>,
}

/// With `COUNT`, `calls` counts the recursive calls, those on disjoint nodes included.
pub struct Paper<F: Fold, const COUNT: bool> {
    shape: [usize; 2],
    width: usize,
    nodes: Vec<Node<F::Value>>,
    pub calls: u64,
}

/// What stays the same through one inner tree.
struct Inner {
    row: usize,
    x: Ends,
    x_range: Ends,
    y_range: Ends,
}

impl<F: Fold, const COUNT: bool> Paper<F, COUNT> {
    pub fn new(shape: [usize; 2]) -> Self {
        let [height, width] = shape.map(|len| 2 * len.next_power_of_two());
        let part = Part { value: F::IDENTITY, lazy: F::IDENTITY };
        Self {
            shape,
            width,
            nodes: super::filled(height * width, Node { global: part, local: part }, false),
            calls: 0,
        }
    }

    fn update_by_x(&mut self, node: usize, x: Ends, x_range: Ends, y_range: Ends, c: F::Value) {
        self.calls += u64::from(COUNT);
        let (row, all) = (node * self.width, (0, self.shape[1] - 1));
        if within(x, x_range) {
            self.update_by_y(&Inner { row, x, x_range, y_range }, 1, all, c);
        } else if !outside(x, x_range) {
            for (child, x) in halves(node, x) {
                self.update_by_x(child, x, x_range, y_range, c);
            }
            let x_range = trim(x_range, x);
            self.update_by_y(
                &Inner { row, x, x_range, y_range },
                1,
                all,
                F::scale(c, size(x_range) / size(x)),
            );
        }
    }

    fn update_by_y(&mut self, inner: &Inner, node: usize, y: Ends, c: F::Value) {
        self.calls += u64::from(COUNT);
        let area = size(inner.x) * size(y);
        if within(y, inner.y_range) {
            let node = &mut self.nodes[inner.row + node];
            let part =
                if within(inner.x, inner.x_range) { &mut node.global } else { &mut node.local };
            part.value = F::combine(part.value, F::scale(c, area));
            part.lazy = F::combine(part.lazy, c);
        } else if !outside(y, inner.y_range) {
            for (child, y) in halves(node, y) {
                self.update_by_y(inner, child, y, c);
            }
            let (left, right) =
                (self.nodes[inner.row + 2 * node], self.nodes[inner.row + 2 * node + 1]);
            let Node { global, local } = &mut self.nodes[inner.row + node];
            local.value = F::combine(
                F::combine(left.local.value, right.local.value),
                F::scale(local.lazy, area),
            );
            global.value = F::combine(
                F::combine(left.global.value, right.global.value),
                F::scale(global.lazy, area),
            );
        }
    }

    fn query_by_x(&mut self, node: usize, x: Ends, x_range: Ends, y_range: Ends) -> F::Value {
        self.calls += u64::from(COUNT);
        let (row, all) = (node * self.width, (0, self.shape[1] - 1));
        if within(x, x_range) {
            self.query_by_y(&Inner { row, x, x_range, y_range }, 1, all, F::IDENTITY)
        } else if outside(x, x_range) {
            F::IDENTITY
        } else {
            let partial = self.query_by_y(
                &Inner { row, x, x_range: trim(x_range, x), y_range },
                1,
                all,
                F::IDENTITY,
            );
            let [left, right] = halves(node, x);
            let left = self.query_by_x(left.0, left.1, x_range, y_range);
            F::combine(
                F::combine(partial, left),
                self.query_by_x(right.0, right.1, x_range, y_range),
            )
        }
    }

    fn query_by_y(&mut self, inner: &Inner, node: usize, y: Ends, lazy: F::Value) -> F::Value {
        self.calls += u64::from(COUNT);
        if outside(y, inner.y_range) {
            return F::IDENTITY;
        }
        let (Node { global, local }, complete) =
            (self.nodes[inner.row + node], within(inner.x, inner.x_range));
        if !within(y, inner.y_range) {
            let lazy = F::combine(
                lazy,
                if complete { F::combine(global.lazy, local.lazy) } else { global.lazy },
            );
            let [left, right] = halves(node, y);
            F::combine(
                self.query_by_y(inner, left.0, left.1, lazy),
                self.query_by_y(inner, right.0, right.1, lazy),
            )
        } else if complete {
            F::combine(
                F::combine(local.value, global.value),
                F::scale(lazy, size(inner.x) * size(y)),
            )
        } else {
            let diluted = F::scale(global.value, size(inner.x_range) / size(inner.x));
            F::combine(diluted, F::scale(lazy, size(inner.x_range) * size(y)))
        }
    }
}

pub fn ends<const D: usize>(region: &Region<D>) -> [Ends; D] {
    region.each_ref().map(|range| (range.start, range.end - 1))
}

impl<F: Fold, const COUNT: bool> Structure<F::Value, 2> for Paper<F, COUNT> {
    fn update(&mut self, region: &Region<2>, value: F::Value) {
        let [x, y] = ends(region);
        self.update_by_x(1, (0, self.shape[0] - 1), x, y, value);
    }

    fn query(&mut self, region: &Region<2>) -> F::Value {
        let [x, y] = ends(region);
        self.query_by_x(1, (0, self.shape[0] - 1), x, y)
    }
}
