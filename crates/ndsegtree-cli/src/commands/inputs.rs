//! The files that several subcommands read.

use std::path::Path;

use anyhow::Result;
use ndsegtree_any::Saved;
use ndsegtree_io::grid::lengths;
use ndsegtree_io::options::Lengths;
use ndsegtree_io::read;

use crate::args::LengthArgs;
use crate::terminal::Terminal;

impl LengthArgs {
    pub fn read(&self, terminal: &Terminal) -> Result<Option<Lengths>> {
        self.path.as_deref().map(|path| read::lengths::read(path, terminal)).transpose()
    }

    /// Some files that are read, and this one.
    pub fn with<'a>(&'a self, others: &[&'a Path]) -> Vec<&'a Path> {
        others.iter().copied().chain(self.path.as_deref()).collect()
    }
}

/// A saved grid, with the lengths that the user has given it.
pub fn read_grid(path: &Path, given: &LengthArgs, terminal: &Terminal) -> Result<Saved> {
    let saved = read::grids::read_saved(path)?;
    match given.read(terminal)? {
        Some(given) => lengths::set(saved, &given, false, terminal),
        None => Ok(saved),
    }
}
