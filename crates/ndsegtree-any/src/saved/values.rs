//! The values of a saved grid, which stay in their own type, and where they are, until a job needs them wider.

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ndsegtree_core::algebra::{Element, Number, Scalar};
use ndsegtree_core::any_tree::kinds::DType;
use ndsegtree_core::any_tree::values::{Array, WideItem, mapped};
use ndsegtree_core::engines::layout::Layout;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, Span};
use ndsegtree_core::support::{memory, raw};
use ndsegtree_core::{each_item, with_element};

/// Memory that holds aligned numbers, end to end.
pub trait CellMemory: Any + Send + Sync {
    fn bytes(&self) -> &[u8];
}

impl<T: Number> CellMemory for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

/// The cells of a saved grid, or the values of its boxes. Narrow cells take no more memory than in a file.
#[derive(Clone)]
pub struct StoredValues<'a>(ValueForm<'a>);

#[derive(Clone)]
enum ValueForm<'a> {
    Wide(Array<'a>),
    Shared(DType, Arc<dyn CellMemory>),
}

impl<'a> From<Array<'a>> for StoredValues<'a> {
    fn from(array: Array<'a>) -> Self {
        Self(ValueForm::Wide(array))
    }
}

impl<T: WideItem> From<Vec<T>> for StoredValues<'_> {
    fn from(items: Vec<T>) -> Self {
        T::array(items).into()
    }
}

/// Values are equal whatever types they are held in.
impl PartialEq for StoredValues<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for StoredValues<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<'a> StoredValues<'a> {
    /// Values of a type of at most 64 bits. Each bool is 0 or 1.
    #[doc(hidden)]
    pub fn shared(dtype: DType, memory: impl CellMemory) -> Self {
        Self(ValueForm::Shared(dtype, Arc::new(memory)))
    }

    /// Bools, which take a byte each.
    #[doc(hidden)]
    pub fn of_bools(bools: impl ExactSizeIterator<Item = bool>) -> Result<Self> {
        Ok(Self::shared(DType::Bool, memory::collect(bools.map(u8::from))?))
    }

    /// The type that the values are held in.
    #[inline]
    pub fn own_dtype(&self) -> DType {
        match &self.0 {
            ValueForm::Wide(array) => array.dtype(),
            ValueForm::Shared(dtype, _) => *dtype,
        }
    }

    /// The type of the [`Array`] that they make.
    pub fn dtype(&self) -> DType {
        self.own_dtype().wide()
    }

    /// The values as they are held.
    #[inline]
    #[doc(hidden)]
    pub fn bytes(&self) -> &[u8] {
        match &self.0 {
            ValueForm::Wide(array) => each_item!(array, items => bytemuck::cast_slice(items)),
            ValueForm::Shared(_, memory) => memory.bytes(),
        }
    }

    /// The same, as a type of their own size.
    #[inline]
    #[doc(hidden)]
    pub fn items<T: Number>(&self) -> &[T] {
        match self.bytes() {
            [] => &[],
            bytes => bytemuck::cast_slice(bytes),
        }
    }

