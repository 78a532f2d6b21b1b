//! The library's `Grid`, with its type chosen at run time.

use std::any::Any;
use std::ops::Range;

use ndsegtree_any::{Array, DType, Scalar};
use ndsegtree_core::{DYN, Element, Error, Grid, Number, Operator};

/// Bools are kept as bytes.
pub enum Cells {
    I8(Grid<i8, DYN>),
    I16(Grid<i16, DYN>),
    I32(Grid<i32, DYN>),
    I64(Grid<i64, DYN>),
    U8(Grid<u8, DYN>),
    U16(Grid<u16, DYN>),
    U32(Grid<u32, DYN>),
    U64(Grid<u64, DYN>),
    F32(Grid<f32, DYN>),
    F64(Grid<f64, DYN>),
}

/// Evaluates an expression on the grid, whatever its type.
macro_rules! each {
    ($cells:expr, $grid:ident => $body:expr) => {
        each!($cells, $grid => $body; I8 I16 I32 I64 U8 U16 U32 U64 F32 F64)
    };
    ($cells:expr, $grid:ident => $body:expr; $($name:ident)*) => {
        match $cells {
            $($crate::grid::cells::Cells::$name($grid) => $body,)*
        }
    };
}
pub(super) use each;

fn filled<T: Element>(shape: &[usize], value: Option<Scalar>) -> Result<Grid<T, DYN>, Error> {
    value.map_or_else(|| Grid::new(shape), |value| Grid::filled(shape, value.to()))
}

fn assign_all<T: Number, U: Number>(cells: &mut [T], values: &[U]) {
    cells.iter_mut().zip(values).for_each(|(cell, &value)| *cell = value.convert());
}

impl Cells {
    /// Cells of one value, or of zeros that are not yet touched.
    pub fn new(dtype: DType, shape: &[usize], value: Option<Scalar>) -> Result<Self, Error> {
        match dtype {
            DType::I8 => filled(shape, value).map(Self::I8),
            DType::I16 => filled(shape, value).map(Self::I16),
            DType::I32 => filled(shape, value).map(Self::I32),
            DType::I64 => filled(shape, value).map(Self::I64),
            DType::Bool | DType::U8 => filled(shape, value).map(Self::U8),
            DType::U16 => filled(shape, value).map(Self::U16),
            DType::U32 => filled(shape, value).map(Self::U32),
            DType::U64 => filled(shape, value).map(Self::U64),
            DType::F32 => filled(shape, value).map(Self::F32),
            DType::F64 => filled(shape, value).map(Self::F64),
            _ => Err(Error::Invalid(format!("a Grid cannot hold {dtype}"))),
        }
    }

    /// The grid, whose cells are known to have this type.
    pub fn typed<T: Element>(&mut self) -> &mut Grid<T, DYN> {
        each!(self, grid => grid as &mut dyn Any).downcast_mut().expect("the cells' own type")
    }

    #[inline(always)]
    pub fn apply(
        &mut self,
        ranges: &[Range<usize>],
        operator: Operator,
        value: Scalar,
    ) -> Result<(), Error> {
        match operator {
            // The commonest update has a way of its own, with no choice of operator on it.
            Operator::Add => each!(self, grid => grid.try_update(ranges, value.to())),
            _ => self.apply_other(ranges, operator, value),
        }
    }

    #[inline(never)]
    fn apply_other(
        &mut self,
        ranges: &[Range<usize>],
        operator: Operator,
        value: Scalar,
    ) -> Result<(), Error> {
        each!(self, grid => grid.try_apply(ranges, operator, value.to()))
    }

    #[inline(always)]
    pub fn get(&mut self, index: &[usize]) -> Result<Scalar, Error> {
        each!(self, grid => grid.try_get(index).map(Into::into))
    }

    #[inline(always)]
    pub fn set(&mut self, index: &[usize], value: Scalar) -> Result<(), Error> {
        each!(self, grid => grid.try_set(index, value.to()))
    }

    /// A copy of a box, as a grid of the given shape.
    pub fn copy(&mut self, ranges: &[Range<usize>], shape: &[usize]) -> Result<Self, Error> {
        macro_rules! copy_each {
            ($($name:ident)*) => {
                match self {
                    $(Self::$name(grid) => Grid::from_vec(shape, grid.try_box_to_vec(ranges)?).map(Self::$name),)*
                }
            };
        }
        copy_each!(I8 I16 I32 I64 U8 U16 U32 U64 F32 F64)
    }

    #[inline(always)]
    pub fn set_eager(&mut self, eager: bool) {
        each!(self, grid => grid.set_eager(eager))
    }

    #[inline(always)]
    pub fn pending(&self) -> usize {
        each!(self, grid => grid.pending())
    }

    /// The first cell, once all are up to date. Only the cells of the box may be changed through it.
    pub fn address(&mut self, ranges: &[Range<usize>]) -> Result<*mut u8, Error> {
        each!(self, grid => Ok(grid.cells_for(ranges)?.as_mut_ptr().cast()))
    }

    /// The cells of an array in row order. It fails if their type does not hold them.
    pub fn of_values(dtype: DType, shape: &[usize], values: Array) -> Result<Self, Error> {
        match (dtype, values.cast(dtype)?) {
            (DType::I64, Array::I64(items)) => {
                Grid::from_vec(shape, items.into_owned()).map(Self::I64)
            }
            (DType::U64, Array::U64(items)) => {
                Grid::from_vec(shape, items.into_owned()).map(Self::U64)
            }
            (DType::F64, Array::F64(items)) => {
                Grid::from_vec(shape, items.into_owned()).map(Self::F64)
            }
            (_, wide) => {
                let mut cells = Self::new(dtype, shape, None)?;
                each!(&mut cells, grid => match &wide {
                    Array::I64(items) => assign_all(grid.as_mut_slice(), items),
                    Array::U64(items) => assign_all(grid.as_mut_slice(), items),
                    Array::F64(items) => assign_all(grid.as_mut_slice(), items),
                    _ => unreachable!("the values were cast to a type of up to 64 bits"),
                });
                Ok(cells)
            }
        }
    }
}
