//! A line as runs of equal cells, and the windows along it.

use std::ops::Range;

use ndsegtree_core::algebra::Number;
use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;
use ndsegtree_core::windows::{Ranking, Score};

/// Combines two cells, or the scores of two stretches. A NaN wins.
#[inline(always)]
pub fn combine<K: Number>(score: Score, a: K, b: K) -> K {
    match score {
        Score::Sum => a.plus(b),
        Score::Min if a < b || a.nan() => a,
        Score::Max if a > b || a.nan() => a,
        _ => b,
    }
}

/// The starts of windows at which a run that begins `offset` cells into the window has one of its own starts.
/// Both lists, and the result, are ranges in order.
pub fn shared_starts(windows: &[Span], runs: &[Span], offset: usize) -> Result<Vec<Span>> {
    let (mut shared, mut window, mut run) = (Vec::new(), 0, 0);
    while window < windows.len() && run < runs.len() {
        let [lo, hi] = [runs[run].lo, runs[run].hi].map(|start| start.saturating_sub(offset));
        let both = Span { lo: lo.max(windows[window].lo), hi: hi.min(windows[window].hi) };
        if both.lo < both.hi {
            memory::push(&mut shared, both)?;
        }
        if hi < windows[window].hi { run += 1 } else { window += 1 }
    }
    Ok(shared)
}

#[derive(Clone)]
pub struct LineSearch<K> {
    /// Where each run starts, and where the last ends.
    pub edges: Vec<usize>,
    pub values: Vec<K>,
}

impl<K: Number> LineSearch<K> {
    /// Lengthens the line with cells of one value, unless it reaches an end already.
    #[inline]
    pub fn extend_to(&mut self, end: usize, value: K) -> Result<()> {
        if self.edges.last().is_some_and(|&last| last < end) {
            memory::push(&mut self.edges, end)?;
            memory::push(&mut self.values, value)?;
        }
        Ok(())
    }

    /// The line whose cells combine those of two that are equally long.
    pub fn joined(&self, other: &Self, score: Score) -> Result<Self> {
        let most = self.edges.len() + other.edges.len();
        let mut joined =
            Self { edges: memory::with_capacity(most)?, values: memory::with_capacity(most)? };
        joined.edges.push(self.edges[0]);
        let (mut own, mut others) = (0, 0);
        while own < self.values.len() {
            let end = self.edges[own + 1].min(other.edges[others + 1]);
            joined.edges.push(end);
            joined.values.push(combine(score, self.values[own], other.values[others]));
            own += usize::from(self.edges[own + 1] == end);
            others += usize::from(other.edges[others + 1] == end);
        }
        Ok(joined)
    }

    /// The starts of the windows of a length in which no cell is above a limit, as ranges in order.
    pub fn free_starts(&self, len: usize, limit: K) -> Result<Vec<Span>> {
        let (mut starts, mut free_from) = (Vec::<Span>::new(), self.edges[0]);
        for (&value, &end) in self.values.iter().zip(&self.edges[1..]) {
            if value > limit || value.nan() {
                free_from = end;
            } else if end - free_from >= len {
                starts.pop_if(|last| last.lo == free_from);
                memory::push(&mut starts, Span { lo: free_from, hi: end - len + 1 })?;
            }
        }
        Ok(starts)
    }

    /// Divides some starts into those at which a window of a length has its first cell in one run, and its last in one.
    fn stretches(&self, starts: Span, len: usize) -> impl Iterator<Item = Stretch> {
        let run_of = |cell: usize| self.edges.partition_point(|&edge| edge <= cell) - 1;
        let (mut start, mut first_run, mut last_run) =
            (starts.lo, run_of(starts.lo), run_of(starts.lo + len - 1));
        std::iter::from_fn(move || {
            if start == starts.hi {
                return None;
            }
            let ends = [self.edges[first_run + 1], self.edges[last_run + 1] + 1 - len];
            let end = ends[0].min(ends[1]).min(starts.hi);
            let stretch = Stretch { starts: Span { lo: start, hi: end }, first_run, last_run };
            start = end;
            first_run += usize::from(end == ends[0]);
            last_run += usize::from(end == ends[1]);
            Some(stretch)
        })
    }

