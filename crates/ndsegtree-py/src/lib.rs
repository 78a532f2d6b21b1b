//! `ndsegtree._core`: indexing, locking and conversion. The public classes are written in Python on
//! top of `Window`. They hand it the types that it is to make, and it calls none of their methods.

mod cell;
mod convert;
mod index;
mod operand;
mod refusals;
mod shared;
mod window;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::cell::Origin;
    #[pymodule_export]
    use super::shared::Shared;
    #[pymodule_export]
    use super::window::Window;

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
