//! The index for float sums. With one or two axes, each answer is correctly rounded.
//!
//! The values are written in fixed point, where sums subtract exactly, and given to the integer
//! index. Their bits are cut into *windows*, each so narrow that no answer overflows 192 bits. One
//! window does unless the values differ in size by many orders of magnitude.

use super::box_list::{BoxList, Collector, Combined, SparseIndex, spread};
use super::group::GroupIndex;
use super::kd::KdTree;
use crate::algebra::exact::{Add192, Binary, ExactSum, Int192, Rounding, Sizes};
use crate::algebra::{AddFloat, Algebra};
use crate::engines::canvas::{self, AddBatch};
use crate::error::Result;
use crate::region::Span;

/// With more axes, no index subtracts, and floats are added as they are.
const MOST_EXACT_AXES: usize = 2;

struct ExponentRange {
    /// What the lowest bit of a word is worth, as a power of two.
    exponent: i32,
    index: GroupIndex<Add192>,
}

pub struct FloatIndex {
    windows: Vec<ExponentRange>,
    /// Infinities and NaNs, or every box if there are too many axes.
    floats: Option<KdTree<AddFloat>>,
}

impl Collector<AddFloat> for ExactSum {
    fn new(_: &AddFloat) -> Self {
        Self::default()
    }

    #[inline(always)]
    fn add(&mut self, algebra: &AddFloat, value: f64, lens: impl ExactSizeIterator<Item = usize>) {
        if lens.len() > MOST_EXACT_AXES || !value.is_finite() {
            return self.add_rounded(spread(algebra, value, lens));
        }
        let Binary { digits, exponent } = Binary::of(value);
        let signed_digits = Int192::of(digits.into(), value < 0.0);
        self.add_exact(spread(&Add192, signed_digits, lens), exponent);
    }

    fn finish(self) -> f64 {
        self.rounded(Rounding::Nearest)
    }
}

/// The windows for a list's finite values.
fn windows(list: &BoxList<f64>, shared: bool) -> Result<Vec<ExponentRange>> {
    let Some(bits) = Sizes::of(list.slots, |value| value).bits() else { return Ok(vec![]) };
    let volume = |spans: &[Span]| spans.iter().map(|span| span.len() as u128).product::<u128>();
    let largest = list.iter().map(|(spans, _)| volume(spans)).max().unwrap_or(1);
    let growth = (largest.ilog2() + 1) + (list.slots.len().ilog2() + 1);
    let width = (Int192::BITS - 1 - growth).min(u128::BITS - 1);

    let mut windows = Vec::new();
    for exponent in bits.step_by(width as usize) {
        let words = list.select(|_, value| {
            let size = value.is_finite().then(|| Binary::of(value).window(exponent, width))?;
            (size != 0).then(|| Int192::of(size, value < 0.0))
        })?;
        if !words.list().slots.is_empty() {
            windows.push(ExponentRange {
                exponent,
                index: SparseIndex::build(&Add192, &words.list(), shared)?,
            });
        }
    }
    Ok(windows)
}

impl SparseIndex<AddFloat> for FloatIndex {
    type Answer = ExactSum;
    const EXACT_SWEEP: Option<AddBatch<f64>> = Some(canvas::add_batch);

    fn build(algebra: &AddFloat, list: &BoxList<f64>, shared: bool) -> Result<Self> {
        if list.rank > MOST_EXACT_AXES {
            return Ok(Self {
                windows: vec![],
                floats: Some(SparseIndex::build(algebra, list, shared)?),
            });
        }
        let specials = list.select(|_, value| (!value.is_finite()).then_some(value))?;
        let specials = Some(specials.list()).filter(|list| !list.slots.is_empty());
        let floats = specials.map(|list| SparseIndex::build(algebra, &list, shared)).transpose()?;
        Ok(Self { windows: windows(list, shared)?, floats })
    }

    fn query(&self, algebra: &AddFloat, query: &[Span], answer: &mut ExactSum) {
        for ExponentRange { exponent, index } in &self.windows {
            let mut part = Combined(Add192.identity());
            index.query(&Add192, query, &mut part);
            answer.add_exact(part.0, *exponent);
        }
        if let Some(floats) = &self.floats {
            let mut part = Combined(0.0);
            floats.query(algebra, query, &mut part);
            answer.add_rounded(part.0);
        }
    }

    fn heap_bytes(&self) -> usize {
        let windows = self.windows.iter().map(|window| window.index.heap_bytes());
        windows.chain(self.floats.iter().map(SparseIndex::heap_bytes)).sum()
    }
}