    /// The starts of all the windows of a length, in blocks that have few stretches. Some window fits.
    pub fn blocks(&self, len: usize) -> impl Iterator<Item = Span> {
        const STRETCHES: usize = 32;
        let all = Span { lo: self.edges[0], hi: self.edges[self.values.len()] + 1 - len };
        let mut stretches = self.stretches(all, len).map(|stretch| stretch.starts);
        std::iter::from_fn(move || {
            stretches
                .by_ref()
                .take(STRETCHES)
                .reduce(|first, last| Span { lo: first.lo, hi: last.hi })
        })
    }
}

/// Some starts of windows, and the runs that have those windows' first and last cells.
#[derive(Clone, Copy)]
struct Stretch {
    starts: Span,
    first_run: usize,
    last_run: usize,
}

/// A line, with a segment tree of its runs' scores. No score is found by subtracting, so a NaN or a huge float
/// affects only the windows that hold it.
pub struct ScoredLine<K> {
    pub line: LineSearch<K>,
    ranking: Ranking,
    /// Node `i` combines nodes `2i` and `2i + 1`. The runs are the nodes past the end of this list.
    nodes: Vec<K>,
}

impl<K: Number> ScoredLine<K> {
    pub fn new(line: LineSearch<K>, ranking: Ranking) -> Result<Self> {
        let count = line.values.len();
        let mut scored = Self { line, ranking, nodes: memory::filled(count, K::ZERO)? };
        for node in (1..count).rev() {
            scored.nodes[node] =
                combine(ranking.score(), scored.node(2 * node), scored.node(2 * node + 1));
        }
        Ok(scored)
    }

    #[inline(always)]
    fn node(&self, node: usize) -> K {
        match node.checked_sub(self.nodes.len()) {
            Some(run) => self.of_run(run, self.line.edges[run]..self.line.edges[run + 1]),
            None => self.nodes[node],
        }
    }

    /// The score of some cells of one run.
    #[inline(always)]
    fn of_run(&self, run: usize, cells: Range<usize>) -> K {
        let value = self.line.values[run];
        if self.ranking.score() == Score::Sum {
            value.times(K::of_count(cells.len() as u64))
        } else {
            value
        }
    }

    fn of_window(&self, Stretch { first_run, last_run, .. }: Stretch, cells: Range<usize>) -> K {
        if first_run == last_run {
            return self.of_run(first_run, cells);
        }
        let (edges, score) = (&self.line.edges, self.ranking.score());
        let head = self.of_run(first_run, cells.start..edges[first_run + 1]);
        let mut total = combine(score, head, self.of_run(last_run, edges[last_run]..cells.end));
        let (mut lo, mut hi) =
            (self.line.values.len() + first_run + 1, self.line.values.len() + last_run);
        while lo < hi {
            for (node, is_whole) in [(lo, lo % 2 == 1), (hi - 1, hi % 2 == 1)] {
                total = if is_whole { combine(score, total, self.node(node)) } else { total };
            }
            (lo, hi) = (lo.div_ceil(2), hi / 2);
        }
        total
    }

    /// The first best of some starts, and its score, unless every score is a NaN.
    pub fn best_of(&self, starts: Span, len: usize) -> Option<(usize, K)> {
        let bests =
            self.line.stretches(starts, len).map(|stretch| self.best_of_stretch(stretch, len));
        let better = |best: (usize, K), other: (usize, K)| {
            if self.ranking.beats(other.1, best.1) { other } else { best }
        };
        bests.filter(|(_, score)| !score.nan()).reduce(better)
    }

    /// The first best start of a stretch, and its score. A sum changes steadily within a stretch, and an extreme
    /// does not change, so that start is at one end.
    fn best_of_stretch(&self, stretch: Stretch, len: usize) -> (usize, K) {
        let scored = |start: usize| (start, self.of_window(stretch, start..start + len));
        let first = scored(stretch.starts.lo);
        let [leaving, entering] =
            [stretch.first_run, stretch.last_run].map(|run| self.line.values[run]);
        if self.ranking.score() != Score::Sum || !self.ranking.beats(entering, leaving) {
            return first;
        }
        Some(scored(stretch.starts.hi - 1))
            .filter(|last| self.ranking.beats(last.1, first.1))
            .unwrap_or(first)
    }
}
