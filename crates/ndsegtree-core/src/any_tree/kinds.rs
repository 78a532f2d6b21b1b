//! The named choices that describe a grid or an update.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::algebra::Scalar;
use crate::error::{Error, Result};

macro_rules! named {
    ($(#[$doc:meta])* $name:ident, $what:literal { $($(#[$about:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum $name {
            $($(#[$about])* #[doc = concat!("`", $text, "`")] #[serde(rename = $text)] $variant,)*
        }

        impl $name {
            /// The name used in saved files, and by `Display` and `FromStr`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(self.name())
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                match text {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(Error::Invalid(format!("unknown {} {text:?}: use one of {}", $what, [$($text),*].join(", ")))),
                }
            }
        }
    };
}

named! {
    /// Which tree holds a grid.
    Storage, "storage" {
        /// A [`SegTree`](crate::SegTree):
        Dense = "dense",
        /// A [`SparseTree`](crate::SparseTree):
        Sparse = "sparse",
        /// A [`LazyTree`](crate::LazyTree) with every built-in update and query:
        Lazy = "lazy",
    }
}

named! {
    /// A built-in [operation](crate::op).
    OpKind, "operation" {
        Sum = "sum",
        Product = "product",
        Min = "min",
        Max = "max",
        And = "and",
        Or = "or",
        Xor = "xor",
        Gcd = "gcd",
    }
}

named! {
    /// The type of a cell, under NumPy's name for it.
    ///
    /// As in NumPy, sums and products of narrow types are 64 bits wide.
    DType, "dtype" {
        Bool = "bool",
        I8 = "int8",
        I16 = "int16",
        I32 = "int32",
        I64 = "int64",
        I128 = "int128",
        U8 = "uint8",
        U16 = "uint16",
        U32 = "uint32",
        U64 = "uint64",
        F32 = "float32",
        F64 = "float64",
    }
}

named! {
    /// What an update does to each cell.
    Change, "update" {
        /// The grid's own operation, which for a lazy grid is addition:
        Combine = "combine",
        /// For sums and lazy grids:
        Add = "add",
        /// For sums and lazy grids:
        Subtract = "subtract",
        /// For products and lazy grids:
        Multiply = "multiply",
        /// For lazy grids:
        Assign = "assign",
    }
}

impl DType {
    /// The bytes in a cell.
    #[inline]
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
            Self::I128 => 16,
        }
    }

    /// The type of at least 64 bits in which an [`Array`](ndsegtree_any::Array) carries these values.
    #[inline]
    pub fn wide(self) -> DType {
        match self {
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => Self::I64,
            Self::Bool | Self::U8 | Self::U16 | Self::U32 | Self::U64 => Self::U64,
            Self::F32 | Self::F64 => Self::F64,
            Self::I128 => Self::I128,
        }
    }

    /// The least and greatest values, unless this is a float.
    #[inline]
    pub fn range(self) -> Option<(i128, i128)> {
        let spare = 128 - 8 * self.size();
        match (self, self.wide()) {
            (_, Self::F64) => None,
            (Self::Bool, _) => Some((0, 1)),
            (_, Self::U64) => Some((0, (u128::MAX >> spare) as i128)),
            _ => Some((i128::MIN >> spare, i128::MAX >> spare)),
        }
    }
}

impl Change {
    /// Whether it adds or subtracts, on a lazy grid.
    pub fn adds(self) -> bool {
        matches!(self, Self::Combine | Self::Add | Self::Subtract)
    }
}

impl OpKind {
    /// The aggregate of no cells of a type.
    pub fn identity(self, dtype: DType) -> Scalar {
        match (self, dtype.range()) {
            (Self::Min, Some((_, most))) => Scalar::Int(most),
            (Self::Max, Some((least, _))) => Scalar::Int(least),
            (Self::Min, None) => Scalar::Float(f64::INFINITY),
            (Self::Max, None) => Scalar::Float(f64::NEG_INFINITY),
            (Self::And, Some((least, most))) => Scalar::Int(if least < 0 { -1 } else { most }),
            (Self::Product, _) => Scalar::Int(1),
            _ => Scalar::Int(0),
        }
    }
}

/// Evaluates an expression with `$element` as the Rust type of a dtype's bits. Panics for 128 bits.
#[macro_export]
macro_rules! with_element {
    ($dtype:expr, $element:ident => $body:expr) => {
        $crate::with_element!($dtype, $element => $body;
            Bool | U8: u8, I8: i8, I16: i16, I32: i32, I64: i64, U16: u16, U32: u32, U64: u64, F32: f32, F64: f64)
    };
    ($dtype:expr, $element:ident => $body:expr; $($($name:ident)|+: $type:ty),*) => {
        match $dtype {
            $($($crate::any_tree::kinds::DType::$name)|+ => {
                type $element = $type;
                $body
            })*
            other => unreachable!("an array has no cells of {other}"),
        }
    };
}
