//! Answering a question from the cells of a box, as they are visited.

use anyhow::Result;
use ndsegtree_any::{DType, Extreme, OpKind, Scalar, Spec};

use super::questions::{Answer, Question};
use super::scan::EqualCells;
use super::windows::combine;
use crate::grid::answers::too_large;
use crate::memory;

/// A sum that is exact for as long as its terms are integers and it fits, and then has twice a float's digits.
#[derive(Clone, Copy, Default)]
struct Total {
    integers: i128,
    /// The sum of the other terms, and what rounding has lost of it.
    floats: Option<[f64; 2]>,
}

impl Total {
    #[inline(always)]
    fn add(&mut self, value: Scalar, count: Scalar) {
        let term = match (value, count) {
            (Scalar::Int(value), Scalar::Int(1)) => Some(value),
            (Scalar::Int(value), Scalar::Int(count)) => value.checked_mul(count),
            _ => None,
        };
        if let Some(sum) = term.and_then(|term| self.integers.checked_add(term)) {
            self.integers = sum;
            return;
        }
        let (term, [old, lost]) =
            (value.to_f64() * count.to_f64(), self.floats.unwrap_or_default());
        let sum = old + term;
        let kept = sum - old;
        self.floats = Some([sum, lost + ((old - (sum - kept)) + (term - kept))]);
    }

    fn value(self) -> Scalar {
        match self.floats {
            None => Scalar::Int(self.integers),
            Some([sum, lost]) if sum.is_finite() => (self.integers as f64 + sum + lost).into(),
            Some([sum, _]) => sum.into(),
        }
    }
}

/// The aggregate of so many cells of one value, if it fits.
#[inline]
fn repeated(op: OpKind, modulus: Option<u64>, value: Scalar, count: Scalar) -> Option<Scalar> {
    let is_idempotent = !matches!(op, OpKind::Sum | OpKind::Product | OpKind::Xor);
    match count {
        _ if op == OpKind::Gcd => combine(op, modulus, value, value),
        _ if is_idempotent => Some(value),
        Scalar::Int(1) => Some(value),
        Scalar::Int(count) => {
            let half = repeated(op, modulus, value, Scalar::Int(count / 2))?;
            let even = combine(op, modulus, half, half)?;
            if count % 2 == 1 { combine(op, modulus, even, value) } else { Some(even) }
        }
        _ => None,
    }
}

/// The cell at a rank from 0, among values that each stand for some cells. It reorders the values.
fn at_rank(mut values: &mut [(f64, f64)], mut rank: f64) -> f64 {
    loop {
        let (lower, &mut (value, count), higher) =
            values.select_nth_unstable_by(values.len() / 2, |a, b| a.0.total_cmp(&b.0));
        let below: f64 = lower.iter().map(|&(_, count)| count).sum();
        if rank < below {
            values = lower;
        } else if rank < below + count || higher.is_empty() {
            return value;
        } else {
            (values, rank) = (higher, rank - below - count);
        }
    }
}

/// Merges the equal values of a long list that is full, if a sample has many, and makes room for as many again as are left.
fn merge_equal(values: &mut Vec<(f64, f64)>) -> Result<()> {
    const LONG: usize = 1 << 18;
    if values.len() < LONG {
        return Ok(());
    }
    let mut sample =
        Vec::from_iter(values[values.len() - LONG / 16..].iter().map(|(value, _)| value.to_bits()));
    sample.sort_unstable();
    if sample.chunk_by(u64::eq).count() > sample.len() / 2 {
        return Ok(());
    }
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    values.dedup_by(|later, kept| {
        let is_equal = later.0 == kept.0;
        kept.1 += if is_equal { later.1 } else { 0.0 };
        is_equal
    });
    memory::reserve(values, values.len())
}

/// A percentile by linear interpolation, as NumPy's default gives it.
fn percentile(values: &mut [(f64, f64)], cells: f64, percent: f64) -> f64 {
    if values.iter().any(|(value, _)| value.is_nan()) {
        return f64::NAN;
    }
    let rank = (cells - 1.0) * (percent / 100.0);
    let (low, share) = (at_rank(values, rank.floor()), rank.fract());
    let high = if share > 0.0 { at_rank(values, rank.ceil()) } else { low };
    match high - low {
        _ if low == high => low,
        gap if gap.is_infinite() => low * (1.0 - share) + high * share,
        gap if share < 0.5 => low + gap * share,
        gap => high - gap * (1.0 - share),
    }
}

