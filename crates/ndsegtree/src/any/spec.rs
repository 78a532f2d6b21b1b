//! What describes a grid, apart from its contents.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::region::{DYN, check_rank, checked_shape};

macro_rules! named {
    ($(#[$doc:meta])* $name:ident, $what:literal { $($(#[$about:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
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

    /// The type of at least 64 bits in which an [`Array`](super::Array) carries these values.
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

/// What the positions along an axis mean. The trees ignore it, and saved files keep it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(tag = "scale", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scale {
    /// Plain indices.
    #[default]
    Index,
    /// The cells divide a real interval evenly.
    Extent {
        /// The first cell's lower edge.
        lo: f64,
        /// The last cell's upper edge.
        hi: f64,
    },
    /// The cells are equal stretches of time.
    Time {
        /// The first cell's start, in seconds from 1970-01-01T00:00.
        start: i64,
        /// The seconds in a cell.
        step: i64,
    },
}

/// An axis's name and scale.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AxisInfo {
    /// A label for pictures, which may be empty.
    #[serde(default)]
    pub name: String,
    /// What its positions mean.
    #[serde(flatten)]
    pub scale: Scale,
}

/// Everything about a grid but its contents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spec {
    /// Which tree holds it.
    pub storage: Storage,
    /// The operation. For a lazy grid, it is only the default query: sum, min or max.
    pub op: OpKind,
    /// The type of a cell.
    pub dtype: DType,
    /// Makes an integer sum or product modular.
    pub modulus: Option<u64>,
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// One entry for each axis.
    pub axes: Vec<AxisInfo>,
}

impl Spec {
    /// A grid of plain indices, with no modulus.
    pub fn new(storage: Storage, op: OpKind, dtype: DType, shape: Vec<usize>) -> Self {
        Self {
            storage,
            op,
            dtype,
            modulus: None,
            axes: vec![AxisInfo::default(); shape.len()],
            shape,
        }
    }

    /// The type of the arrays that the grid takes without converting, and returns.
    pub fn wide(&self) -> DType {
        if self.modulus.is_some() { DType::U64 } else { self.dtype.wide() }
    }

    /// Checks that the parts fit together, without allocating anything.
    pub fn check(&self) -> Result<(), Error> {
        use OpKind::*;
        let Self { op, dtype, .. } = *self;
        checked_shape::<DYN>(&self.shape)?;
        check_rank(self.shape.len(), self.axes.len())?;
        let (lazy, arithmetic) = (self.storage == Storage::Lazy, matches!(op, Sum | Product));
        let sound = |axis: &AxisInfo| match axis.scale {
            Scale::Index => true,
            Scale::Extent { lo, hi } => lo < hi && (hi - lo).is_finite(),
            Scale::Time { step, .. } => step > 0,
        };
        let fault = match (self.modulus, dtype.range()) {
            _ if !self.axes.iter().all(sound) => "an extent must be finite and run upwards, and a time step must be positive".into(),
            _ if lazy && !matches!(op, Sum | Min | Max) => format!("a lazy grid answers sum, min and max, not {op}"),
            _ if dtype == DType::Bool && (lazy || arithmetic) => "bool cells cannot be added or multiplied: use an integer dtype, or the operation or, and or xor".into(),
            (None, None) if matches!(op, And | Or | Xor | Gcd) => format!("the operation {op} needs integers, not {dtype}"),
            (None, _) => return Ok(()),
            _ if lazy || !arithmetic => "a modulus goes only with a sum or a product".into(),
            (Some(0), _) => "the modulus must be at least 1".into(),
            (Some(modulus), Some((_, most))) if i128::from(modulus - 1) <= most => return Ok(()),
            (Some(modulus), _) => format!("{dtype} cannot hold every remainder modulo {modulus}"),
        };
        Err(Error::Invalid(fault))
    }
}
