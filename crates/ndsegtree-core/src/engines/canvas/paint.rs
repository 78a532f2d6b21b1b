//! Painting: changing every cell of a box, one run at a time.
//!
//! A run is taken in groups that fill whole vectors. Its last group overlaps the one before, so no
//! cells are left over for a slow loop.

use super::log::{LoggedAction, LoggedOperand};
use super::runs::{LONG_GROUP, SHORT_GROUP, with_lanes};
use crate::algebra::{Arithmetic, Element, Operator, with_operator};
use crate::engines::layout::{Layout, Plane};
use crate::region::Span;
use crate::support::lanes::map_lanes;
use crate::support::raw::{self, SimdLevel};

/// A short list is repeated up to this length, so that it fills whole groups.
const REPEATED: usize = 768;

/// An array, or a contiguous part of one, that can be painted.
pub struct Surface<'a, T> {
    pub layout: &'a Layout,
    pub level: SimdLevel,
    pub cells: &'a mut [T],
}

/// The values for the runs of a plane. Each run's values start `step` after those of the run before.
#[derive(Clone, Copy)]
struct PaintedRows<'a, V> {
    values: &'a [V],
    step: usize,
}

impl<T: Element> Surface<'_, T> {
    /// Applies an action to a box that has cells.
    #[inline(always)]
    pub fn paint(&mut self, spans: &[Span], action: LoggedAction<T>) {
        match action.operator.compares() {
            true => self.paint_by::<true>(spans, action),
            false => self.as_bits().paint_by::<false>(spans, action.as_bits()),
        }
    }

    /// As `paint`, for the commonest update, which is compiled into its caller.
    #[inline(always)]
    pub fn add(&mut self, spans: &[Span], value: T) {
        self.as_bits().add_bits(spans, bytemuck::cast(value));
    }

    #[inline(always)]
    fn add_bits(&mut self, spans: &[Span], value: T) {
        self.change_inline(spans, move |cell| cell.plus(value));
    }

    #[inline(always)]
    fn as_bits(&mut self) -> Surface<'_, T::Bits> {
        Surface {
            layout: self.layout,
            level: self.level,
            cells: bytemuck::cast_slice_mut(self.cells),
        }
    }

    /// As `paint`, for an operator that `COMPARES` or else for one that does not.
    #[inline(never)]
    fn paint_by<const COMPARES: bool>(&mut self, spans: &[Span], action: LoggedAction<T>) {
        let LoggedOperand::Scalar(value) = action.operand else {
            return self.paint_list::<COMPARES>(spans, action);
        };
        with_operator!(T, action.operator, |OPERATOR| if OPERATOR.compares() == COMPARES && OPERATOR.takes_scalar() => {
            self.change(spans, move |cell| OPERATOR.apply(cell, value))
        })
    }

    #[inline(never)]
    fn paint_list<const COMPARES: bool>(
        &mut self,
        spans: &[Span],
        LoggedAction { operator, operand }: LoggedAction<T>,
    ) {
        let Self { layout, level, ref mut cells } = *self;
        match operand {
            LoggedOperand::List(values) => {
                for_each_rows(layout, spans, values, &mut |plane, rows| {
                    with_operator!(T, operator, |OPERATOR| if OPERATOR.compares() == COMPARES => {
                        combine(level, cells, plane, rows, |cell, value| OPERATOR.apply(cell, value))
                    })
                })
            }
            LoggedOperand::Doubles(values) if const { T::IS_F32 } => {
                for_each_rows(layout, spans, values, &mut |plane, rows| {
                    with_operator!(f64, operator, |OPERATOR| if OPERATOR.compares() == COMPARES => {
                        let new = |cell: T, value| T::of_f64(OPERATOR.apply(cell.to_f64(), value));
                        combine(level, cells, plane, rows, new)
                    })
                })
            }
            _ => unreachable!("only f32 cells take doubles, and a scalar is no list"),
        }
    }
}

impl<T: Copy> Surface<'_, T> {
    /// Sets each cell of a box to `new(cell)`.
    #[inline(never)]
    fn change(&mut self, spans: &[Span], new: impl Fn(T) -> T + Copy) {
        self.change_inline(spans, new);
    }

    /// As `change`, compiled into its caller. A tiny box takes a third less time if the number of axes is known.
    #[inline(always)]
    pub fn change_inline(&mut self, spans: &[Span], new: impl Fn(T) -> T + Copy) {
        let Self { layout, level, ref mut cells } = *self;
        layout.for_each_plane(
            spans,
            #[inline(always)]
            |plane| match plane.len * size_of::<T>() {
                LONG_GROUP.. if level.is_widest() => with_lanes!(T, LONG_GROUP, |LANES| {
                    let cells = &mut **cells;
                    level.run_widest(
                        #[inline(always)]
                        move || change_groups::<T, LANES>(cells, plane, new),
                    )
                }),
                SHORT_GROUP.. => with_lanes!(T, SHORT_GROUP, |LANES| {
                    change_groups::<T, LANES>(cells, plane, new)
                }),
                _ => change_groups::<T, 1>(cells, plane, new),
            },
        );
    }
}

