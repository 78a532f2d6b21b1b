//! Values whose type is known only at run time.

use std::borrow::Cow;

use super::kinds::DType;
use crate::algebra::{Arithmetic, Number, Scalar};
use crate::error::{Error, Result};
use crate::support::memory;

/// Many values, owned or borrowed, in a type of at least 64 bits.
#[derive(Clone, Debug, PartialEq)]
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

/// A number that an `Array` can hold.
pub trait WideItem: Number {
    fn array(items: Vec<Self>) -> Array<'static>;

    /// Panics unless the array has this type.
    fn items(array: Array<'_>) -> Cow<'_, [Self]>;

    /// As `items`, copying them only if they are borrowed.
    fn owned(array: Array) -> Result<Vec<Self>> {
        match Self::items(array) {
            Cow::Owned(items) => Ok(items),
            Cow::Borrowed(items) => memory::collect(items.iter().copied()),
        }
    }
}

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
#[macro_export]
macro_rules! each_item {
    ($array:expr, $items:ident => $body:expr) => {
        match $array {
            Array::I64($items) => $body,
            Array::U64($items) => $body,
            Array::I128($items) => $body,
            Array::F64($items) => $body,
        }
    };
}

/// Evaluates an expression with `$wide` as the type that carries a `DType`'s values.
macro_rules! with_wide {
    ($dtype:expr, $wide:ident => $body:expr) => {
        match $dtype.wide() {
            DType::I64 => {
                type $wide = i64;
                $body
            }
            DType::U64 => {
                type $wide = u64;
                $body
            }
            DType::I128 => {
                type $wide = i128;
                $body
            }
            _ => {
                type $wide = f64;
                $body
            }
        }
    };
}

/// A new array of `map(item)` for each item.
pub fn mapped<T: Copy, U: WideItem>(items: &[T], map: impl Fn(T) -> U) -> Result<Array<'static>> {
    memory::collect(items.iter().map(|&item| map(item))).map(U::array)
}

/// The least and greatest of some items.
fn extremes<T: Number>(mut items: impl Iterator<Item = T>) -> Option<[T; 2]> {
    let first = items.next()?;
    Some(items.fold([first; 2], |[least, most], item| {
        [if item < least { item } else { least }, if item > most { item } else { most }]
    }))
}

/// Fails, naming the first such item, if a type does not hold them all.
fn check_fit<T: Number>(mut items: impl Iterator<Item = T> + Clone, dtype: DType) -> Result<()> {
    let check = |item: T| item.into().cast(dtype).map(drop);
    if extremes(items.clone()).into_iter().flatten().try_for_each(check).is_ok() {
        return Ok(());
    }
    items.try_for_each(check)
}

/// A value that marks cells, and what it becomes in another type.
#[derive(Clone, Copy)]
pub struct Marker {
    pub old: Scalar,
    pub new: Scalar,
}

/// Items in another type, which must hold each one that is not the marker.
#[inline(never)]
pub fn recast<T: Number>(
    items: &[T],
    dtype: DType,
    marker: Option<Marker>,
) -> Result<Array<'static>> {
    // A marker that these items' type cannot hold is not among them.
    let old = marker
        .map(|marker| marker.old)
        .filter(|&old| old.to::<T>().into() == old)
        .map(Scalar::to::<T>);
    if dtype.range().is_some() {
        check_fit(items.iter().copied().filter(|&item| Some(item) != old), dtype)?;
    }
    with_wide!(dtype, Wide => {
        let new = marker.map(|marker| marker.new.to::<Wide>());
        mapped(items, |item| match new {
            Some(new) if Some(item) == old => new,
            _ if dtype == DType::F32 => item.convert::<f32>().convert(),
            _ => item.convert(),
        })
    })
}

impl Scalar {
    /// The same number in a type. Fails if it is an integer type that does not hold the number.
    #[inline]
    pub fn cast(self, dtype: DType) -> Result<Scalar, Error> {
        match (self, dtype.range()) {
            (_, None) if dtype == DType::F32 => Ok(self.to::<f32>().into()),
            (_, None) => Ok(self.to_f64().into()),
            (Scalar::Int(value), Some((least, most))) if (least..=most).contains(&value) => {
                Ok(self)
            }
            _ => Err(Error::Invalid(format!("the value {self} does not fit {dtype}"))),
        }
    }
}

impl Array<'_> {
    /// The number of values.
    pub fn len(&self) -> usize {
        each_item!(self, items => items.len())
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
        each_item!(self, items => items[index].into())
    }

    /// The values in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scalar> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// A view of the same values.
    pub fn borrowed(&self) -> Array<'_> {
        each_item!(self, items => Array::from(&items[..]))
    }

    /// A view of some of the values.
    pub fn part(&self, positions: std::ops::Range<usize>) -> Array<'_> {
        each_item!(self, items => Array::from(&items[positions]))
    }

    /// A copy that owns its values, if there is memory for one.
    pub fn try_to_owned(&self) -> Result<Array<'static>, Error> {
        each_item!(self, items => mapped(items, |item| item))
    }

    /// Gathers values into the wide form of a type, converting as `as` does. Fails if they do not
    /// fit in memory.
    pub fn collect(
        dtype: DType,
        values: impl ExactSizeIterator<Item = Scalar>,
    ) -> Result<Array<'static>, Error> {
        with_wide!(dtype, Wide => memory::collect(values.map(Scalar::to::<Wide>)).map(Array::from))
    }

    /// The least and greatest values, unless there are none. NaNs may be passed over.
    pub fn extremes(&self) -> Option<[Scalar; 2]> {
        each_item!(self, items => extremes(items.iter().copied()).map(|ends| ends.map(Into::into)))
    }

    /// Gives each value that equals `old` the value `new`, and counts them. NaN equals NaN. `new` is
    /// converted as `as` does.
    pub fn replace(&mut self, old: Scalar, new: Scalar) -> usize {
        fn replace<T: Number>(items: &mut [T], old: Scalar, new: T) -> usize {
            let is_nan = |value: Scalar| value.to_f64().is_nan();
            let wanted = Some(old.to::<T>()).filter(|&item| item.into() == old);
            let found = items
                .iter_mut()
                .filter(|item| Some(**item) == wanted || is_nan(old) && is_nan((**item).into()));
            found.map(|item| *item = new).count()
        }
        let old = if self.dtype() == DType::F64 { old.to_f64().into() } else { old };
        each_item!(self, items => replace(items.to_mut(), old, new.to()))
    }

    /// As [`Scalar::cast`], for every value. Nothing is copied if nothing has to change.
    pub fn cast(self, dtype: DType) -> Result<Self, Error> {
        if self.dtype() != dtype.wide() || dtype == DType::F32 {
            return each_item!(&self, items => recast(items, dtype, None));
        }
        if dtype != dtype.wide() {
            each_item!(&self, items => check_fit(items.iter().copied(), dtype))?;
        }
        Ok(self)
    }
}
