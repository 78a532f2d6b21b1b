//! What a path names, where systems differ.

use std::fs::File;
use std::path::{Path, PathBuf};

use ndsegtree_axes::in_message;

/// What messages call a file.
pub fn name_of(path: &Path) -> String {
    in_message(&path.display().to_string())
}

/// The size of a regular file. A pipe, a terminal or a device has none.
pub fn regular_size(file: &File) -> Option<u64> {
    // To Rust's metadata, a pipe on Windows is a file.
    #[cfg(windows)]
    winapi_util::file::typ(file).ok().filter(winapi_util::file::Type::is_disk)?;
    file.metadata().ok().filter(|found| found.is_file()).map(|found| found.len())
}

/// The files that a path with `*` or `?` matches, in order, or else the path itself. The shells of Windows leave
/// that work to programs.
#[cfg(windows)]
pub fn expand(path: &Path) -> Vec<PathBuf> {
    let options = glob::MatchOptions { case_sensitive: false, ..Default::default() };
    let pattern = path.to_str().filter(|text| text.contains(['*', '?']));
    // A bracket is an ordinary letter in a name.
    let found = pattern.and_then(|text| glob::glob_with(&text.replace('[', "[[]"), options).ok());
    let matches = Vec::from_iter(found.into_iter().flatten().flatten());
    if matches.is_empty() { vec![path.into()] } else { matches }
}

#[cfg(not(windows))]
pub fn expand(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}
