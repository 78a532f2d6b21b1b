//! An operation joined to an engine: everything about a tree but its rank parameter.

use crate::algebra::Algebra;
use crate::engines::batch::{Boxes, Fill, Listed, SMALL_BATCH};
use crate::engines::export::{self, Export};
use crate::engines::traits::{Engine, Merge};
use crate::error::{Error, Result};
use crate::op::{Operation, Slot};
use crate::region::{self, Resolve, Span, cell_count, is_empty, with_spans};
use crate::support::memory;

pub(crate) struct OneOpTree<O, E> {
    pub op: O,
    pub engine: E,
}

impl<O: Operation, E: Engine<O::Algebra>> OneOpTree<O, E> {
    pub fn new(op: O, shape: &[usize]) -> Result<Self> {
        Ok(Self { engine: E::new(op.algebra(), shape)?, op })
    }

    pub fn from_vec(op: O, shape: &[usize], cells: Vec<O::Value>) -> Result<Self> {
        Error::check_len("cells", cell_count(shape), cells.len())?;
        let cells = lift_vec(&op, cells)?;
        Ok(Self { engine: E::from_vec(op.algebra(), shape, cells)?, op })
    }

    pub fn from_slice(op: O, shape: &[usize], cells: &[O::Value]) -> Result<Self> {
        Error::check_len("cells", cell_count(shape), cells.len())?;
        let cells = lift_slice(&op, cells)?;
        Ok(Self { engine: E::from_vec(op.algebra(), shape, cells)?, op })
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { op: self.op.clone(), engine: self.engine.try_clone()? })
    }

    #[inline(always)]
    pub fn update_spans(&mut self, spans: &[Span], value: O::Value) -> Result<()> {
        if is_empty(spans) { Ok(()) } else { self.engine.update(spans, self.op.lift(value)) }
    }

    #[inline(always)]
    pub fn query_spans(&self, spans: &[Span]) -> O::Value {
        self.op.lower(if is_empty(spans) { self.identity() } else { self.engine.query(spans) })
    }

    #[inline(always)]
    pub fn update(&mut self, region: &impl Resolve, value: O::Value) -> Result<()> {
        let mut spans = [Span::default(); region::MAX_RANK];
        let rank = self.engine.shape().len();
        region.resolve(self.engine.shape(), &mut spans)?;
        self.update_spans(&spans[..rank], value)
    }

    #[inline(always)]
    pub fn query(&self, region: &(impl Resolve + ?Sized)) -> Result<O::Value> {
        with_spans(region, self.engine.shape(), |spans| self.query_spans(spans))
    }

    #[inline]
    pub fn update_list<R: Resolve + Sync>(&mut self, updates: &[(R, O::Value)]) -> Result<()> {
        let boxes = Listed::new(updates, self.engine.shape(), |update| &update.0);
        if updates.len() < SMALL_BATCH || !self.engine.worth_batching(&boxes) {
            region::check_all(updates.iter().map(|update| &update.0), self.engine.shape())?;
            self.engine.reserve(updates.len())?;
            return updates.iter().try_for_each(|(region, value)| self.update(region, *value));
        }
        let (op, shape) = (self.op.clone(), self.engine.shape().to_vec());
        let boxes = Listed::new(updates, &shape, |update| &update.0);
        self.update_many(&boxes, &|first, slots| {
            slots
                .iter_mut()
                .zip(&updates[first..])
                .for_each(|(slot, update)| *slot = op.lift(update.1));
        })
    }

    #[inline]
    pub fn query_list<R: Resolve + Sync>(&self, regions: &[R]) -> Result<Vec<O::Value>> {
        if regions.len() >= SMALL_BATCH {
            return self.query_many(&Listed::new(regions, self.engine.shape(), |region| region));
        }
        let mut answers = Vec::with_capacity(regions.len());
        for (row, region) in regions.iter().enumerate() {
            answers.push(self.query(region).map_err(|error| error.in_row(row))?);
        }
        Ok(answers)
    }

    pub fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<Slot<O>>) -> Result<()> {
        boxes.check()?;
        self.engine.update_many(boxes, fill)
    }

    pub fn query_many(&self, boxes: &dyn Boxes) -> Result<Vec<O::Value>> {
        let mut answers = memory::filled(boxes.len(), self.identity())?;
        self.engine.query_many(boxes, &mut answers)?;
        lower_vec(&self.op, answers)
    }

    pub fn merge(&mut self, other: &Self) -> Result<()>
    where
        E: Merge,
    {
        Error::check_mergeable(self.engine.shape(), other.engine.shape())?;
        if !self.engine.algebra().compatible(other.engine.algebra()) {
            return Err(Error::Invalid("cannot merge grids with different moduli".into()));
        }
        self.engine.merge(&other.engine)
    }

    pub fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<O::Value>> {
        region::check_bins(spans, bins)?;
        match self.engine.as_export() {
            _ if bins.contains(&0) => Ok(vec![]),
            Some(engine) if bins == self.engine.shape() => {
                lower_cells(&self.op, engine, cell_count(bins))
            }
            _ => lower_vec(&self.op, self.engine.pool(spans, bins)?),
        }
    }

    /// Every cell, with no copy if the engine is a plain array. Its cells are then blank.
    pub fn take_cells(&mut self) -> Result<Vec<O::Value>> {
        match self.engine.take_array() {
            Some(cells) => lower_vec(&self.op, cells),
            None => self.to_vec(),
        }
    }

    pub fn to_vec(&self) -> Result<Vec<O::Value>> {
        self.pool(&region::whole(self.engine.shape()), self.engine.shape())
    }

    #[inline(always)]
    fn identity(&self) -> Slot<O> {
        self.engine.algebra().identity()
    }
}

#[inline(never)]
pub fn lift_vec<O: Operation>(op: &O, values: Vec<O::Value>) -> Result<Vec<Slot<O>>> {
    memory::convert(values, |value| op.lift(value))
}

#[inline(never)]
pub fn lift_slice<O: Operation>(op: &O, values: &[O::Value]) -> Result<Vec<Slot<O>>> {
    memory::collect(values.iter().map(|&value| op.lift(value)))
}

#[inline(never)]
pub fn lower_vec<O: Operation>(op: &O, slots: Vec<Slot<O>>) -> Result<Vec<O::Value>> {
    memory::convert(slots, |slot| op.lower(slot))
}

/// The value of every cell of an engine that has `count` of them.
#[inline(never)]
pub fn lower_cells<O: Operation>(
    op: &O,
    engine: &dyn Export<Slot<O>>,
    count: usize,
) -> Result<Vec<O::Value>> {
    let blank = op.lower(op.algebra().identity());
    export::all(engine, count, blank, |slot| op.lower(slot))
}
