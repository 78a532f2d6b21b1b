//! Values whose type is known only at run time.

use std::borrow::Cow;
use std::fmt;

use super::DType;
use crate::error::{Error, Result};
use crate::support::memory;

/// One value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scalar {
    /// Any integer or bool.
    Int(i128),
    /// Any float.
    Float(f64),
}

/// Many values, owned or borrowed, in a type of at least 64 bits.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Array<'a> {
    /// Signed integers.
    I64(Cow<'a, [i64]>),
    /// Unsigned integers and bools.
    U64(Cow<'a, [u64]>),
    /// Wide integers.
    I128(Cow<'a, [i128]>),
    /// Floats.
    F64(Cow<'a, [f64]>),
}

/// A primitive number.
pub(super) trait Item: Copy + Into<Scalar> + Send + Sync + 'static {
    /// Converts as `as` does.
    fn of(scalar: Scalar) -> Self;
}

/// A number that an `Array` can hold.
pub(super) trait WideItem: Item {
    fn array(items: Vec<Self>) -> Array<'static>;
    /// Panics unless the array has this type.
    fn items(array: Array<'_>) -> Cow<'_, [Self]>;
}

macro_rules! items {
    ($variant:ident: $($number:ty)*) => {$(
        impl From<$number> for Scalar {
            #[inline]
            fn from(value: $number) -> Self {
                Scalar::$variant(value.into())
            }
        }
        impl Item for $number {
            #[inline]
            fn of(scalar: Scalar) -> Self {
                match scalar {
                    Scalar::Int(value) => value as Self,
                    Scalar::Float(value) => value as Self,
                }
            }
        }
    )*};
}

items!(Int: i8 i16 i32 i64 i128 u8 u16 u32 u64);
items!(Float: f32 f64);

macro_rules! wide_items {
    ($($variant:ident $number:ty),*) => {$(
        impl WideItem for $number {
            fn array(items: Vec<Self>) -> Array<'static> {
                items.into()
            }
            fn items(array: Array<'_>) -> Cow<'_, [Self]> {
                let Array::$variant(items) = array else { unreachable!("values are converted first") };
                items
            }
        }
        impl From<Vec<$number>> for Array<'_> {
            fn from(items: Vec<$number>) -> Self {
                Array::$variant(items.into())
            }
        }
        impl<'a> From<&'a [$number]> for Array<'a> {
            fn from(items: &'a [$number]) -> Self {
                Array::$variant(items.into())
            }
        }
    )*};
}

wide_items!(I64 i64, U64 u64, I128 i128, F64 f64);

/// Evaluates an expression on an array's items, whatever their type.
macro_rules! each {
    ($array:expr, $items:ident => $body:expr) => {
        match $array {
            Array::I64($items) => $body,
            Array::U64($items) => $body,
            Array::I128($items) => $body,
            Array::F64($items) => $body,
        }
    };
}
pub(super) use each;

impl Scalar {
    /// The nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        /// Converting 128 bits is a slow library call, which the compiler must not hoist.
        #[cold]
        #[inline(never)]
        fn wide(value: i128) -> f64 {
            value as f64
        }
        match self {
            Scalar::Int(value) => {
                i64::try_from(value).map_or_else(|_| wide(value), |value| value as f64)
            }
            Scalar::Float(value) => value,
        }
    }

    /// The same number in a type. Fails if it is an integer type that does not hold the number.
    #[inline]
    pub fn cast(self, dtype: DType) -> Result<Scalar, Error> {
        match (self, dtype.range()) {
            (_, None) if dtype == DType::F32 => Ok(f32::of(self).into()),
            (_, None) => Ok(self.to_f64().into()),
            (Scalar::Int(value), Some((least, most))) if (least..=most).contains(&value) => {
                Ok(self)
            }
            _ => Err(Error::Invalid(format!("the value {self} does not fit {dtype}"))),
        }
    }
}

/// Integers in full, and floats in the shortest form that reads back the same.
impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Scalar::Int(value) => value.fmt(f),
            Scalar::Float(value) => write!(f, "{value:?}"),
        }
    }
}

impl Array<'_> {
    /// The number of values.
    pub fn len(&self) -> usize {
        each!(self, items => items.len())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The type of the values.
    pub fn dtype(&self) -> DType {
        match self {
            Array::I64(_) => DType::I64,
            Array::U64(_) => DType::U64,
            Array::I128(_) => DType::I128,
            Array::F64(_) => DType::F64,
        }
    }

    /// One value. Panics if the index is past the end.
    #[inline]
    pub fn get(&self, index: usize) -> Scalar {
        each!(self, items => items[index].into())
    }

    /// The values in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scalar> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// A view of the same values.
    pub fn borrowed(&self) -> Array<'_> {
        each!(self, items => Array::from(&items[..]))
    }

    /// Gathers values into the wide form of a type, converting as `as` does. Fails if they do not
    /// fit in memory.
    pub fn collect(
        dtype: DType,
        values: impl ExactSizeIterator<Item = Scalar>,
    ) -> Result<Array<'static>, Error> {
        match dtype.wide() {
            DType::I64 => memory::collect(values.map(i64::of)).map(Array::from),
            DType::U64 => memory::collect(values.map(u64::of)).map(Array::from),
            DType::I128 => memory::collect(values.map(i128::of)).map(Array::from),
            _ => memory::collect(values.map(f64::of)).map(Array::from),
        }
    }
}
