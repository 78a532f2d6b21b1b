//! Calls into NumPy whose arguments hold grids.

use std::collections::HashMap;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use super::object::{Grid, array_of, unwrapped};
use crate::raw;

/// The result of a ufunc, two inputs and any output, if it can be had without NumPy.
type TryBinary = for<'py> fn(
    &Bound<'py, PyAny>,
    [&Bound<'py, PyAny>; 2],
    Option<&Bound<'py, PyAny>>,
) -> PyResult<Option<Bound<'py, PyAny>>>;

/// The grids among a call's arguments, and the arrays that stand for them.
#[derive(Default)]
struct Lent<'py> {
    arrays: Vec<[Bound<'py, PyAny>; 2]>,
    /// What stands for each tuple or list that has been met inside another, by its address. So none is searched twice,
    /// not even one that holds itself.
    nested: HashMap<usize, Bound<'py, PyAny>>,
}

impl<'py> Lent<'py> {
    /// An argument with an array for each grid, in it or in its tuples and lists.
    fn unwrap(&mut self, item: Bound<'py, PyAny>, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        /// NumPy's own limit on axes.
        const DEEPEST: usize = 64;
        if let Some(array) = array_of(&item)? {
            self.arrays.push([item, array.clone()]);
            return Ok(array);
        }
        let is_tuple = item.is_instance_of::<PyTuple>();
        if depth == DEEPEST || !(is_tuple || item.is_instance_of::<PyList>()) {
            return Ok(item);
        }
        let (address, is_nested) = (item.as_ptr().addr(), depth > 1);
        if is_nested {
            if let Some(known) = self.nested.get(&address) {
                return Ok(known.clone());
            }
            self.nested.insert(address, item.clone());
        }
        let (mut parts, mut has_changed) = (Vec::new(), false);
        for part in item.try_iter()? {
            let part = part?;
            parts.push(self.unwrap(part.clone(), depth + 1)?);
            has_changed |= !parts[parts.len() - 1].is(&part);
        }
        let plain = match (has_changed, is_tuple) {
            (false, _) => return Ok(item),
            (true, true) => PyTuple::new(item.py(), parts)?.into_any(),
            (true, false) => PyList::new(item.py(), parts)?.into_any(),
        };
        if is_nested {
            self.nested.insert(address, plain.clone());
        }
        Ok(plain)
    }

    /// A result with the grid back in place of its array, as when it was passed as `out`.
    fn rewrap(&self, result: Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let grid_of = |item: Bound<'py, PyAny>| {
            self.arrays
                .iter()
                .find(|[_, array]| array.is(&item))
                .map_or(item, |[grid, _]| grid.clone())
        };
        match result.cast_exact::<PyTuple>() {
            Ok(parts) => Ok(PyTuple::new(result.py(), parts.iter().map(grid_of))?.into_any()),
            Err(_) => Ok(grid_of(result)),
        }
    }
}

/// Calls a function with an array in place of each grid. An output that was a grid is returned as one.
#[pyfunction]
#[pyo3(signature = (function, args, options))]
pub fn call_on_arrays<'py>(
    function: &Bound<'py, PyAny>,
    args: &Bound<'py, PyTuple>,
    options: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    let is_nested =
        |item: &Bound<PyAny>| item.is_instance_of::<PyTuple>() || item.is_instance_of::<PyList>();
    let is_grid = |item: &Bound<PyAny>| raw::exactly::<Grid>(item).is_some();
    let are_options_plain = options.is_none_or(|options| {
        options.is_empty() || !options.iter().any(|(_, item)| is_grid(&item) || is_nested(&item))
    });
    if are_options_plain && !raw::items_of(args).any(|item| is_nested(&item)) {
        let arrays =
            raw::items_of(args).map(|item| unwrapped(&item)).collect::<PyResult<Vec<_>>>()?;
        return function.call(
            PyTuple::new(function.py(), arrays)?,
            options.filter(|options| !options.is_empty()),
        );
    }
    let (py, mut inputs, mut outputs) = (function.py(), Lent::default(), Lent::default());
    let args = inputs.unwrap(args.clone().into_any(), 0)?.cast_into::<PyTuple>()?;
    let Some(options) = options.filter(|options| !options.is_empty()) else {
        return function.call1(args);
    };
    let plain_options = PyDict::new(py);
    for (name, value) in options {
        let lent = if name.eq(intern!(py, "out"))? { &mut outputs } else { &mut inputs };
        plain_options.set_item(name, lent.unwrap(value, 0)?)?;
    }
    outputs.rewrap(function.call(args, Some(&plain_options))?)
}

/// `__array_ufunc__`, whose arguments are the ufunc, the name of its method, and the inputs. A plain
/// call with no option but one output, which is most calls, takes a short way. If it has two inputs,
/// `try_binary(ufunc, inputs, output)` is offered the work first.
pub fn call_ufunc<'py>(
    args: &Bound<'py, PyTuple>,
    options: Option<&Bound<'py, PyDict>>,
    try_binary: TryBinary,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, out) = (args.py(), intern!(args.py(), "out"));
    let ufunc = args.get_borrowed_item(0)?;
    let method = args.get_borrowed_item(1)?.cast::<PyString>()?;
    let output = match options.filter(|options| !options.is_empty()) {
        None => Ok(None),
        Some(options) => only_output(options, out).map(Some).ok_or(()),
    };
    let (Ok(output), "__call__") = (output, method.to_str()?) else {
        let inputs = args.get_slice(2, args.len());
        return call_on_arrays(&ufunc.getattr(method)?, &inputs, options);
    };
    if args.len() == 4 {
        let (left, right) = (args.get_borrowed_item(2)?, args.get_borrowed_item(3)?);
        if let Some(result) = try_binary(&ufunc, [&left, &right], output.as_ref())? {
            return Ok(result);
        }
    }

    if args.len() == 3
        && output.is_none()
        && let Ok(grid) = args.get_borrowed_item(2)?.cast_exact::<Grid>()
    {
        return ufunc.call1((grid.get().array_to_read(py)?,));
    }

    let target = output.as_ref().map(unwrapped).transpose()?;
    let input = |index: usize| {
        let item = args.get_borrowed_item(index)?;
        match output.as_ref().zip(target.as_ref()) {
            // One array for both spares NumPy its search for overlaps.
            Some((output, target)) if item.is(output) => Ok(target.clone()),
            _ => unwrapped(&item),
        }
    };
    let inputs = match args.len() {
        3 => (input(2)?,).into_pyobject(py)?,
        4 => (input(2)?, input(3)?).into_pyobject(py)?,
        len => PyTuple::new(py, (2..len).map(input).collect::<PyResult<Vec<_>>>()?)?,
    };
    let Some((output, target)) = output.zip(target) else { return ufunc.call1(inputs) };
    let options = PyDict::new(py);
    options.set_item(out, &target)?;
    let result = ufunc.call(inputs, Some(&options))?;
    Ok(if result.is(&target) { output } else { result })
}

fn only_output<'py>(
    options: &Bound<'py, PyDict>,
    out: &Bound<'py, PyString>,
) -> Option<Bound<'py, PyAny>> {
    let outputs = options.get_item(out).ok()?.filter(|_| options.len() == 1)?;
    outputs.extract::<(Bound<PyAny>,)>().ok().map(|(output,)| output)
}