    /// The number of values.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            ValueForm::Wide(array) => array.len(),
            ValueForm::Shared(dtype, memory) => memory.bytes().len() / dtype.size(),
        }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One value. Panics if the index is past the end.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Scalar {
        #[inline(never)]
        fn of_memory(dtype: DType, memory: &dyn CellMemory, index: usize) -> Scalar {
            let bytes = memory.bytes();
            with_element!(dtype, Cell => bytemuck::cast_slice::<u8, Cell>(bytes)[index].into())
        }
        match &self.0 {
            ValueForm::Wide(array) => array.get(index),
            ValueForm::Shared(dtype, memory) => of_memory(*dtype, &**memory, index),
        }
    }

    /// The values in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scalar> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Some of the values. They are copied only if they are narrow.
    #[doc(hidden)]
    pub fn part(&self, positions: Range<usize>) -> Result<Array<'_>> {
        Ok(match self.own_dtype() {
            DType::I64 => self.items::<i64>()[positions].into(),
            DType::U64 => self.items::<u64>()[positions].into(),
            DType::F64 => self.items::<f64>()[positions].into(),
            DType::I128 => self.items::<i128>()[positions].into(),
            narrow => {
                with_element!(narrow, Cell => mapped(&self.items::<Cell>()[positions], Number::widen))?
            }
        })
    }

    /// Visits the values in parts that the cache holds, each with the position of its first.
    #[doc(hidden)]
    pub fn for_each_part<E: From<Error>>(
        &self,
        visit: &mut dyn FnMut(usize, Array) -> Result<(), E>,
    ) -> Result<(), E> {
        const PART: usize = 1 << 13;
        let len = self.len();
        (0..len)
            .step_by(PART)
            .try_for_each(|first| visit(first, self.part(first..len.min(first + PART))?))
    }

    /// A copy of the cells of a box, in a grid of some shape.
    #[doc(hidden)]
    pub fn of_box(&self, shape: &[usize], spans: &[Span]) -> Result<Array<'static>> {
        fn copy<T: Number<Total: WideItem>>(
            cells: &[T],
            layout: &Layout,
            spans: &[Span],
        ) -> Result<Array<'static>> {
            let mut wide = memory::with_capacity(region::volume(spans))?;
            layout.for_each_run(spans, &mut |run| {
                raw::append(&mut wide, cells[run].iter().map(|&cell| cell.widen()));
            });
            Ok(WideItem::array(wide))
        }
        Error::check_len("cells", region::cell_count(shape), self.len())?;
        match self.own_dtype() {
            DType::I128 => copy(self.items::<i128>(), &Layout::new(shape), spans),
            dtype => {
                with_element!(dtype, Cell => copy(self.items::<Cell>(), &Layout::new(shape), spans))
            }
        }
    }

    /// All the values. It fails if they are narrow, and there is no memory for a wide copy.
    pub fn wide(&self) -> Result<Array<'_>, Error> {
        self.part(0..self.len())
    }

    /// As [`wide`](Self::wide), with no copy of values that are wide and its own.
    pub fn into_wide(self) -> Result<Array<'a>, Error> {
        match self.0 {
            ValueForm::Wide(array) => Ok(array),
            ValueForm::Shared(dtype, _) => {
                with_element!(dtype, Cell => mapped(self.items::<Cell>(), Number::widen))
            }
        }
    }

    /// As [`into_wide`](Self::into_wide), in place.
    pub fn wide_mut(&mut self) -> Result<&mut Array<'a>, Error> {
        if let ValueForm::Shared(..) = self.0 {
            *self = self.clone().into_wide()?.into();
        }
        let ValueForm::Wide(array) = &mut self.0 else { unreachable!("they have been widened") };
        Ok(array)
    }

    /// The values as cells of a dtype, which `T` stands for. They are not copied if they have that form, and are its own.
    #[doc(hidden)]
    pub fn into_cells<T: Element<Total: WideItem>>(self, dtype: DType) -> Result<Vec<T>> {
        match self.0 {
            ValueForm::Shared(own, memory) if own == dtype => {
                let is_vector = (&*memory as &dyn Any).is::<Vec<T>>();
                if !is_vector || Arc::strong_count(&memory) > 1 {
                    return memory::collect(
                        Self(ValueForm::Shared(own, memory)).items::<T>().iter().copied(),
                    );
                }
                let vector = Arc::downcast(memory).ok().and_then(Arc::into_inner);
                Ok(vector.expect("it is a vector that nothing else holds"))
            }
            form => {
                let wide = T::Total::owned(Self(form).into_wide()?.cast(dtype)?)?;
                memory::convert(wide, ndsegtree_core::algebra::Arithmetic::convert)
            }
        }
    }

    /// As `clone`, with an error if there is not enough memory.
    pub fn try_clone(&self) -> Result<Self, Error> {
        match &self.0 {
            ValueForm::Wide(array) => Ok(array.try_to_owned()?.into()),
            ValueForm::Shared(..) => Ok(self.clone()),
        }
    }
}
