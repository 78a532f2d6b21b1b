//! The paper's induction carried out for sums on a cube. Each outer axis has its own split into
//! global and local, so a node has four parts. Bit `axis` of a part's number means local.

use super::paper::{Ends, Part, ends, halves, outside, size, trim, within};
use crate::race::{Region, Structure};

pub struct Paper3 {
    side: usize,
    width: usize,
    nodes: Vec<[Part<f64>; 4]>,
    /// The number of recursive calls so far.
    pub calls: u64,
}

/// The path taken along the earlier axes.
#[derive(Clone, Copy)]
struct Path {
    axis: usize,
    base: usize,
    /// An update writes this part. A query reads the parts that have no other bit.
    parts: usize,
    /// The number of cells that a unit on the last axis stands for.
    area: f64,
}

impl Paper3 {
    pub fn new(side: usize) -> Self {
        let width = 2 * side.next_power_of_two();
        Self {
            side,
            width,
            nodes: super::filled(width.pow(3), [Part { value: 0.0, lazy: 0.0 }; 4], false),
            calls: 0,
        }
    }

    fn enter(&self, path: Path, node: usize, local: bool, len: f64) -> Path {
        let parts = path.parts | usize::from(local) << path.axis;
        Path {
            axis: path.axis + 1,
            base: (path.base + node) * self.width,
            parts,
            area: path.area * len,
        }
    }

    fn add(&mut self, path: Path, (node, span): (usize, Ends), region: &[Ends; 3], c: f64) {
        self.calls += 1;
        let (range, root) = (region[path.axis], (1, (0, self.side - 1)));
        if outside(span, range) {
            return;
        }
        let covered = within(span, range);
        if !covered {
            halves(node, span).into_iter().for_each(|child| self.add(path, child, region, c));
        }
        let share = size(trim(range, span));
        if path.axis < 2 {
            return self.add(
                self.enter(path, node, !covered, size(span)),
                root,
                region,
                c * share / size(span),
            );
        }
        let part = &mut self.nodes[path.base + node][path.parts];
        part.value += c * path.area * share;
        part.lazy += if covered { c } else { 0.0 };
    }

    fn sum(
        &mut self,
        path: Path,
        (node, span): (usize, Ends),
        region: &[Ends; 3],
        mut lazy: f64,
    ) -> f64 {
        self.calls += 1;
        let (range, root) = (region[path.axis], (1, (0, self.side - 1)));
        if outside(span, range) {
            return 0.0;
        }
        let (covered, mut total) = (within(span, range), 0.0);
        if path.axis < 2 {
            let inner = self.sum(self.enter(path, node, covered, size(span)), root, region, 0.0);
            total = inner * size(trim(range, span)) / size(span);
        } else {
            let parts = (0..4)
                .filter(|part| part & !path.parts == 0)
                .map(|part| self.nodes[path.base + node][part]);
            if covered {
                return parts.map(|part| part.value).sum::<f64>() + lazy * path.area * size(span);
            }
            lazy += parts.map(|part| part.lazy).sum::<f64>();
        }
        if !covered {
            total += halves(node, span)
                .into_iter()
                .map(|child| self.sum(path, child, region, lazy))
                .sum::<f64>();
        }
        total
    }
}

const START: Path = Path { axis: 0, base: 0, parts: 0, area: 1.0 };

impl Structure<f64, 3> for Paper3 {
    fn update(&mut self, region: &Region<3>, value: f64) {
        self.add(START, (1, (0, self.side - 1)), &ends(region), value);
    }

    fn query(&mut self, region: &Region<3>) -> f64 {
        self.sum(START, (1, (0, self.side - 1)), &ends(region), 0.0)
    }
}