/// Each run has at least `LANES` cells.
#[inline(always)]
fn change_groups<T: Copy, const LANES: usize>(cells: &mut [T], plane: Plane, new: impl Fn(T) -> T) {
    let changed = |group: &[T; LANES]| map_lanes(*group, |_, cell| new(cell));
    for run in plane.runs() {
        let run = &mut cells[run];
        let last = changed(run.last_chunk().expect("a run fills a group"));
        for group in run[..plane.len - 1].as_chunks_mut().0 {
            raw::store(group, changed(group));
        }
        raw::store(run.last_chunk_mut().expect("a run fills a group"), last);
    }
}

/// Cuts a box into planes whose runs each match a stretch of a list.
#[inline(never)]
fn for_each_rows<V: Copy + Default>(
    layout: &Layout,
    spans: &[Span],
    values: &[V],
    visit: &mut dyn FnMut(Plane, PaintedRows<V>),
) {
    let runs = layout.runs(spans);
    if values.len() >= runs.len {
        // The list has one run, which every run shares, or it has all of them.
        let step = if values.len() == runs.len { 0 } else { runs.len };
        let mut rest = values;
        return layout.for_each_plane(spans, |plane| {
            visit(plane, PaintedRows { values: rest, step });
            rest = &rest[plane.rows * step..];
        });
    }
    let mut buffer = [V::default(); REPEATED];
    let values = repeat(values, &mut buffer[..runs.len.min(REPEATED)]);
    layout.for_each_plane(spans, |plane| {
        plane.columns(values.len()).for_each(|part| visit(part, PaintedRows { values, step: 0 }));
    });
}

/// As many whole copies of a list as fit a buffer, or the list itself if none does.
fn repeat<'a, V: Copy>(values: &'a [V], buffer: &'a mut [V]) -> &'a [V] {
    let len = buffer.len() / values.len() * values.len();
    if len == 0 {
        return values;
    }
    let mut filled = values.len();
    buffer[..filled].copy_from_slice(values);
    while filled < len {
        let copied = filled.min(len - filled);
        buffer.copy_within(..copied, filled);
        filled += copied;
    }
    &buffer[..len]
}

/// Sets each cell of a plane to `new(cell, value)`.
#[inline(always)]
fn combine<T: Copy, V: Copy>(
    level: SimdLevel,
    cells: &mut [T],
    plane: Plane,
    rows: PaintedRows<V>,
    new: impl Fn(T, V) -> T + Copy,
) {
    match plane.len * size_of::<T>() {
        LONG_GROUP.. if level.is_widest() => with_lanes!(T, LONG_GROUP, |LANES| {
            level.run_widest(
                #[inline(always)]
                move || combine_groups::<T, V, LANES>(cells, plane, rows, new),
            )
        }),
        SHORT_GROUP.. => with_lanes!(T, SHORT_GROUP, |LANES| {
            combine_groups::<T, V, LANES>(cells, plane, rows, new)
        }),
        _ => combine_groups::<T, V, 1>(cells, plane, rows, new),
    }
}

/// Each run has at least `LANES` cells.
#[inline(always)]
fn combine_groups<T: Copy, V: Copy, const LANES: usize>(
    cells: &mut [T],
    plane: Plane,
    rows: PaintedRows<V>,
    new: impl Fn(T, V) -> T,
) {
    let combined = |group: &[T; LANES], values: &[V; LANES]| {
        map_lanes(*group, |lane, cell| new(cell, values[lane]))
    };
    for (row, run) in plane.runs().enumerate() {
        let (run, values) = (&mut cells[run], &rows.values[row * rows.step..][..plane.len]);
        let last_values = values.last_chunk().expect("a run fills a group");
        let last = combined(run.last_chunk().expect("a run fills a group"), last_values);
        let groups = run[..plane.len - 1].as_chunks_mut().0;
        for (group, values) in groups.iter_mut().zip(values.as_chunks().0) {
            raw::store(group, combined(group, values));
        }
        raw::store(run.last_chunk_mut().expect("a run fills a group"), last);
    }
}
