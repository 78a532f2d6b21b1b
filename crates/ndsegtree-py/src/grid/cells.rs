//! The library's `Grid`, with its type chosen at run time.

use std::any::Any;
use std::ops::Range;

use ndsegtree_any::{Array, Corners, DType, Scalar, StoredValues};
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::{DYN, Element, Error, Grid, Operator};

/// Bools are kept as bytes.
pub enum AnyCells {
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
            $($crate::grid::cells::AnyCells::$name($grid) => $body,)*
        }
    };
}
pub(super) use each;

/// The cells of the grid that an expression makes, with `$cell` as the type that holds a dtype.
macro_rules! of_dtype {
    ($dtype:expr, $cell:ident => $grid:expr) => {
        of_dtype!($dtype, $cell => $grid; Bool U8 u8, I8 I8 i8, I16 I16 i16, I32 I32 i32, I64 I64 i64,
            U8 U8 u8, U16 U16 u16, U32 U32 u32, U64 U64 u64, F32 F32 f32, F64 F64 f64)
    };
    ($dtype:expr, $cell:ident => $grid:expr; $($name:ident $variant:ident $type:ty),*) => {
        match $dtype {
            $(DType::$name => {
                type $cell = $type;
                $grid.map(AnyCells::$variant)
            })*
            other => Err(Error::Invalid(format!("a Grid cannot hold {other}"))),
        }
    };
}

impl AnyCells {
    /// Cells of one value, or of zeros that are not yet touched.
    pub fn new(dtype: DType, shape: &[usize], value: Option<Scalar>) -> Result<Self, Error> {
        of_dtype!(dtype, Cell => Grid::filled(shape, value.map_or(Cell::ZERO, Scalar::to)))
    }

    /// The grid, whose cells are known to have this type.
    pub fn typed<T: Element>(&mut self) -> &mut Grid<T, DYN> {
        each!(self, grid => grid as &mut dyn Any).downcast_mut().expect("the cells' own type")
    }

    pub fn shape(&self) -> &[usize] {
        each!(self, grid => grid.shape())
    }

    #[inline(never)]
    pub fn apply(
        &mut self,
        ranges: &[Range<usize>],
        operator: Operator,
        value: Scalar,
    ) -> Result<(), Error> {
        match operator {
            // The commonest update has a way of its own, with no choice of operator on it.
            Operator::Add => each!(self, grid => grid.try_update(ranges, value.to())),
            _ => each!(self, grid => grid.try_apply(ranges, operator, value.to())),
        }
    }

    /// The sum of each of some boxes.
    pub fn sums(&mut self, boxes: Corners) -> Result<Array<'static>, Error> {
        each!(self, grid => grid.query_corners(boxes).map(Array::from))
    }

    #[inline(never)]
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
    pub fn of_values(dtype: DType, shape: &[usize], values: StoredValues) -> Result<Self, Error> {
        of_dtype!(dtype, Cell => Grid::from_vec(shape, values.into_cells::<Cell>(dtype)?))
    }
}
