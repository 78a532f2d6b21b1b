//! `ndsegtree._core`: indexing, locking and conversion. The public classes are written in Python on
//! top of `ViewBase`. They hand it the types that it is to make, and it calls none of their methods.

mod arguments;
mod axis;
mod cell;
mod contents;
mod convert;
mod grid;
mod index;
mod interruptible;
mod operand;
mod parts;
mod pipeline;
mod raw;
mod refusals;
mod running;
mod search;
mod shapes;
mod shared;
mod sums;
mod tiles;
mod view_base;
mod warn;
mod windows;

#[pyo3::pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::axis::{RawAxis, columns_of, folded, has_inferred_lengths, line_ends};
    #[pymodule_export]
    use super::cell::Origin;
    #[pymodule_export]
    use super::contents::Contents;
    #[pymodule_export]
    use super::grid::{Grid, call_on_arrays, check_row_copy, converts_others};
    #[pymodule_export]
    use super::interruptible::on_this_thread;
    #[pymodule_export]
    use super::parts::Parts;
    #[pymodule_export]
    use super::pipeline::build::build;
    #[pymodule_export]
    use super::pipeline::outputs::{columns, export, render};
    #[pymodule_export]
    use super::pipeline::reports::{aggregate, query, reduce, with_lengths};
    #[pymodule_export]
    use super::pipeline::searches::{
        find_best_in_grid, find_free_in_grid, locate_best, locate_free,
    };
    #[pymodule_export]
    use super::search::lengths;
    #[pymodule_export]
    use super::shapes::{PlacedShapes, ZoneQuery, is_column_of_shapes, is_shape, new_axes_of};
    #[pymodule_export]
    use super::shared::SharedTree;
    #[pymodule_export]
    use super::sums::{query_sums, rasterize_sum};
    #[pymodule_export]
    use super::tiles::cut_at_tiles;
    #[pymodule_export]
    use super::view_base::ViewBase;
    #[pymodule_export]
    use super::warn::warn_user;
    #[pymodule_export]
    use super::windows::{find_best, find_free, sliding};

    /// The aggregate of no cells.
    #[pyo3::pyfunction]
    fn identity<'py>(
        py: pyo3::Python<'py>,
        dtype: &str,
        op: &str,
    ) -> pyo3::PyResult<pyo3::Bound<'py, pyo3::PyAny>> {
        let op: ndsegtree_any::OpKind = op.parse().map_err(super::convert::raise)?;
        super::convert::scalar(py, op.identity(dtype.parse().map_err(super::convert::raise)?))
    }

    /// Runs the command, and returns its status.
    #[pyo3::pyfunction]
    fn run_command(words: Vec<std::ffi::OsString>) -> u8 {
        ndsegtree_cli::main(words)
    }

    #[pymodule_init]
    fn init(py: pyo3::Python) -> pyo3::PyResult<()> {
        ndsegtree_io::options::set_spelling(super::arguments::spell);
        super::raw::guard_forks();
        super::raw::find_slice_members(py);
        Ok(())
    }

    #[pymodule_export]
    const USE_A_GRID: &str = super::refusals::USE_A_GRID;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