/// What is known of the cells so far.
pub struct Accumulator {
    pub question: Question,
    /// The grid's type.
    dtype: DType,
    /// The grid's modulus, if the question is of its own operation.
    modulus: Option<u64>,
    /// The number of cells that have data.
    cells: f64,
    total: Total,
    /// Any aggregate but a plain sum, and where it is if it is an extreme.
    aggregate: Option<Scalar>,
    place: Vec<usize>,
    /// For a percentile: values, each with the number of cells that it stands for.
    values: Vec<(f64, f64)>,
}

impl Accumulator {
    pub fn new(question: Question, spec: &Spec) -> Self {
        let modulus = spec.modulus.filter(|_| question == Question::Aggregate(spec.op));
        let (total, place, values) = Default::default();
        Self {
            question,
            dtype: spec.dtype,
            modulus,
            cells: 0.0,
            total,
            aggregate: None,
            place,
            values,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, EqualCells { value, count, cell }: EqualCells) -> Result<()> {
        let Some(value) = value else { return Ok(()) };
        self.cells += count.to_f64();
        match self.question {
            Question::Mean => self.total.add(value, count),
            Question::Aggregate(OpKind::Sum) if self.modulus.is_none() => {
                self.total.add(value, count)
            }
            Question::Count | Question::AtLeast(_) => {
                if self.question.counts(value, self.dtype) {
                    self.total.add(count, Scalar::Int(1));
                }
            }
            Question::Aggregate(op) => {
                let own = repeated(op, self.modulus, value, count);
                let all = own.and_then(|own| match self.aggregate {
                    Some(earlier) => combine(op, self.modulus, earlier, own),
                    None => Some(own),
                });
                self.aggregate = Some(all.ok_or_else(|| too_large("the answer"))?);
            }
            Question::Percentile(_) => match self.values.last_mut() {
                Some((last, cells)) if *last == value.to_f64() => *cells += count.to_f64(),
                _ => {
                    if self.values.len() == self.values.capacity() {
                        merge_equal(&mut self.values)?;
                    }
                    memory::push(&mut self.values, (value.to_f64(), count.to_f64()))?
                }
            },
            Question::Place(op) => {
                let is_better = |best| {
                    Extreme::beats(op, value, best)
                        || !Extreme::beats(op, best, value) && cell < &self.place[..]
                };
                if self.aggregate.is_none_or(is_better) {
                    (self.aggregate, self.place) = (Some(value), cell.into());
                }
            }
        }
        Ok(())
    }

    /// Takes the sum of some cells and their number, if the question is of a plain sum, a mean or that number.
    pub fn add_summed(&mut self, sum: Scalar, cells: Scalar) {
        self.cells += cells.to_f64();
        self.total.add(if self.question == Question::CELLS { cells } else { sum }, Scalar::Int(1));
    }

    /// The least or the greatest cell so far, if the question is of its place.
    pub fn extreme(&self) -> Option<Extreme> {
        self.aggregate.map(|value| Extreme { value, cell: self.place.clone() })
    }

    /// The answer for the cells so far, which is `NoData` if there were none. The summary then starts afresh.
    #[inline]
    pub fn take(&mut self) -> Answer {
        let (cells, total) = (std::mem::take(&mut self.cells), std::mem::take(&mut self.total));
        let number = match (self.question, self.aggregate.take()) {
            _ if cells == 0.0 => return Answer::NoData,
            (Question::Place(_), _) => {
                return Answer::Place(self.place.iter().map(|&at| at as i64).collect());
            }
            (Question::Mean, _) => (total.value().to_f64() / cells).into(),
            (Question::Percentile(percent), _) => {
                percentile(&mut self.values, cells, percent).into()
            }
            (_, aggregate) => aggregate.unwrap_or(total.value()),
        };
        self.values.clear();
        Answer::Number(number)
    }
}
