//! The hidden files that writers have made and not yet removed, for a program that is about to be killed.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file's place on the list. It must be dropped before another program may take the file's name.
#[derive(Debug)]
pub struct Unfinished(PathBuf);

impl Unfinished {
    /// Makes a file and lists it, as one step.
    pub fn create<F>(path: &Path, create: impl FnOnce() -> io::Result<F>) -> io::Result<(F, Self)> {
        let mut paths = paths();
        let file = create()?;
        paths.push(path.into());
        Ok((file, Self(path.into())))
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        paths().retain(|path| *path != self.0);
    }
}

/// Removes every listed file. Each writer then waits for ever, so the caller must end the process.
pub fn abandon_writes() {
    let paths = paths();
    // A lock was listed before its writer's other files, and goes after them.
    for path in paths.iter().rev() {
        let _ = fs::remove_file(path);
    }
    std::mem::forget(paths);
}
