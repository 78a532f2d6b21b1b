//! A grid's sums without its cells: from a tree, or from the boxes on its log.
//!
//! The boxes are copied into blocks that vectorise. A few thousand of them are then as quick to look
//! through as a tree is to ask, and there is nothing to build.

use crate::algebra::{AddFloat, AddWrap, Algebra, Arithmetic, Element};
use crate::engines::canvas::Canvas;
use crate::engines::choice::Engines;
use crate::engines::traits::{self, Engine};
use crate::error::Result;
use crate::region::{self, Span};
use crate::support::memory;

pub enum SumTree {
    /// For integers, and for floats while they are all whole: it is the faster, and exact.
    Whole(Box<dyn Engine<AddWrap<u64>>>),
    Fractional(Box<dyn Engine<AddFloat>>),
}

/// Makes a tree of a shape, which is blank unless it is given cells.
type NewTree<A> = fn(&[usize], Option<&[<A as Algebra>::Slot]>) -> Result<Box<dyn Engine<A>>>;

fn new_tree<A: Engines + Default>(
    shape: &[usize],
    cells: Option<&[A::Slot]>,
) -> Result<Box<dyn Engine<A>>> {
    Ok(Box::new(match cells {
        None => A::Dense::new(A::default(), shape)?,
        Some(cells) => A::Dense::from_cells(A::default(), shape, cells)?,
    }))
}

/// As statics, these trees are compiled in this crate, and not again in each crate that has a `Grid`.
static NEW_WHOLE_TREE: NewTree<AddWrap<u64>> = new_tree;
static NEW_FRACTIONAL_TREE: NewTree<AddFloat> = new_tree;

/// What the sum tree of one shape costs.
#[derive(Clone, Copy)]
pub struct SumCosts {
    /// An update or a query.
    pub call: f64,
    /// Making it blank.
    pub blank: f64,
    /// Making it from cells.
    pub import: f64,
}

impl SumCosts {
    pub fn new<T: Element>(shape: &[usize]) -> Self {
        let lens = shape.iter().filter(|&&len| len > 1);
        let slots: f64 = lens.clone().map(|&len| 1.3 * len as f64 + 1.0).product();
        // A call touches the product of its axes' stencils, several slots at a time.
        let touched: f64 = lens.map(|&len| f64::from(len.ilog2()) * 1.8).product();
        let per_slot = match slots {
            ..2e5 => 1.1,
            ..4e6 => 1.7,
            _ => 2.0,
        };
        let no_subtraction = if T::EXACT { 0.0 } else { 2.0 * touched.min(200.0) };
        Self {
            call: 130.0 + touched * per_slot + no_subtraction,
            blank: 2000.0 + 2.0 * slots,
            import: 2000.0 + 5.0 * slots,
        }
    }
}

/// The tree of a canvas that is a background and its log, or else is flushed.
fn tree_of<T: Element, A: Algebra>(
    canvas: &Canvas<T>,
    background: Option<T>,
    new_tree: NewTree<A>,
    slot_of: impl Fn(T::Total) -> A::Slot,
) -> Result<Box<dyn Engine<A>>> {
    let (shape, log) = (canvas.shape(), canvas.log());
    let of_cell = |cell: T| slot_of(T::widen(cell));
    let mut tree = match background {
        Some(_) => new_tree(shape, None)?,
        None => {
            new_tree(shape, Some(&memory::collect(canvas.cells().iter().copied().map(of_cell))?))?
        }
    };
    tree.set_level(canvas.level);
    if let Some(background) = background {
        let slots = memory::collect(log.values.iter().map(|value| slot_of(summand(*value))))?;
        traits::update_list(&mut *tree, shape.len(), &log.spans, &slots)?;
        tree.update(&region::whole(shape), of_cell(background))?;
    }
    Ok(tree)
}

impl SumTree {
    /// With a background, the tree is made from that and the log. Otherwise the canvas is flushed.
    pub fn new<T: Element>(
        canvas: &Canvas<T>,
        background: Option<T>,
        is_whole: bool,
    ) -> Result<Self> {
        if const { T::EXACT } || is_whole {
            let slot_of = |total: T::Total| total.convert::<i64>() as u64;
            tree_of(canvas, background, NEW_WHOLE_TREE, slot_of).map(Self::Whole)
        } else {
            tree_of(canvas, background, NEW_FRACTIONAL_TREE, Arithmetic::to_f64)
                .map(Self::Fractional)
        }
    }

    /// Returns whether the tree could take the update. `is_whole` is as for `new`, after it.
    #[inline(always)]
    pub fn add<T: Element>(&mut self, spans: &[Span], summand: T::Total, is_whole: bool) -> bool {
        match self {
            Self::Whole(tree) => {
                is_whole && tree.update(spans, summand.convert::<i64>() as u64).is_ok()
            }
            Self::Fractional(tree) => tree.update(spans, summand.to_f64()).is_ok(),
        }
    }

