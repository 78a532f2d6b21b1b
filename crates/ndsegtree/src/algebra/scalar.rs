//! One number whose type is known only at run time.

use std::fmt;

/// One value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scalar {
    /// Any integer or bool.
    Int(i128),
    /// Any float.
    Float(f64),
}

macro_rules! from_numbers {
    ($variant:ident: $($number:ty)*) => {$(
        impl From<$number> for Scalar {
            #[inline]
            fn from(value: $number) -> Self {
                Scalar::$variant(value.into())
            }
        }
    )*};
}

from_numbers!(Int: i8 i16 i32 i64 i128 u8 u16 u32 u64);
from_numbers!(Float: f32 f64);

impl Scalar {
    /// Whether two cells hold the same. Unlike `==`, it is true of two NaNs.
    #[inline]
    pub fn is_same(self, other: Self) -> bool {
        self == other
            || matches!((self, other), (Self::Float(a), Self::Float(b)) if a.is_nan() && b.is_nan())
    }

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

    /// As `Display`, but a whole float has no `.0`.
    pub fn compact(self) -> impl fmt::Display {
        fmt::from_fn(move |f| match self {
            Scalar::Float(value) if value.fract() == 0.0 && value.abs() < 1e16 => {
                // Adding zero drops the sign of a negative zero.
                write!(f, "{}", value + 0.0)
            }
            _ => fmt::Display::fmt(&self, f),
        })
    }
}

/// Integers in full, and floats in the shortest form that reads back the same.
impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            // Writing 128 bits is several times slower.
            Scalar::Int(value) if let Ok(narrow) = i64::try_from(*value) => narrow.fmt(f),
            Scalar::Int(value) => value.fmt(f),
            Scalar::Float(value) => write!(f, "{value:?}"),
        }
    }
}
