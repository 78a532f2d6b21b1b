//! What an update does to the cells of its box, and the log of the updates that are still to be made.

use std::ops::Range;

use crate::algebra::{Element, Operator};
use crate::error::Result;
use crate::region::{MAX_RANK, Span};
use crate::support::memory;

/// The values of an update. A list has one value, or one for each index of the box's last axis, or one
/// for each cell of the box in row order.
#[derive(Clone, Copy)]
pub enum LoggedOperand<'a, T> {
    Scalar(T),
    List(&'a [T]),
    /// Values for `f32` cells. Each result is found as an `f64`, and then rounded.
    Doubles(&'a [f64]),
}

#[derive(Clone, Copy)]
pub struct LoggedAction<'a, T> {
    pub operator: Operator,
    pub operand: LoggedOperand<'a, T>,
}

impl<'a, T: Element> LoggedAction<'a, T> {
    /// The same action on the cells' `Bits`.
    #[inline(always)]
    pub fn as_bits(self) -> LoggedAction<'a, T::Bits> {
        let operand = match self.operand {
            LoggedOperand::Scalar(value) => LoggedOperand::Scalar(bytemuck::cast(value)),
            LoggedOperand::List(values) => LoggedOperand::List(bytemuck::cast_slice(values)),
            LoggedOperand::Doubles(values) => LoggedOperand::Doubles(values),
        };
        LoggedAction { operator: self.operator, operand }
    }

    /// A subtraction becomes an addition, which gives the same bits and can be swept.
    #[inline(always)]
    pub fn scalar(operator: Operator, value: T) -> Self {
        match operator {
            Operator::Subtract => {
                Self { operator: Operator::Add, operand: LoggedOperand::Scalar(value.negated()) }
            }
            _ => Self { operator, operand: LoggedOperand::Scalar(value) },
        }
    }

    /// The value, if this adds one that may change places with other additions.
    #[inline(always)]
    pub fn summand(self) -> Option<T> {
        match (self.operator, self.operand) {
            (Operator::Add, LoggedOperand::Scalar(value)) if value.can_wait() => Some(value),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn value_count(self) -> usize {
        match self.operand {
            LoggedOperand::Scalar(_) => 1,
            LoggedOperand::List(values) => values.len(),
            LoggedOperand::Doubles(values) => values.len(),
        }
    }

    /// The action on a part of its box, given the last axis of each. A list has one value, or is along
    /// that axis.
    #[inline(always)]
    pub fn for_part(self, whole: Span, part: Span) -> Self {
        let kept = part.lo - whole.lo..part.hi - whole.lo;
        let operand = match self.operand {
            LoggedOperand::List(values @ [_, _, ..]) => LoggedOperand::List(&values[kept]),
            LoggedOperand::Doubles(values @ [_, _, ..]) => LoggedOperand::Doubles(&values[kept]),
            single => single,
        };
        Self { operand, ..self }
    }
}

/// The log and its flush may take this many bytes, and this share of the array's as well.
const LEAST_BYTES: usize = 10 << 20;
const SHARE: usize = 8;
/// A sweep needs two edges for each box, in each of about two bands at once. A replay needs less.
const SWEEP_BYTES: usize = 56;
/// The longest list that an entry may have, and the most bytes for all the lists.
const LONGEST_LIST: usize = 1 << 14;
const LIST_BYTES: usize = 1 << 20;

/// Where an entry's operand is kept.
#[derive(Clone, Copy, PartialEq)]
enum ActionKind {
    /// In `values`. The entry is an addition that can be swept.
    Summand,
    /// In `values`.
    Scalar,
    List,
    Doubles,
}

/// An entry's action, apart from its values.
#[derive(Clone, Copy)]
pub struct ActionForm {
    pub operator: Operator,
    kind: ActionKind,
    list_len: u16,
    list_start: u32,
}

impl ActionForm {
    const SUMMAND: Self =
        Self { operator: Operator::Add, kind: ActionKind::Summand, list_len: 0, list_start: 0 };

    pub fn is_summand(self) -> bool {
        self.kind == ActionKind::Summand
    }

    pub fn is_scalar(self) -> bool {
        matches!(self.kind, ActionKind::Summand | ActionKind::Scalar)
    }
}

#[derive(Clone)]
pub struct Log<T> {
    rank: usize,
    most: usize,
    /// The boxes, end to end. None is empty.
    pub spans: Vec<Span>,
    /// The value of each entry, or zero if it has a list.
    pub values: Vec<T>,
    /// The form of each entry. This stays empty while all the entries are summands.
    pub forms: Vec<ActionForm>,
    lists: Vec<T>,
    doubles: Vec<f64>,
    /// What painting all the entries would cost.
    pub paint_cost: f64,
    /// This many of the first entries must be painted and not swept. An answer has been given, or may be,
    /// that depends on how they round.
    pub ordered_len: usize,
}

impl<T: Element> Log<T> {
    pub fn new(rank: usize, array_bytes: usize) -> Self {
        let entry = rank * size_of::<Span>() + size_of::<T>() + SWEEP_BYTES;
        Self {
            rank,
            most: ((LEAST_BYTES + array_bytes / SHARE) / entry).min(1 << 24),
            spans: Vec::new(),
            values: Vec::new(),
            forms: Vec::new(),
            lists: Vec::new(),
            doubles: Vec::new(),
            paint_cost: 0.0,
            ordered_len: 0,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    #[inline(always)]
    pub fn has_only_summands(&self) -> bool {
        self.forms.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, entry: usize) -> &[Span] {
        &self.spans[entry * self.rank..][..self.rank]
    }

    pub fn spans_of(&self, entries: Range<usize>) -> &[Span] {
        &self.spans[entries.start * self.rank..entries.end * self.rank]
    }

    #[inline(always)]
    pub fn form(&self, entry: usize) -> ActionForm {
        self.forms.get(entry).copied().unwrap_or(ActionForm::SUMMAND)
    }

    #[inline(always)]
    pub fn action(&self, entry: usize) -> LoggedAction<'_, T> {
        let ActionForm { operator, kind, list_len, list_start } = self.form(entry);
        let list = list_start as usize..list_start as usize + usize::from(list_len);
        let operand = match kind {
            ActionKind::Summand | ActionKind::Scalar => LoggedOperand::Scalar(self.values[entry]),
            ActionKind::List => LoggedOperand::List(&self.lists[list]),
            ActionKind::Doubles => LoggedOperand::Doubles(&self.doubles[list]),
        };
        LoggedAction { operator, operand }
    }

    /// The action of an entry on a part of its box.
    #[inline(always)]
    pub fn action_on(&self, entry: usize, part: &[Span]) -> LoggedAction<'_, T> {
        self.action(entry).for_part(self.get(entry)[self.rank - 1], part[self.rank - 1])
    }

    /// Adds an entry, unless there is no room for it or it has a value for each cell. Returns whether it did.
    #[inline(always)]
    pub fn try_push(&mut self, spans: &[Span], action: LoggedAction<T>, paint_cost: f64) -> bool {
        if self.len() >= self.most || (self.len() == self.values.capacity() && self.grow().is_err())
        {
            return false;
        }
        let summand = action.summand().filter(|_| self.has_only_summands());
        let value = if summand.is_some() { summand } else { self.push_form(spans, action) };
        let Some(value) = value else { return false };
        for &span in spans {
            self.spans.push(span);
        }
        self.values.push(value);
        self.paint_cost += paint_cost;
        true
    }

    /// Keeps the form and any list of a new entry, and returns its value.
    #[inline(always)]
    fn push_form(&mut self, spans: &[Span], action: LoggedAction<T>) -> Option<T> {
        let list_len = action.value_count();
        if list_len > 1 && (list_len != spans[self.rank - 1].len() || list_len > LONGEST_LIST) {
            return None;
        }
        let missing = self.len() + 1 - self.forms.len();
        memory::reserve(&mut self.forms, missing).ok()?;
        let (kind, list_start, value) = match action.operand {
            LoggedOperand::Scalar(value) if action.summand().is_some() => {
                (ActionKind::Summand, 0, value)
            }
            LoggedOperand::Scalar(value) => (ActionKind::Scalar, 0, value),
            LoggedOperand::List(list) => {
                (ActionKind::List, append(&mut self.lists, list)?, T::ZERO)
            }
            LoggedOperand::Doubles(list) => {
                (ActionKind::Doubles, append(&mut self.doubles, list)?, T::ZERO)
            }
        };
        if missing > 1 {
            self.forms.resize(self.len(), ActionForm::SUMMAND);
        }
        self.forms.push(ActionForm {
            operator: action.operator,
            kind,
            list_len: list_len as u16,
            list_start,
        });
        Some(value)
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let extra = self.len().max(16);
        memory::reserve(&mut self.spans, extra * self.rank)?;
        memory::reserve(&mut self.values, extra)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.spans.clear();
        self.values.clear();
        self.forms.clear();
        self.lists.clear();
        self.doubles.clear();
        self.paint_cost = 0.0;
        self.ordered_len = 0;
    }

    /// The bytes that a sweep of some entries may take.
    pub fn room_to_sweep(&self, entries: Range<usize>) -> usize {
        entries.len() * SWEEP_BYTES
    }

    /// The cells that a sweep of one or more entries passes: those of the least box that holds them all.
    pub fn swept_cells(&self, entries: Range<usize>) -> usize {
        let mut hull = [Span { lo: usize::MAX, hi: 0 }; MAX_RANK];
        for spans in self.spans_of(entries).chunks_exact(self.rank) {
            for (hull, span) in hull.iter_mut().zip(spans) {
                *hull = Span { lo: hull.lo.min(span.lo), hi: hull.hi.max(span.hi) };
            }
        }
        hull[..self.rank].iter().map(|span| span.len()).product()
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.spans)
            + memory::vec_bytes(&self.values)
            + memory::vec_bytes(&self.forms)
            + memory::vec_bytes(&self.lists)
            + memory::vec_bytes(&self.doubles)
    }
}

/// Appends a list to the others if there is room, and returns where it starts.
fn append<V: Copy>(lists: &mut Vec<V>, list: &[V]) -> Option<u32> {
    let start = lists.len();
    if (start + list.len()) * size_of::<V>() > LIST_BYTES {
        return None;
    }
    memory::reserve(lists, list.len()).ok()?;
    lists.extend_from_slice(list);
    Some(start as u32)
}