    #[inline(always)]
    pub fn sum<T: Element>(&self, spans: &[Span]) -> T::Total {
        match self {
            Self::Whole(tree) => T::Total::of_i64(tree.query(spans) as i64),
            Self::Fractional(tree) => T::Total::of_f64(tree.query(spans)),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Whole(tree) => tree.heap_bytes(),
            Self::Fractional(tree) => tree.heap_bytes(),
        }
    }
}

const BLOCK: usize = 256;
/// Floats are added in this many separate lanes, since the compiler may not reorder them itself.
const LANES: usize = 16;

/// The cost of one sum, as `engines::canvas` counts costs.
pub fn cost(boxes: usize) -> f64 {
    60.0 + 0.7 * boxes as f64
}

/// What adding a value to a box adds to a sum, for each cell.
#[inline(always)]
pub fn summand<T: Element>(value: T) -> T::Total {
    if T::EXACT { value.amount().convert() } else { value.widen() }
}

/// The boxes of one block. A spare place holds an empty box.
type SumColumn<T> = [T; BLOCK];

/// A copy of the first `len` boxes of a log.
#[derive(Default)]
pub struct LogSums<T: Element> {
    len: usize,
    /// For each block, and then each axis: the starts and the ends.
    ends: Vec<[SumColumn<i32>; 2]>,
    values: Vec<SumColumn<T::Total>>,
}

impl<T: Element> LogSums<T> {
    /// Whether a canvas is small enough for a count of its cells to fit 32 bits.
    pub fn suits(canvas: &Canvas<T>) -> bool {
        i32::try_from(canvas.cell_count()).is_ok()
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.ends) + memory::vec_bytes(&self.values)
    }

    /// The sum of a box. The canvas's log has only grown since the last call.
    pub fn sum(&mut self, canvas: &Canvas<T>, background: T, query: &[Span]) -> T::Total {
        self.catch_up(canvas);
        let cells: usize = query.iter().map(|span| span.len()).product();
        let under = T::widen(background).times(T::Total::of_count(cells as u64));
        under.plus(canvas.level.run(
            #[inline(always)]
            || self.sum_of_boxes(query),
        ))
    }

    fn catch_up(&mut self, canvas: &Canvas<T>) {
        let (log, rank) = (canvas.log(), canvas.shape().len());
        let blocks = log.len().div_ceil(BLOCK);
        self.ends.resize(blocks * rank, [[0; BLOCK]; 2]);
        self.values.resize(blocks, [T::Total::ZERO; BLOCK]);
        for index in self.len..log.len() {
            let (block, place) = (index / BLOCK, index % BLOCK);
            for ([starts, ends], span) in self.ends[block * rank..].iter_mut().zip(log.get(index)) {
                starts[place] = span.lo as i32;
                ends[place] = span.hi as i32;
            }
            self.values[block][place] = summand(log.values[index]);
        }
        self.len = log.len();
    }

    #[inline(always)]
    fn sum_of_boxes(&self, query: &[Span]) -> T::Total {
        // Each kind of number has the conversion of a count that vectorises best.
        let share = |value: T::Total, cells: i32| {
            value.times(if T::EXACT { (cells as u32).convert() } else { cells.convert() })
        };
        let mut lanes = [T::Total::ZERO; LANES];
        let blocks = self.ends.chunks_exact(query.len()).zip(&self.values);
        for ((axes, values), first) in blocks.zip((0..).step_by(BLOCK)) {
            // A length that the compiler does not know keeps these as loops, which it can vectorise.
            let used = (self.len - first).next_multiple_of(2 * LANES).min(BLOCK);
            let shared_cells = &mut [0; BLOCK][..used];
            for (axis, ([starts, ends], span)) in axes.iter().zip(query).enumerate() {
                let overlap = |start: i32, end: i32| {
                    (end.min(span.hi as i32) - start.max(span.lo as i32)).max(0)
                };
                let boxes = shared_cells.iter_mut().zip(starts).zip(ends);
                match axis {
                    0 => boxes.for_each(|((cells, &start), &end)| *cells = overlap(start, end)),
                    _ => boxes.for_each(|((cells, &start), &end)| *cells *= overlap(start, end)),
                }
            }
            if T::EXACT {
                let shares =
                    values.iter().zip(&*shared_cells).map(|(&value, &cells)| share(value, cells));
                lanes[0] = shares.fold(lanes[0], Arithmetic::plus);
                continue;
            }
            let groups =
                values.as_chunks::<LANES>().0.iter().zip(shared_cells.as_chunks::<LANES>().0);
            for (values, cells) in groups {
                lanes =
                    std::array::from_fn(|lane| lanes[lane].plus(share(values[lane], cells[lane])));
            }
        }
        // Otherwise the compiler narrows the vectors above to suit this last step.
        std::hint::black_box(lanes).into_iter().fold(T::Total::ZERO, Arithmetic::plus)
    }
}
