//! An index that keeps single cells apart from larger boxes, where they are most of a list.
//!
//! Reading one cell then needs only a hash table of them, and reading a box may have an index that
//! is made for points. Each is built by the first query that needs it.

use std::sync::OnceLock;

use super::box_list::{BoxList, Combined, Index, OnePass, OwnedBoxList};
use super::cell_table::CellTable;
use crate::algebra::Algebra;
use crate::error::Result;
use crate::region::{Span, is_one_cell};

/// `None` inside a lock means that there was no memory, and the cells are scanned.
struct Cells<T, I> {
    list: OwnedBoxList<T>,
    table: OnceLock<Option<CellTable<T>>>,
    index: OnceLock<Option<I>>,
}

pub struct Split<A: Algebra, I> {
    cells: Option<Cells<A::Slot, I>>,
    rest: Option<I>,
}

impl<A: Algebra, I: Index<A, Answer = Combined<A::Slot>>> Index<A> for Split<A, I> {
    type Answer = Combined<A::Slot>;
    const ONE_PASS: Option<OnePass<A, A::Slot>> = I::ONE_PASS;

    fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self> {
        let count = list.iter().filter(|(spans, _)| is_one_cell(spans)).count();
        if 2 * count <= list.slots.len() {
            return Ok(Self { cells: None, rest: Some(I::build(algebra, list, shared)?) });
        }
        let part =
            |cells: bool| list.select(|spans, slot| (is_one_cell(spans) == cells).then_some(slot));
        let rest =
            (count < list.slots.len()).then(|| I::build(algebra, &part(false)?.list(), shared));
        let cells = Cells { list: part(true)?, table: OnceLock::new(), index: OnceLock::new() };
        Ok(Self { cells: Some(cells), rest: rest.transpose()? })
    }

    fn complete(&self, algebra: &A) {
        if let Some(cells) = self.cells.as_ref().filter(|cells| cells.index.get().is_none()) {
            // If another caller has finished first, its index is as good.
            let _ = cells.index.set(I::build(algebra, &cells.list.list(), true).ok());
        }
    }

    fn query(&self, algebra: &A, query: &[Span], answer: &mut Self::Answer) {
        if let Some(rest) = &self.rest {
            rest.query(algebra, query, answer);
        }
        let Some(cells) = &self.cells else { return };
        let list = cells.list.list();
        if is_one_cell(query)
            && let Some(table) = cells.table.get_or_init(|| CellTable::build(algebra, &list).ok())
        {
            if let Some(total) = table.get(&list, query) {
                answer.0 = algebra.combine(answer.0, total);
            }
            return;
        }
        match cells.index.get_or_init(|| I::build(algebra, &list, false).ok()) {
            Some(index) => index.query(algebra, query, answer),
            None => list.scan(algebra, query, answer),
        }
    }

    fn heap_bytes(&self) -> usize {
        let cell_bytes = |cells: &Cells<A::Slot, I>| {
            let table = cells.table.get().and_then(Option::as_ref);
            let index = cells.index.get().and_then(Option::as_ref);
            cells.list.heap_bytes()
                + table.map_or(0, CellTable::heap_bytes)
                + index.map_or(0, I::heap_bytes)
        };
        self.rest.as_ref().map_or(0, I::heap_bytes) + self.cells.as_ref().map_or(0, cell_bytes)
    }
}
