//! The items of small NumPy arrays, reached without the bookkeeping that would cost more than they do.

use std::ffi::c_int;
use std::ptr::null_mut;

use ndsegtree_any::{CellMemory, DType};
use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::support::raw::append;
use ndsegtree_core::{Element, MAX_RANK, Number, with_element};
use numpy::npyffi::{self, NpyTypes, PY_ARRAY_API, npy_intp};
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// An `ndarray`, not of a subclass, whose items are aligned numbers in the machine's byte order.
pub struct ArrayItems<'py> {
    array: Bound<'py, PyUntypedArray>,
    pub dtype: DType,
    /// The shape that it is read as, if it has been broadcast.
    broadcast: Option<Vec<usize>>,
}

impl<'py> ArrayItems<'py> {
    #[inline(always)]
    pub fn of(value: &Bound<'py, PyAny>) -> Option<Self> {
        let array = value.cast_exact::<PyUntypedArray>().ok()?;
        let descr = array.dtype();
        let dtype = super::scalars::dtype_of(&descr.typeobj()).ok()??;
        let is_plain = array.is_aligned() && descr.is_native_byteorder() != Some(false);
        is_plain.then(|| Self { array: array.clone(), dtype, broadcast: None })
    }

    /// The same items, repeated to fill a shape as NumPy would repeat them, if it would.
    pub fn broadcast_to(self, shape: Vec<usize>) -> Option<Self> {
        let mut lens = self.shape().iter().rev().zip(shape.iter().rev());
        let fits =
            self.shape().len() <= shape.len() && lens.all(|(&own, &len)| own == 1 || own == len);
        fits.then_some(Self { broadcast: Some(shape), ..self })
    }

    #[inline(always)]
    pub fn shape(&self) -> &[usize] {
        self.broadcast.as_deref().unwrap_or(self.array.shape())
    }

    #[inline(always)]
    pub fn is_contiguous(&self) -> bool {
        self.broadcast.is_none() && self.array.is_c_contiguous()
    }

    /// The first item, read as a type of its size.
    #[inline(always)]
    fn first<T: Number>(&self) -> *const T {
        assert!(size_of::<T>() == self.dtype.size() && !self.array.is_empty());
        // SAFETY: the object is a live array.
        unsafe { (*self.array.as_array_ptr()).fields.data.cast() }
    }

    /// The items of a contiguous array that has some.
    ///
    /// # Safety
    /// No Python code runs while the slice lives, and the caller writes to nothing that the array shows.
    #[inline(always)]
    pub unsafe fn as_slice<T: Number>(&self) -> &[T] {
        assert!(self.is_contiguous());
        // SAFETY: the items lie end to end and are aligned. Any bits are an `Item`.
        unsafe { std::slice::from_raw_parts(self.first(), self.array.len()) }
    }

    /// The items of a contiguous array, for work that may go on without the GIL.
    pub fn lend(&self) -> LentItems {
        assert!(self.is_contiguous());
        // SAFETY: the object is a live array.
        let first = unsafe { (*self.array.as_array_ptr()).fields.data.expose_provenance() };
        LentItems {
            _array: self.array.clone().unbind(),
            first,
            byte_count: self.array.len() * self.dtype.size(),
        }
    }

    /// The items in row order. The array has some, and at least one axis.
    pub fn gather<T: Element>(&self) -> Vec<T> {
        bytemuck::cast_vec(self.gather_bits::<T::Bits>())
    }

    /// As `gather`, with each item converted as `as` does.
    pub fn gather_as<U: Number>(&self) -> Vec<U> {
        let mut converted = Vec::with_capacity(self.shape().iter().product());
        with_element!(self.dtype, Item => {
            append(&mut converted, self.gather::<Item>().iter().map(|item| item.convert()));
        });
        converted
    }

    #[inline(never)]
    fn gather_bits<T: Number>(&self) -> Vec<T> {
        let (shape, mut repeating) = (self.shape(), [0; MAX_RANK]);
        let strides = match self.broadcast {
            None => self.array.strides(),
            Some(_) => {
                let own = self.array.shape().iter().zip(self.array.strides()).rev();
                for (stride, (&len, &own)) in repeating[..shape.len()].iter_mut().rev().zip(own) {
                    *stride = if len == 1 { 0 } else { own };
                }
                &repeating[..shape.len()]
            }
        };
        let (&row_len, outer) = shape.split_last().expect("the array has an axis");
        let step = strides[outer.len()];
        let mut items = Vec::with_capacity(shape.iter().product());
        for_each_row(self.first::<T>(), outer, strides, &mut |first| {
            // SAFETY: the strides lead to the array's own items, which are aligned. Any bits are an `Item`.
            let item = |at: usize, step| unsafe { first.byte_offset(at as isize * step).read() };
            if step == size_of::<T>() as isize {
                append(&mut items, (0..row_len).map(|at| item(at, size_of::<T>() as isize)));
            } else if step == 0 {
                append(&mut items, (0..row_len).map(|at| item(at, 0)));
            } else {
                append(&mut items, (0..row_len).map(|at| item(at, step)));
            }
        });
        items
    }
}

/// The memory of an array, which is kept alive. As in NumPy's own functions, a thread that writes to it meanwhile may or
/// may not be seen.
pub struct LentItems {
    _array: Py<PyUntypedArray>,
    first: usize,
    byte_count: usize,
}

impl CellMemory for LentItems {
    fn bytes(&self) -> &[u8] {
        // SAFETY: an array's address is never null, and NumPy does not move the items of one that has another reference.
        unsafe {
            std::slice::from_raw_parts(
                std::ptr::with_exposed_provenance(self.first),
                self.byte_count,
            )
        }
    }
}

/// Visits the first item of each row, given the lengths of the axes before the last.
fn for_each_row<T>(
    first: *const T,
    outer: &[usize],
    strides: &[isize],
    visit: &mut dyn FnMut(*const T),
) {
    let Some((&len, later)) = outer.split_first() else { return visit(first) };
    for at in 0..len as isize {
        for_each_row(first.wrapping_byte_offset(at * strides[0]), later, &strides[1..], visit);
    }
}

/// A new array in C order, whose items `fill` writes. They start as zeros, and have the size of `T`.
/// `fill` runs no Python code.
#[inline(always)]
pub fn new_array<'py, T: Number, R>(
    descr: &Bound<'py, PyArrayDescr>,
    lens: impl Iterator<Item = usize>,
    fill: impl FnOnce(&mut [T]) -> R,
) -> PyResult<(Bound<'py, PyAny>, R)> {
    assert!(descr.itemsize() == size_of::<T>() && !descr.has_object());
    let py = descr.py();
    let (mut shape, mut ndim, mut count) = ([0; MAX_RANK], 0, 1);
    for len in lens {
        shape[ndim] = len as npy_intp;
        (ndim, count) = (ndim + 1, count * len);
    }
    // SAFETY: the call takes over the reference to the dtype, and gives a new array or null. Nothing else
    // refers to that array, which has `count` aligned items. They are zeroed before they are lent.
    unsafe {
        let array = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            npyffi::get_type_object(py, NpyTypes::PyArray_Type),
            descr.clone().into_dtype_ptr(),
            ndim as c_int,
            shape.as_mut_ptr(),
            null_mut(),
            null_mut(),
            0,
            null_mut(),
        );
        let array = Bound::from_owned_ptr_or_err(py, array)?;
        let first = (*array.as_ptr().cast::<npyffi::PyArrayObject>()).fields.data.cast::<T>();
        first.write_bytes(0, count);
        Ok((array, fill(std::slice::from_raw_parts_mut(first, count))))
    }
}
